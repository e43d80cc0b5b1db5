"""Which alternatives could still be best, under unequal counts and variances.

Alternative i is kept unless some j leads it by more than a margin W(i, j). The margins are such
that, with the stated probability, the true best's lead over every rival is underestimated by no
more than W. On that one event the best is kept and all the bounds on the losses hold (Hsu 1984).
Larger is better throughout.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy.special import stdtrit

from noisyea.ranking.summaries import Summaries

MOST_REPLICATIONS = 10**9
_PAIRS_AT_ONCE = 2**18


class Screen(ABC):
    """The comparisons with the best; a subclass gives the margins."""

    def __init__(self, data: Summaries, sign: float) -> None:
        self.n = data.n
        self.mean = sign * data.mean
        self.leader = int(self.mean.argmax())

    def contenders(self) -> np.ndarray:
        """Return the alternatives that no other leads by more than their margin."""
        kept = everyone = np.arange(len(self.n))
        # The leader alone removes most, at little cost.
        for rivals in (np.array([self.leader]), self._deciding(everyone, -1)):
            kept = kept[self._largest_lead(kept, rivals, -1) <= 0]
        return kept

    def loss_bounds(self, contenders: np.ndarray) -> np.ndarray:
        """Return how far, at most, each alternative's true mean lies below the best one."""
        deciding = self._deciding(contenders, +1)
        bounds = self._largest_lead(np.arange(len(self.n)), deciding, +1)
        if len(deciding) < len(contenders):  # None is its own rival, so these must face the rest.
            bounds[deciding] = self._largest_lead(deciding, contenders, +1)
        return bounds

    def _largest_lead(self, which: np.ndarray, rivals: np.ndarray, side: int) -> np.ndarray:
        """Return, for each i, the largest of 0 and mean(j) − mean(i) + side·W(i, j) over j ≠ i."""
        leads = []
        for rows in np.array_split(which, 1 + len(which) * len(rivals) // _PAIRS_AT_ONCE):
            lead = self.mean[rivals] - self.mean[rows, None] + side * self._margins(rows, rivals)
            leads.append(lead.max(axis=1, initial=0.0, where=rows[:, None] != rivals))
        return np.concatenate(leads)

    def _deciding(self, rivals: np.ndarray, side: int) -> np.ndarray:
        """Return those of the rivals that can give the largest lead."""
        return rivals

    @abstractmethod
    def _margins(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return W for each pair."""

    @abstractmethod
    def counts_to_settle(self, rivals: np.ndarray, gaps: np.ndarray) -> np.ndarray:
        """Return the counts at which the leader's margins over the rivals fall below the gaps."""


class IndependentScreen(Screen):
    """The screen of Boesel, Nelson and Kim (2003), for independent samples.

    W(i, j)² = tᵢ²Sᵢ²/nᵢ + tⱼ²Sⱼ²/nⱼ, where tᵢ is Student's quantile at P*^(1/(k − 1)) with
    nᵢ − 1 degrees of freedom.
    """

    def __init__(self, data: Summaries, sign: float, level: float) -> None:
        super().__init__(data, sign)
        self._tail = -math.expm1(math.log(level) / (len(data.n) - 1))
        self._variance = data.variance
        self._terms = _squared_margin(data.variance, data.n, self._tail)

    def _margins(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return np.sqrt(self._terms[rows, None] + self._terms[columns])

    def _deciding(self, rivals: np.ndarray, side: int) -> np.ndarray:
        # A rival does not count if another surpasses it in both mean and side·margin.
        rivals = rivals[np.argsort(-self.mean[rivals], kind="stable")]
        record = np.maximum.accumulate(side * self._terms[rivals])
        return rivals[np.diff(record, prepend=-np.inf) > 0]

    def counts_to_settle(self, rivals: np.ndarray, gaps: np.ndarray) -> np.ndarray:
        """Top up the leader as far as its hardest pair needs, then each rival as it needs."""

        def term(which: np.ndarray | int, n: np.ndarray) -> np.ndarray:
            return _squared_margin(self._variance[which], np.maximum(n, self.n[which]), self._tail)

        counts = self.n.copy()
        both = _least_count(lambda n: term(self.leader, n) + term(rivals, n) < gaps**2)
        counts[self.leader] = both.max()
        room = gaps**2 - term(self.leader, both.max())
        counts[rivals] = _least_count(lambda n: term(rivals, n) < room)
        return np.where(self._variance > 0, np.maximum(counts, self.n), self.n)


class PairedScreen(Screen):
    """The screen of Nelson, Swann, Goldsman and Song (2001), for common random numbers.

    W(i, j) = t·Sᵢⱼ/√n, where Sᵢⱼ² is the variance of the paired differences and t is Student's
    quantile at 1 − (1 − P*)/(k − 1) with n − 1 degrees of freedom.
    """

    def __init__(self, data: Summaries, sign: float, level: float) -> None:
        super().__init__(data, sign)
        self._tail = (1 - level) / (len(data.n) - 1)
        # Taking out the noise shared with the leader changes no difference, and saves digits.
        self._residuals = np.array(data.values)
        self._residuals -= data.values[self.leader]
        self._residuals /= data.unit
        self._residuals -= self._residuals.mean(axis=1, keepdims=True)
        self._residuals /= math.sqrt(self.n[0] - 1)
        self._to_leader = np.einsum("ij,ij->i", self._residuals, self._residuals)

    def _margins(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        if 2 * len(columns) > len(self.n):  # Cheaper than copying most of the residuals.
            shared = (self._residuals[rows] @ self._residuals.T)[:, columns]
        else:
            shared = self._residuals[rows] @ self._residuals[columns].T
        # The excess over 1 covers rounding, which could otherwise make a variance negative.
        variance = (1 + 1e-12) * (self._to_leader[rows, None] + self._to_leader[columns])
        variance = np.maximum(variance - 2 * shared, 0)
        return np.sqrt(_squared_margin(variance, self.n[0], self._tail))

    def counts_to_settle(self, rivals: np.ndarray, gaps: np.ndarray) -> np.ndarray:
        """Top up the leader and its rivals alike, so that they stay paired."""
        variance = self._to_leader[rivals]
        needed = _least_count(lambda n: _squared_margin(variance, n, self._tail) < gaps**2)
        counts = self.n.copy()
        counts[[self.leader, *rivals]] = max(needed.max(), self.n[0] + 1)
        return counts


def _squared_margin(variance: np.ndarray, n: np.ndarray, tail: float) -> np.ndarray:
    distinct, position = np.unique(n, return_inverse=True)  # Quantiles are slow, and n repeats.
    return variance * (stdtrit(distinct - 1, tail) ** 2 / distinct)[position]


def _least_count(is_enough: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Bisect for the least counts that are enough; `MOST_REPLICATIONS` where none is."""
    low, high = np.array([2]), np.array([MOST_REPLICATIONS])
    while (low < high).any():
        middle = (low + high) // 2
        enough = is_enough(middle)
        low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
    return high
