"""A Gaussian in the unit cube, and the way in which CMA-ES would adapt it."""

import math
from typing import NamedTuple

import numpy as np

from noisyea.auto.noise import TINY

_WIDEST = 0.33
_MOST_CORRELATED = 100


class Selection(NamedTuple):
    """A generation in the Gaussian's own coordinates, with weights for its two halves."""

    z: np.ndarray
    better: np.ndarray
    worse: np.ndarray
    mass: float

    @property
    def step(self) -> np.ndarray:
        """The weighted mean of the better half."""
        return self.better @ self.z

    @classmethod
    def by_rank(cls, z: np.ndarray, merits: np.ndarray) -> "Selection":
        """Weigh by the logarithm of the rank, with ties shared."""
        n, d = z.shape
        z = z / np.maximum(np.linalg.norm(z, axis=1) / (math.sqrt(d) + 2.5), 1)[:, None]
        ordered = np.sort(-merits)
        first, last = ordered.searchsorted(-merits), ordered.searchsorted(-merits, "right")
        sums = np.append(0, np.log((n + 1) / 2 / np.arange(1, n + 1)).cumsum())
        weights = (sums[last] - sums[first]) / (last - first) * (ordered[0] < ordered[-1])
        better, worse = np.maximum(weights, 0), np.maximum(-weights, 0)
        better, worse = better / (better.sum() + TINY), worse / (worse.sum() + TINY)
        return cls(z, better, worse, 1 / max(float(better @ better), 1 / n))


class Gaussian:
    """A mean and a covariance, which is diagonal if there are very many variables.

    Attributes
    ----------
    root, whiten : array
        The symmetric root of the covariance, and its inverse. Only their diagonals, if not `full`.
    spreads : array
        The standard deviation of each variable.
    free : array of bool
        The variables whose spread is above its least.
    """

    def __init__(self, mean: np.ndarray, spreads: np.ndarray, least: np.ndarray) -> None:
        self.mean, self.full = mean, len(mean) <= _MOST_CORRELATED
        self._step_path, self._shape_path = np.zeros((2, len(mean)))
        self._factor(np.diag(spreads**2) if self.full else spreads**2, least)

    def spread(self, z: np.ndarray) -> np.ndarray:
        """Return the points with the coordinates `z`."""
        return self.mean + (z @ self.root if self.full else z * self.root)

    def coordinates(self, points: np.ndarray) -> np.ndarray:
        """Undo `spread`."""
        return (points - self.mean) @ self.whiten if self.full else (points - self.mean) / self.root

    def advice(self, selection: Selection, step: np.ndarray) -> np.ndarray:
        """Return the logarithm of the change that CMA-ES makes to the covariance, given the step.

        The rates are its usual ones, and faster for a diagonal. The change is in the Gaussian's
        own coordinates.
        """
        (z, better, worse, mass), d = selection, len(self.mean)
        step = _shortened(step * math.sqrt(mass), math.sqrt(d) + 2 if self.full else math.inf)
        c_step, c_shape = (mass + 2) / (d + mass + 5), (4 + mass / d) / (d + 4 + 2 * mass / d)
        self._step_path += math.sqrt(c_step * (2 - c_step)) * step - c_step * self._step_path
        self._shape_path += math.sqrt(c_shape * (2 - c_shape)) * step - c_shape * self._shape_path
        growth = 0.0
        if free := np.count_nonzero(self.free):
            damping = 1 + c_step + 2 * max(math.sqrt((mass - 1) / (d + 1)) - 1, 0)
            walked = self._step_path[self.free]
            length = math.sqrt(walked @ walked / (free - 0.5 + 1 / (8 * free)))
            growth = c_step / damping * (length - 1)
        faster = 1 if self.full else (d + 2) / 3
        c_one = 2 * faster / ((d + 1.3) ** 2 + mass)
        c_mu = min(2 * faster * (mass - 1.75 + 1 / mass) / ((d + 2) ** 2 + mass), 0.5)
        weights = c_mu * (better - worse * d / np.maximum((z * z).sum(axis=1), 0.3 * d))
        path = _shortened(self._shape_path, 2 * math.sqrt(d))
        if not self.full:
            return weights @ z**2 + c_one * (path**2 - 1) + 2 * growth
        change = (z.T * weights) @ z + c_one * path * path[:, None]
        change.flat[:: d + 1] += 2 * growth - c_one
        return change

    def reshape(self, change: np.ndarray, least: np.ndarray) -> None:
        """Multiply the covariance by the exponential of `change`, and keep the `least` spreads."""
        if self.full:
            rates, axes = np.linalg.eigh(change)
            factor = self.root @ axes * np.exp(rates.clip(-1.5, 1.5) / 2)
            self._factor(factor @ factor.T, least)
        else:
            self._factor(self.root**2 * np.exp(change.clip(-1, 1)), least)

    def _factor(self, covariance: np.ndarray, least: np.ndarray) -> None:
        spreads = np.sqrt(covariance.diagonal() if self.full else covariance)
        self.free, self.spreads = spreads > least, spreads.clip(least, _WIDEST)
        if not self.full:
            self.root, self.whiten = self.spreads, 1 / self.spreads
            return
        cut = np.minimum(_WIDEST / spreads, 1)
        covariance = covariance * cut * cut[:, None]
        np.fill_diagonal(covariance, self.spreads**2)
        variances, axes = np.linalg.eigh(covariance)
        lengths = np.sqrt(np.maximum(variances, 1e-15 * variances[-1]))
        self.root, self.whiten = (axes * lengths) @ axes.T, (axes / lengths) @ axes.T


def _shortened(vector: np.ndarray, most: float) -> np.ndarray:
    return vector / max(math.sqrt(vector @ vector) / most, 1)
