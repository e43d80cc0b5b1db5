"""What every selection procedure shares: its observations, its budget and its verdict."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from noisyea.requests import COMMON_STREAMS, Batch, Run, Steps, quick_batch
from noisyea.stats.moments import Moments


class BudgetSpent(Exception):
    """The budget cannot pay for the next stage. Uncaught, it ends a procedure with no guarantee."""


@dataclass(frozen=True)
class Verdict:
    """What a procedure concludes.

    Attributes
    ----------
    index : int or None
        The winner; None if a standard is kept.
    statement : str
        One or two plain sentences on what is guaranteed, or only estimated, and under what
        assumptions.
    guaranteed : bool
        Whether a frequentist guarantee was earned.
    probability : float or None
        The probability that the statement speaks of.
    reached : bool
        False if a cap or the budget ended the procedure before its own stopping rule.
    selected : sequence of int
        The top m, the full ranking or the surviving subset, best first, where there is one.
    intervals : array of shape (k, 2) or None
        Joint intervals for each mean minus the best of the others, with larger as better.
    details : dict
        Further JSON data in the user's units, such as the constants used.
    """

    index: int | None
    statement: str
    guaranteed: bool = False
    probability: float | None = None
    reached: bool = True
    selected: Sequence[int] = ()
    intervals: np.ndarray | None = None
    details: Mapping[str, Any] = field(default_factory=dict)


class Contest:
    """A procedure's view of k alternatives, numbered from 0. Larger values are better.

    Attributes
    ----------
    k : int
    budget : int or None
        The user's budget. Without one, a cap on the replications still raises `BudgetSpent`.
    crn : bool
        Set by the procedure before it observes: whether alternatives share random streams.
    moments : Moments
        Of the observations that the procedure has been given.
    values : list of arrays
        Those observations, and after them any that an earlier run left and are yet to be given.
    """

    def __init__(self, run: Run, k: int, budget: int | None) -> None:
        self.run = run
        self.k = k
        self.budget = budget
        self.crn = False
        self.moments = Moments(k)
        self.values = [array("d") for _ in range(k)]
        self._given = [0] * k
        self._next_common = [COMMON_STREAMS] * k
        self._inherited = 0

    @property
    def remaining(self) -> int:
        """The most observations that can still be had."""
        return self.run.remaining + (0 if self.run.stopping else self._inherited)

    def inherit(self, index: int, value: float, stream: int) -> None:
        """Keep an observation of an earlier run, to be given before any new one is bought."""
        self.values[index].append(value)
        self._next_common[index] = max(self._next_common[index], stream + 1)
        self._inherited += 1

    def observe_one(self, index: int) -> Steps[float]:
        """Observe one alternative once: the quick form of `observe`."""
        values, given, run = self.values[index], self._given[index], self.run
        if given < len(values):
            self._inherited -= 1
            value = values[given]
        elif run.remaining:
            stream = self._streams(index, 1) if self.crn else run.fresh(1)
            value = (yield quick_batch(((index,), (stream,), None))).values.item(0)
            values.append(value)
        else:
            raise BudgetSpent
        self._given[index] = given + 1
        self.moments.add(index, value)
        return value

    def observe(self, which: Any, counts: Any = 1) -> Steps[np.ndarray]:
        """Observe each of the alternatives `which`, `counts` times (a number or one each).

        Returns the values, entry after entry. If they cannot all be paid for, none is
        bought and `BudgetSpent` is raised.
        """
        which = np.asarray(which, dtype=int)
        counts = np.broadcast_to(np.asarray(counts, dtype=int), which.shape)
        wanted = list(zip(which.tolist(), counts.tolist(), strict=True))
        lacking = self._lacking(wanted) if self._inherited else [w for w in wanted if w[1] > 0]
        cost = sum(count for _, count in lacking)
        if cost > self.run.remaining:
            raise BudgetSpent
        if lacking:
            streams = [self._streams(i, count) for i, count in lacking]
            reply = yield Batch([i for i, _ in lacking], streams, [count for _, count in lacking])
            bought, start = array("d", reply.values.astype(float, copy=False).tobytes()), 0
            for i, count in lacking:
                self.values[i] += bought[start : start + count]
                start += count
        given = array("d")
        for i, count in wanted:
            given += self.values[i][self._given[i] : self._given[i] + count]
            self._given[i] += count
        self._inherited -= len(given) - cost
        result = np.array(given)
        if len(dict(wanted)) == len(wanted):
            self.moments.add_runs(which[counts > 0], counts[counts > 0], result)
        else:  # `add_runs` would keep only the last entry of an alternative that has several.
            self.moments.extend(np.repeat(which, counts), result)
        return result

    def stage(self, which: Any, count: int = 1) -> Steps[np.ndarray]:
        """Observe each of `which` `count` times, and return a row for each.

        With `crn`, each column comes from one stream.
        """
        latest = max(self._next_common[i] for i in which)
        for i in which:
            self._next_common[i] = latest
        values = yield from self.observe(which, count)
        return values.reshape(len(which), count)

    def leader(self, among: Any = None) -> int:
        """Return the alternative with the largest mean; ties are broken at random."""
        among = np.arange(self.k) if among is None else np.asarray(among)
        means = np.where(self.moments.n[among] > 0, self.moments.mean[among], -np.inf)
        return int(self.run.rng.choice(among[means == means.max()]))

    def _lacking(self, wanted: list[tuple[int, int]]) -> list[tuple[int, int]]:
        """Return what is still to be bought of each entry, once the inherited is used up."""
        spare = {i: len(self.values[i]) - self._given[i] for i, _ in wanted}
        lacking = []
        for i, count in wanted:
            if count > spare[i]:
                lacking.append((i, count - spare[i]))
            spare[i] = max(spare[i] - count, 0)
        return lacking

    def _streams(self, index: int, count: int) -> int:
        if not self.crn:
            return self.run.fresh(count)
        self._next_common[index] += count
        return self._next_common[index] - count


class Procedure(ABC):
    """A selection procedure: frozen settings, and a generator that observes and concludes."""

    @abstractmethod
    def _least_budget(self, k: int) -> int:
        """Return the cost of the first stage, or refuse settings that do not suit k."""

    @abstractmethod
    def _select(self, contest: Contest) -> Steps[Verdict]:
        """Observe until the stopping rule is met. Refuse a lacking budget before observing."""
