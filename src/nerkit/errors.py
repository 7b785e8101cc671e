"""The error that a user can mend. The command line prints it without a traceback."""

from os import PathLike


class NerkitError(ValueError):
    """A mistake in the input or the settings. The message says where, what, and what to do."""


def located(path: str | PathLike[str], line: int | None, message: str) -> NerkitError:
    """An error that starts with `path:line:`, or with `path:` when it is about the whole file."""
    return NerkitError(f"{path}:{line}: {message}" if line else f"{path}: {message}")
