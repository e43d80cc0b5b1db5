"""Stochastic constraints as prices on their slack: Lagrange multipliers, found as the search goes.

A merit that is linear in the slack has the right mean however noisy the slack is, which a penalty
on each replication's violation would not.
"""

import numpy as np

from noisyea.auto.noise import TINY, centred

_FASTEST = 1.6  # The factor by which a price may change in a generation.
_OPENING = 3.0


class Prices:
    """The weights of a row of outputs: 1 for the value, then a price for each slack."""

    def __init__(self, constraints: int) -> None:
        self.weights = np.append(1.0, np.zeros(constraints))
        self._steady, self._least = np.zeros((2, constraints))

    def follow(self, outputs: np.ndarray, block: int, advice: np.ndarray | None) -> None:
        """Move towards a model's `advice`, or else against the shortfall of a generation."""
        slacks, spreads = outputs[:, 1:], centred(outputs, block).std(axis=0)
        # Start high: a search that gives up on a constraint may find no slope that leads back.
        is_new = (self._steady == 0) & (spreads[1:] > 1e-9)
        self._steady[is_new] = _OPENING * (spreads[0] or 1) / spreads[1:][is_new]
        self._least[is_new] = 1e-4 * self._steady[is_new]
        shortfall = (-slacks.mean(axis=0) / (slacks.std(axis=0) + TINY)).clip(-1.5, 1.5)
        if advice is None:
            wanted, boost = self._steady * _FASTEST ** (shortfall / 2), _FASTEST**shortfall
        else:
            wanted, boost = (self._steady + advice) / 2, np.ones(len(advice))
        wanted = wanted.clip(self._steady / _FASTEST, self._steady * _FASTEST)
        self._steady = wanted.clip(self._least, 1e12 * self._least)
        self.weights = np.append(1.0, self._steady * boost)


def binding_prices(prices: np.ndarray, slacks: np.ndarray, response: np.ndarray) -> np.ndarray:
    """Return the prices at which each slack is zero, or else positive at no price.

    `slacks` are those at `prices`, and ``response[i, j]`` is what price j adds to slack i.
    """
    found = prices.copy()
    for _ in range(1 if len(prices) == 1 else 10):
        for i, row in enumerate(response):
            found[i] = max(found[i] - (slacks[i] + row @ (found - prices)) / (row[i] + 1e-30), 0)
    return found
