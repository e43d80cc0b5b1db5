"""Curves from a gap to the chance of taking the first contestant.

Read at the true gap, a curve is a target; read at the observed gap, it is an acceptance rule.
"""

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from noisyea.checks import brief, number, settings
from noisyea.errors import ArgumentError


def stochastic_tournament(gamma: float, samples: float, gap: np.ndarray) -> np.ndarray:
    """Return p(δ) of the standard stochastic tournament with `samples` a contestant (§4.2.1)."""
    from scipy.special import ndtr

    return gamma + (1 - 2 * gamma) * ndtr(np.multiply(gap, math.sqrt(samples)))


def step(gamma: float, gap: np.ndarray) -> np.ndarray:
    """Return 1 − γ for a lead and γ for a deficit: the noise-free stochastic tournament."""
    return np.where(np.equal(gap, 0), 0.5, np.where(np.greater(gap, 0), 1 - gamma, gamma))


def simple_correction(gamma: float, samples: int, gap: np.ndarray) -> np.ndarray:
    """Return the rule of Eq 4.3, which takes the estimated chance of an error at its word."""
    from scipy.special import ndtr

    error = ndtr(-abs(gap) * math.sqrt(samples))  # The thesis misprints this as a division.
    ahead = np.divide(1 - gamma - error, 1 - 2 * error, out=np.ones_like(gap), where=error < gamma)
    return np.where(gap > 0, ahead, 1 - ahead)


@settings
class Thermal(ABC):
    """A curve that is defined for gaps of either sign, and flattens as its temperature rises."""

    temperature: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "temperature", number("temperature", self.temperature, above=0))

    @abstractmethod
    def __call__(self, gap: Any) -> np.ndarray:
        """Return the chance of taking a contestant that leads by `gap`."""


@settings
class Metropolis(Thermal):
    """The target min(1, exp(δ/θ)) of simulated annealing, for a challenger that leads by δ.

    Parameters
    ----------
    temperature : float
        θ, standardised like the gap: the temperature in the objective's units over √(σa² + σb²).
    """

    def __call__(self, gap: Any) -> np.ndarray:
        """Return the chance of taking a contestant that leads by `gap`."""
        return np.exp(np.minimum(gap, 0) / self.temperature)


@settings
class Logistic(Thermal):
    """The target 1/(1 + exp(−δ/θ)), which has no kink and so can be matched closely.

    Parameters
    ----------
    temperature : float
        θ, standardised like the gap: the temperature in the objective's units over √(σa² + σb²).
    """

    def __call__(self, gap: Any) -> np.ndarray:
        """Return the chance of taking a contestant that leads by `gap`."""
        return (1 + np.tanh(np.divide(gap, 2 * self.temperature))) / 2


def read(name: str, curve: Callable[[float], Any], gaps: Any, symmetric: bool) -> np.ndarray:
    """Return a user's curve at `gaps`, checked. A symmetric one is asked about leads only."""
    if isinstance(curve, Thermal):
        return curve(gaps)

    def chance_at(gap: float) -> float:
        if symmetric and gap <= 0:
            return 1 - chance_at(-gap) if gap else 0.5
        try:
            with np.errstate(over="ignore"):
                chance = np.asarray(curve(gap))[()]
        except Exception as error:
            raise ArgumentError(
                f"{name} must take one gap and return a probability, but for the gap {gap:g} it "
                f"raised {error!r}."
            ) from error
        if not isinstance(chance, numbers.Real | np.bool_) or not 0 <= float(chance) <= 1:
            raise ArgumentError(
                f"{name} must return a probability in [0, 1], but for the gap {gap:g} it returned "
                f"{brief(np.asarray(chance).tolist())}."
            )
        return float(chance)

    return np.reshape([chance_at(gap) for gap in np.ravel(gaps).tolist()], np.shape(gaps))
