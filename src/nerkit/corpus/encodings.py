"""Which encoding a file is in. A wrong guess is worse than a question, so doubt is an answer."""

import codecs
import re
from dataclasses import dataclass

from nerkit.errors import NerkitError

SAMPLE_BYTES = 60_000
MARGIN = 1.5  # how far the best reading must lead the next
LONG_FILE = 2_000  # bytes; from here on, a Latin code page is chosen rather than asked for

_MARKS = {  # UTF-32 first: its little-endian mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    "\ufeff".encode("gb18030"): "gb18030",
}
_EAST_ASIAN = ("gb18030", "big5hkscs", "cp932", "euc_jis_2004", "cp949")
_LATIN = ("cp1252", "cp1250", "iso8859-2", "cp1254", "cp1257", "mac-roman")
_ALPHABETS = ("cp1251", "koi8-r", "cp1253", "cp1255", "cp1256", "cp874")
# What the detector calls a family, and its members from the one that people most often save in.
_MEMBERS = {
    "big5hkscs": ("cp950", "big5hkscs"),
    "euc_jis_2004": ("euc_jp", "euc_jis_2004"),
}
_CONTROLS = re.compile(r"[\x00\x01\x03-\x08\x0e-\x19]")
_SHIFT_TO_JAPANESE = re.compile(rb"\x1b\$[@B]")


@dataclass(frozen=True, slots=True)
class Guess:
    readings: dict[str, str]  # encoding to how it reads the first words, likeliest first
    sure: bool


def codec_named(name: str) -> str:
    try:
        "a".encode(name)  # also refuses the codecs that are not for text, such as base64
    except (LookupError, ValueError):
        raise NerkitError(
            f'There is no encoding "{name}". Use a name such as utf-8, gb18030, big5 or cp1252.'
        ) from None
    codec = codecs.lookup(name).name
    # People say "GBK" and "GB2312" for whatever Chinese Windows wrote.
    return {"utf-8-sig": "utf-8", "gb2312": "gb18030", "gbk": "gb18030"}.get(codec, codec)


def has_mark(start: bytes) -> bool:
    return start.startswith(tuple(_MARKS))


def evident(start: bytes) -> str | None:
    """The encoding that a byte-order mark, escapes or a pattern of zero bytes gives away."""
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    if start.isascii() and _SHIFT_TO_JAPANESE.search(start):
        return "iso2022_jp"
    if b"\0" not in start:
        return None
    separators = {}
    for name in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = decoded(start, name)
        if text and not _CONTROLS.search(text):
            separators[name] = sum(map(text.count, " \t\r\n,"))
    best = max(separators, key=separators.__getitem__, default=None)
    return best if best and separators[best] * 100 > start.count(0) else None


def is_binary(start: bytes) -> bool:
    controls = len(_CONTROLS.findall(start[:4096].decode("latin-1")))
    return controls > 2 + len(start[:4096]) / 50


def sample_of(block: bytes) -> bytes:
    """The lines beyond ASCII and their neighbours: the rest would drown the evidence."""
    lines = block.splitlines(keepends=True)
    telling = [number for number, line in enumerate(lines) if not line.isascii()]
    near = sorted({number + step for number in telling for step in (-1, 0, 1)} - {-1, len(lines)})
    sample = b"".join(lines[number] for number in near)
    first = len(sample) - len(sample.lstrip(bytes(range(128))))
    return sample[max(first - 200, 0) :][: 3 * SAMPLE_BYTES]


def is_damaged_utf8(sample: bytes) -> bool:
    """Whether too much of the sample is UTF-8 for that to be chance."""
    words = dict.fromkeys(word for word in sample.split() if not word.isascii())
    valid = "".join("-+"[decoded(word + b" ", "utf-8") is not None] for word in words)
    return "+" * 12 in valid or valid.count("+") * 5 >= len(valid) * 2


def guess(sample: bytes, file_size: int) -> Guess:
    """Rank the legacy encodings that can read `sample`."""
    import chardet

    high = sum(map(len, re.findall(rb"[\x80-\xff]+", sample)))
    alone = len(re.findall(rb"(?<![\x80-\xff])[\x80-\xff](?![\x80-\xff])", sample))
    # Accents stand alone among ASCII letters; Cyrillic or Greek letters stand together.
    candidates = _EAST_ASIAN + _LATIN + (_ALPHABETS if alone < high / 2 else ())
    ranked = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=candidates, compat_names=False
    )
    scores: dict[str, float] = {}
    texts: dict[str, str] = {}
    for result in ranked:
        family = result["encoding"] or "ascii"
        for name in _MEMBERS.get(family, (family,)):
            if (text := decoded(sample, name)) is not None:
                scores[name], texts[name] = result["confidence"], text
                break
    western = decoded(sample, "cp1252")
    by_text: dict[str, str] = {}
    for name, text in texts.items():
        by_text.setdefault(text, "cp1252" if text == western else name)
        scores.setdefault(by_text[text], scores[name])
    order = [(name, text, scores[name]) for text, name in by_text.items()]
    if not order:
        return Guess({}, sure=False)
    best, text, score = order[0]
    rivals = [other for _, _, other in order[1:]]
    sure = score > 0.1 and len(set(re.findall(r"[^\0-\x7f]", text))) >= 6
    sure &= score > MARGIN * max(rivals, default=0)
    if not sure and file_size >= LONG_FILE and best in _LATIN:
        # The Latin code pages share most letters, so no margin is wide. Western is by far the
        # commonest, and another has to beat it clearly.
        if western and score < max(MARGIN * scores.get("cp1252", 0), 0.1):
            order.insert(0, ("cp1252", western, score))
        sure = True
    return Guess({name: _first_words(text) for name, text, _ in order}, sure)


def _first_words(text: str) -> str:
    words = dict.fromkeys(word for word in text.split() if not word.isascii())
    return "".join(filter(str.isprintable, " ".join(words)[:24]))


def decoded(data: bytes, encoding: str) -> str | None:
    """`data` as text, if it is that. It may stop inside a character."""
    try:
        return codecs.getincrementaldecoder(encoding)().decode(data)
    except UnicodeError:
        return None
