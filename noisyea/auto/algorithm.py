"""The default algorithm: a search distribution, moved by many single replications."""

import math

import numpy as np

from noisyea.checks import settings, whole
from noisyea.requests import Algorithm, Batch, Problem, Run, Steps
from noisyea.space import Genome, Permutation, Real


@settings
class Auto(Algorithm):
    """The default algorithm, which needs no tuning.

    Parameters
    ----------
    batch : int, default 1
        The least number of replications to ask for at a time.
    """

    batch: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "batch", whole("batch", self.batch, 1))

    def _least_budget(self, problem: Problem) -> int:
        return 4

    def _search(self, run: Run, problem: Problem) -> Steps[list[Genome]]:
        space, rng = problem.space, run.rng
        size = max(self.batch, 6, round(math.sqrt(run.remaining) / 2))
        genomes = problem.sample(rng, size)
        for row, start in enumerate(problem.starts[:size]):
            genomes[row] = start
        finalists = [genomes[0]]
        while run.remaining >= 4:
            genomes = genomes[: run.remaining]
            first = run.fresh(len(genomes))
            reply = yield Batch(genomes, [first + row // 10 for row in range(len(genomes))])
            short = 0 * reply.values if reply.slack is None else np.minimum(reply.slack, 0).sum(1)
            order = np.lexsort((-reply.values, -short))
            elite = genomes[order[: max(len(order) // 2, 2)]]
            centre = elite[0].copy()
            genomes = elite[rng.integers(len(elite), size=size)]
            for _, variable, genes in space.parts:
                if isinstance(variable, Permutation):
                    for row in genomes:
                        pair = genes.start + rng.integers(variable.size, size=2)
                        row[pair] = row[pair[::-1]]
                    continue
                part = elite[:, genes]
                centre[genes] = part.mean(axis=0)
                least = 0 if isinstance(variable, Real) else 0.25
                drawn = rng.normal(
                    centre[genes], 1.1 * part.std(axis=0) + least, genomes[:, genes].shape
                )
                genomes[:, genes] = drawn.round() if least else drawn
                centre[genes] = centre[genes].round() if least else centre[genes]
            genomes, centre = (g.clip(space.low, space.high) + 0.0 for g in (genomes, centre))
            for row, genome in enumerate(genomes):
                if not problem.allows(genome):
                    genomes[row] = elite[row % len(elite)]
            finalists = [centre if problem.allows(centre) else elite[0], *finalists[:3]]
            run.record(finalists[0], reply.values[order[: len(elite)]].mean())
        return finalists
