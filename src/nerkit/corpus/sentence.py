"""The values that every reader produces and everything else consumes."""

from dataclasses import dataclass
from typing import Literal

Task = Literal["ner", "pos", "seg"]
Unit = Literal["word", "char"]

OUTSIDE = "O"
UNKNOWN = "<?>"  # the tag of a token whose label nobody knows


@dataclass(frozen=True, slots=True)
class Span:
    start: int
    end: int  # exclusive
    label: str  # empty when the tags have no types, as in segmentation


@dataclass(frozen=True, slots=True)
class Sentence:
    """Tokens with their tags: well-formed BIO for spans, BMES for segmentation, plain for POS."""

    tokens: tuple[str, ...]
    tags: tuple[str, ...] = ()  # empty when the sentence is unlabelled
    columns: tuple[tuple[str, ...], ...] = ()  # the file's other columns, each as long as tokens
    path: str = ""
    line: int = 0  # where the sentence starts


@dataclass(frozen=True, slots=True)
class Corpus:
    sentences: tuple[Sentence, ...]
    task: Task
