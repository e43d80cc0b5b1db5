"""The candidates of one generation: their samples, where more come from, and their order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from noisyea.ranking.comparisons import Judge
from noisyea.requests import COMMON_STREAMS, Batch, Run, Steps
from noisyea.stats.moments import Moments


@dataclass(eq=False, slots=True)
class Tally:
    """The samples of a genome so far, which all equal individuals share.

    `margins` holds the mean and the sum of squared deviations of each constraint's slack.
    """

    n: float = 0.0
    mean: float = 0.0
    squares: float = 0.0
    margins: Sequence[Sequence[float]] = ()


class Member(NamedTuple):
    """An individual, which is whatever the simulator can be asked about, and its samples."""

    individual: Any
    tally: Tally


class Pool:
    """A source of samples for the distinct candidates among some members, numbered from 0.

    Attributes
    ----------
    candidates : array of int
        The candidate of each member.
    distinct : list of Member
        A member for each candidate.
    moments : Moments
        Of the objective, with the samples of earlier generations.
    margins : list of Moments
        Of each constraint's slack. One more row, the last, is the limit: a known zero.
    """

    def __init__(
        self, run: Run, members: Sequence[Member], constraints: int = 0, crn: bool = False
    ) -> None:
        self.run, self.crn = run, crn
        self.distinct = list({member.tally: member for member in members}.values())
        numbers = {member.tally: index for index, member in enumerate(self.distinct)}
        self.candidates = np.array([numbers[member.tally] for member in members])
        self.moments = Moments(len(numbers))
        self.moments.n[:] = [tally.n for tally in numbers]
        self.moments.mean[:] = [tally.mean for tally in numbers]
        self.moments.squares[:] = [tally.squares for tally in numbers]
        self.margins = [Moments(len(numbers) + 1) for _ in range(constraints)]
        for column, margin in enumerate(self.margins):
            known = [tally.margins[column] if tally.n else (0, 0) for tally in numbers]
            margin.n[:] = *self.moments.n, math.inf
            margin.mean[:-1], margin.squares[:-1] = zip(*known, strict=True)

    def store(self) -> None:
        """Write the samples back to the members' tallies."""
        columns = self.moments.n.tolist(), self.moments.mean.tolist(), self.moments.squares.tolist()
        for (_, tally), n, mean, squares in zip(self.distinct, *columns, strict=True):
            tally.n, tally.mean, tally.squares = n, mean, squares
        if self.margins:
            for index, (_, tally) in enumerate(self.distinct):
                tally.margins = [(m.mean.item(index), m.squares.item(index)) for m in self.margins]

    @property
    def remaining(self) -> int:
        """The most samples that can still be had."""
        return self.run.remaining

    def observe_one(self, index: int) -> Steps[float]:
        """Sample one candidate once: the quick form of `observe`."""
        stream = COMMON_STREAMS + int(self.moments.n[index]) if self.crn else self.run.fresh(1)
        reply = yield Batch((self.distinct[index].individual,), (stream,))
        value = reply.values.item(0)
        self.moments.add(index, value)
        if reply.slack is not None:
            for margin, slack in zip(self.margins, reply.slack[0].tolist(), strict=True):
                margin.add(index, slack)
        return value

    def observe(self, which: Any, counts: Any) -> Steps[np.ndarray]:
        """Sample each of the distinct candidates `which` as often as `counts` says, at least once.

        Returns the values, candidate after candidate.
        """
        which, counts = np.asarray(which), np.asarray(counts)
        if self.crn:
            streams = COMMON_STREAMS + self.moments.n[which].astype(int)
        else:
            ends = counts.cumsum()
            streams = self.run.fresh(ends.item(-1)) + ends - counts
        individuals = [self.distinct[index].individual for index in which.tolist()]
        reply = yield Batch(individuals, streams.tolist(), counts.tolist())
        self.moments.add_runs(which, counts, reply.values)
        if reply.slack is not None:
            for margin, slack in zip(self.margins, reply.slack.T, strict=True):
                margin.add_runs(which, counts, slack)
        return reply.values

    def errors(self, output: Moments) -> np.ndarray:
        """Return the standard error of each candidate's mean output, by the pooled variance."""
        n = np.maximum(self.moments.n, 1)
        return np.sqrt(output.squares.sum() / max(n.sum() - len(n), 1) / n)

    def violations(self, caution: float = 0.0) -> np.ndarray:
        """Return how far each candidate seems to miss the constraints: 0 if it meets them all.

        With `caution`, it must meet them by that many standard errors.
        """
        total = np.zeros(len(self.distinct))
        for margin in self.margins:
            slack = margin.mean[:-1] - (caution and caution * self.errors(margin))
            # Each constraint has units of its own.
            total += np.maximum(-slack, 0) / (np.abs(slack).mean() or 1.0)
        return total

    def judge(self, means: np.ndarray) -> Judge:
        """Return a judge of the candidates: by their violations first, and then by `means`."""
        if self.margins:
            means = -np.lexsort((-means, self.violations())).argsort()
        return Judge.of(means)


class Margin:
    """A source whose values are the slack of one constraint, so that a sampler can settle it."""

    def __init__(self, pool: Pool, moments: Moments) -> None:
        self.moments = moments
        self.observe_one, self.observe = pool.observe_one, pool.observe
        self._pool = pool

    @property
    def remaining(self) -> int:
        """The most samples that can still be had."""
        return self._pool.remaining

    def pairs(self, decisions: np.ndarray) -> np.ndarray:
        """Return what the pairs (better, worse) of `decisions` take for granted about the slack.

        A winner lies on the side of the limit where it seems to lie. So does a loser, if it would
        have won on the objective. Of two that miss the limit, the winner misses it by less.
        """
        slack, means, limit = self.moments.mean, self._pool.moments.mean, len(self._pool.distinct)
        better, worse = decisions[decisions[:, 0] != decisions[:, 1]].T
        doubtful = np.concatenate([better, worse[means[worse] > means[better]]])
        meets = slack[doubtful] >= 0
        sides = np.where(meets, doubtful, limit), np.where(meets, limit, doubtful)
        both_miss = (slack[worse] <= slack[better]) & (slack[better] < 0)
        return np.concatenate([np.column_stack(sides), np.column_stack([better, worse])[both_miss]])
