"""Budget allocation on common random numbers."""

import functools
import math
from dataclasses import KW_ONLY, replace

import numpy as np

from noisyea.checks import settings, whole
from noisyea.ranking import bayesian
from noisyea.ranking.contest import BudgetSpent, Contest, Procedure, Verdict
from noisyea.ranking.leads import Leads, Panel, log_sensitivity
from noisyea.ranking.samplers import top_up
from noisyea.ranking.stopping import EOC, PGG, Stop
from noisyea.requests import Steps

_FIRST_SHARE = 0.15
_SETTLED = 1e-6
_RUNGS_AT_ONCE = 6
_LEADER_SIZES = 2 ** (-np.arange(16)[:, None] / 4)


@settings
class PairedOCBA(Procedure):
    """Spend a budget where it lowers the expected opportunity cost most, on common random numbers.

    Each rival is compared with the leader on the streams that they share, so that noise which they
    have in common drops out. Little is lost if there is none. It is what `select_best` picks when
    it is given a budget alone, and one replication of each alternative is enough to start.

    Parameters
    ----------
    stop : PGS or EOC, optional
        When the evidence is enough. Without a rule the budget is spent, and without a budget
        either the rule is ``PGS()``.
    batch : int, optional
        The least size of a stage, for many workers. The default grows with the budget.

    Examples
    --------
    >>> from noisyea.ranking import PGS, PairedOCBA
    >>> procedure = PairedOCBA(stop=PGS(0.99, delta=0.5))
    """

    stop: Stop | None = None
    _: KW_ONLY
    batch: int | None = None

    def __post_init__(self) -> None:
        bayesian.check_stop(self.stop)
        if self.batch is not None:
            object.__setattr__(self, "batch", whole("batch", self.batch, 1, 10**6))

    def _least_budget(self, k: int) -> int:
        return k

    def _select(self, contest: Contest) -> Steps[Verdict]:
        contest.crn = True
        return self._spend(contest, 0.0)

    def _spend(self, contest: Contest, delta: float) -> Steps[Verdict]:
        """Go on from what the contest has seen. Without a PGS rule, report the PGS for `delta`."""
        stop = self.stop or (None if contest.budget else PGG())
        yield from bayesian.recall(contest)
        counts = contest.moments.n
        budget = contest.budget or int(max(counts.sum(), 10 * contest.k)) + bayesian.cap(contest.k)
        yield from _first_stage(contest, budget, may_stop=stop is not None)
        while True:
            leads = Panel(contest).leads() if contest.moments.squares.any() else None
            if leads is not None and isinstance(stop, PGG):
                delta = stop._indifference(leads.unit)
            is_met = stop is not None and counts.min() > 1 and _is_met(stop, leads, delta)
            spent = int(counts.sum())
            left = min(contest.remaining, budget - spent)
            if is_met or left <= 0:
                return _verdict(contest, leads, delta, unmet=stop is not None and not is_met)
            if leads is not None and leads.is_pairing_harmful:
                contest.crn = False
            # Stages grow with what is known, and shrink again towards the end.
            least = self.batch or (4 if stop else max(min(1 + budget // 50, 8), budget // 200))
            size = min(max(min(spent // 12, left // 4), least), left)
            if leads is None or (stop is None and leads.risk() < _SETTLED):
                # The rest is best spent on looking for rare events, and on comparable means.
                shares = np.ones(contest.k)
            else:
                shares = _shares(leads, min(left, spent) if stop else left)
            yield from contest.observe(*_climb(counts.astype(int), shares, size, left))


def _first_stage(contest: Contest, budget: int, may_stop: bool) -> Steps[None]:
    """Sample all alike, and at least some of them twice."""
    each = budget // contest.k
    n0 = min(each, 10) if may_stop else max(min(each // 2, 3), int(_FIRST_SHARE * each), 1)
    for power in range(n0.bit_length() // 2, -1, -1):  # In parts, in case the run is cut short.
        yield from top_up(contest, n0 // 4**power)
    moments = contest.moments
    if not moments.n.all():
        raise BudgetSpent
    if moments.n.max() == 1 and contest.remaining:
        count = min(max(contest.remaining // 3, 2), contest.remaining)
        yield from contest.observe((-moments.mean).argsort(kind="stable")[:count])


def _is_met(stop: Stop, leads: Leads | None, delta: float) -> bool:
    if leads is None:
        return True
    if isinstance(stop, EOC):
        return leads.eoc() / leads.unit <= stop._tolerance(leads.unit)
    return leads.pgs(delta) >= stop.p


def _shares(leads: Leads, left: int) -> np.ndarray:
    """Return the proportions that lower the EOC most, as LL does for independent samples."""
    leader, error, paired = leads.leader, leads.error, np.minimum(leads.n, leads.n[leads.leader])
    # A gap looks wider, up to twice, the less of the remaining budget its rival can expect.
    # That and the lighter tails keep a long list from spreading the budget thin.
    further = left / 4
    for _ in range(3):
        z = leads.gap / error * np.sqrt(1 + np.minimum(paired / further, 3))
        logs = log_sensitivity(z, leads.df + 10) + np.log(leads.trust**2 / error)
        logs[leader] = -np.inf
        weights = np.exp(logs - logs.max())
        further = left / 4 / (1 + np.sqrt(weights).sum())
    # Minimise Σ weight · variance + Σ n. Given the leader's n, each rival's follows in closed form:
    # it is the leader's own, to keep the pairing, unless a larger or smaller one pays.
    low = np.sqrt(weights * leads.theirs) + 1e-100
    high = np.sqrt(weights * (leads.spread - leads.ours)) + 1e-100
    ours = math.sqrt(weights @ leads.spread) * _LEADER_SIZES
    shares = np.minimum(np.maximum(ours, low), high)
    shares[:, leader] = ours[:, 0]
    return shares[(leads.variance(shares, ours) @ weights + shares.sum(axis=1)).argmin()]


@functools.cache
def _ladder() -> np.ndarray:
    rungs = [0]
    while rungs[-1] < 2**40:
        rungs.append(rungs[-1] + max(rungs[-1] // 8, 1))
    return np.array(rungs)


def _climb(
    n: np.ndarray, shares: np.ndarray, size: int, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return about `size` replications, and `most` at most, for those furthest below their share.

    All alternatives climb the same ladder of counts, an entry a rung. A vectorized simulator seeds
    a whole entry at once, so this is what keeps its replications paired.
    """
    ladder = _ladder()
    rungs = ladder.searchsorted(n, "right")[:, None] + np.arange(_RUNGS_AT_ONCE)
    below, above = np.maximum(ladder[rungs - 1], n[:, None]), ladder[rungs]
    order = ((below + above) / shares[:, None]).argsort(axis=None, kind="stable")[:size]
    counts = (above - below).ravel()[order]
    counts = counts[: counts.cumsum().searchsorted(size) + 1]
    counts[-1] -= max(counts.sum() - most, 0)
    return order[: len(counts)] // _RUNGS_AT_ONCE, counts


def _verdict(contest: Contest, leads: Leads | None, delta: float, unmet: bool) -> Verdict:
    moments = contest.moments
    if moments.n.max() == 1:
        statement = (
            "One replication of each tells nothing about the noise, so this is only the best value "
            "seen, and nothing is guaranteed. Raise the budget."
        )
        return Verdict(contest.leader(), statement, reached=not unmet)
    best = contest.leader() if leads is None else leads.leader
    verdict = bayesian.estimated(
        contest,
        [best],
        1,
        pgs=1.0 if leads is None else leads.pgs(delta),
        delta=delta,
        eoc=0.0 if leads is None else leads.eoc(),
        unmet=unmet,
        budgeted=contest.budget is not None,
    )
    if leads is None:
        return verdict
    statement = verdict.statement
    if not contest.crn:
        statement += " Common random numbers added noise here, and were given up."
    if moments.mean[best] < moments.mean.max():
        statement += (
            " Another's plain mean looks better, but the choice allows for the luck of its "
            "replications."
        )
    details = {**verdict.details, "correlation": 1 - leads.unshared}
    return replace(verdict, statement=statement, details=details)
