"""Keeps the history of a training run, and scores the dev data along the way."""

from collections.abc import Callable
from itertools import pairwise
from time import perf_counter

from nerkit.chain import engine
from nerkit.chain.scores import Chain
from nerkit.corpus.sentence import Corpus
from nerkit.evaluation.scores import quick_f1
from nerkit.features.tagset import TagSet
from nerkit.models.base import Fitted, ModelState

Progress = Callable[[dict[str, float]], None]


class Monitor:
    def __init__(self, dev: Corpus | None, tagset: TagSet, progress: Progress) -> None:
        self.dev = [sentence for sentence in dev.sentences if sentence.tokens] if dev else []
        self.history: list[dict[str, float]] = []
        self._tagset, self._progress = tagset, progress
        self._began, self._scoring = perf_counter(), 0.0

    def f1(self, score_dev: Callable[[], Chain]) -> float | None:
        """The F1 of the best paths in the dev sentences' chain, if there is dev data."""
        if not self.dev:
            return None
        began = perf_counter()
        chain = score_dev()
        path = engine.viterbi(chain)[0].tolist()
        tags = [self._tagset.decode(path[start:end]) for start, end in pairwise(chain.offsets)]
        found = quick_f1(self.dev, tags, self._tagset.task)
        self._scoring += perf_counter() - began
        return found

    def record(self, loss: float, dev_f1: float | None) -> None:
        """Note one iteration. `loss` is per token."""
        row = {"epoch": len(self.history) + 1, "loss": loss}
        self.history.append(row if dev_f1 is None else {**row, "dev_f1": dev_f1})
        self._progress(self.history[-1])

    def finish(self, state: ModelState, tokens: int) -> Fitted:
        seconds, epochs = perf_counter() - self._began, max(len(self.history), 1)
        rate = tokens * epochs / (seconds - self._scoring)
        return Fitted(state, seconds, epochs, rate, self.history)
