"""The generations of an EA, for individuals of any kind (Schmidt 2007, §3.5)."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from noisyea.evolution.deme import Deme, Scheme, migrate
from noisyea.evolution.pacing import paced
from noisyea.evolution.pool import Margin, Member, Pool, Tally
from noisyea.evolution.selection import SamplingSelection
from noisyea.ranking.comparisons import count_distinct
from noisyea.ranking.samplers import Outcome, Sampler, top_up
from noisyea.requests import Run, Steps

_REMEMBERED = 20_000
_PATIENCE = 1000  # Offspring in a row that need no sample, after which none is to be expected.


class Report(NamedTuple):
    """How sure a generation's decisions are. PGG and EOC are None if no sampler weighed them."""

    pairs: int
    pgg: float | None
    eoc: float | None
    cut_short: bool


class Evolution:
    """Takes one or more populations from generation to generation.

    Parameters
    ----------
    run : Run
    scheme : Scheme
    key : callable
        Gives equal individuals, and only those, an equal hashable value.
    sampler : Sampler, optional
        It may be changed between generations. Without one, sampling is paced by the budget.
    demes : int
        The number of populations.
    constraints : int
    crn : bool
        Whether the i-th replication of every candidate has the same random stream.

    Attributes
    ----------
    demes : list of Deme
    pool : Pool
        The candidates of the last generation, with those that did not survive it.
    pairs : array of shape (m, 2)
        The candidates (better, worse) on whose order its decisions rest, with repeats.
    """

    def __init__(
        self,
        run: Run,
        scheme: Scheme,
        key: Callable[[Any], Hashable],
        sampler: Sampler | None = None,
        *,
        demes: int = 1,
        constraints: int = 0,
        crn: bool = False,
    ) -> None:
        self.run, self.scheme, self.sampler = run, scheme, sampler
        self.demes = [Deme(scheme) for _ in range(demes)]
        self._key, self._constraints, self._crn = key, constraints, crn
        self._tallies: dict[Hashable, Tally] = {}

    def member(self, individual: Any) -> Member:
        """Return `individual` with the samples that its equals have had."""
        key = self._key(individual)
        tally = self._tallies.get(key)
        if tally is None:
            tally = self._tallies[key] = Tally()
        return Member(individual, tally)

    def _forget(self) -> None:
        """Bound the memory: keep the samples of the living, and of the genomes met last."""
        living = {tally for deme in self.demes for _, tally in deme.population}
        oldest = len(self._tallies) - _REMEMBERED
        tallies = enumerate(self._tallies.items())
        self._tallies = {key: t for age, (key, t) in tallies if age >= oldest or t in living}

    def evolve(
        self,
        broods: Sequence[Iterable[Any]],
        vary: Callable[[list[Any]], Iterable[Any]],
        observe: Callable[[Report], object],
        migrants: Iterable[int],
    ) -> Steps[None]:
        """Run a generation for each number of `migrants`, while the budget and new ideas last.

        `broods` has the first population of each deme, and `vary` turns parents into offspring.
        """
        fruitless = 0
        for count in migrants:
            spent = self.run.spent
            report = yield from self.generation(broods, count)
            if report is None:
                return
            observe(report)
            fruitless = 0 if self.run.spent > spent else fruitless + min(self._offspring, 50)
            if fruitless >= _PATIENCE or not self.run.remaining:
                return
            broods = [vary([parent.individual for parent in deme.parents]) for deme in self.demes]

    def generation(
        self, broods: Sequence[Iterable[Any]], migrants: int = 0
    ) -> Steps[Report | None]:
        """Take in each deme's offspring, and decide who survives, migrates and mates.

        Returns None, with nothing changed, if the budget cannot pay for a sample of each newcomer.
        """
        if not self.open(broods, migrants):
            return None
        evidence, cut_short = yield from self.settle()
        self.pool.store()
        for deme in self.demes:
            deme.close(self._members)
        pgg, eoc = (evidence.pgg, evidence.eoc) if evidence else (None, None)
        return Report(count_distinct(self.pairs), pgg, eoc, cut_short)

    def open(self, broods: Sequence[Iterable[Any]], migrants: int = 0) -> bool:
        """Gather a generation's candidates and draw its lots, if the budget can pay for them."""
        if len(self._tallies) > 2 * (_REMEMBERED + len(self.demes) * self.scheme.population):
            self._forget()
        offspring = [[self.member(child) for child in brood] for brood in broods]
        if len({t for brood in offspring for _, t in brood if not t.n}) > self.run.remaining:
            return False
        self._offspring, self._migrants = sum(map(len, offspring)), migrants
        self._members: list[Member] = []
        for deme, brood in zip(self.demes, offspring, strict=True):
            deme.open(self._members, brood, self.run.rng)
        self.pool = Pool(self.run, self._members, self._constraints, self._crn)
        return True

    def settle(self) -> Steps[Outcome]:
        """Buy the samples for the decisions of the open generation."""
        selection = self.scheme.selection
        if isinstance(selection, SamplingSelection):
            return self._sample_and_play(selection)
        return self._sample()

    def _decide(self, means: np.ndarray) -> np.ndarray:
        """Take every decision of the generation by these means, and return their pairs."""
        judge = self.pool.judge(means).among(self.pool.candidates)
        for deme in self.demes:
            deme.replace(judge)
        if self._migrants:
            migrate(self.demes, judge, self._migrants)
        for deme in self.demes:
            deme.select(judge)
        self.pairs = judge.pairs
        return self.pairs

    def _sample(self) -> Steps[Outcome]:
        """Sample for the decisions: for each constraint first, and then for the objective."""
        pool = self.pool
        sampler = self.sampler or paced(self.run, self._offspring, self._crn)
        if not pool.margins:
            return (yield from sampler._settle(pool, self._decide))

        def about_slack(margin: Margin, _: np.ndarray) -> np.ndarray:
            return margin.pairs(self._decide(pool.moments.mean))

        def about_objective(means: np.ndarray) -> np.ndarray:
            pairs = self._decide(means)
            return pairs[(pool.violations() == 0)[pairs].all(axis=1)]

        for margin in (Margin(pool, moments) for moments in pool.margins):
            yield from sampler._unitless()._settle(margin, partial(about_slack, margin))
        outcome = yield from sampler._settle(pool, about_objective)
        self._decide(
            pool.moments.mean
        )  # The last samples may have moved a candidate across a limit.
        return outcome._replace(cut_short=outcome.cut_short or not pool.remaining)

    def _sample_and_play(self, selection: SamplingSelection) -> Steps[Outcome]:
        """Sample for the replacement only if it compares, and let the selection buy its own."""
        pool, outcome = self.pool, Outcome(None, cut_short=False)
        if len(self._decide(pool.moments.mean)):
            outcome = yield from self._sample()
        for deme in self.demes:
            members = pool.candidates[deme.seats]
            deme.chosen = yield from selection._play(pool, members, self.scheme.parents)
        if not pool.moments.n.any():  # Even blind selection must have an estimate to report.
            yield from top_up(pool, 1)
        return outcome._replace(cut_short=outcome.cut_short or not pool.remaining)
