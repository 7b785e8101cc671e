"""A sparse matrix of features by tags, and its two products with the features of tokens."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from nerkit.chain.compile import kernel

if TYPE_CHECKING:
    from jaxtyping import Bool, Float32, Int

_LANES = 8


@dataclass(frozen=True, slots=True)
class Table:
    """Which cells exist. Their values are a flat vector, feature by feature, kept by the caller."""

    bounds: Int[np.ndarray, " features+1"]
    tags: Int[np.ndarray, " cells"]
    width: int  # the number of tags, or of pairs of tags

    @classmethod
    def of(cls, exists: Bool[np.ndarray, "features width"]) -> Table:
        tags = np.flatnonzero(exists) % exists.shape[1]
        return cls.from_sizes(exists.sum(1), tags, exists.shape[1])

    @classmethod
    def from_sizes(cls, sizes: np.ndarray, tags: np.ndarray, width: int) -> Table:
        bounds = np.zeros(len(sizes) + 1, np.uint32)
        np.cumsum(sizes, out=bounds[1:], dtype=np.uint32)
        return cls(bounds, tags.astype(np.uint32), width)

    def __len__(self) -> int:
        return len(self.tags)

    def features(self) -> Int[np.ndarray, " cells"]:
        """The feature that each cell belongs to."""
        return np.repeat(np.arange(len(self.bounds) - 1, dtype=np.int32), np.diff(self.bounds))

    def gather(
        self, values: Float32[np.ndarray, " cells"], ids: Int[np.ndarray, "tokens templates"]
    ) -> Float32[np.ndarray, "tokens width"]:
        """Add up the rows of each token's features. An id of -1 adds nothing."""
        return _gather(self.bounds, self.tags, self.width, values, ids)

    def scatter(
        self,
        amounts: Float32[np.ndarray, "tokens width"],
        ids: Int[np.ndarray, "tokens templates"],
        totals: Float32[np.ndarray, " cells"],
    ) -> None:
        """The transpose of `gather`: add each token's amounts to the rows of its features."""
        _scatter(self.bounds, self.tags, np.ascontiguousarray(amounts, np.float32), ids, totals)


@intrinsic
def _add_lanes(_: Any, target: Any, at: Any, source: Any, start: Any) -> Any:
    """target[at : at + 8] += source[start : start + 8], as one vector instruction."""
    # The compiler leaves a loop over a dozen tags scalar.

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        def address(place: int) -> ir.Value:
            array = context.make_array(signature.args[place])(context, builder, arguments[place])
            cell = builder.gep(array.data, [arguments[place + 1]])
            return builder.bitcast(cell, ir.VectorType(ir.FloatType(), _LANES).as_pointer())

        old, extra = (builder.load(address(place), align=4) for place in (0, 2))
        builder.store(builder.fadd(old, extra), address(0), align=4)

    floats = target.dtype == source.dtype == types.float32 and target.layout == source.layout == "C"
    return (types.void(target, types.intp, source, types.intp), emit) if floats else None


@kernel
def _gather(
    bounds: np.ndarray, tags: np.ndarray, width: int, values: np.ndarray, ids: np.ndarray
) -> np.ndarray:
    sums = np.empty((len(ids), width), np.float32)
    row = np.empty(width + _LANES, np.float32)  # the spare lanes catch what overhangs a full row
    for token in range(len(ids)):
        row[:] = 0
        for template in range(ids.shape[1]):
            feature = ids[token, template]
            if feature < 0:
                continue
            start, end = np.int64(bounds[feature]), np.int64(bounds[feature + 1])
            if end - start == width and end + _LANES <= len(values):
                for tag in range(0, width, _LANES):
                    _add_lanes(row, tag, values, start + tag)
            else:
                for cell in range(np.uint64(start), np.uint64(end)):
                    row[tags[cell]] += values[cell]
        for tag in range(width):
            sums[token, tag] = row[tag]
    return sums


@kernel
def _scatter(
    bounds: np.ndarray, tags: np.ndarray, amounts: np.ndarray, ids: np.ndarray, totals: np.ndarray
) -> None:
    width = amounts.shape[1]
    row = np.zeros(width + _LANES, np.float32)  # the spare lanes add zero to the next feature
    for token in range(len(ids)):
        for tag in range(width):
            row[tag] = amounts[token, tag]
        for template in range(ids.shape[1]):
            feature = ids[token, template]
            if feature < 0:
                continue
            start, end = np.int64(bounds[feature]), np.int64(bounds[feature + 1])
            if end - start == width and end + _LANES <= len(totals):
                for tag in range(0, width, _LANES):
                    _add_lanes(totals, start + tag, row, tag)
            else:
                for cell in range(np.uint64(start), np.uint64(end)):
                    totals[cell] += row[tags[cell]]
