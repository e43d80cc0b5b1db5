"""The hall of fame, kept by evidence and not by luck."""

from collections.abc import Sequence
from typing import Any

from noisyea.adapters.deap.individuals import to_fitness
from noisyea.adapters.deap.trials import Trials
from noisyea.checks import brief
from noisyea.errors import ArgumentError
from noisyea.ranking.samplers import Sampler

_SPARE = 8


class Fame:
    """Remembers the most promising individuals of a run, and fills the user's hall with the best.

    Attributes
    ----------
    places : int
        The size of the hall, or 1 if there is none.
    """

    def __init__(self, trials: Trials, hall: Any) -> None:
        if hall is not None and not all(hasattr(hall, name) for name in ("update", "clear")):
            raise ArgumentError(f"halloffame must be like tools.HallOfFame(1), not {brief(hall)}.")
        self._trials, self._hall = trials, hall
        self.places = getattr(hall, "maxsize", None) or 1
        # Those of an earlier call have lost their samples, so all of them enter the race.
        self._veterans = [] if hall is None else list(hall)
        self._promising = [trials.member(veteran) for veteran in self._veterans]

    def update(self) -> None:
        """Take in the individuals of the last selection."""
        self._promising = self._trials.by_evidence(self._promising)[: 2 * self.places + _SPARE]
        if self._hall is None:
            return
        self._hall.clear()
        for individual, tally in self._promising:
            if len(self._hall) < self.places:  # The hall itself turns away those that are similar.
                individual.fitness.values = to_fitness(tally.mean, self._trials.run.sign)
                self._hall.update([individual])

    def race(self, population: Sequence[Any], sampler: Sampler) -> None:
        """Race the final population and, if there is a hall to fill, the best of the past."""
        past = [] if self._hall is None else [member.individual for member in self._promising]
        self._trials.race(population, [*past, *self._veterans], self.places, sampler)
        self._promising = []
        self.update()
