"""A saved network's transition, start and end scores. No torch."""

from collections.abc import Mapping

import numpy as np

from nerkit.chain import constraints
from nerkit.features.tagset import TagSet


def step_scores(
    arrays: Mapping[str, np.ndarray], tagset: TagSet, constrained: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Illegal steps score -inf. A softmax has learnt no steps, so its legal ones score 0."""
    zeros = np.zeros((len(tagset.tags),) * 2, np.float32)
    scores = (
        arrays.get("crf.transitions", zeros),
        arrays.get("crf.start_transitions", zeros[0]),
        arrays.get("crf.end_transitions", zeros[0]),
    )
    if constrained and tagset.scheme:
        return constraints.for_labels(tagset.tags).apply(*scores)
    return scores
