"""Finished samples, checked and reduced to counts, means and variances."""

import math
import numbers
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from noisyea.checks import brief
from noisyea.errors import ArgumentError

MOST_ALTERNATIVES = 50_000
LARGEST_VALUE = 1e100


class Summaries:
    """The statistics of named samples.

    Attributes
    ----------
    names : list
    values : list of arrays
        In the user's units.
    unit : float
        A power of two near the largest value. `mean` and `variance` count in this unit, so that
        squares neither overflow nor vanish.
    n, mean, variance : arrays
    """

    def __init__(self, samples: Any, most: int = MOST_ALTERNATIVES) -> None:
        # A pandas DataFrame is no Mapping, but has the same items.
        if not isinstance(samples, Mapping) and not hasattr(samples, "columns"):
            raise ArgumentError(
                "samples must be a dict from each alternative's name to its values, such as "
                f"{{'old': [4.1, 3.9], 'new': [3.2, 3.6]}}, not {brief(samples)}."
            )
        self.names = list(samples.keys() if isinstance(samples, Mapping) else samples.columns)
        if not 2 <= len(self.names) <= most:
            raise ArgumentError(
                f"A comparison takes at least two alternatives and at most {most:,}, "
                f"not {len(self.names):,}."
            )
        self.values = [_observations(name, samples[name]) for name in self.names]
        largest = max(max(values.max(), -values.min()) for values in self.values)
        self.unit = math.ldexp(1.0, math.frexp(largest)[1])
        self.n = np.array([len(values) for values in self.values])
        self.mean, self.variance = np.array([moments(v / self.unit) for v in self.values]).T

    @property
    def pooled(self) -> tuple[float, int]:
        """The estimate of a variance that all share, and its degrees of freedom."""
        df = int((self.n - 1).sum())
        return float((self.n - 1) @ self.variance / df), df

    def require_equal_counts(self, who: str, remedy: str) -> None:
        """Refuse samples of unequal length."""
        fewest, most = self.n.argmin(), self.n.argmax()
        if fewest != most:
            raise ArgumentError(
                f"{who} needs equally many values of each alternative, but "
                f"{brief(self.names[most])} has {self.n[most]:,} and "
                f"{brief(self.names[fewest])} has {self.n[fewest]:,}. {remedy}"
            )


def moments(values: np.ndarray) -> tuple[float, float]:
    """Return the mean and the unbiased variance, which is exactly zero for equal values."""
    centred = values - values[0]
    return float(values[0] + centred.mean()), float(centred.var(ddof=1))


def _observations(name: Any, given: Any) -> np.ndarray:
    """Return one alternative's values as floats, or say which of them is no finite number."""
    if isinstance(given, Iterator):
        given = list(given)
    if np.ma.isMaskedArray(given):
        given = given.astype(float).filled(np.nan)
    try:
        values = np.asarray(given)
    except ValueError:
        values = np.empty((0, 0))
    if values.ndim != 1:
        raise ArgumentError(
            f"The values of {brief(name)} must be a flat list of numbers, not {brief(given)}."
        )
    if values.dtype.kind not in "biuf":
        values = np.array([_as_float(value) for value in given])
    values = values.astype(float, copy=False)
    if (unusable := np.flatnonzero(~(np.abs(values) <= LARGEST_VALUE))).size:
        value = list(given)[unusable[0]]
        raise ArgumentError(
            f"The value at index {unusable[0]} of {brief(name)} is "
            f"{brief(value.item() if isinstance(value, np.generic) else value)}, but values must "
            f"be finite numbers, of size at most {LARGEST_VALUE:g}. Correct it or leave it out; "
            "alternatives may have unequal counts."
        )
    if len(values) < 2:
        raise ArgumentError(
            f"Each alternative needs at least two values to show its noise, but {brief(name)} "
            f"has {len(values)}."
        )
    return values


def _as_float(value: Any) -> float:
    try:
        return float(value) if isinstance(value, numbers.Real | Decimal) else math.nan
    except (OverflowError, ValueError):
        return math.nan
