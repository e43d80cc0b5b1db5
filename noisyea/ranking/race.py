"""A race on common random numbers, which spends a fixed allowance where it most affects the choice.

It is OCBA for the expected opportunity cost, on paired differences and in stages that
workers can share.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from noisyea.requests import Batch, Run, Steps

_STAGES = 12
_FIRST_STAGE = 6
_GROWTH = 0.4
_RISK = 0.25  # That any rival beats the favourite by luck.
_ESTABLISHING = 2.2  # Standard errors of slack at which an interval usually clears its limit.
_SAFETY = 0.5  # Further standard errors: about a 70% chance that the fresh interval does.


class Standings(NamedTuple):
    """The outcome of a race.

    `order` has the positions of the finalists that count, the winner first. ``values[i]`` has the
    values of finalist i; its j-th comes from the same stream as every other finalist's j-th.
    """

    order: list[int]
    values: list[np.ndarray]


def race(
    run: Run,
    finalists: Sequence[Any],
    *,
    favourite: bool = False,
    lucky: int | None = None,
    disaster: float = 0.0,
    fresh: int = 100,
    batch: int = 1,
    most: int | None = None,
    on_stage: Callable[[Any, float], None] | None = None,
) -> Steps[Standings]:
    """Spend up to ``run.remaining`` on finding the best of `finalists`, given in order of promise.

    Parameters
    ----------
    favourite : bool
        Whether only a clear lead beats the first finalist. That one may rest on thousands of
        replications, which a few lucky ones should not overturn.
    lucky : int, optional
        A finalist that is there for one good value. It can win only if nothing shows any noise.
    disaster : float
        The size of a rare event that is known to exist. One more than was seen is allowed for.
    fresh : int
        The replications that will judge the winner's constraints. A finalist counts as feasible
        if these are likely to establish it.
    batch : int
        The least replications of a stage.
    most : int, optional
        A limit on the replications.
    on_stage : callable
        Is shown the leader and its mean after each stage.
    """
    allowance = run.remaining if most is None else min(run.remaining, most)
    end = run.spent + allowance
    size = min(len(finalists), allowance // 2)
    if size < 2:
        return Standings([0], [np.empty(0)])
    first_stream, quota = run.fresh(allowance), max(batch, allowance // _STAGES)
    opening = max(min(allowance // (3 * size), _FIRST_STAGE), math.ceil(batch / size), 2)
    counts = dict.fromkeys(range(size), min(opening, allowance // size))
    field = _Field(size, fresh, disaster, lucky)
    while counts:
        streams = [first_stream + int(field.counts[i]) for i in counts]
        reply = yield Batch([finalists[i] for i in counts], streams, list(counts.values()))
        slacks = [] if reply.slack is None else [reply.slack]
        field.add(counts, np.column_stack([reply.values, *slacks]))
        leader = field.order[0]
        if on_stage is not None:
            on_stage(finalists[leader], float(field.rows[leader][:, 0].mean()))
        # Equal draws may only mean that a rare outcome is yet to come, so they are trusted late.
        if field.is_constant() and 2 * field.counts.sum() >= allowance:
            break
        left = max(min(run.remaining, end - run.spent), 0)
        counts = field.next_stage(left if left < 2 * quota else quota, favourite)
    order = field.order_with_favourite() if favourite else field.order
    return Standings(order, [rows[:, 0] for rows in field.rows])


class _Field:
    """The finalists' replications: a row each, with the value and then the slacks."""

    def __init__(self, size: int, fresh: int, disaster: float, lucky: int | None) -> None:
        self.fresh, self.disaster, self.lucky = fresh, disaster, lucky
        self.rows: list[np.ndarray] = [np.empty((0, 0))] * size
        self.counts = np.zeros(size, dtype=int)
        self.order = list(range(size))

    def add(self, counts: dict[int, int], new: np.ndarray) -> None:
        """Take in a stage, and rank the finalists."""
        if not self.counts.any():
            self.means, self.variances = np.zeros((2, len(self.rows), new.shape[1]))
        for i, part in zip(counts, np.split(new, np.cumsum(list(counts.values()))), strict=False):
            rows = self.rows[i] = np.vstack([self.rows[i], part]) if self.counts[i] else part
            offsets = rows - rows[0]  # Equal values then have exactly no spread.
            self.means[i], self.variances[i] = rows[0] + offsets.mean(0), offsets.var(0, ddof=1)
            self.counts[i] = len(rows)
        self._judge_constraints()
        # Half a standard error keeps a finalist with a few lucky streams from the lead.
        gaps, errors, _ = self._against(int(self.counts.argmax()))
        merit = np.where(self.feasible, gaps - errors / 2, self.clearance)
        self.barred = (np.arange(len(gaps)) == self.lucky) & (
            self.disaster > 0 or not self.is_constant()
        )
        self.order = np.lexsort((-merit, ~self.feasible, self.barred)).tolist()

    def is_constant(self) -> bool:
        """Tell whether every finalist has given one and the same outcome each time."""
        return not self.variances.any()

    def _against(self, rival: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each finalist's mean lead over `rival`, its standard error, and the pairs."""
        pairs, theirs = np.minimum(self.counts, self.counts[rival]), self.rows[rival][:, 0]
        leads = np.concatenate(
            [r[:n, 0] - theirs[:n] for r, n in zip(self.rows, pairs, strict=True)]
        )
        starts = pairs.cumsum() - pairs
        offsets = leads - np.repeat(leads[starts], pairs)
        shifts = np.add.reduceat(offsets, starts) / pairs
        squares = np.add.reduceat((offsets - np.repeat(shifts, pairs)) ** 2, starts)
        errors = np.hypot(np.sqrt(squares / (pairs * (pairs - 1))), self.disaster / pairs)
        errors[rival] = 0
        return leads[starts] + shifts, errors, pairs

    def _judge_constraints(self) -> None:
        from scipy import special

        slacks, variances, n = self.means[:, 1:], self.variances[:, 1:], self.counts[:, None]
        spreads = np.sqrt(variances + variances.mean(axis=0) / n)
        needed = _ESTABLISHING / math.sqrt(self.fresh) + _SAFETY * np.sqrt(1 / n + 1 / self.fresh)
        spare = slacks - needed * spreads
        self.feasible = (spare >= 0).all(axis=1)
        self.chance = special.stdtr(n - 1, _ratio(spare, spreads / np.sqrt(n))).prod(axis=1)
        units = np.where(spreads > 0, spreads, np.abs(slacks).max(axis=0))
        self.clearance = _ratio(slacks, units).min(axis=1, initial=math.inf)

    def next_stage(self, quota: int, is_guarded: bool) -> dict[int, int]:
        """Share `quota` replications between the leader and the rivals that most threaten it."""
        leader, counts = self.order[0], self.counts
        gaps, errors, pairs = self._against(leader)
        # However alike two finalists have been, the next stream may part them by the usual noise.
        errors = np.hypot(errors, math.sqrt(self.variances[:, 0].mean()) / pairs)
        threat = self.chance * (
            _expected_excess(gaps, errors, pairs) if self.feasible[leader] else 1
        )
        threat[leader] = threat[self.barred] = 0
        if self.is_constant() or not threat.any():
            threat = np.where(gaps >= 0, 1.0, 0.5 / len(gaps))
        threat[0] = max(threat[0], threat.max() * (is_guarded and leader != 0 and self.feasible[0]))
        shares, left = np.zeros_like(counts), quota
        while left > 0:
            goals = counts + shares
            i = int(np.argmax(threat * (counts / goals) ** 2 / goals))
            goal = goals[i] + max(min(math.ceil(_GROWTH * goals[i]), left // 2), 1)
            for each in (i, leader):  # The leader keeps up, since a rival is paired with it.
                step = min(max(goal - counts[each] - shares[each], 0), left)
                shares[each] += step
                left -= step
            if self.means.shape[1] > 1 and not shares[leader]:  # Its feasibility is at stake too.
                shares[leader] = left // 4
                left -= left // 4
        return {int(i): int(shares[i]) for i in np.flatnonzero(shares)}

    def order_with_favourite(self) -> list[int]:
        """Return the order in which only those that clearly beat the first are ahead of it."""
        from scipy import special

        if not self.feasible[0]:
            return self.order
        gaps, errors, pairs = self._against(0)
        sure = special.stdtr(pairs - 1, _ratio(gaps, errors))
        ahead = self.order[: self.order.index(0)]
        cleared = [i for i in ahead if gaps[i] > 0 and sure[i] >= 1 - _RISK / (len(gaps) - 1)]
        # A lead that is overruled by what the race has not seen would only mislead as a runner-up.
        seen = np.sqrt(np.maximum(errors**2 - (self.disaster / pairs) ** 2, 0))
        seems_sure = (
            (gaps > 0) & self.feasible & (special.stdtr(pairs - 1, _ratio(gaps, seen)) > 0.975)
        )
        return list(dict.fromkeys([*cleared, 0, *(i for i in self.order if not seems_sure[i])]))


def _ratio(gaps: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Return gaps in standard errors. Without error a gap is certain, and a tie counts for it."""
    return np.divide(gaps, errors, out=np.where(gaps >= 0, math.inf, -math.inf), where=errors > 0)


def _expected_excess(gaps: np.ndarray, errors: np.ndarray, df: np.ndarray) -> np.ndarray:
    """Return E max(gap + error·T, 0) for Student's T.

    This is Ψ of `noisyea.stats.student` once more, so that no search has to wait for the compiler.
    """
    from scipy import special

    z = np.minimum(np.abs(_ratio(gaps, errors)), 1e6)
    density = (1 + z * z / df) ** (-(df + 1) / 2) / (np.sqrt(df) * special.beta(0.5, df / 2))
    psi = (df + z * z) / (df - 1) * density - z * special.stdtr(df, -z)
    return np.maximum(gaps, 0) + errors * np.maximum(psi, 0)
