"""The steps between tags that a classical model may take."""

import numpy as np

from nerkit.chain.constraints import Constraints, for_labels
from nerkit.features.tagset import TagSet


def legal_steps(tagset: TagSet, constrained: bool) -> Constraints:
    if constrained and tagset.scheme:
        return for_labels(tagset.tags)
    anything = np.ones(len(tagset.tags), bool)
    return Constraints(np.outer(anything, anything), anything, anything)
