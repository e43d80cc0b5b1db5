"""Multinomial counts in the slippage configuration, as an exact chain or as simulated paths.

Let the best cell's label be uniformly random, let dᵢ be the gap by which cell i trails the
leader, and let W = Σ θ^(−dᵢ) over all k cells. Then cell i is the best with probability
θ^(−dᵢ)/W, so a leader is the right choice with probability 1/W, and the sorted gaps alone are a
Markov chain (Bechhofer, Kiefer and Sobel 1968).
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse import csc_array
from scipy.special import ndtr

from noisyea.ranking.constants.single_stage import rough_size


def depth(k: int, p_star: float, theta: float) -> int:
    """Return a gap beyond which it hardly matters how far a cell trails.

    It matters only if the cell falls that far behind and is the best all the same.
    """
    wins = 1.5 * rough_size(k, p_star, theta) / (k - 1 + theta)
    mean, deviation = wins * (theta - 1), math.sqrt(wins * (theta + 1))
    gap = 2
    while theta**-gap * ndtr((mean + 1 - gap) / deviation) > 1e-6 * (1 - p_star):
        gap += 1
    return gap


def sorted_gaps(
    k: int, deepest: int, goes_on: Callable[[np.ndarray], np.ndarray], most: float
) -> np.ndarray | None:
    """List, in lexical order, the sorted gaps at which a rule goes on; None if over `most`.

    A rule that stops must also stop when any gap is wider.
    """
    if (k - 1) * math.log2(deepest + 2) > 62:
        return None
    gaps = np.zeros((1, k), dtype=np.int32)
    for cell in range(1, k):
        # Each row stands for itself with the later gaps as narrow as they can be.
        choices = deepest + 1 - gaps[:, cell]
        if choices.sum() > 2 * most:
            return None
        widening = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - choices, choices)
        gaps = np.repeat(gaps, choices, axis=0)
        gaps[:, cell:] += widening[:, None].astype(np.int32)
        gaps = gaps[goes_on(gaps)]
    return gaps if len(gaps) <= most else None


def confidence(gaps: np.ndarray, theta: float) -> np.ndarray:
    """Return 1/W for each row of gaps."""
    return 1 / (theta ** -np.arange(gaps.max(initial=0) + 1.0))[gaps].sum(axis=-1)


class Chain:
    """The moves between the live states `gaps`, of which the first is the start.

    Attributes
    ----------
    confidence : array
        1/W in each state.
    closing, extending : sparse arrays
        Entry (j, i) is the chance to move from state i to j by a win of a cell that trails, and
        of one that leads.
    settled : array
        For each state, the chance that the next observation stops the rule on the best cell.
    """

    def __init__(self, gaps: np.ndarray, theta: float, period: int = 1) -> None:
        """Build the chain; a gap that outgrows the table is taken back by `period`."""
        size, k = gaps.shape
        deepest = int(gaps.max())
        places = np.append(0, (deepest + 2) ** np.arange(k - 2, -1, -1))
        keys = gaps @ places
        self.confidence = confidence(gaps, theta)
        likelihood = (theta ** -np.arange(deepest + 1.0))[gaps]
        chances = (1 + (theta - 1) * likelihood * self.confidence[:, None]) / (k - 1 + theta)

        # Cells with equal gaps lead to one state; the first of them takes the chances of all.
        for cell in range(k - 1, 0, -1):
            tied = gaps[:, cell] == gaps[:, cell - 1]
            chances[tied, cell - 1] += chances[tied, cell]
            chances[tied, cell] = 0
        states, cells = np.nonzero(chances[:, 1:])
        targets = np.searchsorted(keys, keys[states] - places[cells + 1])
        self.closing = csc_array((chances[states, cells + 1], (targets, states)), (size, size))

        wider = gaps + (np.arange(k) > 0)
        after = confidence(wider, theta)
        if deepest > period:
            wider[:, 2:][wider[:, 2:] > deepest] -= period
            wider.sort(axis=1)
        targets = np.minimum(np.searchsorted(keys, wider @ places), size - 1)
        live = keys[targets] == wider @ places
        moves = chances[live, 0], (targets[live], np.flatnonzero(live))
        self.extending = csc_array(moves, (size, size))
        self.settled = np.where(live, 0, chances[:, 0] * after)


class Paths:
    """Simulated experiments, advanced together. The seed is fixed, so that results repeat.

    Attributes
    ----------
    rows : array
        The numbers of the paths that go on.
    top, second, weight : arrays
        For each of them the largest count, the next largest, and W.
    """

    def __init__(self, k: int, theta: float, observations: float) -> None:
        """Take as many paths of about `observations` each as half a second allows."""
        self.size = int(np.clip(2.5e7 / observations, 300, 50_000))
        self.rows = np.arange(self.size)
        self.top, self.second = np.zeros((2, self.size), dtype=np.int32)
        self.weight = np.full(self.size, float(k))
        self._k, self._theta = k, theta
        self._counts = np.zeros(self.size * k, dtype=np.int32)
        self._rng = np.random.default_rng(1968)

    def advance(self) -> np.ndarray:
        """Observe once more, and tell on which paths the largest count rose."""
        k, theta = self._k, self._theta
        draws = self._rng.random(len(self.rows)) * (k - 1 + theta)
        cells = self.rows * k + np.minimum(draws, k - 1).astype(int)
        counts = self._counts[cells] + 1
        self._counts[cells] = counts
        rose = counts > self.top
        self.weight += np.exp((counts - self.top) * math.log(theta)) * (1 - 1 / theta)
        self.weight /= 1 + (theta - 1) * rose
        self.top += rose
        np.maximum(self.second, counts * ~rose, out=self.second)
        return rose

    def drop(self, stopped: np.ndarray) -> None:
        """End the paths that are marked."""
        if stopped.any():
            kept = np.flatnonzero(~stopped)
            self.rows, self.weight = self.rows[kept], self.weight[kept]
            self.top, self.second = self.top[kept], self.second[kept]
