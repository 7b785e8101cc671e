import numpy as np
import pytest
from scipy import stats

from nerkit.corpus.sentence import Span
from nerkit.evaluation.bootstrap import f1_interval, label_intervals, paired_test


def f1(correct, predicted, gold, axis=-1):
    return 2 * correct.sum(axis) / (predicted.sum(axis) + gold.sum(axis))


def system(gold, recall, seed):
    random = np.random.default_rng(seed)
    correct = random.binomial(gold, recall)
    return correct, correct + random.poisson(0.3, len(gold)), gold


GOLD = np.random.default_rng(0).poisson(2, 300)


def test_the_interval_equals_scipys_percentile_bootstrap():
    counts = system(GOLD, 0.8, 1)
    expected = stats.bootstrap(counts, f1, paired=True, method="percentile", random_state=0)
    ours = f1_interval(zip(*counts, strict=True))
    assert ours == pytest.approx(tuple(expected.confidence_interval), abs=0.003)


def test_the_paired_test_agrees_with_scipy():
    def difference(*counts, axis=-1):
        return f1(*counts[:3], axis) - f1(*counts[3:], axis)

    first, second = system(GOLD, 0.83, 1), system(GOLD, 0.8, 2)
    expected = stats.bootstrap(
        first + second, difference, paired=True, method="percentile", random_state=0
    )
    ours = paired_test(list(zip(*first, strict=True)), list(zip(*second, strict=True)))
    assert ours.f1 == pytest.approx(difference(*first, *second))
    assert ours.interval == pytest.approx(tuple(expected.confidence_interval), abs=0.003)
    normal = 2 * stats.norm.sf(abs(ours.f1) / expected.standard_error)
    assert ours.p_value == pytest.approx(normal, abs=0.02)


def test_a_system_does_not_differ_from_itself():
    tallies = list(zip(*system(GOLD, 0.8, 1), strict=True))
    result = paired_test(tallies, tallies)
    assert (result.f1, result.interval, result.p_value) == (0, (0, 0), 1)


def test_each_label_has_an_interval_of_its_own():
    right, wrong = Span(0, 1, "right"), Span(1, 2, "wrong")
    pairs = [([right, wrong], [right]), *[([], [])] * 20]
    assert label_intervals(pairs) == {"right": (1, 1), "wrong": (0, 0)}
