"""The moves of simulated annealing: the EA's mutation, at a size that the noise does not hide."""

import math

import numpy as np

from noisyea.evolution.user_operators import Operators
from noisyea.evolution.variation import Variation
from noisyea.requests import Problem
from noisyea.space import Genome, Integer, Real

_GAINS = 0.3  # The share of gains to aim at. Of moves that are too small, half seem to gain.
_MOST_MUTATIONS = 12
_STRIDES = 1e-9, 5.0
_PATIENCE = 50  # Tries without a new neighbour, after which there is taken to be none.


class Moves:
    """Proposes neighbours, and learns from their gaps how far away they should be."""

    def __init__(self, problem: Problem, rng: np.random.Generator, mutate: Operators) -> None:
        self._problem, self._rng = problem, rng
        self._variation = Variation(problem, rng, mutate=mutate)
        self._mutations = self._stride = 1.0
        self._is_number, self._is_whole, self._is_log = np.zeros((3, problem.space.dimension), bool)
        for _, variable, genes in problem.space.parts:
            # A user's move may keep a structure that stretching it would break.
            if isinstance(variable, Real | Integer) and mutate is None:
                self._is_number[genes], self._is_log[genes] = True, variable.log
                self._is_whole[genes] = isinstance(variable, Integer)
        self._stretched: list[bool] = []

    def propose(self, state: Genome, count: int) -> list[Genome]:
        """Return up to `count` feasible neighbours, none of them `state` itself."""
        for _ in range(_PATIENCE):
            mutants = [state] * count
            for _ in range(round(self._mutations)):
                mutants = self._variation.offspring(mutants)
            if mutants := [mutant for mutant in mutants if (mutant != state).any()]:
                proposals = [self._stretch(state, mutant) for mutant in mutants]
                self._stretched = [p is not m for p, m in zip(proposals, mutants, strict=True)]
                return proposals
            self._mutations = 1.0  # An even number of flips may always lead back.
        return []

    def learn(self, gaps: np.ndarray) -> None:
        """Take in the gaps of the last proposals: grow the moves if many gain, else shrink them."""
        surplus = (gaps > 0) - _GAINS
        stride = self._stride * math.exp(0.3 * surplus[self._stretched].sum().clip(-3, 3))
        self._stride = min(max(stride, _STRIDES[0]), _STRIDES[1])
        mutations = self._mutations * math.exp(0.2 * surplus.sum().clip(-3, 3))
        self._mutations = max(min(mutations, _MOST_MUTATIONS, len(self._is_number) / 2), 1.0)

    def _stretch(self, state: Genome, mutant: Genome) -> Genome:
        """Scale a move of numbers by the stride, but leave some as they are, to escape by."""
        (genes,) = (mutant != state).nonzero()
        if not self._is_number[genes].all() or self._rng.random() < 0.3:
            return mutant
        space, is_whole, is_log = self._problem.space, self._is_whole[genes], self._is_log[genes]
        old, new = state[genes], mutant[genes]
        stride = np.where(is_whole, max(self._stride, 1), self._stride)
        with np.errstate(all="ignore"):
            new = np.where(is_log, old * (new / old) ** stride, old + stride * (new - old))
        new = np.where(is_whole, new.round() + 0.0, new).clip(space.low[genes], space.high[genes])
        stretched = state.copy()
        stretched[genes] = new
        return stretched if (new != old).any() and self._problem.allows(stretched) else mutant
