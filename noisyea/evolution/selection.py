"""Selection operators: who becomes a parent, and on which pairs that rests (Schmidt 2007, §3.4)."""

import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY
from typing import TYPE_CHECKING, Any

import numpy as np

from noisyea.checks import number, settings, whole
from noisyea.errors import ArgumentError
from noisyea.ranking.comparisons import Judge
from noisyea.requests import Steps

if TYPE_CHECKING:
    from noisyea.evolution.pool import Pool


class Selection(ABC):
    """The base of selection operators. Subclass it for one of your own.

    An operator works on *slots*, the places 0 to ``population - 1`` of the next population. It
    draws its lots once, and then learns about fitness only by asking a judge. The pairs that the
    answers rest on are those that the sampler spends replications on.

    Examples
    --------
    >>> import noisyea as ne
    >>> class BestOfThree(ne.Selection):
    ...     def draw(self, population, count, rng):
    ...         return rng.integers(population, size=(count, 3))
    ...
    ...     def choose(self, lots, judge):
    ...         return judge.winners(lots)
    >>> algorithm = ne.EA(selection=BestOfThree())
    """

    @abstractmethod
    def draw(self, population: int, count: int, rng: np.random.Generator) -> Any:
        """Return all that is random about choosing `count` parents, before any is sampled."""

    @abstractmethod
    def choose(self, lots: Any, judge: Judge) -> np.ndarray:
        """Return the parents' slots; neighbours in the list mate.

        It is called again whenever new samples overturn an answer, so it must draw nothing.
        `judge` offers ``winners(groups)``, ``top(count)``, ``bottom(count)``, ``ranking()`` and
        ``among(slots)``.
        """

    def _check(self, population: int) -> None:  # noqa: B027
        """Refuse a population that the operator cannot work on."""


class SamplingSelection(ABC):
    """A selection operator that buys its own samples, in the place of the EA's sampler."""

    @abstractmethod
    def _play(self, pool: "Pool", members: np.ndarray, count: int) -> Steps[np.ndarray]:
        """Return the slots of `count` parents, also if the budget ends.

        ``members[slot]`` is a candidate of `pool`; equal genomes are the same one. Samples come
        from ``pool.observe`` within ``pool.remaining``, and randomness from ``pool.run.rng``.
        """

    @abstractmethod
    def _least_budget(self, population: int, count: int) -> int:
        """Return the fewest samples for one generation, or refuse the population."""


