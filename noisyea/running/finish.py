"""The end of every search: race the finalists, then estimate the winner on fresh streams."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from noisyea.ranking.race import Standings, race
from noisyea.requests import Batch, Steps
from noisyea.running.driver import Driver
from noisyea.running.rounds import Round
from noisyea.running.tails import Tails
from noisyea.space import Genome


def estimate_size(budget: int, has_constraints: bool = False) -> int:
    """Return the fresh replications that the winner gets.

    Constraints get more, since the less sure their estimate, the more slack the winner must have.
    """
    wanted = max(1.5 * math.sqrt(budget), 0.15 * budget * has_constraints)
    return max(min(round(wanted), budget // 4), 2)


def usual_reserve(budget: int, has_baseline: bool, has_constraints: bool = False) -> int:
    """Return what a search keeps back, unless its algorithm knows better."""
    racing = max(round((0.18 if has_constraints else 0.06) * budget), 4)
    compared = estimate_size(budget) // 2 if has_baseline else 0
    return racing + estimate_size(budget, has_constraints) + compared


class Finish:
    """The race and the estimate, and what they have found so far.

    Attributes
    ----------
    finalists : list of genomes
    standings : Standings or None
        Once the race is over.
    fresh : dict
        From the name of each output to the winner's fresh replications, with NaN for failures.
    gains : array
        How much better the winner did than the baseline, stream by stream.
    """

    def __init__(
        self, driver: Driver, finalists: Sequence[Genome], baseline: Genome | None
    ) -> None:
        self.driver, self.baseline = driver, baseline
        self.finalists = list({genome.tobytes(): genome for genome in finalists}.values())
        self.standings: Standings | None = None
        self.fresh: dict[str, np.ndarray] = {"objective": np.empty(0)}
        self.gains = np.empty(0)
        self._by_stream: dict[int, float] = {}

    @property
    def ranked(self) -> list[Genome]:
        """The finalists, the winner first."""
        if self.standings is None:
            return self.finalists
        return [self.finalists[i] for i in self.standings.order]

    def steps(self, planned: int, tails: Tails, **rules: Any) -> Steps[None]:
        """Spend what is left of the budget, or less, of which about `planned` on the estimate.

        `rules` are passed to the race.
        """
        driver, run = self.driver, self.driver.run
        left = run.budget - run.spent
        fresh = min(planned, max(left // 2, min(left - 4, 8), min(left, 2)))
        compared = 0 if self.baseline is None else min(fresh, estimate_size(run.budget)) // 2
        compared = min(compared, (left - fresh) // 3)
        driver.phase, run.reserve = "race", fresh + compared
        order, values = yield from race(run, self.finalists, favourite=True, fresh=fresh, **rules)
        mostly_failing = driver.reliability.condemned(self.finalists, margin=1)
        self.standings = Standings(sorted(order, key=lambda i: mostly_failing[i]), values)

        winner = self.ranked[0]
        run.reserve, streams = compared, tails.streams
        if streams and run.remaining >= 6 * len(streams):
            reply = yield Batch([winner] * len(streams), streams)
            tails.outcomes = (
                run.sign * reply.values[slice(None) if reply.failed is None else ~reply.failed]
            )
        if self.baseline is None or np.array_equal(winner, self.baseline) or compared < 2:
            compared = 0
        driver.phase, run.reserve, driver.observe = "estimate", compared, self._note_fresh
        fresh = min(run.remaining, 2 * planned)
        first_stream = run.fresh(fresh)
        if fresh:
            yield Batch([winner], [first_stream], [fresh])
        driver.phase, run.reserve, driver.observe = "baseline", 0, self._note_baseline
        if compared and run.remaining:
            yield Batch([self.baseline], [first_stream], [min(run.remaining, fresh)])

    def _note_fresh(self, calls: Round, values: np.ndarray) -> None:
        answered = np.array([outcome is not None for outcome in calls.outcomes])[calls.calls()]
        earlier = len(self.fresh["objective"])
        for name in dict.fromkeys([*self.fresh, *calls.output_names()]):
            before = self.fresh.get(name, np.full(earlier, math.nan))
            self.fresh[name] = np.concatenate([before, calls.column(name)[answered]])
        self._by_stream.update(_by_stream(calls, values))

    def _note_baseline(self, calls: Round, values: np.ndarray) -> None:
        pairs = _by_stream(calls, values).items()
        gains = [self._by_stream[s] - value for s, value in pairs if s in self._by_stream]
        self.gains = np.concatenate([self.gains, self.driver.run.sign * np.array(gains)])


def _by_stream(calls: Round, values: np.ndarray) -> dict[int, float]:
    return {
        calls.streams[call] + index - calls.offset(call): value
        for index, (call, value) in enumerate(zip(calls.calls(), values.tolist(), strict=True))
        if not math.isnan(value)
    }
