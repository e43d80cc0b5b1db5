"""Confidence intervals for the mean of independent replications."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Estimate:
    """A mean of replications.

    Attributes
    ----------
    mean, standard_error : float
    confidence_interval : tuple of float
        Low and high. NaN where there are too few replications.
    n : int
        The number of replications.
    """

    mean: float
    standard_error: float
    confidence_interval: tuple[float, float]
    n: int


def estimate(values: np.ndarray, level: float, *, binary: bool = False) -> Estimate:
    """Estimate the mean of `values`, leaving out NaN, with an interval that allows for skew.

    The interval is the hull of Student's and Hall's (1992), which reaches further into the long
    tail. Its coverage is approximate. With `binary`, the values are 0 and 1, or 0 and −1, and the
    interval is the exact one of Clopper and Pearson (1934).
    """
    from scipy import special

    values = values[~np.isnan(values)]
    n = len(values)
    if n < 2:
        return Estimate(float(values[0]) if n else math.nan, math.nan, (math.nan, math.nan), n)
    centred = values - values[0]  # Equal values then have exactly that mean, and no spread.
    mean = float(values[0] + centred.mean())
    centred -= centred.mean()
    scale = float(np.abs(centred).max())
    tail = (1 - level) / 2
    error = scale * float((centred / scale).std(ddof=1)) / math.sqrt(n) if scale else 0.0
    if binary:
        ones = int(np.count_nonzero(values))
        low = float(special.betaincinv(ones, n - ones + 1, tail)) if ones else 0.0
        high = float(special.betaincinv(ones + 1, n - ones, 1 - tail)) if ones < n else 1.0
        return Estimate(mean, error, (-high, -low) if mean < 0 else (low, high), n)
    if not error:
        return Estimate(mean, 0.0, (mean, mean), n)
    skew = n / ((n - 1) * (n - 2)) * np.sum((centred / (error * math.sqrt(n))) ** 3) if n > 2 else 0
    t, a = float(special.stdtrit(n - 1, 1 - tail)), float(skew) / math.sqrt(n)
    below, above = max(t, _hall(t, a)), max(t, _hall(t, -a))
    return Estimate(mean, error, (mean - below * error, mean + above * error), n)


def _hall(t: float, a: float) -> float:
    """Solve Hall's T + aT²/3 + a²T³/27 + a/6 = t for T, in a form that also holds at a = 0."""
    root = math.cbrt(1 + a * (t - a / 6))
    return 3 * (t - a / 6) / (root * root + root + 1)
