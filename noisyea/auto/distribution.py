"""The search distribution over a whole space: one part for each kind of variable."""

import math
from collections import defaultdict

import numpy as np

from noisyea.auto.axes import Axes
from noisyea.auto.choices import Choices
from noisyea.auto.numbers import Numbers
from noisyea.auto.orderings import Orderings
from noisyea.auto.part import Part
from noisyea.auto.steering import Steering
from noisyea.requests import Problem
from noisyea.space import Genome, Integer, Permutation, Real

_REDRAWS = 30
_RETREATS = 12


class Distribution:
    """Independent parts, of which only feasible draws are kept.

    Parameters
    ----------
    start : genome or None
        A feasible point to centre on.
    spreads : array or None
        Those of the numbers, or one for all, where an earlier climb suggests them.
    progress : float
        How much of the search lies behind, and thus how firmly `start` is held.
    """

    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        start: Genome | None,
        spreads: np.ndarray | None = None,
        progress: float = 0.0,
    ) -> None:
        self.problem, self.rng = problem, rng
        self.parts: list[Part] = []
        self.numbers: Numbers | None = None
        self.refused = 0.0
        self._anchors = None if start is None else start[None]
        low, high = problem.space.low, problem.space.high
        numeric, logs, whole = np.zeros((3, len(low)), dtype=bool)
        unordered = defaultdict(list)
        for _, variable, stretch in problem.space.parts:
            genes, (least, most) = np.arange(len(low))[stretch], variable.bounds
            if least == most:
                continue
            if isinstance(variable, Permutation):
                self.parts.append(Orderings(genes, rng, start, progress))
            elif isinstance(variable, Real) or (isinstance(variable, Integer) and most > least + 1):
                numeric[genes], logs[genes] = True, variable.log
                whole[genes] = isinstance(variable, Integer)
            else:
                unordered[int(most - least) + 1].append(genes)
        everything = sum(len(genes) for stretches in unordered.values() for genes in stretches)
        for levels, stretches in unordered.items():
            genes = np.concatenate(stretches)
            self.parts.append(Choices(genes, low[genes], levels, everything, start, progress))
        if count := np.count_nonzero(numeric):
            if spreads is not None and len(spreads) in (1, count):
                spreads = np.broadcast_to(spreads, int(count))
            else:
                # As wide as the box, unless so many variables would then drown every step.
                width = 0.15 if any(start is given for given in problem.starts) else 0.28
                spreads = np.full(count, width * min(1, math.sqrt(30 / count)))
            axes = Axes(low[numeric], high[numeric], logs[numeric], whole[numeric])
            self.numbers = Numbers(np.flatnonzero(numeric), axes, start, spreads, not self.parts)
            self.parts.append(self.numbers)

    @property
    def steering(self) -> Steering | None:
        """That of the numbers, if they have a surface."""
        return self.numbers.steering if self.numbers else None

    @property
    def is_mixed(self) -> bool:
        """Whether there are several kinds of variable."""
        return len(self.parts) > 1

    def draw(self, scales: np.ndarray) -> np.ndarray:
        """Return a feasible genome for each of `scales`, and note what share was `refused`."""
        genomes = self._assemble([part.draw(self.rng, scales) for part in self.parts])
        if self.problem.feasible is None:
            return genomes
        open_rows = self._infeasible(genomes, np.arange(len(genomes)))
        self.refused = len(open_rows) / len(genomes)
        for _ in range(_REDRAWS):
            if len(open_rows):
                genes = [part.draw(self.rng, scales[open_rows]) for part in self.parts]
                genomes[open_rows] = self._assemble(genes)
                open_rows = self._infeasible(genomes, open_rows)
        if len(open_rows) < len(genomes):
            self._anchors = np.delete(genomes, open_rows, axis=0)
        if len(open_rows):
            self._retreat(genomes, open_rows)
        return genomes

    def centre(self) -> Genome:
        """Return the point that seems best, feasible or not."""
        return self._assemble([part.centre()[None] for part in self.parts])[0]

    def predict(self, genomes: np.ndarray) -> np.ndarray:
        """Return each part's prediction, in a row of its own."""
        return np.array([part.predict(genomes) for part in self.parts])

    def features(self, genomes: np.ndarray) -> np.ndarray:
        """Return the regressors of all parts."""
        return np.hstack([part.features(genomes) for part in self.parts])

    def blend(self, anchor: Genome, genomes: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Return genomes that lie `shares` of the way from `anchor` to `genomes`."""
        return self._assemble(
            [p.blend(self.rng, anchor, genomes, shares[:, None]) for p in self.parts]
        )

    def _assemble(self, genes: list[np.ndarray]) -> np.ndarray:
        genomes = np.empty((len(genes[0]), self.problem.space.dimension))
        genomes[:] = self.problem.space.low
        for part, stretch in zip(self.parts, genes, strict=True):
            genomes[:, part.genes] = stretch
        return genomes

    def _infeasible(self, genomes: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return rows[[not self.problem.allows(genomes[row]) for row in rows]]

    def _retreat(self, genomes: np.ndarray, rows: np.ndarray) -> None:
        """Move infeasible rows halfway to a feasible point, over and over, and at last onto it."""
        if self._anchors is None:
            self._anchors = self.problem.sample(self.rng, 4)
        anchor = self._anchors[self.rng.integers(len(self._anchors))]
        for _ in range(_RETREATS):
            if len(rows):
                genomes[rows] = self.blend(anchor, genomes[rows], np.full(len(rows), 0.5))
                rows = self._infeasible(genomes, rows)
        genomes[rows] = anchor
        self._anchors = genomes
