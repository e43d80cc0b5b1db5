"""What `select_best` does when no procedure is named."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from noisyea.checks import settings, whole
from noisyea.errors import ArgumentError
from noisyea.ranking.classical import affordable, doubts
from noisyea.ranking.constants.common import requirement
from noisyea.ranking.contest import Contest, Procedure, Verdict
from noisyea.ranking.correlated import PairedOCBA
from noisyea.ranking.leads import Leads, Panel
from noisyea.ranking.paired import PairedSquares
from noisyea.ranking.sequential import KNPlusPlus
from noisyea.ranking.stopping import PGS
from noisyea.requests import Steps
from noisyea.text import figure, percent

_LEAST_N0 = 10


def default_procedure(k: int, budget: Any, delta: Any, p_star: Any) -> Procedure:
    """Pick a procedure for k alternatives from the user's unchecked arguments, or None for each."""
    if budget is None and delta is None:
        raise ArgumentError(
            "Say when to stop: give a budget of replications (budget=1000), or the smallest "
            "difference worth finding (delta=0.5, with p_star=0.95), or name a procedure."
        )
    budget = None if budget is None else whole("budget", budget)
    if delta is None and p_star is None:
        return Picked(PairedOCBA(), "PairedOCBA was picked, to make the most of a budget.")
    _, p_star = requirement(k, 0.95 if p_star is None else p_star)
    if delta is None:
        reason = "PairedOCBA was picked, since without a delta p_star can only be estimated."
        return Picked(PairedOCBA(PGS(p_star, delta=0)), reason)
    # The guarantee is asymptotic, and among few alternatives it has little slack for a small n0.
    n0 = min(100 // k, 20, 20 if budget is None else budget // (3 * k))
    guarded = GuardedKNPlusPlus(delta, p_star, max(n0, _LEAST_N0))
    return Picked(guarded, "KN++ on common random numbers was picked, to earn a guarantee.")


@dataclass(frozen=True, repr=False)
class Picked(Procedure):
    """A procedure that opens its statement with the reason why it was picked."""

    procedure: Procedure
    reason: str

    def __repr__(self) -> str:
        return repr(self.procedure)

    def _least_budget(self, k: int) -> int:
        return self.procedure._least_budget(k)

    def _select(self, contest: Contest) -> Steps[Verdict]:
        verdict = yield from self.procedure._select(contest)
        return replace(verdict, statement=f"{self.reason} {verdict.statement}")


@settings
class GuardedKNPlusPlus(Procedure):
    """KN++ on common random numbers, made safe for a model of which nothing is known.

    It widens the margins for outputs that agree by chance, and lengthens its stages as it goes.
    Once the guarantee is out of reach it hands over to `PairedOCBA`, and claims none.

    Parameters
    ----------
    delta, p_star, n0
        As for `KNPlusPlus`.
    """

    delta: float
    p_star: float
    n0: int = _LEAST_N0

    def __post_init__(self) -> None:
        for name in ("delta", "p_star", "n0"):
            object.__setattr__(self, name, getattr(self._plain, name))

    @functools.cached_property
    def _plain(self) -> KNPlusPlus:
        return KNPlusPlus(self.delta, self.p_star, self.n0, crn=True)

    def _least_budget(self, k: int) -> int:
        requirement(k, self.p_star)
        return k

    def _select(self, contest: Contest) -> Steps[Verdict]:
        contest.crn = True
        best = yield from self._eliminate(contest)
        if best is None:
            return (yield from self._estimate(contest))
        statement = (
            f"If the best leads by {figure(self.delta)} or more, it is chosen with probability at "
            f"least {percent(self.p_star)}. This guarantee assumes nearly normal outputs, and is "
            f"asymptotic.{doubts(contest, best)}"
        )
        return Verdict(best, statement, True, self.p_star, details={"delta": self.delta})

    def _eliminate(self, contest: Contest) -> Steps[int | None]:
        """Return the last alternative left, or None if the replications cannot suffice."""
        live, pairs, n = np.arange(contest.k), PairedSquares(contest.k), 0
        rounds, unseen, next_review, offset = self.n0, 0.0, 0, self.delta / 2
        if affordable(contest, live, rounds) < rounds:
            return None
        while rounds := affordable(contest, live, rounds):
            values = yield from contest.stage(live, rounds)
            pairs.add(live, values)
            if not n:
                unseen = max(self._log_odds(contest.k) / 2, 2) * _jump(values) ** 2
            n += rounds
            slope, means = self._plain._slope(contest.k, n), contest.moments.mean[live]
            if means.min() == means.max() and slope * (pairs.largest() + unseen) <= offset:
                return contest.leader(live)
            live = live[~pairs.beaten(means, functools.partial(_margin, slope, unseen, offset))]
            if len(live) == 1:
                return live.item()
            if n >= next_review and contest.moments.squares.any():
                leads, next_review = Panel(contest).leads(), 2 * n
                contest.crn &= not leads.is_pairing_harmful
                if self._hopeful_cost(leads, live) > 1.5 * contest.remaining:
                    return None
            rounds = max(n // 20, 1)
        return None

    def _log_odds(self, k: int) -> float:
        """Return −log 2β, which is the limit of h² / 2."""
        return -math.log(2 * (1 - self.p_star) / (k - 1))

    def _hopeful_cost(self, leads: Leads, live: np.ndarray) -> float:
        """Return what the guarantee would still cost, if each lead were a standard error larger."""
        delta, rivals = self.delta / leads.unit, live[live != leads.leader]
        gaps = (leads.gap + leads.error)[rivals] + delta / 2
        rounds = self._log_odds(len(leads.n)) * leads.spread[rivals] / gaps / max(delta, 1e-100)
        lacking = (rounds - leads.n[rivals]).clip(0)
        return float(lacking.sum() + lacking.max())

    def _estimate(self, contest: Contest) -> Steps[Verdict]:
        """Find the best as well as is possible without a guarantee."""
        if contest.budget is None:
            limit, stop = f"The cap of {contest.run.budget:,}", PGS(self.p_star, delta=self.delta)
        else:
            limit, stop = "The budget", None
        opening = (
            f"{limit} is too small for it, so nothing is guaranteed, and PairedOCBA took over. "
        )
        verdict = yield from PairedOCBA(stop)._spend(contest, self.delta)
        opening = "Nothing is guaranteed. " if contest.run.stopping else opening
        return replace(verdict, statement=opening + verdict.statement, reached=False)


def _margin(slope: float, unseen: float, offset: float, squares: np.ndarray) -> np.ndarray:
    return np.maximum(slope * (squares + unseen) - offset, 0)


def _jump(values: np.ndarray) -> float:
    """Return how far a paired difference might yet jump, or 0 if the differences vary smoothly.

    Outputs such as 0 and 1 can agree on many streams and then differ. KN++ would take the variance
    of such a pair for zero, and decide at once.
    """
    best = values.mean(axis=1).argmax()
    ranges = np.ptp(values, axis=1)
    if not ranges.any():
        return float(np.isin(np.abs(values), (0, 1)).all())
    jump = ranges[best] or np.median(ranges[ranges > 0])
    differences = np.delete(values - values[best], best, axis=0)
    usual = np.median(differences, axis=1)
    repeats = (np.abs(differences - usual[:, None]) <= 1e-9 * jump).mean(axis=1)
    # A difference that never changes, unless it is 0, is that of noise which is merely added on.
    return float(jump) * bool(((repeats >= 0.4) & ((repeats < 1) | (usual == 0))).any())
