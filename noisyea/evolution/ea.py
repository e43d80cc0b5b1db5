"""The classical evolutionary algorithm, assembled from parts."""

import hashlib
import itertools
from collections.abc import Iterable
from dataclasses import KW_ONLY
from typing import TYPE_CHECKING, Any

import numpy as np

from noisyea.checks import check_kind, flag, number, settings, whole
from noisyea.errors import ArgumentError
from noisyea.evolution.deme import Scheme, rehearse
from noisyea.evolution.finalists import Finalists
from noisyea.evolution.loop import Evolution, Report
from noisyea.evolution.pacing import LEAST_EXTRA
from noisyea.evolution.replacement import Elitism, Generational, Plus, Replacement
from noisyea.evolution.selection import (
    LatinTournament,
    RandomSelection,
    SamplingSelection,
    Selection,
)
from noisyea.evolution.user_operators import Operators, check_operators
from noisyea.ranking.samplers import Sampler
from noisyea.requests import Algorithm, Problem, Run, Steps
from noisyea.space import Genome

if TYPE_CHECKING:
    from noisyea.evolution.variation import Variation

MOST_INDIVIDUALS = 100_000
_MOST_GENES = 100_000_000


@settings
class EA(Algorithm):
    """An evolutionary algorithm that samples for just the comparisons that its operators need.

    This is the framework of Schmidt (2007, chapter 3). Equal genomes are one candidate, and a
    candidate keeps its samples from generation to generation.

    Parameters
    ----------
    population : int, default 20
    offspring : int, optional
        The children of a generation. The default suits `replacement`.
    selection : Selection or NATS, optional
        The default is ``LatinTournament(2)``.
    replacement : Replacement, optional
        The default is ``Elitism()``; ``Plus()`` if `offspring` is given or the population is one;
        and ``Generational()`` with `NATS`.
    sampler : OCBA, Equal or Fixed, optional
        The default is OCBA with an allowance that grows over the run. `NATS` takes none.
    mate, mutate : callable or dict, optional
        DEAP operators with their settings bound. They get the genes as a list: numbers, bits, the
        index of a choice, the items of a permutation, variable after variable. Results are clipped
        and rounded into the space. A dict from names to operators leaves other variables to the
        defaults, which suit each type.
    crossover_rate : float, default 0.9
        The chance that two parents are recombined (DEAP's ``cxpb``).
    mutation_rate : float, default 1
        The chance that a child is handed to the mutation (DEAP's ``mutpb``).
    crn : bool, default False
        Give the i-th replication of every candidate the same random stream. That sharpens
        comparisons, but PGG and EOC still assume independence.

    Examples
    --------
    >>> import noisyea as ne
    >>> thesis = ne.EA(sampler=ne.OCBA(stop=ne.PGG(0.9, delta=0.2)))
    >>> strategy = ne.EA(5, 10, selection=ne.RandomSelection(), replacement=ne.Comma())
    """

    population: int = 20
    offspring: int | None = None
    _: KW_ONLY
    selection: Selection | SamplingSelection | None = None
    replacement: Replacement | None = None
    sampler: Sampler | None = None
    mate: Operators = None
    mutate: Operators = None
    crossover_rate: float = 0.9
    mutation_rate: float = 1.0
    crn: bool = False

    def __post_init__(self) -> None:
        for name in ("population", "offspring")[: 1 if self.offspring is None else 2]:
            object.__setattr__(self, name, whole(name, getattr(self, name), 1, MOST_INDIVIDUALS))
        for name in ("crossover_rate", "mutation_rate"):
            object.__setattr__(self, name, number(name, getattr(self, name), least=0, most=1))
        if not (self.crossover_rate or self.mutation_rate):
            raise ArgumentError(
                "With crossover_rate and mutation_rate both 0 no child is new. Raise one of them."
            )
        check_kind("selection", self.selection, Selection | SamplingSelection, "ne.Tournament(2)")
        check_kind("replacement", self.replacement, Replacement, "ne.Elitism()")
        check_kind("sampler", self.sampler, Sampler, "ne.OCBA(stop=ne.PGG(0.9)) or ne.Fixed(10)")
        flag("crn", self.crn)
        check_operators("mate", self.mate)
        check_operators("mutate", self.mutate)
        selection = self._plan()[0].selection
        if isinstance(selection, Selection):
            selection._check(self.population)
            return
        name = type(selection).__name__
        if self.crn:
            raise ArgumentError(
                f"{name} assumes independent samples, and crn=True contradicts that. Leave crn out."
            )
        if self.sampler not in (None, getattr(selection, "sampling", None)):
            raise ArgumentError(
                f"{name} buys its own samples, and sampler={self.sampler!r} contradicts that. "
                f"Leave sampler out, and set the plan as {name}(sampling=...)."
            )

    def _plan(self) -> tuple[Scheme, int]:
        """Return the operators with the defaults filled in, and the number of offspring."""
        is_alone = self.population == 1
        selection = self.selection or (RandomSelection() if is_alone else LatinTournament())
        if self.replacement is not None:
            replacement = self.replacement
        elif isinstance(selection, SamplingSelection):
            replacement = Generational()
        else:
            replacement = Plus() if is_alone or self.offspring else Elitism()
        offspring = replacement._offspring(self.population, self.offspring)
        return Scheme(self.population, offspring + offspring % 2, selection, replacement), offspring

    def _variation(self, problem: Problem, rng: np.random.Generator) -> "Variation":
        from noisyea.evolution.variation import Variation  # DEAP is slow to import.

        rates = self.crossover_rate, self.mutation_rate
        return Variation(problem, rng, self.mate, self.mutate, *rates)

    def _least_budget(self, problem: Problem, demes: int = 1) -> int:
        scheme, offspring = self._plan()
        genes = demes * (self.population + offspring) * problem.space.dimension
        if genes > _MOST_GENES:
            raise ArgumentError(
                f"A generation would hold {genes:,} genes, and the limit is {_MOST_GENES:,}. "
                "Lower the population."
            )
        rehearse(scheme, offspring)
        if self.mate is not None or self.mutate is not None:
            self._variation(problem, np.random.default_rng(0)).rehearse()
        if isinstance(scheme.selection, SamplingSelection):
            least = scheme.selection._least_budget(self.population, scheme.parents)
            return demes * max(least, self.population)
        if self.sampler is None:
            return demes * self.population + LEAST_EXTRA
        return demes * self.population * self.sampler._first_stage

    def _search(self, run: Run, problem: Problem) -> Steps[list[Genome]]:
        return self._evolve(run, problem, 1, itertools.repeat(0))

    def _evolve(
        self, run: Run, problem: Problem, demes: int, migrants: Iterable[int]
    ) -> Steps[list[Genome]]:
        """Search with some populations, between which `migrants` move in each generation."""
        scheme, offspring = self._plan()
        key = np.ndarray.tobytes if problem.space.dimension <= 128 else _digest
        options: dict[str, Any] = {"constraints": problem.constraints, "crn": self.crn}
        evolution = Evolution(run, scheme, key, self.sampler, demes=demes, **options)
        variation, finalists = self._variation(problem, run.rng), Finalists()

        def record(report: Report) -> None:
            leader = finalists.update(evolution.pool)
            run.record(leader.individual, leader.tally.mean, **report._asdict())

        size = demes * self.population
        first = [*problem.starts, *problem.sample(run.rng, size)][:size]
        yield from evolution.evolve(
            [first[deme::demes] for deme in range(demes)],
            lambda parents: variation.offspring(parents, offspring),
            record,
            migrants,
        )
        return finalists.individuals() or first[:1]


def _digest(genome: Genome) -> bytes:
    return hashlib.sha256(genome.tobytes()).digest()
