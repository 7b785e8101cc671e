from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nerkit.corpus.schemes import spans_of
from nerkit.corpus.sentence import Span
from nerkit.evaluation.mistakes import Mistake, confusions, find_mistakes, most_confident


@pytest.mark.parametrize(
    ("gold", "predicted", "expected"),
    [
        ("B-A I-A O", "B-A I-A O", []),
        ("B-A I-A O", "O O O", [("missed", 0, 2)]),
        ("O O O", "O B-A O", [("spurious", 1, 2)]),
        ("B-A I-A O", "B-B I-B O", [("wrong type", 0, 2)]),
        ("B-A I-A O", "O B-B I-B", [("wrong boundary", 0, 3)]),
        ("B-A I-A I-A", "B-A O B-A", [("wrong boundary", 0, 3)]),
        ("B-A O B-A", "O B-A B-A", [("missed", 0, 1), ("spurious", 1, 2)]),
    ],
)
def test_each_mistake_has_its_kind(gold, predicted, expected):
    found = find_mistakes([(spans_of(gold.split()), spans_of(predicted.split()))])
    assert [(mistake.kind, mistake.start, mistake.end) for mistake in found] == expected


spans = st.lists(st.sampled_from(["O", "B-A", "I-A", "B-B", "I-B"]), max_size=8).map(spans_of)


@given(st.lists(st.tuples(spans, spans), max_size=5))
def test_the_confusion_matrix_counts_every_span_once(pairs):
    counts = confusions(pairs, find_mistakes(pairs))
    for side in (0, 1):
        margin = Counter(key[side] for key in counts.elements() if key[side] in ("A", "B"))
        assert margin == Counter(span.label for pair in pairs for span in pair[side])


def test_a_cut_list_keeps_the_most_confident_and_some_of_every_label():
    def missed(label, confidence):
        return Mistake(0, 0, 1, (Span(0, 1, label),), (), confidence)

    mistakes = [missed("rare", 0.1), *(missed("common", tenth / 10) for tenth in range(2, 10))]
    assert [mistake.confidence for mistake in most_confident(mistakes, 3, 2)] == [
        0.9,
        0.8,
        0.7,
        0.1,
    ]
