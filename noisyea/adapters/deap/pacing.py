"""How many replications DEAP's loops get by default: few early, more late, and a race.

A replication that makes a decision surer is one that tries no new individual. While the search
makes progress the new individual is worth more, so the defaults are frugal.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from noisyea.checks import whole
from noisyea.evolution.pool import Pool
from noisyea.ranking.comparisons import Compare
from noisyea.ranking.samplers import OCBA, Outcome, Sampler, Source, top_up
from noisyea.ranking.stopping import EOC
from noisyea.requests import Run, Steps

_RACE_SHARE, _LEAST_RACE = 0.07, 30


@dataclass(frozen=True)
class Allowance(Sampler):
    """One sample of each newcomer, and up to `extra` more where they matter most.

    Up to half of those bring the `leaders` to `proof` samples each. Then OCBA, with variances drawn
    together by `pooling`, samples in some `stages` until the expected opportunity cost falls to
    `tolerance` standard deviations of the noise. The samples of `revisits` come on top.
    """

    extra: int
    leaders: int
    proof: int
    tolerance: float
    pooling: float
    stages: int
    revisits: float = 0.0

    @property
    def _first_stage(self) -> int:
        return 1

    def _settle(self, source: Source, compare: Compare) -> Steps[Outcome]:
        assert isinstance(source, Pool)
        is_back = source.moments.n > 0
        yield from top_up(source, 1)
        extra = min(self.extra, source.remaining)
        extra -= yield from self._confirm(source, extra // 2)
        yield from self._revisit(source, is_back)
        if not extra:
            compare(source.moments.mean)
            return Outcome(None, cut_short=False)
        stop, batch = EOC(self.tolerance, relative=True), extra // self.stages + 1
        sampler = OCBA(stop, n0=1, pooling=self.pooling, budget=extra, batch=batch)
        return (yield from sampler._settle(source, compare))

    def _revisit(self, pool: Pool, is_back: np.ndarray) -> Steps[None]:
        """Sample again those that live on or spread, or one lucky mean could take over for good.

        Each copy brings a chance of `revisits` / n, so n grows as the root of the appearances.
        """
        moments = pool.moments
        if moments.squares.any():  # Without noise there is no luck.
            chances = self.revisits * np.bincount(pool.candidates) * is_back / moments.n
            which = np.flatnonzero(pool.run.rng.random(len(chances)) < chances)[: pool.remaining]
            if len(which):
                yield from pool.observe(which, np.ones(len(which), int))

    def _confirm(self, source: Source, most: int) -> Steps[int]:
        """Repeat the leaders: a pooled variance takes a wild stroke of luck for a sure win."""
        moments, spent = source.moments, 0
        while True:
            leaders = (-moments.mean).argsort(kind="stable")[: self.leaders]
            unproven = leaders[moments.n[leaders] < self.proof][: most - spent]
            if not len(unproven):
                return spent
            yield from source.observe(unproven, np.ones(len(unproven), int))
            spent += len(unproven)


def _for_selection(extra: float, chosen: int, revisits: float) -> Allowance:
    return Allowance(
        max(round(extra), 2),
        leaders=2 + chosen // 50,
        proof=2,
        tolerance=0.01 * max(chosen, 1),
        pooling=20,
        stages=4,
        revisits=revisits,
    )


def for_any_loop(individuals: int, chosen: int) -> Allowance:
    """Return the sampler for a selection in a loop whose length is not known."""
    # Such a loop evaluates its newcomers itself, so they too seem to be back: revisit less.
    return _for_selection(0.1 * individuals, chosen, revisits=0.15)


def for_race(extra: float, places: int) -> Allowance:
    """Return the sampler for a race to the first `places`."""
    return Allowance(
        round(extra), leaders=places + 3, proof=5, tolerance=0.01, pooling=4, stages=30
    )


class Pace:
    """Shares out the replications of `ngen` generations, within the budget if there is one."""

    def __init__(self, run: Run, budget: int | None, ngen: int, population: int) -> None:
        self._run, self._ngen, self._has_budget = run, ngen, budget is not None
        if budget is not None:
            run.budget = whole("budget, which must pay for the population,", budget, population)
            wanted = max(round(_RACE_SHARE * run.budget), min(_LEAST_RACE, run.budget // 4))
            run.reserve = min(wanted, run.budget - population)

    def generation(self, gen: int, contenders: Sequence[Any], chosen: int) -> Allowance:
        """Return the sampler for a generation."""
        run, ngen = self._run, self._ngen
        newcomers = sum(not individual.fitness.valid for individual in contenders)
        progress = max(gen / max(ngen, 1), run.spent / (run.budget - run.reserve))
        extra = newcomers * (0.1 + progress**4)
        if self._has_budget:  # What the generations do not need goes to them by a rising line.
            left = ngen - gen + 1
            share = (gen + 1) / (left * (gen + ngen + 2) / 2)
            extra = max(extra, share * (run.remaining - left * newcomers))
        return _for_selection(extra, chosen, revisits=0.5)

    def race(self, places: int) -> Allowance:
        """Return the sampler for the final race."""
        usual = max(_RACE_SHARE * self._run.spent, _LEAST_RACE + 3 * places)
        return for_race(self._run.remaining if self._has_budget else usual, places)
