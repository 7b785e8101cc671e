"""Bytes to lines of text."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import BinaryIO


def read_lines(
    source: str | PathLike[str] | BinaryIO, encoding: str | None = None, name: str = "<stdin>"
) -> Iterator[str]:
    """The lines of a file or a binary stream, without their ends, each as soon as it arrives."""
    if isinstance(source, str | PathLike):
        with Path(source).open("rb") as file:
            yield from read_lines(file, encoding)
        return
    for line in source:
        yield line.decode(encoding or "utf-8-sig").rstrip("\r\n")
