"""Indifference-zone procedures for normal outputs, in one or two stages."""

import dataclasses
import math

import numpy as np
from scipy.special import stdtrit

from noisyea.checks import settings, whole
from noisyea.ranking import constants
from noisyea.ranking.classical import Classical, amount, doubts, refuse_beyond_cap
from noisyea.ranking.contest import Contest, Verdict
from noisyea.ranking.paired import PairedSquares
from noisyea.requests import Steps
from noisyea.text import figure, percent


@settings
class Staged(Classical):
    """A procedure that works out its sample sizes, takes them, and selects the largest mean."""

    delta: float
    p_star: float

    def _sizes(self, constant: float, variance: float | np.ndarray) -> np.ndarray:
        """Return max(n₀, ⌈(constant·S/δ)²⌉), as floats, since it may be astronomical."""
        with np.errstate(over="ignore"):
            sizes = np.ceil((constant * np.sqrt(variance) / self.delta) ** 2)
        return np.clip(sizes, self._first_stage(), 1e290)

    def _finish(
        self, contest: Contest, sizes: np.ndarray, assumption: str, **details: float
    ) -> Steps[Verdict]:
        """Bring the alternatives to `sizes`, or as near as a budget allows, and conclude."""
        lacking = sizes - contest.moments.n
        details["needed"] = needed = math.ceil((lacking + contest.moments.n).sum())
        enough = lacking.sum() <= contest.remaining
        if not enough:
            # A budget is there to be used, but the overall cap is only a guard.
            share = 0 if contest.budget is None else contest.remaining / lacking.sum()
            lacking = np.floor(lacking * share + 1e-9)
        if lacking.any():
            yield from contest.observe(np.flatnonzero(lacking), lacking[lacking > 0])
        best = contest.leader()
        if not enough:
            limit = "the budget allows"
            if contest.budget is None or contest.run.stopping:
                limit = "could be run" if contest.run.stopping else "the cap for no budget"
            statement = (
                f"The guarantee needs {amount(needed)} replications, more than {limit}, so nothing "
                "is guaranteed."
            )
            return Verdict(best, statement, reached=False, details=details)
        statement = (
            f"With probability at least {percent(self.p_star)}, the choice is within "
            f"{figure(self.delta)} of the best and all the intervals against the best hold. "
            f"This assumes {assumption}.{doubts(contest, best)}"
        )
        intervals = _against_the_best(contest.moments.mean, self.delta)
        return Verdict(best, statement, True, self.p_star, intervals=intervals, details=details)


def _against_the_best(means: np.ndarray, delta: float) -> np.ndarray:
    """Return Hsu's intervals for each mean minus the best of the others."""
    second, top = np.partition(means, -2)[-2:]
    leads = means - np.where(means == top, second, top)
    return np.column_stack([np.minimum(leads - delta, 0), np.maximum(leads + delta, 0)])


@settings
class Bechhofer(Staged):
    """Bechhofer's (1954) single stage, for independent normal outputs of one known variance.

    Parameters
    ----------
    delta : float
        The smallest difference worth finding, in the objective's units.
    p_star : float
        The least probability that the choice is within `delta` of the best.
    sigma : float
        The standard deviation of one replication.
    """

    sigma: float

    def _select(self, contest: Contest) -> Steps[Verdict]:
        h = constants.bechhofer_h(contest.k, self.p_star)
        size = self._sizes(h * self.sigma, 1)
        refuse_beyond_cap(contest, contest.k * float(size))
        assumption = f"independent normal outputs with a standard deviation of {figure(self.sigma)}"
        return (yield from self._finish(contest, size, assumption, h=h))


@settings
class TwoStage(Staged):
    """A procedure whose first stage estimates the variances."""

    n0: int = 10

    def _check(self) -> None:
        whole("n0, the first stage that estimates a variance,", self.n0, 2)

    def _first_stage(self) -> int:
        return self.n0


