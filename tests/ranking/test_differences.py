import numpy as np
import pytest
from scipy import stats

from noisyea.errors import ArgumentError
from noisyea.ranking.differences import (
    gupta_subset,
    paired_interval,
    pooled_interval,
    tukey_intervals,
    welch_interval,
)

RNG = np.random.default_rng(1)
A, B, C = RNG.normal(1, 1, 8), RNG.normal(0, 3, 13), RNG.normal(0, 2, 8)


def textbook(last=62):
    """Return samples with means 72, 85, 76 and `last`, n = 6 and variance 100.9."""
    noise = stats.zscore(np.arange(6.0), ddof=1) * np.sqrt(100.9)
    return {name: mean + noise for name, mean in enumerate([72, 85, 76, last], 1)}


@pytest.mark.parametrize(
    ("interval", "second", "reference"),
    [
        (paired_interval, C, stats.ttest_rel(A, C)),
        (pooled_interval, B, stats.ttest_ind(A, B)),
        (welch_interval, B, stats.ttest_ind(A, B, equal_var=False)),
    ],
)
def test_two_system_intervals_match_scipy(interval, second, reference):
    result = interval(A, second, confidence_level=0.9)
    assert result.confidence_interval == pytest.approx(tuple(reference.confidence_interval(0.9)))
    assert result.df == pytest.approx(reference.df)
    assert result.estimate / result.standard_error == pytest.approx(reference.statistic)


@pytest.mark.parametrize("interval", [paired_interval, pooled_interval, welch_interval])
def test_constant_values_give_a_point(interval):
    assert interval([3, 3, 3], [1, 1, 1]).confidence_interval == (2, 2)


def test_tukey_matches_scipy_for_unequal_counts():
    low, high = stats.tukey_hsd(A, B, C).confidence_interval(0.95)
    result = tukey_intervals(dict(enumerate([A, B, C])))
    assert list(result) == [(0, 1), (0, 2), (1, 2)]
    for pair, difference in result.items():
        assert difference.confidence_interval == pytest.approx((low[pair], high[pair]), abs=1e-5)


def test_tukey_on_the_textbook_example():
    intervals = {pair: d.confidence_interval for pair, d in tukey_intervals(textbook()).items()}
    assert intervals[2, 4] == pytest.approx((23 - 16.2322, 23 + 16.2322), abs=1e-4)
    assert [pair for pair, (low, high) in intervals.items() if low * high > 0] == [(2, 4)]


def test_gupta_cuts_off_at_the_textbook_margin_of_12_714():
    assert gupta_subset(textbook(), direction="minimize") == [4, 1]
    assert gupta_subset(textbook(72 - 12.713), direction="minimize") == [4, 1]
    assert gupta_subset(textbook(72 - 12.715), direction="minimize") == [4]
    assert gupta_subset(textbook(), direction="maximize") == [2, 3]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: paired_interval(A, B), "equally many.*welch_interval"),
        (lambda: welch_interval(A, B, confidence_level=95), "below 1"),
        (lambda: gupta_subset({"a": A, "b": B}, direction="minimize"), "equally many"),
        (lambda: gupta_subset(textbook(), direction="minimize", p_star=0.25), "above 0.25"),
        (lambda: tukey_intervals(dict.fromkeys(range(1001), A)), "at most 1,000"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ArgumentError, match=message):
        call()
