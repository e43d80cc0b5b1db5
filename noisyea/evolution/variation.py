"""From parents to offspring that lie in the space and are feasible."""

import random
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from noisyea.evolution.genes import kinds
from noisyea.evolution.user_operators import Operators, bind
from noisyea.requests import Problem
from noisyea.space import Genome

_TRIES = 20


@contextmanager
def seeded_globals(rng: np.random.Generator, *, numpy_too: bool = False) -> Iterator[None]:
    """Seed the global generators from `rng` for DEAP, which draws on them, and put them back."""
    seed = int(rng.integers(2**32))
    python = random.getstate()
    random.seed(seed)
    if numpy_too:
        numpy = np.random.get_state(legacy=False)  # noqa: NPY002
        np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python)
        if numpy_too:
            np.random.set_state(numpy)  # noqa: NPY002


class Variation:
    """Crossover and mutation of genomes: the user's operators, and the defaults for other genes."""

    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        mate: Operators = None,
        mutate: Operators = None,
        crossover_rate: float = 0.0,
        mutation_rate: float = 1.0,
    ) -> None:
        space = problem.space
        self._problem, self._rng = problem, rng
        self._crossover_rate, self._mutation_rate = crossover_rate, mutation_rate
        self._user_mates, is_free = bind("mate", mate, space)
        self._mates = kinds(space, is_free)
        self._user_mutations, is_free = bind("mutate", mutate, space)
        self._mutations = kinds(space, is_free)
        self._has_users = bool(self._user_mates or self._user_mutations)
        # A long array of genes must not starve a single variable beside it of mutations.
        widths = [part.variable.width for part in space.parts]
        weights = np.repeat(np.power(widths, -0.5), widths)
        self._odds = (weights * sum(kind.genes for kind in self._mutations)).cumsum()
        self._first_strategy = ((space.high - space.low) / 10).tolist() if self._has_users else []
        self._strategies: dict[int, list[float]] = {}

    def offspring(self, parents: Sequence[Genome], count: int | None = None) -> list[Genome]:
        """Return `count` children, by default one for each parent. Neighbours in the list mate.

        Each child is feasible. Where many tries gave none that is, the parent stands in.
        """
        children = list(parents[:count])
        lacking = list(range(len(children)))
        with seeded_globals(self._rng, numpy_too=self._has_users):
            if self._problem.feasible is None:
                return self._vary(parents)[:count]
            for _ in range(_TRIES):
                rows = sorted({row for i in lacking for row in (i, i ^ 1) if row < len(parents)})
                tried = dict(zip(rows, self._vary([parents[row] for row in rows]), strict=True))
                for row in lacking:
                    if self._problem.allows(tried[row]):
                        children[row] = tried[row]
                if not (lacking := [row for row in lacking if children[row] is not tried[row]]):
                    break
        return children

    def neighbour(self, genome: Genome) -> Genome:
        """Return a feasible mutant of `genome`. It seldom equals it, unless no other is found."""
        return self.offspring([genome])[0]

    def rehearse(self) -> None:
        """Try each of the user's operators, so that a faulty one is refused before any sample."""
        genomes = self._problem.space.sample(self._rng, 2)
        with seeded_globals(self._rng, numpy_too=True):
            for operator in self._user_mates:
                operator(genomes, [self._first_strategy] * 2, 0, 1)
            for operator in self._user_mutations:
                operator(genomes, [self._first_strategy], 0)

    def _vary(self, parents: Sequence[Genome]) -> list[Genome]:
        genomes = np.array(parents)
        strategies = [self._strategies.get(id(parent), self._first_strategy) for parent in parents]
        is_new = self._mate(genomes, strategies)
        self._mutate(genomes, strategies, is_new)
        children = [genome.copy() for genome in genomes]  # A view would keep its whole brood alive.
        if self._has_users:
            for child, strategy in zip(children, strategies, strict=True):
                if strategy != self._first_strategy:  # Step sizes last as long as their genome.
                    self._strategies[id(child)] = strategy
                    weakref.finalize(child, self._strategies.pop, id(child))
        return children

    def _mate(self, genomes: np.ndarray, strategies: list[list[float]]) -> np.ndarray:
        """Recombine the rows two by two, and return a mask of those that may have changed."""
        is_new, couples = np.zeros(len(genomes), bool), len(genomes) // 2
        if not (couples and self._crossover_rate):
            return is_new
        first, second = genomes[: 2 * couples : 2], genomes[1::2]
        mates = self._rng.random(couples) < self._crossover_rate
        differs = (first != second) & mates[:, None]
        is_new[: 2 * couples] = differs.any(axis=1).repeat(2)
        for kind in self._mates:
            kind.mate(first, second, (differs & kind.genes).nonzero())
        for operator in self._user_mates:
            for couple in mates.nonzero()[0].tolist():
                operator(genomes, strategies, 2 * couple, 2 * couple + 1)
        return is_new

    def _mutate(
        self, genomes: np.ndarray, strategies: list[list[float]], is_new: np.ndarray
    ) -> None:
        """Mutate one gene of a row on average, and at least one of a mere copy of its parent."""
        rng = self._rng
        (mutants,) = (rng.random(len(genomes)) < self._mutation_rate).nonzero()
        if self._mutations:
            rows = mutants.repeat(np.maximum(rng.poisson(1, len(mutants)), ~is_new[mutants]))
            columns = self._odds.searchsorted(rng.random(len(rows)) * self._odds[-1], side="right")
            for kind in self._mutations:
                is_hit = kind.genes[columns]
                kind.mutate(genomes, (rows[is_hit], columns[is_hit]), rng)
        for operator in self._user_mutations:
            for row in mutants.tolist():
                operator(genomes, strategies, row)
