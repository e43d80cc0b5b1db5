"""How far a leader is ahead of each rival, from common random numbers and unequal counts.

The j-th value of every alternative comes from the same stream. Two alternatives are compared on
the m streams that both have run. If one of them, x, has run N > m, its further values correct the
difference by regression. With the unshared part of the noise,

    u = Var(x − y) / (Var x + Var y),

which is 1 − ρ for equal variances, the estimate is mean(x − y) + u · (x̄_N − x̄_m). So u = 1 gives
the difference of the plain means, and u = 0 the paired difference alone.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from noisyea.ranking.contest import Contest

# Each variance, and each pair's u, is drawn towards that of all with this many degrees of freedom.
_VARIANCE_DF = 4
_UNSHARED_DF = 12


class Leads(NamedTuple):
    """A leader against every alternative, itself included. Lengths are in multiples of `unit`.

    Attributes
    ----------
    unit : float
        The typical standard deviation of a replication.
    n, gap, df : arrays
        The counts, the leads, and the degrees of freedom of their errors.
    spread : array
        The variance of a paired difference.
    ours, theirs : arrays
        The part of `spread` that further values of just the leader, or the rival, average out.
    trust : array
        The factor by which the prior has shrunk the rival's distance from the field.
    shared : array
        The variance that a lead has in common with the others, through the leader.
    unshared : float
        The u of all pairs together.
    """

    leader: int
    unit: float
    n: np.ndarray
    gap: np.ndarray
    df: np.ndarray
    spread: np.ndarray
    ours: np.ndarray
    theirs: np.ndarray
    trust: np.ndarray
    shared: np.ndarray
    unshared: float

    def variance(self, n: np.ndarray, n_leader: float | np.ndarray) -> np.ndarray:
        """Return the sampling variance of each lead at these counts."""
        part = np.where(n < n_leader, self.ours, self.theirs)
        return (self.spread - part) / np.minimum(n, n_leader) + part / np.maximum(n, n_leader)

    @property
    def error(self) -> np.ndarray:
        """The posterior standard deviation of each lead."""
        return np.sqrt(self.trust * self.variance(self.n, self.n[self.leader]))

    @property
    def is_pairing_harmful(self) -> bool:
        """Whether the alternatives clearly respond to a stream in opposite ways."""
        return bool(self.unshared > 1 + 2 / math.sqrt(np.sort(self.n)[-2]))

    def risk(self) -> float:
        """Return Bonferroni's bound on the chance that the leader is not the best."""
        return float(self._rivals(special.stdtr(self.df, -self.gap / self.error)).sum())

    def pgs(self, delta: float) -> float:
        """Return the chance that no rival is better by more than `delta`, in the user's units."""
        points, weights = np.polynomial.hermite_e.hermegauss(15)
        variance = self.error**2
        shared = np.minimum(self.shared, 0.7 * variance)
        lead = self.gap + delta / self.unit + np.sqrt(shared) * points[:, None]
        chances = special.stdtr(self.df, lead / np.sqrt(variance - shared))
        return float(weights @ self._rivals(chances).prod(axis=1) / weights.sum())

    def eoc(self) -> float:
        """Return the sum of the pairs' expected opportunity costs, in the user's units."""
        error, df = self.error, self.df
        z = self.gap / error
        height = special.poch(df / 2, 0.5) / np.sqrt(np.pi * df)
        psi = height * np.exp(log_sensitivity(z, df)) - z * special.stdtr(df, -z)
        return self.unit * float(self._rivals(error * psi.clip(0)).sum())

    def _rivals(self, values: np.ndarray) -> np.ndarray:
        return np.delete(values, self.leader, axis=-1)


def log_sensitivity(z: np.ndarray, df: np.ndarray) -> np.ndarray:
    """Return the log of (ν + z²) / (ν − 1) · φν(z) / φν(0), the growth of an EOC with its error."""
    return np.log(df / (df - 1)) - (df - 1) / 2 * np.log1p(z * z / df)


