"""What the constants share: checks, a memory, and searches for a root or a least size."""

import functools
import math
import numbers
import warnings
from collections.abc import Callable, Hashable
from typing import Any, Generic, NamedTuple, ParamSpec, TypeVar

from noisyea.checks import brief, keywords, number, whole
from noisyea.errors import ArgumentError, NoisyEAWarning

P = ParamSpec("P")
T = TypeVar("T")

SLACK = 1e-12
"""Discrete probabilities can equal their target exactly; this much rounding counts as reached."""


class Answer(NamedTuple, Generic[T]):
    """A constant, and how it was found if that was not exactly: "simulated" or "approximated"."""

    value: T
    inexact: str | None = None

    def announced(self, name: str) -> T:
        """Return the value, with a warning to the caller of `name` if it is not exact."""
        if self.inexact:
            message = (
                f"{name} = {self.value} is {self.inexact}, since the exact calculation is out of "
                "reach for these arguments."
            )
            warnings.warn(message, NoisyEAWarning, stacklevel=4)
        return self.value


def constant(function: Callable[P, T]) -> Callable[P, T]:
    """Make `function` remember its answers, and name a misspelt keyword."""
    checked = keywords(function)
    remembered: Callable[..., T] = functools.lru_cache(maxsize=1024, typed=True)(checked)

    @functools.wraps(function)
    def lookup(*args: P.args, **kwargs: P.kwargs) -> T:
        hashable = all(isinstance(value, Hashable) for value in (*args, *kwargs.values()))
        return (remembered if hashable else checked)(*args, **kwargs)

    return lookup


def probability(name: str, value: Any) -> float:
    """Return `value`, if it is a probability that double precision can tell from certainty."""
    result = number(name, value, above=0, below=1)
    if result > 1 - 1e-10:
        raise ArgumentError(f"{name} is too near 1 to compute with; use at most 1 - 1e-10.")
    return result


def requirement(k: Any, p_star: Any, name: str = "p_star") -> tuple[int, float]:
    """Return k and P*, if there is a choice to make and a blind pick would not meet P*."""
    k, p_star = whole("k, the number of alternatives,", k, 2), probability(name, p_star)
    if p_star <= 1 / k:
        raise ArgumentError(
            f"{name} must be above 1/k = {1 / k:.4g}, not {brief(p_star)}: a blind pick among "
            f"{k:,} alternatives is right that often."
        )
    return k, p_star


def ratio(theta: Any) -> float:
    """Return θ, if it says that the best is better."""
    if (result := number("theta", theta)) <= 1:
        raise ArgumentError(
            f"theta must be above 1, not {brief(theta)}: it is the ratio by which the best beats "
            "the second best."
        )
    return result


def infinite(value: Any) -> bool:
    """Tell whether `value` is the ∞ that stands for a known variance."""
    return isinstance(value, numbers.Real) and value == math.inf


def solve(rising: Callable[[float], float], target: float) -> float:
    """Return where an increasing function meets `target`, doubling a bracket as needed."""
    from scipy.optimize import brentq

    rising = functools.cache(rising)
    near, far = 0.0, 4.0 if rising(0.0) < target else -4.0
    while (rising(far) < target) == (far > 0):
        near, far = far, 2 * far
        if abs(far) > 1e30:
            raise ArgumentError("The probability is too near 0 or 1 to compute this constant.")
    return float(brentq(lambda x: rising(x) - target, near, far, xtol=1e-11, rtol=1e-12))


def least(enough: Callable[[int], bool], guess: float) -> int:
    """Return the least n ≥ 1 that is `enough`, given that every larger one is too."""
    low = high = max(round(guess), 1)
    step = 1 + high // 100
    if enough(high):
        while (low := max(high - step, 0)) and enough(low):
            high, step = low, 2 * step
    else:
        while not enough(high := low + step):
            low, step = high, 2 * step
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high
