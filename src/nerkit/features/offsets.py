"""Where sequences start when they are laid end to end."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sized
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from jaxtyping import Int


def offsets_of(sequences: Iterable[Sized]) -> Int[np.ndarray, " sequences+1"]:
    return np.cumsum([0, *map(len, sequences)])


def runs(offsets: Int[np.ndarray, " sequences+1"], tokens: int) -> Iterator[tuple[int, int]]:
    """Cut the sequences into runs (first, stop) of about `tokens` tokens."""
    first, count = 0, len(offsets) - 1
    while first < count:
        stop = min(int(np.searchsorted(offsets, offsets[first] + max(tokens, 1))), count)
        yield first, stop
        first = stop
