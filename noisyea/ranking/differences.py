"""The classical analyses of finished data: two systems, Tukey's intervals, Gupta's subset."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from noisyea.checks import direction_sign, keywords, number
from noisyea.ranking import constants
from noisyea.ranking.summaries import Summaries, moments

_MOST_FOR_ALL_PAIRS = 1_000


@dataclass(frozen=True)
class Difference:
    """The mean of one alternative minus that of another.

    An interval that covers zero is inconclusive: it does not show that the two are alike.

    Attributes
    ----------
    estimate, standard_error : float
    df : float
        The degrees of freedom of the standard error.
    confidence_interval : (float, float)
    """

    estimate: float
    standard_error: float
    df: float
    confidence_interval: tuple[float, float]


@keywords
def paired_interval(
    first: ArrayLike, second: ArrayLike, *, confidence_level: float = 0.95
) -> Difference:
    """Return Student's interval for the mean of first minus second, from paired values.

    It is exact if the pairs are independent and their differences normal.

    Parameters
    ----------
    first, second : sequence of float
        Equally many values; those at the same position may share random numbers.
    confidence_level : float

    Examples
    --------
    >>> paired_interval([5, 7, 9], [4, 5, 6]).estimate
    2.0
    """
    data = Summaries({"first": first, "second": second})
    data.require_equal_counts("A paired interval", "Use welch_interval for unpaired values.")
    mean, variance = moments((data.values[0] - data.values[1]) / data.unit)
    return _student(mean, variance / data.n[0], data.n[0] - 1, data.unit, confidence_level)


@keywords
def pooled_interval(
    first: ArrayLike, second: ArrayLike, *, confidence_level: float = 0.95
) -> Difference:
    """Return Student's interval for the mean of first minus second, with one pooled variance.

    It is exact for independent normal values of equal variance.

    Parameters
    ----------
    first, second : sequence of float
    confidence_level : float
    """
    data = Summaries({"first": first, "second": second})
    variance, df = data.pooled
    gap = data.mean[0] - data.mean[1]
    return _student(gap, variance * (1 / data.n).sum(), df, data.unit, confidence_level)


@keywords
def welch_interval(
    first: ArrayLike, second: ArrayLike, *, confidence_level: float = 0.95
) -> Difference:
    """Return Welch's (1947) interval for the mean of first minus second.

    The values are independent and the variances may differ. The level is approximate.

    Parameters
    ----------
    first, second : sequence of float
    confidence_level : float
    """
    data = Summaries({"first": first, "second": second})
    parts = data.variance / data.n
    shares = parts / parts.sum() if parts.any() else np.full(2, 0.5)
    df = 1 / (shares**2 / (data.n - 1)).sum()
    return _student(data.mean[0] - data.mean[1], parts.sum(), df, data.unit, confidence_level)


@keywords
def tukey_intervals(
    samples: Mapping[Any, ArrayLike], *, confidence_level: float = 0.95
) -> dict[tuple[Any, Any], Difference]:
    """Return Tukey's intervals for all differences of means, which hold together.

    They assume independent normal values of one common variance. The level is exact for equal
    counts, and conservative for unequal ones (the Tukey–Kramer form).

    Parameters
    ----------
    samples : dict
        From the name of each of up to 1,000 alternatives to its values.
    confidence_level : float
        The probability that every interval covers its difference.

    Returns
    -------
    dict
        From ``(a, b)``, where a comes before b in `samples`, to the `Difference` a minus b.
    """
    level = number("confidence_level", confidence_level, above=0, below=1)
    data = Summaries(samples, _MOST_FOR_ALL_PAIRS)
    variance, df = data.pooled
    factor = constants.studentized_range(len(data.names), df, level) / math.sqrt(2)
    rows = zip(data.names, data.mean.tolist(), data.n.tolist(), strict=True)
    return {
        (a, b): _interval(mean_a - mean_b, variance * (1 / n_a + 1 / n_b), df, data.unit, factor)
        for (a, mean_a, n_a), (b, mean_b, n_b) in itertools.combinations(rows, 2)
    }


@keywords
def gupta_subset(
    samples: Mapping[Any, ArrayLike], *, direction: str, p_star: float = 0.95
) -> list[Any]:
    """Return Gupta's (1965) subset, which holds the best with probability at least `p_star`.

    It assumes equally many independent normal values of one common variance. `noisyea.compare`
    gives the same guarantee for unequal counts and variances.

    Parameters
    ----------
    samples : dict
        From the name of each alternative to its values.
    direction : {"minimize", "maximize"}
    p_star : float
        Between 1/k and 1, for k alternatives.

    Returns
    -------
    list
        The names that are kept, the best mean first.

    Examples
    --------
    >>> gupta_subset({"a": [1, 2, 3], "b": [2, 3, 4], "c": [8, 9, 7]}, direction="minimize")
    ['a', 'b']
    """
    sign = direction_sign(direction)
    data = Summaries(samples)
    data.require_equal_counts("Gupta's subset", "Use noisyea.compare for unequal counts.")
    k = len(data.names)
    p_star = number("p_star", p_star, above=1 / k, below=1)
    variance, df = data.pooled
    margin = constants.multivariate_t(k - 1, df, p_star) * math.sqrt(2 * variance / data.n[0])
    means = sign * data.mean
    cutoff = means.max() - margin
    return [data.names[i] for i in np.argsort(-means, kind="stable") if means[i] >= cutoff]


def _student(gap: float, variance: float, df: float, unit: float, level: Any) -> Difference:
    level = number("confidence_level", level, above=0, below=1)
    return _interval(gap, variance, df, unit, -stdtrit(df, (1 - level) / 2))


def _interval(gap: float, variance: float, df: float, unit: float, factor: float) -> Difference:
    estimate, error = float(gap) * unit, math.sqrt(variance) * unit
    reach = float(factor) * error
    return Difference(estimate, error, float(df), (estimate - reach, estimate + reach))
