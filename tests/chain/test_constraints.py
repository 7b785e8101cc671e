from itertools import pairwise, product

import pytest

from nerkit import NerkitError
from nerkit.chain import constraints
from nerkit.corpus.schemes import PREFIXES, join_tag, spans_of, tags_of


@pytest.mark.parametrize("outside", [["O"], []])
@pytest.mark.parametrize("kinds", [("PER", "B-side"), ("",)])
@pytest.mark.parametrize("scheme", PREFIXES)
def test_the_legal_paths_are_those_that_spans_are_written_as(scheme, kinds, outside):
    labels = outside + sorted({join_tag(p, kind) for p in PREFIXES[scheme] for kind in kinds})
    rules = constraints.for_labels(labels)
    for path in product(range(len(labels)), repeat=3):
        tags = [labels[tag] for tag in path]
        steps = all(rules.transitions[step] for step in pairwise(path))
        legal = rules.start[path[0]] and steps and rules.end[path[-1]]
        assert legal == (tags_of(spans_of(tags), 3, scheme) == tags), tags


@pytest.mark.parametrize(
    "labels", [["NN", "VB", "-LRB-"], ["B", "M", "N", "V", "S"], ["O", "I-PER", "I-LOC"], ["X"]]
)
def test_plain_and_io_tags_are_unconstrained(labels):
    rules = constraints.for_labels(labels)
    assert rules.transitions.all() and rules.start.all() and rules.end.all()


def test_a_padding_label_behaves_as_outside():
    rules = constraints.for_labels(["<pad>", "O", "B_X", "I_X"])
    assert rules.transitions[:, 3].tolist() == [False, False, True, True]


def test_repeated_labels_and_malformed_tables_are_refused():
    with pytest.raises(NerkitError, match="each tag once"):
        constraints.for_labels(["O", "O"])
    for table in [[1, 1]], [[0, 2], [1, 0]], [True]:
        with pytest.raises(NerkitError, match="table of booleans"):
            constraints.from_table(table, None, None)