class Panel:
    """All values so far. Each alternative has one at least, and some alternative shows noise."""

    def __init__(self, contest: Contest) -> None:
        moments = contest.moments
        self._n = n = moments.n.astype(int)
        rows = zip(contest.values, n.tolist(), strict=True)
        self._values = np.frombuffer(b"".join([values[:count] for values, count in rows]))
        self._starts = n.cumsum() - n
        self._columns = np.arange(n.sum()) - self._starts.repeat(n)
        self._means = moments.mean
        # A median by replications lets the contenders set the unit, and not some wild losers.
        order = moments.variance.argsort()
        weights = ((n - 1) * (moments.squares > 0))[order].cumsum()
        typical = moments.variance[order[weights.searchsorted(weights[-1] / 2)]]
        self._unit = math.sqrt(typical)
        self._variance = (moments.squares / typical + _VARIANCE_DF) / (n - 1 + _VARIANCE_DF)

    def leads(self) -> Leads:
        """Return the leads of the alternative that seems best."""
        # The one with most values overlaps best with all, so it gives the first view.
        leads = self._against(int(self._n.argmax()), None)
        for _ in range(3):  # Estimates by pairs can, rarely, go round in a circle.
            if leads.gap.min() >= 0:
                break
            leads = self._against(int(leads.gap.argmin()), leads.unshared)
        return leads

    def _against(self, leader: int, pooled: float | None) -> Leads:
        n, variance = self._n, self._variance
        m = np.minimum(n, n[leader])
        starts, is_shared = m.cumsum() - m, self._columns < n[leader]
        x = self._values[self._starts[leader] + self._columns[is_shared]]
        y = self._values[is_shared]

        def moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            means = np.add.reduceat(values, starts) / m
            return means, np.add.reduceat(((values - means.repeat(m)) / self._unit) ** 2, starts)

        (difference, squares), (x_mean, x_squares), (y_mean, y_squares) = map(
            moments, (x - y, x, y)
        )
        both = variance + variance[leader]
        together, apart = squares / both, (x_squares + y_squares) / both
        apart[leader] = 0
        if pooled is None:
            pooled = float(together.sum() / apart.sum()) if apart.sum() > 1e-9 else 1.0
        unshared = (together + _UNSHARED_DF * pooled) / (apart + _UNSHARED_DF)
        u = np.minimum(unshared, 1)
        further = (self._means[leader] - x_mean) - (self._means - y_mean)
        gap = (difference + u * further) / self._unit
        # Outputs such as 0 and 1 can agree for long by chance; count one disagreement more.
        df = m - 1 + np.clip((n - 1).sum() - (m - 1), 1.5, _VARIANCE_DF)
        unseen = np.logical_or.reduceat(x == y, starts) * 2 / df
        spread = both * (unshared + unseen + 1e-24)

        strength = u * self._prior_precision(min(pooled, 1))
        trust = n / (n + strength * variance)
        field = trust @ gap / trust.sum()
        gap = trust * (gap - field) + field * n[leader] / (n[leader] + strength * variance[leader])
        gap[leader] = 0
        ours, theirs = u**2 * variance[leader], u**2 * variance
        shared = u * variance[leader] / n[leader] * trust[leader]
        return Leads(leader, self._unit, n, gap, df, spread, ours, theirs, trust, shared, pooled)

    def _prior_precision(self, unshared: float) -> float:
        """Estimate 1 / Var of the true means, from the streams that all have run.

        In a long list, the best mean of a few values is mostly luck. This empirical prior says so.
        """
        k, m = len(self._n), self._n.min()
        means = self._values[self._columns < m].reshape(k, m).mean(axis=1)
        seen = ((means - means[0]) / self._unit).var(ddof=1)
        if k <= 3 or seen < 1e-24:
            return 0.0
        luck = unshared / m * (k - 3) / (k - 1)  # The factor of James and Stein.
        return 1 / max(seen - luck, seen / 4)
