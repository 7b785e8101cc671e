"""Batches of sentences of similar length, so that little of a batch is padding."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from jaxtyping import Int


def batches_by_length(
    lengths: Int[np.ndarray, " sentences"],
    tokens: int,
    sentences: int | None = None,
    random: np.random.Generator | None = None,
) -> list[Int[np.ndarray, " batch"]]:
    """Batches of at most `tokens` padded tokens, or else of `sentences` sentences, longest first.

    A sentence longer than the budget is a batch by itself. `random` breaks ties in length, which
    changes who shares a batch but not the batches' shapes: the CPU's LSTM is compiled per shape.
    """
    order = random.permutation(len(lengths)) if random else np.arange(len(lengths))
    order = order[np.argsort(-lengths[order], kind="stable")]
    batches, start = [], 0
    while start < len(order):
        size = sentences or max(1, tokens // lengths[order[start]])
        batches.append(order[start : start + size])
        start += size
    return batches
