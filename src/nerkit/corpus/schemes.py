"""Spans to tags and back. Half-open spans are the form that every scheme shares."""

from collections.abc import Iterable, Sequence

from nerkit.corpus.sentence import OUTSIDE, UNKNOWN, Span

# The prefix of a span's first, inner and last token, and of a span of one token.
PREFIXES = {"BIO": "BIIB", "BIOES": "BIES", "BILOU": "BILU", "BMES": "BMES"}


def join_tag(prefix: str, label: str) -> str:
    return f"{prefix}-{label}" if label else prefix


def spans_of(tags: Sequence[str]) -> list[Span]:
    """The spans in tags of any scheme, read as conlleval does: a span may open on any prefix."""
    spans = []
    start, label = -1, ""
    for position, tag in enumerate(tags):
        outside = tag in (OUTSIDE, UNKNOWN)
        if start >= 0 and (outside or tag[0] in "BSU" or tag[2:] != label):
            spans.append(Span(start, position, label))
            start = -1
        if outside:
            continue
        if start < 0:
            start, label = position, tag[2:]
        if tag[0] in "ESLU":
            spans.append(Span(start, position + 1, label))
            start = -1
    if start >= 0:
        spans.append(Span(start, len(tags), label))
    return spans


def tags_of(spans: Iterable[Span], length: int, scheme: str = "BIO") -> list[str]:
    """The tags that mark `spans`, which must not overlap, in a sentence of `length` tokens."""
    first, inner, last, single = tuple(PREFIXES[scheme])
    tags = [OUTSIDE] * length
    for span in spans:
        size = span.end - span.start
        prefixes = single if size == 1 else first + inner * (size - 2) + last
        tags[span.start : span.end] = [join_tag(prefix, span.label) for prefix in prefixes]
    return tags
