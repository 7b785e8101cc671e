"""The one way in for labelled files."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from os import PathLike
from sys import intern
from typing import Any

from nerkit.corpus.decoding import read_lines
from nerkit.corpus.options import ReadOptions
from nerkit.corpus.schemes import spans_of, tags_of
from nerkit.corpus.sentence import Corpus, Sentence, Task

Paths = str | PathLike[str] | Sequence[str | PathLike[str]]
DETECT = ReadOptions()


def read_corpus(source: Paths, options: ReadOptions = DETECT) -> Corpus:
    sentences = []
    at = int(options.tag_column) - 1 if options.tag_column else -1
    for path in [source] if isinstance(source, str | PathLike) else source:
        rows = enumerate(map(str.split, read_lines(path, options.encoding)), 1)
        for filled, group in groupby(rows, lambda row: row[1][:1] not in ([], ["-DOCSTART-"])):
            if filled:
                lines, cells = zip(*group, strict=True)
                columns = [tuple(map(intern, column)) for column in zip(*cells, strict=True)]
                extra = () if options.feature_columns == () else tuple(columns[1:at])
                where = range(lines[0], lines[-1] + 1)
                sentences.append(Sentence(columns[0], columns[at], extra, str(path), lines[0], where))
    task: Task = options.task or ("ner" if any("O" in s.tags for s in sentences) else "pos")
    if task == "ner" and options.repair:
        sentences = [
            replace(s, tags=tuple(map(intern, tags_of(spans_of(s.tags), len(s.tags)))))
            for s in sentences
        ]
    return Corpus(tuple(sentences), task)


def read_unlabelled(
    source: Paths, options: ReadOptions = DETECT, tokenizer: Any = None
) -> Iterator[Sentence]:
    for sentence in read_corpus(source, options).sentences:
        yield replace(sentence, tags=())
