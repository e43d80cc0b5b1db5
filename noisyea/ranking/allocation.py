"""The evidence for a comparison set as samples come in, and where the next ones should go."""

import heapq
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from noisyea.ranking.comparisons import Compare
from noisyea.ranking.loss import Loss
from noisyea.ranking.stopping import Stop
from noisyea.stats.moments import Moments


class Conjugate(NamedTuple):
    """A normal-inverse-gamma prior: σ² ~ InvGamma(alpha, beta) and μ ~ Normal(mean, σ² / eta)."""

    mean: float = 0.0
    eta: float = 0.0
    alpha: float = 0.0
    beta: float = 0.0


def typical_noise(moments: Moments) -> float:
    """Return the pooled standard deviation, without letting a few wild candidates set it."""
    known = (moments.n > 1) & (moments.n < math.inf)
    df = moments.n[known] - 1
    variances = moments.squares[known] / df
    noisy = np.sort(variances[variances > 0])
    if not len(noisy):
        return 0.0
    capped = np.minimum(variances, 16 * noisy[len(noisy) // 2])
    return math.sqrt((capped * df).sum() / df.sum())


class Evidence:
    """What the samples so far say about a comparison set that follows their order.

    Parameters
    ----------
    moments : Moments
        Whoever adds samples to it calls `update` afterwards.
    compare : callable
        Builds the set. It is called again only when one of its pairs has been overturned, so the
        decisions of its last call always stand.
    stop : PGG, EOC or None
    criterion : {"pgs", "eoc", "max"} or None
        What the next sample should improve most; None if that will not be asked.
    delta : float or None
        The criterion's δ*, if it is not that of `stop`.
    pooling : float
        The degrees of freedom with which each variance is drawn towards the typical one.
    prior : Conjugate or None
        With larger as better. It takes the place of `pooling`.

    Attributes
    ----------
    noise : float
        The typical standard deviation of a sample.
    indifference : float
        The δ* of `pgg`, in the objective's units.
    has_pairs : bool
        False if the decisions need no comparison.
    """

    def __init__(
        self,
        moments: Moments,
        compare: Compare,
        stop: Stop | None,
        criterion: str | None,
        delta: float | None = None,
        pooling: float = 0.0,
        prior: Conjugate | None = None,
    ) -> None:
        self._moments, self._compare, self._stop = moments, compare, stop
        self._criterion, self._delta = criterion, delta
        self._pooling, self._prior = pooling, prior
        self._start()

    def _start(self) -> None:
        """Estimate the noise, and all that depends on it."""
        stop, counts = self._stop, self._moments.n
        self.noise = typical_noise(self._moments)
        if not self.noise and self._prior is not None and self._prior.beta:
            self.noise = math.sqrt(self._prior.beta / self._prior.alpha)
        # The estimate serves until the samples have doubled.
        self._updates_left = int(counts[counts < math.inf].sum())
        self._tolerance = stop._tolerance(self.noise) if stop else -math.inf
        has_zone = stop is not None and stop._measure == "pgs"
        self.indifference = (
            stop._indifference(self.noise) if stop and has_zone else self._delta or 0.0
        )
        delta = self.indifference if self._delta is None else self._delta
        measure = stop._measure if stop else self._criterion or "pgs"
        self._losses = []
        if self._criterion is not None:
            self._losses.append(self._loss(self._criterion, delta, looks_ahead=True))
        if self._criterion != measure or (measure == "pgs" and delta != self.indifference):
            self._losses.append(self._loss(measure, self.indifference))
        self._guide, self._gauge = self._losses[0], self._losses[-1]
        self._rebuild()

    def _loss(self, measure: str, delta: float, looks_ahead: bool = False) -> Loss:
        half = self._pooling / 2
        prior = self._prior or Conjugate(alpha=half, beta=half * self.noise**2)
        return Loss(self._moments, measure, delta, self.noise, prior, looks_ahead=looks_ahead)

    def _rebuild(self) -> None:
        pairs = self._compare(self.means)
        for loss in self._losses:
            loss.compare(pairs)
        self.has_pairs = len(self.pairs) > 0

    def update(self, indices: Iterable[int]) -> None:
        """Take in the new samples of these candidates."""
        overturned = False
        for index in indices:
            self._updates_left -= 1
            if not self.noise and self._moments.squares[index]:
                self._updates_left = 0
            for loss in self._losses:
                overturned |= loss.update(index)
        if self._updates_left <= 0:
            self._start()
        elif overturned:
            self._rebuild()

    @property
    def means(self) -> np.ndarray:
        """The posterior means, by which the candidates are ordered."""
        return self._guide.means

    @property
    def beliefs(self) -> np.ndarray:
        """The posterior of each candidate, as `Loss` keeps it."""
        return self._guide.beliefs

    @property
    def pairs(self) -> np.ndarray:
        """The distinct pairs (better, worse)."""
        return self._guide.pairs

    @property
    def met(self) -> bool:
        """Whether the stopping rule is met."""
        return self._gauge.value <= self._tolerance

    @property
    def pgg(self) -> float:
        """The estimated probability that no pair is wrong by more than `indifference`."""
        return math.exp(-self._value("pgs"))

    @property
    def eoc(self) -> float:
        """The expected opportunity cost of all pairs, in the objective's units."""
        return self._value("eoc") * self.noise

    def _value(self, measure: str) -> float:
        if self._stop is not None and self._stop._measure == measure:
            return self._gauge.value
        loss = self._loss(measure, self.indifference)
        loss.compare(self.pairs)
        return loss.value

    def least_sampled(self, size: int) -> dict[int, int]:
        """Share out `size` samples so that the counts become as equal as they can."""
        counts = self._moments.n
        if size == 1:
            return {int(counts.argmin()): 1}
        return _share(size, counts, np.ones(len(counts)))

    def most_useful(self, size: int) -> dict[int, int]:
        """Share out `size` samples by what they gain, and return the number for each candidate.

        Among like gains these are the `size` best candidates. One whose gain is twice another's
        gets a second sample before that one gets its first, so a large batch stays selective.
        """
        if self._guide.best < 0:
            return self.least_sampled(size)
        if size == 1:
            return {self._guide.best: 1}
        gains = self._guide.gains
        price = gains[self._guide.best] / gains.clip(gains[self._guide.best] * 1e-12)
        return _share(size, price, price)


def _share(size: int, prices: np.ndarray, rises: np.ndarray) -> dict[int, int]:
    """Give each sample to the cheapest candidate, whose price then rises."""
    cheapest = prices.argsort(kind="stable")[:size]
    heap = list(zip(prices[cheapest].tolist(), cheapest.tolist(), strict=True))
    shares: dict[int, int] = {}
    for _ in range(size):
        price, index = heap[0]
        shares[index] = shares.get(index, 0) + 1
        heapq.heapreplace(heap, (price + rises.item(index), index))
    return shares
