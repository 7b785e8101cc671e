"""The flags of every command that reads a labelled file."""

import argparse
from collections.abc import Collection
from typing import Any, get_args

from nerkit.corpus.options import Column, ReadOptions
from nerkit.corpus.sentence import Task


def _column(text: str) -> Column:
    return int(text) if text.removeprefix("-").isdecimal() else text


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


def _columns(text: str) -> tuple[Column, ...]:
    return () if text in ("", "none") else tuple(map(_column, _names(text)))


FLAGS: dict[str, dict[str, Any]] = {
    "task": {"choices": get_args(Task), "help": "spans of any kind, plain tags, or segmentation"},
    "encoding": {"metavar": "NAME", "help": "such as utf-8, gb18030, big5 or cp1252"},
    "format": {
        "metavar": "NAME",
        "help": "columns, csv, conllu, ontonotes, json, parallel, slash or words",
    },
    "token_column": {"metavar": "COLUMN", "type": _column, "help": "a number from 1, or a name"},
    "tag_column": {"metavar": "COLUMN", "type": _column, "help": "the same; -1 is the last"},
    "feature_columns": {"metavar": "A,B", "type": _columns, "help": "columns to keep, or none"},
    "tag_names": {"metavar": "A,B", "type": _names, "help": "what the tags 0, 1, … stand for"},
    "unknown_tag": {"metavar": "TAG", "help": "the tag that means the label is unknown"},
    "strict": {"action": "store_true", "help": "refuse ill-formed tags instead of repairing them"},
}


def add(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    """Add the reading flags, less those named in `without`, which the command uses otherwise."""
    group = parser.add_argument_group("reading (detected unless given)")
    for name, details in FLAGS.items():
        if name not in without:
            group.add_argument(f"--{name.replace('_', '-')}", dest=f"reading_{name}", **details)


def options(arguments: argparse.Namespace) -> ReadOptions:
    given = vars(arguments)
    return ReadOptions(
        **{name: given[f"reading_{name}"] for name in FLAGS if f"reading_{name}" in given}
    )