@settings
class Rinott(TwoStage):
    """Rinott's (1978) two stages, for independent normal outputs of any variances.

    It also gives joint intervals for each mean minus the best of the others.

    Parameters
    ----------
    delta : float
        The smallest difference worth finding, in the objective's units.
    p_star : float
        The least probability that the choice is within `delta` of the best.
    n0 : int
        Replications of each alternative in the first stage; at least 2.
    """

    def _select(self, contest: Contest) -> Steps[Verdict]:
        h = constants.rinott_h(contest.k, self.n0, self.p_star)
        yield from contest.stage(range(contest.k), self.n0)
        sizes = self._sizes(h, contest.moments.variance)
        return (yield from self._finish(contest, sizes, "independent normal outputs", h=h))


@settings
class NelsonMatejcik(TwoStage):
    """Nelson and Matejcik's (1995) two stages, with common random numbers.

    It assumes normal outputs whose pairwise differences all have one variance (sphericity). The
    parameters and the intervals are those of `Rinott`.
    """

    def _select(self, contest: Contest) -> Steps[Verdict]:
        contest.crn = True
        df = (contest.k - 1) * (self.n0 - 1)
        g = constants.multivariate_t(contest.k - 1, df, self.p_star)
        values = yield from contest.stage(range(contest.k), self.n0)
        residuals = values - values.mean(axis=1, keepdims=True)
        residuals -= residuals.mean(axis=0)
        size = self._sizes(g, 2 * (residuals**2).sum() / df)
        assumption = "normal outputs whose pairwise differences all have one variance"
        return (yield from self._finish(contest, size, assumption, g=g))


@settings
class Bonferroni(TwoStage):
    """Two stages with common random numbers, sized by Bonferroni's inequality.

    It assumes normal outputs and allows any covariances, at the price of more replications than
    `NelsonMatejcik`. The parameters and the intervals are those of `Rinott`.
    """

    def _select(self, contest: Contest) -> Steps[Verdict]:
        contest.crn = True
        t = float(-stdtrit(self.n0 - 1, (1 - self.p_star) / (contest.k - 1)))
        everyone, pairs = np.arange(contest.k), PairedSquares(contest.k)
        pairs.add(everyone, (yield from contest.stage(everyone, self.n0)))
        size = self._sizes(t, pairs.largest() / (self.n0 - 1))
        return (yield from self._finish(contest, size, "normal outputs", t=t))


@settings
class BechhoferTurnbull(TwoStage):
    """Bechhofer and Turnbull's (1978) two stages: the best alternative, if it beats a standard.

    It assumes independent normal outputs of one unknown variance. If the standard is kept, the
    result's `best` and `index` are None.

    Parameters
    ----------
    delta : float
        The smallest difference worth finding, in the objective's units.
    p_star : float
        The least probability of selecting an alternative that leads the others and the standard
        by `delta`.
    n0 : int
        Replications of each alternative in the first stage; at least 2.
    standard : float
        The known mean to beat. It is given by keyword.
    p0 : float, optional
        The least probability of keeping the standard when nothing is better; `p_star` by default.
    """

    _: dataclasses.KW_ONLY
    standard: float
    p0: float | None = None

    def _select(self, contest: Contest) -> Steps[Verdict]:
        p0, sign = self.p0 or self.p_star, contest.run.sign
        g, h = constants.bechhofer_turnbull(contest.k, self.n0, p0, self.p_star)
        cutoff = sign * self.standard + h * self.delta / g
        yield from contest.stage(range(contest.k), self.n0)
        size = self._sizes(g, contest.moments.variance.mean())
        verdict = yield from self._finish(contest, size, "", g=g, h=h, cutoff=sign * cutoff)
        index = verdict.index if contest.moments.mean.max() > cutoff else None
        statement = verdict.statement
        if verdict.guaranteed:
            statement = (
                f"If no alternative beats the standard of {figure(self.standard)}, it is kept with "
                f"probability at least {percent(p0)}; one that leads it and all the others by "
                f"{figure(self.delta)} is chosen with probability at least {percent(self.p_star)}. "
                f"This assumes independent normal outputs of one variance.{doubts(contest, 0)}"
            )
        return dataclasses.replace(verdict, index=index, statement=statement, intervals=None)
