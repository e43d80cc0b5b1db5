"""Spending a fixed budget in stages, and dropping alternatives on the way (Gonen 2004).

The loop and the rules for normal outputs are here; the rules on ranks are in `nonparametric`.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY
from typing import TypeAlias

import numpy as np
from scipy.special import expit, ndtr, ndtri, stdtrit

from noisyea.checks import number, settings
from noisyea.errors import ArgumentError
from noisyea.ranking import constants
from noisyea.ranking.classical import Classical, affordable, doubts, ranked
from noisyea.ranking.constants.normal import boundary_b
from noisyea.ranking.contest import Contest, Verdict
from noisyea.ranking.paired import PairedSquares
from noisyea.requests import Steps
from noisyea.text import figure, percent

Rule: TypeAlias = Callable[[np.ndarray, np.ndarray, int], np.ndarray]
"""Takes the live alternatives, their new values and their count so far, and marks the beaten."""


class Elimination(Classical):
    """A procedure that samples the survivors equally while the budget lasts."""

    keep: int
    batch: int

    @abstractmethod
    def _rule(self, contest: Contest) -> Rule:
        """Return the rule, with a memory of its own."""

    @abstractmethod
    def _promise(self, contest: Contest, best: int) -> tuple[float, str] | None:
        """Return the chance that the best survives and what it assumes; None for a heuristic."""

    def _select(self, contest: Contest) -> Steps[Verdict]:
        if contest.budget is None:
            raise ArgumentError(
                f"{type(self).__name__} spends a fixed budget. Give select_best a budget, or use "
                "a procedure that stops by itself, such as KNPlusPlus."
            )
        live, n, rule = np.arange(contest.k), 0, self._rule(contest)
        while len(live) > self.keep and (rounds := affordable(contest, live, self.batch)):
            values = yield from contest.stage(live, rounds)
            n += rounds
            beaten = rule(live, values, n)
            if beaten.any() and not beaten.all():
                if (lacking := self.keep - (~beaten).sum()) > 0:
                    beaten[np.searchsorted(live, ranked(contest, live[beaten])[:lacking])] = False
                live = live[~beaten]
        if len(live) > 1 and (rounds := affordable(contest, live, math.inf)):
            yield from contest.stage(live, rounds)
        survivors = ranked(contest, live)
        return self._conclude(survivors, self._promise(contest, survivors[0]))

    def _conclude(self, survivors: list[int], promise: tuple[float, str] | None) -> Verdict:
        best, count = survivors[0], len(survivors)
        if promise is None:
            statement = f"A heuristic rule left {count:,} in the race, so nothing is guaranteed."
            return Verdict(best, statement, selected=survivors)
        chance, assumption = promise
        claim = "the one survivor is the best"
        if count > 1:
            claim = f"the best is among the {count:,} survivors, though it may not be the choice"
        statement = (
            f"With probability at least {percent(chance)}, {claim}. This assumes {assumption}"
        )
        return Verdict(best, statement, True, chance, selected=survivors)


def _normal(contest: Contest, best: int, sigma: float | None) -> str:
    known = f"independent normal outputs with a standard deviation of at most {figure(sigma)}"
    return f"{known if sigma else 'normal outputs'}.{doubts(contest, best)}"


def _standard_errors(contest: Contest, live: np.ndarray, n: int, sigma: float | None) -> np.ndarray:
    """Return those of the live means. An estimate of zero is not believed."""
    if sigma is not None:
        return np.full(len(live), sigma / math.sqrt(n))
    errors = np.sqrt(contest.moments.variance[live] / n)
    return np.where(errors > 0, errors, errors.max() or np.inf)


@settings
class SMCB(Elimination):
    """Sequential multiple comparisons with the best (Swanepoel and Geertsema 1976; Gonen 2004).

    It needs a budget, assumes normal outputs, and selects the survivor with the best mean.

    Parameters
    ----------
    p_star : float
        The least probability that the best is never dropped. It does not bound the probability
        that the best is selected.
    sigma : float, optional
        The known standard deviation that all outputs share; a value that is too small voids the
        guarantee. Without it, the variance of each paired difference is estimated.
    keep : int
        Never leave fewer than this many. With 1 the run ends as soon as one is left.
    batch : int
        Replications of each survivor in a stage. More keeps more workers busy.
    crn : bool
        Whether to use common random numbers; only without `sigma`.
    """

    p_star: float
    sigma: float | None = None
    _: KW_ONLY
    keep: int = 2
    batch: int = 1
    crn: bool = False

    def _check(self) -> None:
        if self.crn and self.sigma is not None:
            raise ArgumentError("A known sigma assumes independent outputs. Drop sigma, or crn.")

    def _rule(self, contest: Contest) -> Rule:
        contest.crn = self.crn
        return self._unknown(contest) if self.sigma is None else self._known(contest, self.sigma)

    def _known(self, contest: Contest, sigma: float) -> Rule:
        b = constants.smcb_b(contest.k, self.p_star)

        def beaten(live: np.ndarray, values: np.ndarray, n: int) -> np.ndarray:
            means = contest.moments.mean[live]
            return means.max() - means > sigma * math.sqrt(2 * (b**2 + math.log(n)) / n)

        return beaten

    def _unknown(self, contest: Contest) -> Rule:
        t = (1 + constants.smcb_a(contest.k, self.p_star) ** 2) ** 2 / 2
        pairs = PairedSquares(contest.k)

        def beaten(live: np.ndarray, values: np.ndarray, n: int) -> np.ndarray:
            pairs.add(live, values)
            h = math.sqrt(math.expm1(math.log(t * n) / n))

            def margin(squares: np.ndarray) -> np.ndarray:
                # H = 0, as at the first stage or with discrete outputs, is no evidence.
                return np.where(squares > 0, h * np.sqrt(squares / n), np.inf)

            return pairs.beaten(contest.moments.mean[live], margin)

        return beaten

    def _promise(self, contest: Contest, best: int) -> tuple[float, str]:
        return self.p_star, _normal(contest, best, self.sigma)


@settings
class IntervalElimination(Elimination):
    """Gonen's (2004) fourth rule: drop those whose interval does not overlap the leader's.

    Only `p_star` with a known `sigma` guarantees that the best survives.

    Parameters
    ----------
    p_star : float, optional
        The probability that the best is never dropped, for which the intervals widen with n.
    sigma : float, optional
        The known standard deviation. Without it, each alternative has a Student interval.
    z : float, optional
        In place of `p_star`, a constant half-width in standard errors, such as 1.96.
    keep, batch : int
        As for `SMCB`.
    """

    p_star: float | None = None
    sigma: float | None = None
    _: KW_ONLY
    z: float | None = None
    keep: int = 2
    batch: int = 1

    def _check(self) -> None:
        if (self.p_star is None) == (self.z is None):
            raise ArgumentError("IntervalElimination takes either p_star or z.")

    def _rule(self, contest: Contest) -> Rule:
        b = boundary_b((1 - self.p_star) / contest.k) if self.p_star else math.nan

        def beaten(live: np.ndarray, values: np.ndarray, n: int) -> np.ndarray:
            z = self.z or math.sqrt(b**2 + math.log(n))
            if self.sigma is None:
                z = max(abs(stdtrit(max(n - 1, 1), ndtr(-z))), z)
            means = contest.moments.mean[live]
            reach = z * _standard_errors(contest, live, n, self.sigma)
            return means.max() - means > reach + reach[means.argmax()]

        return beaten

    def _promise(self, contest: Contest, best: int) -> tuple[float, str] | None:
        if self.p_star is None or self.sigma is None:
            return None
        return self.p_star, _normal(contest, best, self.sigma)


@settings
class BayesElimination(Elimination):
    """Gonen's (2004) fifth rule: drop j if, for some rival i and some c, i > c > j is likely.

    The posteriors are those of a flat prior and independent normal outputs. It is a heuristic.

    Parameters
    ----------
    p : float
        The posterior probability that suffices; above ½.
    sigma : float, optional
        The known standard deviation. Without it, the posteriors are Student's.
    keep, batch : int
        As for `SMCB`.
    """

    p: float = 0.95
    sigma: float | None = None
    _: KW_ONLY
    keep: int = 2
    batch: int = 1

    def _check(self) -> None:
        object.__setattr__(self, "p", number("p", self.p, above=0.5, below=1))

    def _rule(self, contest: Contest) -> Rule:
        # Some c gives P(μᵢ > c)·P(μⱼ < c) ≥ p if some split pᵘ·p¹⁻ᵘ puts i's bound above j's.
        tails = -np.expm1(expit(np.linspace(-8, 8, 41)) * math.log(self.p))

        def beaten(live: np.ndarray, values: np.ndarray, n: int) -> np.ndarray:
            widths = -(ndtri(tails) if self.sigma else stdtrit(max(n - 1, 1), tails))
            means = contest.moments.mean[live, None]
            errors = _standard_errors(contest, live, n, self.sigma)[:, None]
            return ((means - errors * widths).max(axis=0) >= means + errors * widths[::-1]).any(1)

        return beaten

    def _promise(self, contest: Contest, best: int) -> None:
        return None
