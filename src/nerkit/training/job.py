"""What the training of any kind of model is given."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from nerkit.corpus.sentence import Unit
from nerkit.corpus.tokenizer import Tokenizer, unit_of
from nerkit.evaluation.scores import seen_in
from nerkit.features.tagset import TagSet
from nerkit.inference.folder import SavedModel
from nerkit.models.base import ModelState
from nerkit.training.settings import RunSettings
from nerkit.training.splits import Splits

Row = dict[str, float]  # of the log: epoch, loss, dev_f1, …
OnEpoch = Callable[[Row], None]


@dataclass(frozen=True, slots=True)
class Job:
    settings: RunSettings
    splits: Splits
    folder: Path
    unit: Unit
    tagset: TagSet
    tokenizer: Tokenizer
    seen: frozenset[str]

    @classmethod
    def of(cls, settings: RunSettings, splits: Splits, folder: Path) -> "Job":
        train = splits.train
        tagset = TagSet.of(train, settings.model.scheme)
        unit = unit_of(train.sentences)
        return cls(settings, splits, folder, unit, tagset, Tokenizer.learn(train), seen_in(train))

    def saved(self, state: ModelState) -> SavedModel:
        return SavedModel(state, self.tagset, self.tokenizer, self.seen)
