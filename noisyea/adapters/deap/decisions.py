"""DEAP's selectors as decisions of a judge, so that each gets its comparison set."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from deap import tools

from noisyea.evolution.selection import RandomSelection, Selection, Tournament
from noisyea.ranking.comparisons import Judge


class DeapTournament(Tournament):
    """``selTournament``, whose contestants are drawn with replacement."""

    def draw(self, population: int, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return a row of slots for each tournament."""
        return rng.integers(population, size=(count, self.size))


class Best(Selection):
    """``selBest``. It needs each of the chosen against each of the others."""

    def draw(self, population: int, count: int, rng: np.random.Generator) -> int:
        """Return how many to choose."""
        return count

    def choose(self, lots: int, judge: Judge) -> np.ndarray:
        """Return the slots of the best."""
        return judge.top(lots)


@dataclass(frozen=True)
class Foreign(Best):
    """Any other selector. It needs every pair, and is then called as it is."""

    select: Callable[..., Any]

    def choose(self, lots: int, judge: Judge) -> np.ndarray:
        """Return all slots, the best first."""
        return judge.ranking()


@dataclass(frozen=True)
class Podium(Best):
    """The final race: the best few of all, the very best, and the best of the first `living`."""

    living: int

    def choose(self, lots: int, judge: Judge) -> np.ndarray:
        """Return the slots of the best few."""
        judge.top(1)
        judge.among(np.arange(self.living)).top(1)
        return judge.top(lots)


def recognise(select: Callable[..., Any]) -> Selection:
    """Return the decisions of a registered selector. A decorated one may do anything."""
    function, keywords = select, dict[str, Any]()
    while isinstance(function, functools.partial) and not function.args:
        keywords, function = {**function.keywords, **keywords}, function.func
    if keywords.pop("fit_attr", "fitness") == "fitness":
        if function is tools.selTournament and list(keywords) == ["tournsize"]:
            return DeapTournament(keywords["tournsize"])
        if function is tools.selBest and not keywords:
            return Best()
        if function is tools.selRandom and not keywords:
            return RandomSelection()
    return Foreign(select)
