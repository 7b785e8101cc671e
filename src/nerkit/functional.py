"""A shorter name for `nerkit.chain.functional`."""

from nerkit.chain.functional import *  # noqa: F403
