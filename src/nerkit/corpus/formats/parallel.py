"""A sentence a row: its tokens in one cell and its tags in another, as lists or between spaces."""

import ast
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from sys import intern

from nerkit.corpus import spelling
from nerkit.corpus.sentence import Sentence
from nerkit.corpus.source import Source, quoted
from nerkit.corpus.table.cells import Cleaned, Split, by_delimiter, by_tabs
from nerkit.corpus.table.header import plain

# As Python, NumPy (no commas) and JSON print a list.
_ITEM = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|-?\d+""")
_LIST = re.compile(rf"\[(?:\s*+(?:{_ITEM.pattern})\s*+,?)++\s*\]")


@dataclass(frozen=True, slots=True)
class _Shape:
    split: Split
    token: int
    tag: int


def _items(cell: str) -> list[str]:
    if _LIST.fullmatch(cell := cell.strip()):
        return [_unquoted(item) for item in _ITEM.findall(cell)]
    return cell.split("\x02") if "\x02" in cell else cell.split()  # the first is PaddleNLP's


def _unquoted(item: str) -> str:
    if "\\" in item and not re.search(r"\\[^\\'\"ntrxuU]|\\u[dD][89a-fA-F]", item):
        try:
            return str(ast.literal_eval(item))
        except (SyntaxError, ValueError):
            pass
    return item[1:-1] if item[0] in "'\"" else item


def _tokens(cell: str, count: int) -> list[str]:
    """Unspaced text has a tag for each character."""
    tokens = _items(cell)
    return list(cell) if len(tokens) != count == len(cell) else tokens


def _shape(source: Source) -> _Shape | None:
    lines, options = source.head[:50], source.options
    for split in (by_tabs, by_delimiter(","), by_delimiter(";")):
        rows = [split(line) for line in lines]
        width = len(rows[-1])
        if not 1 < width <= 20:
            continue
        header = [plain(name) for name in rows[0]]
        rows = [row for row in rows if len(row) == width]
        lists = [[_items(row[number]) for row in rows] for number in range(width)]
        several = [n for n in range(width) if sum(len(x) > 1 for x in lists[n]) * 2 >= len(rows)]
        counts = {
            n: Counter(tag for tags in lists[n] if len(tags) > 1 for tag in tags) for n in several
        }
        spans = [n for n in several if spelling.are_spans(counts[n])]
        others = [n for n in several if n not in spans and _are_codes(counts[n])]
        choices = spans + others if options.task == "pos" else others + spans
        if isinstance(column := options.tag_column, int):
            choices = [n for n in several if n == (column - (column > 0)) % width]
        elif column:
            choices = [n for n in several if header[n : n + 1] == [plain(column)]]
        for tag in choices[-1:]:
            for token in (n for n in range(width) if n != tag):
                sizes = [
                    (row[token], len(tags)) for row, tags in zip(rows, lists[tag], strict=True)
                ]
                agree = sum(len(_tokens(cell, size)) == size > 1 for cell, size in sizes)
                if agree * 2 >= len(lines):
                    return _Shape(split, token, tag)
    return None


def _are_codes(counts: Counter[str]) -> bool:
    return all(map(str.isdigit, counts)) or (
        all(map(str.isascii, counts)) and spelling.are_parts_of_speech(filter(str.isalpha, counts))
    )


def matches(source: Source) -> bool:
    return _shape(source) is not None


def read(source: Source) -> Iterator[Sentence]:
    shape = _shape(source) or _Shape(by_tabs, 0, 1)
    source.findings.note(f"tokens in column {shape.token + 1}; tags in column {shape.tag + 1}")
    first, cleaned = True, Cleaned(unquote=shape.split is by_tabs, unguard=False)
    for number, line in source.lines():
        cells = shape.split(line)
        if not "".join(cells).strip():
            continue
        cells += [""] * (max(shape.token, shape.tag) + 1 - len(cells))
        tags = _items(cleaned[cells[shape.tag]])
        tokens = _tokens(cells[shape.token], len(tags))
        if len(tokens) != len(tags):  # a spreadsheet may have quoted it
            tokens = _tokens(cleaned[cells[shape.token]], len(tags))
        cleaned.clear()
        is_header = first and len(tags) == 1 and len(tags[0]) > 2 and not spelling.respell(tags[0])
        first = False
        if is_header:
            source.findings.note(f"line {number} is the header: {quoted(line)}")
        elif len(tokens) != len(tags) or not tags or "" in tokens:
            message = f"{len(tokens)} tokens but {len(tags)} tags. Give each token one tag."
            raise source.error(number, message)
        else:
            tokens, tags = list(map(intern, tokens)), list(map(intern, tags))
            yield Sentence(tuple(tokens), tuple(tags), (), source.path, number)
