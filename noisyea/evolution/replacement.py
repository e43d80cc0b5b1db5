"""Replacement operators: who lives on, and on which pairs that rests (Schmidt 2007, §3.3)."""

from abc import ABC, abstractmethod

import numpy as np

from noisyea.checks import settings, whole
from noisyea.errors import ArgumentError
from noisyea.ranking.comparisons import Judge


class Replacement(ABC):
    """The base of replacement operators. Subclass it for one of your own.

    Like a `Selection`, it learns about fitness only by asking a judge, and must draw nothing.

    Examples
    --------
    >>> import noisyea as ne
    >>> class BetterHalfStays(ne.Replacement):
    ...     def keep(self, judge):
    ...         return judge.top(len(judge) // 2)
    >>> algorithm = ne.EA(replacement=BetterHalfStays())
    """

    @abstractmethod
    def keep(self, judge: Judge) -> np.ndarray:
        """Return the slots of a population whose individuals compete with its offspring."""

    def survivors(self, judge: Judge, population: int) -> np.ndarray:
        """Return the next population, out of those kept and then the offspring: the best."""
        return judge.top(population)

    def _offspring(self, population: int, wanted: int | None) -> int:
        """Return the number of offspring, or refuse the number that the user wants."""
        return wanted or population


@settings
class Plus(Replacement):
    """The best of parents and offspring survive. It needs each of them against each of the rest.

    With ``offspring=1`` it is a steady-state EA, and with ``population=1`` too a local search.
    The default is as many offspring as individuals.
    """

    def keep(self, judge: Judge) -> np.ndarray:
        """Return every slot."""
        return np.arange(len(judge))


@settings
class Comma(Replacement):
    """The best offspring survive, and no parent. It needs each of them against each of the rest.

    The default is twice as many offspring as individuals.
    """

    def keep(self, judge: Judge) -> np.ndarray:
        """Return no slot."""
        return np.arange(0)

    def _offspring(self, population: int, wanted: int | None) -> int:
        if wanted is not None and wanted < population:
            raise ArgumentError(
                f"Comma() fills a population of {population} from the offspring alone, and "
                f"offspring={wanted} is too few. Raise it to at least {population}, or use Plus()."
            )
        return wanted or 2 * population


@settings
class Generational(Comma):
    """The offspring replace the whole population. It needs no pairs."""

    def _offspring(self, population: int, wanted: int | None) -> int:
        return _exactly(self, population, wanted)


@settings
class Elitism(Replacement):
    """The offspring replace all but the best. It needs the best against each of the others.

    Parameters
    ----------
    size : int, default 1
        How many of the best live on.
    """

    size: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", whole("The size of the elite", self.size, 1))

    def keep(self, judge: Judge) -> np.ndarray:
        """Return the slots of the elite."""
        return judge.top(self.size)

    def _offspring(self, population: int, wanted: int | None) -> int:
        if self.size >= population:
            raise ArgumentError(
                f"{self!r} leaves no room for offspring in a population of {population}. Raise "
                "the population, or use Plus()."
            )
        return _exactly(self, population - self.size, wanted)


def _exactly(operator: Replacement, places: int, wanted: int | None) -> int:
    if wanted not in (None, places):
        raise ArgumentError(
            f"{operator!r} has places for exactly {places} offspring, not {wanted}. Leave "
            "offspring out, or use Plus() or Comma()."
        )
    return places
