"""Texts in, documents out, with any model."""

from __future__ import annotations

import heapq
import math
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from nerkit.corpus.sentence import OUTSIDE, Sentence
from nerkit.errors import NerkitError
from nerkit.inference.decoding import Decoder, Piece, Reading
from nerkit.inference.document import Document, Entity
from nerkit.inference.passage import Passage, Preparer
from nerkit.inference.scorers import restore

if TYPE_CHECKING:
    from nerkit.inference.folder import SavedModel

# A model does a distinct word's work once in each batch, so large batches are cheaper. Some models
# hold a table of transitions for each token, which limits them when there are many tags.
MOST_TOKENS, MOST_TRANSITIONS = 16_384, 4_000_000
FEWEST_TOKENS = 256  # that repay another thread
LONGEST_WHOLE = 4096  # tokens; a longer sentence is decoded in parts, to bound the memory
PART = 1024
CONTEXT = 32  # tokens on each side of a seam between parts


class Tagger:
    """A loaded model. One Tagger may be used from several threads at once."""

    def __init__(self, saved: SavedModel, threads: int | None = None) -> None:
        if threads is not None and threads < 1:
            raise NerkitError(f"threads is {threads}. Give 1 or more.")
        self.saved = saved
        self.scorer = restore(saved)
        self._threads = threads or _available_threads()
        self._decoder = Decoder(saved.tagset)
        self._batch_tokens = min(MOST_TOKENS, MOST_TRANSITIONS // len(saved.tagset.tags) ** 2 + 1)
        self._latest: tuple[Mapping[str, str], Preparer] = ({}, self._new_preparer({}))

    def __repr__(self) -> str:
        tagset = self.saved.tagset
        return f"<Tagger {self.saved.state.kind}, task {tagset.task}, {len(tagset.tags)} tags>"

    def tag(
        self,
        texts: Iterable[str | Sequence[str]],
        *,
        nbest: int = 0,
        min_score: float = 0.0,
        dictionary: Mapping[str, str] | None = None,
    ) -> list[Document]:
        """One Document for each text. A text is a string of any length, or a list of tokens.

        `nbest` adds that many readings of each text. Entities that score under `min_score` are
        left out. `dictionary` maps names to the labels that they must take.
        """
        preparer = self._preparer(dictionary)
        passages = [
            preparer.from_text(text)
            if isinstance(text, str)
            else preparer.from_sentence(_sentence(text))
            for text in ([texts] if isinstance(texts, str) else texts)
        ]
        return self._tag(passages, nbest, min_score)

    def tag_sentences(
        self,
        sentences: Iterable[Sentence],
        *,
        nbest: int = 0,
        min_score: float = 0.0,
        dictionary: Mapping[str, str] | None = None,
    ) -> list[Document]:
        """The same for a corpus's sentences, whose other columns reach the model."""
        preparer = self._preparer(dictionary)
        return self._tag([preparer.from_sentence(each) for each in sentences], nbest, min_score)

    def _preparer(self, names: Mapping[str, str] | None) -> Preparer:
        # Comparing is far cheaper than building the trie again for each call.
        known, preparer = self._latest
        if known != (names or {}):
            if not isinstance(names, Mapping | None):
                raise NerkitError('the dictionary must map names to labels: {"Acme": "ORG"}.')
            known = dict(names or {})
            preparer = self._new_preparer(known)
            self._latest = known, preparer
        return preparer

    def _new_preparer(self, names: Mapping[str, str]) -> Preparer:
        return Preparer(self.saved.tokenizer, self.saved.tagset, names)

    def _tag(self, passages: list[Passage], nbest: int, min_score: float) -> list[Document]:
        if nbest < 0:
            raise NerkitError(f"nbest is {nbest}. Give the number of readings, or 0 for none.")
        if not 0 <= min_score <= 1:
            raise NerkitError(f"the minimum score is {min_score}. Give a probability, 0 to 1.")
        divided = [self._pieces(passage) for passage in passages]
        decoded = iter(self._decode([piece for pieces in divided for piece in pieces], nbest))
        documents = []
        for passage, pieces in zip(passages, divided, strict=True):
            ranked = [next(decoded) for _ in pieces]
            document = self._document(passage, [readings[0] for readings in ranked], min_score)
            if nbest:
                others = [
                    replace(self._document(passage, readings, 0.0), probability=math.exp(log))
                    for log, readings in _best_combinations(ranked, nbest)
                ]
                document = replace(document, nbest=others)
            documents.append(document)
        return documents

    def _pieces(self, passage: Passage) -> list[Piece]:
        length = len(passage.tokens)
        if not passage.cuts and length <= LONGEST_WHOLE:
            return [Piece(passage.sentence, passage.rules)] if length else []
        cuts = [cut for cut in passage.cuts if self._decoder.may_open(passage.rules, cut)]
        edges = {0, *cuts, length}
        for start, end in pairwise([0, *cuts, length]):
            if end - start > LONGEST_WHOLE:
                edges.update(self._seams(passage, start, end))
        return [_slice(passage, start, end) for start, end in pairwise(sorted(edges))]

    def _seams(self, passage: Passage, start: int, end: int) -> Iterator[int]:
        """Places to cut an endless sentence, found by tagging around each to miss its entities."""

        def opening(position: int) -> int:
            while not self._decoder.may_open(passage.rules, position):
                position -= 1
            return position

        middles = range(start + PART, end - PART // 2, PART)
        windows = [(opening(at - CONTEXT), opening(at + CONTEXT)) for at in middles]
        windows = [(first, last) for first, last in windows if first < last]
        decoded = self._decode([_slice(passage, *window) for window in windows], 0)
        for (first, last), (reading,) in zip(windows, decoded, strict=True):
            cost = [abs(2 * position - (last - first)) for position in range(last - first)]
            for opens, closes, _, _ in reading.spans:
                for position in range(opens, min(closes + 1, len(cost))):
                    cost[position] += 8 * CONTEXT if opens < position < closes else CONTEXT
            yield opening(first + cost.index(min(cost)))

    def _decode(self, pieces: list[Piece], nbest: int) -> list[list[Reading]]:
        def run(batch: list[Piece]) -> list[list[Reading]]:
            chain = self.scorer.score([piece.sentence for piece in batch])
            return self._decoder.decode(chain, batch, nbest)

        if len(pieces) == 1:
            return run(pieces)
        lengths = [len(piece.sentence.tokens) for piece in pieces]
        groups = _by_length(lengths, self._batch_tokens, self._threads)
        batches = ([pieces[index] for index in group] for group in groups)
        if len(groups) > 1 and self._threads > 1:
            # A pool for each call costs little, and leaves no threads behind for a fork to lose.
            with ThreadPoolExecutor(self._threads) as pool:
                results = list(pool.map(run, batches))
        else:
            results = list(map(run, batches))
        decoded: list[list[Reading]] = [[]] * len(pieces)
        for group, result in zip(groups, results, strict=True):
            for index, readings in zip(group, result, strict=True):
                decoded[index] = readings
        return decoded

    def _document(self, passage: Passage, readings: list[Reading], min_score: float) -> Document:
        text, tokens, starts = passage.text, passage.tokens, passage.starts
        task = self.saved.tagset.task
        tags: list[str] = []
        entities, words, scores = [], [], []
        for reading in readings:
            origin = len(tags)
            tags += reading.tags
            for first, last, label, score in reading.spans:
                first, last = origin + first, origin + last
                start, end = starts[first], starts[last - 1] + len(tokens[last - 1])
                if task == "pos":
                    scores.append(score)
                elif task == "seg":
                    if not text[start:end].isspace():
                        words.append(text[start:end])
                        scores.append(score)
                elif score >= min_score:
                    entities.append(Entity(start, end, label, text[start:end], score))
                else:
                    tags[first:last] = [OUTSIDE] * (last - first)
        if task == "ner":
            return Document(text, tokens, tags, entities)
        return Document(text, tokens, tags, [], words if task == "seg" else None, scores)


def _sentence(tokens: Any) -> Sentence:
    try:
        sentence = Sentence(tuple(tokens))
        "".join(sentence.tokens)
    except TypeError:
        message = f"cannot tag {tokens!r:.60}. Each text is a string or a list of strings."
        raise NerkitError(message) from None
    return sentence


def _slice(passage: Passage, start: int, end: int) -> Piece:
    whole = passage.sentence
    columns = tuple(column[start:end] for column in whole.columns)
    sentence = Sentence(whole.tokens[start:end], (), columns, whole.path, whole.line)
    return Piece(sentence, None if passage.rules is None else passage.rules[start:end])


def _by_length(lengths: list[int], most: int, threads: int) -> list[list[int]]:
    """Indices, longest first, in batches of about equal size that the threads can share evenly."""
    total = sum(lengths)
    rounds = total // (most * threads) + 1
    size = min(most, max(FEWEST_TOKENS, total // (rounds * threads) + 1))
    groups: defaultdict[int, list[int]] = defaultdict(list)
    done = 0
    for index in sorted(range(len(lengths)), key=lengths.__getitem__, reverse=True):
        groups[done // size].append(index)
        done += lengths[index]
    return list(groups.values())


def _best_combinations(
    ranked: list[list[Reading]], count: int
) -> Iterator[tuple[float, list[Reading]]]:
    """The likeliest ways to take one reading of each sentence, with their log-probabilities."""
    beam: list[tuple[float, Any]] = [(0.0, None)]  # choices are linked lists, so none is copied
    for readings in ranked:
        longer = (
            (log + reading.log_probability, (reading, choices))
            for rank, (log, choices) in enumerate(beam, 1)
            for reading in readings[: count // rank]
        )
        beam = heapq.nlargest(count, longer, key=lambda entry: entry[0])
    for log, choices in beam:
        chosen = []
        while choices:
            reading, choices = choices
            chosen.append(reading)
        yield log, chosen[::-1]


def _available_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    wanted = os.environ.get("OMP_NUM_THREADS", "")
    # The Python part of a batch holds the GIL, so threads beyond a few only queue for it.
    return int(wanted) if wanted.isdigit() and int(wanted) else min(cores or 1, 8)
