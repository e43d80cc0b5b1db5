"""Numbers as points of the unit cube."""

from statistics import NormalDist

import numpy as np


class Axes:
    """Maps numbers, on their own linear or logarithmic scales, to and from the unit cube."""

    def __init__(self, low: np.ndarray, high: np.ndarray, logs: np.ndarray, whole: np.ndarray):
        self._low, self._high, self._logs, self.whole = low, high, logs, whole
        self._has_logs, self._has_wholes = bool(logs.any()), bool(whole.any())
        self._origin = self._warped(low - whole / 2)
        self._length = np.maximum(self._warped(high + whole / 2) - self._origin, 5e-324)
        self.ends = self.units(low), self.units(high)
        # At this spread about one whole number of a sample differs from the centre.
        self._reach = 0.5 / NormalDist().inv_cdf(1 - 0.5 / max(whole.sum(), 2.5))

    def units(self, values: np.ndarray) -> np.ndarray:
        """Return the points of the cube where `values` lie."""
        return (self._warped(values) - self._origin) / self._length

    def values(self, units: np.ndarray) -> np.ndarray:
        """Return the nearest numbers within the bounds."""
        values = self._origin + self._length * units.clip(0, 1)
        if self._has_logs:
            np.exp(values, out=values, where=self._logs)
            values = np.where(units <= 0, self._low, values)  # exp(log(x)) may miss a bound.
        if self._has_wholes:
            values = np.where(self.whole, values.round() + 0.0, values)
        return np.where(units >= 1, self._high, values.clip(self._low, self._high))

    def least_spreads(self, units: np.ndarray) -> np.ndarray:
        """Return the spreads below which a search around `units` would stop trying neighbours."""
        if not self._has_wholes:
            return np.full(len(units), 1e-14)
        steps = np.where(self._logs, self.values(units), 1) * self._length
        return np.divide(self._reach, steps, out=np.zeros(len(units)), where=self.whole) + 1e-14

    def _warped(self, values: np.ndarray) -> np.ndarray:
        return np.log(values, out=values.copy(), where=self._logs) if self._has_logs else values