def random_groups(population: int, count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """Return `count` independent rows of `size` distinct slots, by Floyd's algorithm."""
    groups = np.empty((count, size), int)
    for column, last in enumerate(range(population - size, population)):
        drawn = rng.integers(last + 1, size=count)
        groups[:, column] = np.where((groups[:, :column] == drawn[:, None]).any(1), last, drawn)
    return rng.permuted(groups, axis=1)


def latin_groups(population: int, count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """Return `count` rows of random latin rectangles, in whose columns each slot stands once."""
    rectangles = []
    for _ in range(math.ceil(count / population)):
        names, rows, shifts = rng.random((3, population)).argsort()
        rectangles.append(names[(rows[:, None] + shifts[:size]) % population])
    return np.concatenate(rectangles)[:count]


def _check_fits(operator: object, size: int, population: int) -> None:
    if size > population:
        raise ArgumentError(
            f"{operator!r} needs a population of at least {size}, not {population}. Raise the "
            "population, or use ne.RandomSelection()."
        )


@settings
class RandomSelection(Selection):
    """Choose parents blindly, as evolution strategies do. It needs no pairs."""

    def draw(self, population: int, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return the parents' slots."""
        return rng.integers(population, size=count)

    def choose(self, lots: np.ndarray, judge: Judge) -> np.ndarray:
        """Return the slots that were drawn."""
        return lots


class _Tournaments(Selection):
    def choose(self, lots: np.ndarray, judge: Judge) -> np.ndarray:
        """Return the winner of each row of slots."""
        return judge.winners(lots)


@settings
class Tournament(_Tournaments):
    """Choose each parent as the best of a few distinct individuals.

    It needs each winner against the other contestants.

    Parameters
    ----------
    size : int, default 2
        The contestants of a tournament.
    """

    size: int = 2

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", whole("The size of a tournament", self.size, 1))

    def _check(self, population: int) -> None:
        _check_fits(self, self.size, population)

    def draw(self, population: int, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return a row of slots for each tournament."""
        return random_groups(population, count, self.size, rng)


@settings
class LatinTournament(Tournament):
    """Tournaments in which everyone plays equally often, which lessens genetic drift.

    With as many parents as individuals, each plays in exactly `size` tournaments.

    Parameters
    ----------
    size : int, default 2
        The contestants of a tournament.
    """

    def draw(self, population: int, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return a row of slots for each tournament."""
        return latin_groups(population, count, self.size, rng)


@settings
class LocalTournament(Tournament):
    """Tournaments among neighbours on a ring of slots, so that good genes spread slowly.

    Parameters
    ----------
    size : int, default 3
        The slots of a neighbourhood.
    """

    size: int = 3

    def draw(self, population: int, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return the neighbourhoods: all round the ring, or a random stretch of it."""
        if count >= population:
            centres = np.arange(count) * population // count
        else:
            centres = np.arange(count) + rng.integers(population)
        return (centres[:, None] + np.arange(self.size) - self.size // 2) % population


def _duels(
    population: int, count: int, gamma: float, latin: bool, rng: np.random.Generator
) -> np.ndarray:
    """Return stochastic tournaments. With chance 2γ one is blind: its first slot stands twice."""
    duels = (latin_groups if latin else random_groups)(population, count, 2, rng)
    blind = rng.random(count) < 2 * gamma
    duels[blind, 1] = duels[blind, 0]
    return duels


@settings
class StochasticTournament(_Tournaments):
    """Tournaments of two, which the worse wins with probability `gamma`.

    A share of 2γ of them is decided blindly, and needs no pair.

    Parameters
    ----------
    gamma : float, default 0.2
        From 0, a plain tournament, to 0.5, random selection.
    latin : bool, default False
        Let everyone play equally often.
    """

    gamma: float = 0.2
    _: KW_ONLY
    latin: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "gamma", number("gamma", self.gamma, least=0, most=0.5))

    def _check(self, population: int) -> None:
        _check_fits(self, 2, population)

    def draw(self, population: int, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return a row of slots for each tournament."""
        return _duels(population, count, self.gamma, self.latin, rng)


@settings
class _Linear(Selection):
    pressure: float = 2.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "pressure", number("pressure", self.pressure, least=1, most=2))

    def _check(self, population: int) -> None:
        _check_fits(self, 2, population)


@settings
class LinearRanking(_Linear, _Tournaments):
    """Choose with a probability that rises linearly with the rank.

    Stochastic tournaments with γ = 1 − pressure / 2 give exactly these probabilities, so it needs
    their pairs and no full ranking.

    Parameters
    ----------
    pressure : float, default 2
        How many times the average chance the best individual has, from 1 to 2.
    latin : bool, default False
        Let everyone play equally often.
    """

    _: KW_ONLY
    latin: bool = False

    def draw(self, population: int, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return a row of slots for each tournament."""
        return _duels(population, count, 1 - self.pressure / 2, self.latin, rng)


@settings
class StochasticUniversalSampling(_Linear):
    """Linear ranking in which each rank is chosen as often as expected, up to rounding.

    It needs every pair (Baker 1987). ``LinearRanking(latin=True)`` comes close with far fewer.

    Parameters
    ----------
    pressure : float, default 2
        How many times the average chance the best individual has, from 1 to 2.
    """

    def draw(self, population: int, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return the ranks under equally spaced pointers; 0 is the best."""
        edges = np.linspace(self.pressure, 2 - self.pressure, population).cumsum()
        pointers = (rng.random() + rng.permutation(count)) * population / count
        return edges[:-1].searchsorted(pointers, side="right")

    def choose(self, lots: np.ndarray, judge: Judge) -> np.ndarray:
        """Return the slots that hold the drawn ranks."""
        return judge.ranking()[lots]


@settings
class ExponentialRanking(Selection):
    """Choose with a probability that falls by a constant factor from each rank to the next.

    Parameters
    ----------
    base : float, default 0.9
        The factor c, between 0 and 1.
    exact : bool, default True
        The exact probabilities need every pair. Otherwise tournaments of the size
        ⌊p (1 − c) / (1 − c^p)⌋ approximate them, for a population of p.
    """

    base: float = 0.9
    _: KW_ONLY
    exact: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "base", number("base", self.base, above=0, below=1))

    def draw(self, population: int, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return the parents' ranks, of which 0 is the best, or else their tournaments."""
        weights = self.base ** np.arange(population)
        if self.exact:
            return rng.choice(population, count, p=weights / weights.sum())
        return random_groups(population, count, max(int(population / weights.sum()), 1), rng)

    def choose(self, lots: np.ndarray, judge: Judge) -> np.ndarray:
        """Return the slots that hold the drawn ranks, or that win."""
        return judge.ranking()[lots] if self.exact else judge.winners(lots)


@settings
class Truncation(Selection):
    """Choose blindly among the best few. It needs each of those against each of the others.

    Parameters
    ----------
    size : int, optional
        How many may become parents. The default is half of the population.
    """

    size: int | None = None

    def __post_init__(self) -> None:
        if self.size is not None:
            object.__setattr__(self, "size", whole("The size of Truncation", self.size, 1))

    def _check(self, population: int) -> None:
        _check_fits(self, self.size or 1, population)

    def draw(self, population: int, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return for each parent a fraction, which picks one of the best."""
        return rng.random(count)

    def choose(self, lots: np.ndarray, judge: Judge) -> np.ndarray:
        """Return the slots of those picked."""
        best = judge.top(self.size or max(len(judge) // 2, 1))
        return best[(lots * len(best)).astype(int)]
