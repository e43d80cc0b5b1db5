"""The default crossover and mutation of each kind of variable, from DEAP's operators.

DEAP's operators for numbers, bits and choices treat each gene on its own. So the genes concerned
are gathered from a whole brood into one list, and the operator is called once.
"""

import random
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from deap import tools

from noisyea.space import Binary, Categorical, Integer, Permutation, Real, Space

Sites = tuple[np.ndarray, ...]
"""The rows and the columns of some genes in an array of genomes."""


class Kind(ABC):
    """Varies some of the genes of a space. It draws on the global `random`, as DEAP does."""

    def __init__(self, space: Space, genes: np.ndarray) -> None:
        self.space = space
        self.genes = genes

    def mate(self, first: np.ndarray, second: np.ndarray, sites: Sites) -> None:
        """Recombine two arrays of genomes in place, at the sites where they differ."""
        first[sites], second[sites] = tools.cxUniform(
            first[sites].tolist(), second[sites].tolist(), indpb=0.5
        )

    @abstractmethod
    def mutate(self, genomes: np.ndarray, sites: Sites, rng: np.random.Generator) -> None:
        """Change the genomes in place, at each of the sites."""


class Bits(Kind):
    """Uniform crossover, and flips."""

    def mutate(self, genomes: np.ndarray, sites: Sites, rng: np.random.Generator) -> None:
        """Flip the bits."""
        (genomes[sites],) = tools.mutFlipBit(genomes[sites].tolist(), indpb=1)


class Choices(Kind):
    """Uniform crossover, and a jump to any other choice."""

    def mutate(self, genomes: np.ndarray, sites: Sites, rng: np.random.Generator) -> None:
        """Move each choice round its list by a random number of places."""
        last = self.space.high[sites[1]].astype(int)
        (shifts,) = tools.mutUniformInt([0] * len(last), 1, last.tolist(), indpb=1)
        genomes[sites] = (genomes[sites] + shifts) % (last + 1)


class Numbers(Kind):
    """Blend crossover, and Gaussian steps of many sizes, on the variable's own scale."""

    def __init__(self, space: Space, genes: np.ndarray, *, log: bool, whole: bool) -> None:
        super().__init__(space, genes)
        self._log, self._whole = log, whole
        self._low, self._high = space.low.copy(), space.high.copy()
        self._low[genes], self._high[genes] = (
            self._scaled(space.low[genes]),
            self._scaled(space.high[genes]),
        )

    def _scaled(self, values: np.ndarray) -> np.ndarray:
        return np.log(values) if self._log else values

    def _unscaled(self, values: list[float], columns: np.ndarray) -> np.ndarray:
        result = np.minimum(np.maximum(values, self._low[columns]), self._high[columns])
        if self._log:
            result = np.exp(result).clip(self.space.low[columns], self.space.high[columns])
        return result.round() + 0.0 if self._whole else result  # Adding 0 turns −0 into 0.

    def mate(self, first: np.ndarray, second: np.ndarray, sites: Sites) -> None:
        """Draw each pair of genes from around the interval between them."""
        parents = self._scaled(first[sites]).tolist(), self._scaled(second[sites]).tolist()
        children = tools.cxBlend(*parents, alpha=0.3)
        first[sites], second[sites] = (self._unscaled(child, sites[1]) for child in children)

    def mutate(self, genomes: np.ndarray, sites: Sites, rng: np.random.Generator) -> None:
        """Take steps of about 0.3% to 30% of the range, and of at least one for whole numbers."""
        old, columns = genomes[sites], sites[1]
        sigma = (self._high[columns] - self._low[columns]) * 0.3 * 0.01 ** rng.random(len(old))
        (new,) = tools.mutGaussian(self._scaled(old).tolist(), 0.0, sigma.tolist(), indpb=1)
        new = self._unscaled(new, columns)
        if self._whole:
            step = np.where(rng.random(len(old)) < 0.5, -1, 1)
            step[old == self.space.low[columns]] = 1
            step[old == self.space.high[columns]] = -1
            new = np.where(new == old, old + step, new)
        genomes[sites] = new


class Ordering(Kind):
    """Partially matched crossover of one permutation, and an inversion, a swap or an insertion."""

    def mate(self, first: np.ndarray, second: np.ndarray, sites: Sites) -> None:
        """Exchange a stretch of each pair of orders, and mend the rest."""
        for row in dict.fromkeys(sites[0].tolist()):
            orders = (genomes[row, self.genes].astype(int).tolist() for genomes in (first, second))
            first[row, self.genes], second[row, self.genes] = tools.cxPartialyMatched(*orders)

    def mutate(self, genomes: np.ndarray, sites: Sites, rng: np.random.Generator) -> None:
        """Make one move for each site."""
        for row in sites[0].tolist():
            old = new = genomes[row, self.genes].tolist()
            while new == old:
                new, move = old.copy(), random.randrange(3)
                if move == 0:  # DEAP's inversion never reaches the last item, hence the extra one.
                    new = tools.mutInversion([*new, None])[0][:-1]
                elif move == 1:
                    tools.mutShuffleIndexes(new, indpb=1 / len(new))
                else:
                    new.insert(random.randrange(len(old)), new.pop(random.randrange(len(old))))
            genomes[row, self.genes] = new


def kinds(space: Space, is_free: np.ndarray) -> list[Kind]:
    """Return the default operators for the genes that the mask `is_free` marks."""
    is_free = is_free & (space.low < space.high)
    masks: dict[tuple[type, object], np.ndarray] = {}
    for name, variable, genes in space.parts:
        group = name if isinstance(variable, Permutation) else getattr(variable, "log", None)
        mask = masks.get((type(variable), group))
        if mask is None:
            mask = masks[type(variable), group] = np.zeros(space.dimension, bool)
        mask[genes] = is_free[genes]
    others: dict[type, Callable[..., Kind]] = {
        Binary: Bits,
        Categorical: Choices,
        Permutation: Ordering,
    }
    return [
        Numbers(space, mask, log=bool(group), whole=kind is Integer)
        if kind in (Real, Integer)
        else others[kind](space, mask)
        for (kind, group), mask in masks.items()
        if mask.any()
    ]
