"""The formats that can be read and written."""

from collections.abc import Callable, Iterator
from types import ModuleType

from nerkit.corpus.formats import (
    columns,
    conllu,
    ontonotes,
    parallel,
    records,
    slash,
    spreadsheet,
    words,
)
from nerkit.corpus.sentence import Corpus

# The first that matches a file reads it, so the most distinctive come first.
READERS: dict[str, ModuleType] = {
    "json": records,
    "conllu": conllu,
    "ontonotes": ontonotes,
    "parallel": parallel,
    "csv": spreadsheet,
    "slash": slash,
    "columns": columns,
    "words": words,
}
ALIASES = {"jsonl": "json", "offsets": "json", "conll": "columns", "tsv": "columns"}

# Each gives the lines of a file, without their ends.
WRITERS: dict[str, Callable[[Corpus], Iterator[str]]] = {
    "jsonl": records.write_tags,
    "offsets": records.write_offsets,
    "conll": columns.write,
    "csv": spreadsheet.write,
    "conllu": conllu.write,
    "slash": slash.write,
    "words": words.write,
}
