"""From a model's scores to tags and scored spans, a batch at a time and for every task alike."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nerkit.chain import constraints, engine
from nerkit.corpus.schemes import join_tag
from nerkit.corpus.sentence import OUTSIDE, Sentence
from nerkit.errors import NerkitError

if TYPE_CHECKING:
    from jaxtyping import Int

    from nerkit.chain.scores import Chain
    from nerkit.features.tagset import TagSet

# A token's rule is the id of the tag that it must take, or one of these.
FREE, OPENS, CONTINUES = -1, -2, -3


class Piece(NamedTuple):
    """What is decoded as one chain."""

    sentence: Sentence
    rules: Int[np.ndarray, " time"] | None


@dataclass(slots=True)
class Reading:
    """One way to tag a piece. A span is an entity, a word, or a token with its part of speech."""

    tags: list[str]
    spans: list[tuple[int, int, str, float]]  # first token, token after the last, label, score
    log_probability: float = 0.0


class Decoder:
    def __init__(self, tagset: TagSet) -> None:
        tags = tagset.tags
        plain = tagset.task == "pos"
        self._labels = np.array([tag if plain else tag[2:] for tag in tags], object)
        self._in_span = np.array([plain or tag != OUTSIDE for tag in tags])
        self._continues = constraints.continuations(tags) & (not plain)
        # Tags as a corpus holds them, by whether a token is alone, last, first or inside.
        prefixes = "SEBM" if tagset.task == "seg" else "BIBI"
        names = [
            [t if plain or t == OUTSIDE else join_tag(p, t[2:]) for t in tags] for p in prefixes
        ]
        self._names = np.array(names, object)
        inner = self._continues.any(axis=0)
        # Row r is the tags that rule r allows; the negative rules count from the end.
        self._allowed = np.vstack([np.eye(len(tags), dtype=bool), inner, ~inner, inner | True])
        self._may_open = (self._allowed & ~inner).any(axis=1)

    def may_open(self, rules: Int[np.ndarray, " time"] | None, position: int) -> bool:
        """Whether a piece may start here without cutting through what the rules hold together."""
        return rules is None or position == len(rules) or self._may_open[rules[position]]

    def decode(self, chain: Chain, pieces: Sequence[Piece], nbest: int) -> list[list[Reading]]:
        """Each piece's best reading, or its `nbest` best with their probabilities."""
        if any(piece.rules is not None for piece in pieces):
            chain = self._constrained(chain, pieces)
        if not nbest:
            ids, scores = engine.viterbi(chain)
            _require_paths(scores, pieces)
            return [[reading] for reading in self._readings(chain, ids)]
        paths, scores = engine.nbest(chain, nbest)
        _require_paths(scores[:, 0], pieces)
        logs = np.minimum(scores - engine.log_partition(chain)[:, None], 0.0)
        ranked: list[list[Reading]] = [[] for _ in pieces]
        for ids, column in zip(paths, logs.T, strict=True):
            if column.max() == -np.inf:
                break
            for found, reading, log in zip(ranked, self._readings(chain, ids), column, strict=True):
                if log > -np.inf:
                    found.append(replace(reading, log_probability=float(log)))
        return ranked

    def _constrained(self, chain: Chain, pieces: Sequence[Piece]) -> Chain:
        rules = np.full(len(chain.emissions), FREE)
        for piece, start in zip(pieces, chain.offsets, strict=False):
            if piece.rules is not None:
                rules[start : start + len(piece.rules)] = piece.rules
        emissions = chain.emissions.copy()
        emissions[rules >= 0] = 0  # a forced tag wins even where the model gives it no chance
        emissions[~self._allowed[rules]] = -np.inf
        return replace(chain, emissions=emissions)

    def _readings(self, chain: Chain, ids: Int[np.ndarray, " tokens"]) -> list[Reading]:
        offsets = chain.offsets
        joined = np.empty(len(ids) + 1, bool)  # to the token before
        joined[1:-1] = self._continues[ids[:-1], ids[1:]]
        joined[offsets] = False
        in_span = self._in_span[ids]
        starts = (in_span > joined[:-1]).nonzero()[0]
        ends = (in_span > joined[1:]).nonzero()[0] + 1
        scores = engine.span_probabilities(chain, ids, starts, ends, self._continues)
        origins = offsets[offsets.searchsorted(starts, "right") - 1]
        columns = (starts - origins, ends - origins, self._labels[ids[starts]], scores)
        spans = list(zip(*(column.tolist() for column in columns), strict=True))
        tags = self._names[joined[:-1] + 2 * joined[1:], ids].tolist()
        rows, counts = offsets.tolist(), starts.searchsorted(offsets).tolist()
        return [
            Reading(tags[first:last], spans[before:after])
            for (first, last), (before, after) in zip(pairwise(rows), pairwise(counts), strict=True)
        ]


def _require_paths(scores: np.ndarray, pieces: Sequence[Piece]) -> None:
    if not np.isfinite(scores).all():
        tokens = pieces[int(np.isfinite(scores).argmin())].sentence.tokens
        raise NerkitError(
            f"the model finds no possible tags for {' '.join(tokens[:12])!r}. Either the "
            "dictionary asks for a sequence that it rules out, or its weights are not finite."
        )
