import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.calibration import calibration_curve

from nerkit.corpus.sentence import UNKNOWN, Corpus, Sentence
from nerkit.evaluation.assessment import Assessment
from nerkit.evaluation.calibration import expected_calibration_error, reliability


def bins_of(entities):
    """Each entity is its score and the gold tag where it was predicted as B-A."""
    scores, gold = zip(*entities, strict=True)
    corpus = Corpus((Sentence(("x",) * len(gold), gold),), "ner")
    return reliability(Assessment("test", corpus, [["B-A"] * len(gold)], {}, [scores]))


inside_a_bin = st.integers(0, 99).map(lambda hundredth: (hundredth + 0.5) / 100)


@given(st.lists(st.tuples(inside_a_bin, st.sampled_from(["B-A", "B-B", "O"])), min_size=1))
def test_the_reliability_table_equals_scikit_learns(entities):
    right = [int(tag == "B-A") for _, tag in entities]
    correct, mean_scores = calibration_curve(right, [score for score, _ in entities], n_bins=10)
    bins = bins_of(entities)
    assert [row.correct for row in bins] == pytest.approx(correct)
    assert [row.mean_score for row in bins] == pytest.approx(mean_scores)


def test_the_error_weighs_each_bin_by_its_entities():
    bins = bins_of([(1.0, "B-A"), (0.9, "B-A"), (0.95, "O"), (0.25, "O"), (0.5, UNKNOWN)])
    assert expected_calibration_error(bins) == pytest.approx(3 / 4 * (0.95 - 2 / 3) + 1 / 4 * 0.25)
