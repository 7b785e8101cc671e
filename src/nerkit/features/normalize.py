"""The forms under which a token is looked up."""

import re
import unicodedata
from functools import lru_cache
from itertools import groupby

_DIGIT = re.compile(r"\d")


def fold(token: str) -> str:
    """One form for full-width and half-width characters, and for composed and loose accents."""
    return unicodedata.normalize("NFKC", token)


def spelling(token: str) -> str:
    """The folded token with each digit as 0. Never empty."""
    if token.isascii() and token.isalpha():  # most words, and nothing to change
        return token
    return _DIGIT.sub("0", fold(token)) or " "


def vector_forms(token: str) -> tuple[str, str, str]:
    """The entries of a file of vectors that may stand for a token, best first."""
    return token, fold(token).lower(), spelling(token).lower()


def shape(spelt: str) -> str:
    """The kinds of character in a spelling, with runs merged: "McDonald's" gives "XxXx.x"."""
    return _merged(spelt.translate(_ASCII_KINDS) if spelt.isascii() else "".join(map(_kind, spelt)))


@lru_cache(4096)
def _merged(kinds: str) -> str:
    return "".join(kind for kind, _ in groupby(kinds))


def _kind(character: str) -> str:
    if character.isupper():
        return "X"
    if character.islower():
        return "x"
    if character.isnumeric():
        return "0"
    return "L" if character.isalpha() else "."


_ASCII_KINDS = "".join(_kind(chr(point)) for point in range(128))
