import numpy as np
import pytest
from scipy import stats

from noisyea.stats.intervals import estimate
from noisyea.stats.moments import Moments


def test_symmetric_data_get_students_interval():
    values = np.array([-3.0, -1, 0, 1, 3]) + 10
    expected = stats.ttest_1samp(values, 0).confidence_interval(0.9)
    assert estimate(values, 0.9).confidence_interval == pytest.approx(expected)


@pytest.mark.parametrize("ones", [0, 3, 20])
def test_binary_data_get_the_exact_interval(ones):
    values = (np.arange(20) < ones).astype(float)
    expected = stats.binomtest(ones, 20).proportion_ci(0.95)
    assert estimate(values, 0.95, binary=True).confidence_interval == pytest.approx(expected)


def test_the_skew_correction_restores_coverage():
    samples = np.random.default_rng(0).lognormal(0, 1, (2000, 30))
    truth = np.exp(0.5)
    low, high = np.array([estimate(row, 0.95).confidence_interval for row in samples]).T
    student = np.mean(stats.ttest_1samp(samples, truth, axis=1).pvalue > 0.05)
    assert student < 0.9
    assert np.mean((low <= truth) & (truth <= high)) > 0.93


def test_moments_agree_with_numpy_however_they_arrive():
    rng = np.random.default_rng(1)
    indices, values = rng.integers(3, size=60), 1e9 + rng.normal(size=60)
    moments = Moments(3)
    moments.extend(indices[:20], values[:20])
    for index, value in zip(indices[20:30], values[20:30], strict=True):
        moments.add(index, value)
    moments.extend(indices[30:], values[30:])
    assert moments.mean == pytest.approx([values[indices == i].mean() for i in range(3)], abs=1e-6)
    assert moments.variance == pytest.approx(
        [values[indices == i].var(ddof=1) for i in range(3)], 1e-5
    )
