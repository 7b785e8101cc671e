"""Feature templates in CRF++'s language. The built-in features are written in it too."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from nerkit.corpus.sentence import Sentence, Unit
from nerkit.errors import NerkitError, located
from nerkit.features.forms import FORMS, Forms

MAX_ROW = 64
_MACRO = re.compile(r"%(\w+)\[\s*([-+]?[0-9]{1,9})\s*,\s*([0-9]{1,9})\s*\]")

_WORDS = """
    U:bias
    U:word=%folded[0,0]
    U:word[-2]=%lower[-2,0]
    U:word[-1]=%lower[-1,0]
    U:word[0]=%lower[0,0]
    U:word[1]=%lower[1,0]
    U:word[2]=%lower[2,0]
    U:words[-1,0]=%lower[-1,0]|%lower[0,0]
    U:words[0,1]=%lower[0,0]|%lower[1,0]
    U:prefix1=%prefix1[0,0]
    U:prefix2=%prefix2[0,0]
    U:prefix3=%prefix3[0,0]
    U:prefix4=%prefix4[0,0]
    U:suffix1=%suffix1[0,0]
    U:suffix2=%suffix2[0,0]
    U:suffix3=%suffix3[0,0]
    U:suffix4=%suffix4[0,0]
    U:suffix3[-1]=%suffix3[-1,0]
    U:suffix3[1]=%suffix3[1,0]
    U:shape=%shape[0,0]
    U:kind[-1]=%kind[-1,0]
    U:kind[0]=%kind[0,0]
    U:kind[1]=%kind[1,0]
    U:kinds[-1,0]=%kind[-1,0]|%kind[0,0]
    U:kinds[0,1]=%kind[0,0]|%kind[1,0]
    U:kinds[-2,-1,0]=%kind[-2,0]|%kind[-1,0]|%kind[0,0]
    U:kinds[-1,0,1]=%kind[-1,0]|%kind[0,0]|%kind[1,0]
    U:kinds[0,1,2]=%kind[0,0]|%kind[1,0]|%kind[2,0]
    U:word[-1],kind=%lower[-1,0]|%kind[0,0]
    U:kind,word[1]=%kind[0,0]|%lower[1,0]
    B
"""
_CHARACTERS = """
    U:bias
    U:char[-2]=%lower[-2,0]
    U:char[-1]=%lower[-1,0]
    U:char[0]=%lower[0,0]
    U:char[1]=%lower[1,0]
    U:char[2]=%lower[2,0]
    U:chars[-2,-1]=%lower[-2,0]%lower[-1,0]
    U:chars[-1,0]=%lower[-1,0]%lower[0,0]
    U:chars[0,1]=%lower[0,0]%lower[1,0]
    U:chars[1,2]=%lower[1,0]%lower[2,0]
    U:chars[-1,1]=%lower[-1,0]_%lower[1,0]
    U:kind[0]=%kind[0,0]
    U:kinds[-1,0,1]=%kind[-1,0]%kind[0,0]%kind[1,0]
    U:kinds[-2..2]=%kind[-2,0]%kind[-1,0]%kind[0,0]%kind[1,0]%kind[2,0]
    U:kind[-1],char=%kind[-1,0]%lower[0,0]
    U:char,kind[1]=%lower[0,0]%kind[1,0]
    B
