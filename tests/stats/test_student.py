import math

import numpy as np
import pytest
from scipy import integrate, stats

from noisyea.stats.student import log_density, log_psi, log_tail

DEGREES = [1.0, 1.5, 5.0, 9.3, 19.9, 20.0, 47.5, 80.0, 1e3, 1e7]


@pytest.mark.parametrize("df", DEGREES)
def test_tail_and_density_match_scipy(df):
    z = np.concatenate([np.linspace(-12, 12, 97), [8.999, 20.0, 35.0]])
    assert [log_tail(each, df) for each in z] == pytest.approx(stats.t.logsf(z, df), abs=1e-7)
    assert [log_density(each, df) for each in z] == pytest.approx(stats.t.logpdf(z, df), abs=1e-7)


@pytest.mark.parametrize("df", DEGREES[2:])
@pytest.mark.parametrize("z", [0.0, 0.7, 4.4, 8.9, 9.1, 300.0])
def test_psi_is_the_expected_excess(z, df):
    """The integral is taken relative to the density at z, which underflows for the largest."""
    step = (df + z * z) / (df * (1 + z))

    def excess(u):
        return u * ((df + (z + step * u) ** 2) / (df + z * z)) ** (-(df + 1) / 2)

    integral = integrate.quad(excess, 0, np.inf)[0]
    expected = stats.t.logpdf(z, df) + math.log(integral * step**2)
    assert log_psi(z, df) == pytest.approx(expected, abs=1e-5)


def test_far_tails_stay_finite_and_ordered():
    for function in (log_tail, log_psi):
        values = [function(z, 500.0) for z in (40.0, 1e3, 1e18, 1e100)]
        assert np.isfinite(values).all()
        assert values == sorted(values, reverse=True)
