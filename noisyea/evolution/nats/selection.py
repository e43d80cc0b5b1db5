"""NATS as a selection operator of the EA."""

import functools
from dataclasses import KW_ONLY

import numpy as np

from noisyea.checks import flag, settings, whole
from noisyea.errors import ArgumentError
from noisyea.evolution.nats import tables
from noisyea.evolution.nats.plans import AlphaC, Plan
from noisyea.evolution.nats.tables import AcceptanceTable, Curve
from noisyea.evolution.nats.tournaments import play
from noisyea.evolution.pool import Pool
from noisyea.evolution.selection import SamplingSelection, latin_groups, random_groups
from noisyea.ranking.samplers import Fixed
from noisyea.requests import Steps


@settings
class NATS(SamplingSelection):
    """Noise-adjusted tournament selection (Schmidt 2007, chapter 4).

    A stochastic tournament lets the worse of two win with probability γ. Noise makes such upsets
    too, so NATS samples less and adds only the randomness that is still lacking. It buys its own
    samples: give the EA no sampler.

    Parameters
    ----------
    gamma : float, default 0.2
        How often the worse contestant should win, from 0 to 0.5. At 0.5 no tournament is sampled.
    sampling : AlphaC, Fixed or TwoSystemKN, default AlphaC()
        ``Fixed(n)`` takes n samples of each contestant.
    rule : {"fitted", "standard", "corrected"}
        The fitted table, or one of the two simpler rules that it improves on.
    target : {"doubled", "step"}, Metropolis, Logistic or callable
        What the table is fitted to: by default, the standard rule with twice the samples. A
        function takes a true standardised gap above zero, and returns how often the better
        contestant should win; it takes the place of `gamma`.
    latin : bool, default False
        Let everyone play equally often.
    shared : bool, default True
        Let an individual's tournaments of one generation read the same samples. The thesis draws
        fresh ones for each.
    batch : int, default 1
        Ask for at least about this many replications at a time, by buying for later stages in
        advance. It keeps many workers busy, and wastes some samples.

    Examples
    --------
    >>> import noisyea as ne
    >>> selection = ne.NATS(gamma=0.2, sampling=ne.Fixed(10))
    >>> algorithm = ne.EA(population=20, selection=selection)
    >>> selection.table.probability([0, 0.35, 2]).round(2)
    array([0.5 , 0.77, 0.8 ])
    """

    gamma: float = 0.2
    sampling: Fixed | Plan = AlphaC()
    _: KW_ONLY
    rule: str = "fitted"
    target: str | Curve = "doubled"
    latin: bool = False
    shared: bool = True
    batch: int = 1

    def __post_init__(self) -> None:
        sampling, gamma = tables.check(self.sampling, self.gamma, self.rule, self.target)
        if isinstance(sampling, int):
            object.__setattr__(self, "sampling", Fixed(sampling))
        object.__setattr__(self, "gamma", gamma)
        object.__setattr__(self, "batch", whole("batch", self.batch, 1, 1_000_000))
        for name in ("latin", "shared"):
            flag(name, getattr(self, name))
        if callable(self.target):
            _ = self.table  # Only fitting it shows whether the function gives probabilities.

    @functools.cached_property
    def table(self) -> AcceptanceTable:
        """The acceptance table, with the selection probability that it gives."""
        return tables.acceptance_table(
            self.sampling, self.gamma, rule=self.rule, target=self.target
        )

    @property
    def _is_blind(self) -> bool:
        return self.gamma == 0.5 and not callable(self.target)

    def _least_budget(self, population: int, count: int) -> int:
        if population < 2:
            raise ArgumentError("NATS needs a population of at least 2. Raise the population.")
        first_stage = self.sampling.n if isinstance(self.sampling, Fixed) else self.sampling.n0
        lists = min(population, 2 * count) if self.shared else 2 * count
        return 0 if self._is_blind else lists * first_stage

    def _play(self, pool: Pool, members: np.ndarray, count: int) -> Steps[np.ndarray]:
        rng = pool.run.rng
        slots = (latin_groups if self.latin else random_groups)(len(members), count, 2, rng)
        duels, chances = members[slots], np.full(count, 0.5)
        is_open = (duels[:, 0] != duels[:, 1]) & (not self._is_blind)
        if is_open.any():
            chances[is_open] = yield from play(
                pool, duels[is_open], self.table, self.shared, self.batch
            )
            if pool.margins:  # Missing a constraint by less counts as a lead beyond doubt.
                first, second = pool.violations()[duels.T]
                lead = np.where(first < second, np.inf, -np.inf)
                chances = np.where(first == second, chances, self.table(lead, self.table.stages[0]))
        return np.where(rng.random(count) < chances, slots[:, 0], slots[:, 1])