"""
_COLUMN_ROWS = ((-2,), (-1,), (0,), (1,), (2,), (-1, 0), (0, 1), (-2, -1, 0), (-1, 0, 1), (0, 1, 2))


@dataclass(frozen=True, slots=True)
class Macro:
    form: str  # "x" is the text as it stands
    row: int
    column: int  # 0 is the token; the other columns follow in order, without the tag

    def __str__(self) -> str:
        return f"%{self.form}[{self.row},{self.column}]"

    def expand(self, sentence: Sentence, position: int) -> str:
        row = position + self.row
        if row < 0:
            return f"_B{row}"
        if row >= len(sentence.tokens):
            return f"_B+{row - len(sentence.tokens) + 1}"
        return Forms([column_of(sentence, self.column)[row]])[self.form][0]


@dataclass(frozen=True, slots=True)
class Template:
    """One line. At each token it gives one feature: its own text with the macros filled in."""

    pieces: tuple[str | Macro, ...]

    def __str__(self) -> str:
        return "".join(map(str, self.pieces))

    @property
    def on_edges(self) -> bool:
        """Whether its features weigh pairs of tags (a B line) or single tags (a U line)."""
        return str(self.pieces[0]).startswith("B")

    @property
    def macros(self) -> list[Macro]:
        return [piece for piece in self.pieces if isinstance(piece, Macro)]

    def expand(self, sentence: Sentence, position: int) -> str:
        return "".join(
            piece if isinstance(piece, str) else piece.expand(sentence, position)
            for piece in self.pieces
        )

    def folded(self) -> "Template":
        """The same template, blind to the difference between full-width and half-width text."""
        pieces = (
            replace(piece, form="folded")
            if isinstance(piece, Macro) and piece.form == "x"
            else piece
            for piece in self.pieces
        )
        return Template(tuple(pieces))


def column_of(sentence: Sentence, column: int) -> tuple[str, ...]:
    if column <= len(sentence.columns):
        return sentence.columns[column - 1] if column else sentence.tokens
    message = (
        f"the model's features read {column + 1} columns beside the tag, but this input has"
        f" {len(sentence.columns) + 1}. Give it a file with the columns of its training data,"
        " or train a model on the token column alone."
    )
    raise located(sentence.path, sentence.line, message) if sentence.path else NerkitError(message)


def parse(lines: Iterable[str], path: str, columns: int | None = None) -> list[Template]:
    """The templates in `lines`. `columns`, if given, is how many the data has beside its tags."""
    templates = []
    for number, line in enumerate(map(str.strip, lines), 1):
        if line and not line.startswith("#"):
            try:
                templates.append(_parse_line(line, columns))
            except NerkitError as error:
                raise located(path, number, str(error)) from None
    if not templates:
        raise located(path, None, 'no templates. Add lines such as "U00:%x[0,0]" and "B".')
    return templates


def _parse_line(line: str, columns: int | None) -> Template:
    if line[0] not in "UB":
        raise NerkitError(
            f'"{line[:60]}" is not a template. Start it with U (features of a tag),'
            " B (of a pair of tags) or # (a comment)."
        )
    pieces: list[str | Macro] = []
    done = 0
    while (start := line.find("%", done)) >= 0:
        found = _MACRO.match(line, start)
        if not found or found[1] not in FORMS:
            raise NerkitError(
                f'"{line[start : start + 20]}" is not a macro.'
                " Write %x[row,column], as in %x[-1,0]."
            )
        macro = Macro(found[1], int(found[2]), int(found[3]))
        if abs(macro.row) > MAX_ROW:
            raise NerkitError(f"{macro} looks too far. Keep rows within ±{MAX_ROW}.")
        if columns is not None and macro.column >= columns:
            known = "only column 0" if columns == 1 else f"columns 0 to {columns - 1}"
            raise NerkitError(
                f"{macro} reads column {macro.column}, but the training data has {known} beside"
                " its tags. Change the macro, or add the column."
            )
        pieces += [line[done:start], macro]
        done = found.end()
    return Template(tuple(piece for piece in (*pieces, line[done:]) if piece))


def built_in(unit: Unit, columns: int = 1) -> list[Template]:
    """The default features for words or characters, reading the first `columns` columns."""
    lines = (_WORDS if unit == "word" else _CHARACTERS).split()
    for column in range(1, columns):
        for rows in _COLUMN_ROWS:
            macros = "|".join(str(Macro("folded", row, column)) for row in rows)
            lines.append(f"U:column{column}[{','.join(map(str, rows))}]={macros}")
    return parse(lines, "built-in features")
