"""The values that every reader produces and everything else consumes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from nerkit.corpus.findings import Findings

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
    token_lines: Sequence[int] = field(default=(), compare=False)  # empty when they share a line

    def line_of(self, position: int) -> int:
        """The line of the token at `position`, or of the last token when that is past the end."""
        lines = self.token_lines
        return lines[min(position, len(lines) - 1)] if lines else self.line


@dataclass(frozen=True, slots=True)
class Corpus:
    sentences: tuple[Sentence, ...]
    task: Task
    files: tuple[Findings, ...] = field(default=(), compare=False)  # how each file was read


def compact(lines: Sequence[int]) -> Sequence[int]:
    """Rising line numbers as `Sentence.token_lines`, which costs little when they have no gaps."""
    whole = range(lines[0], lines[-1] + 1)
    return whole if len(whole) == len(lines) else tuple(lines)
