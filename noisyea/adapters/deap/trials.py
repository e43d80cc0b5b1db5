"""The EA's generations, with their samples bought through a DEAP toolbox."""

import random
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from noisyea.adapters.deap.decisions import Best, Foreign, Podium
from noisyea.adapters.deap.individuals import fingerprint, to_fitness, to_sample
from noisyea.checks import brief, check_kind
from noisyea.errors import ArgumentError
from noisyea.evolution.deme import Scheme
from noisyea.evolution.loop import Evolution
from noisyea.evolution.pool import Member
from noisyea.evolution.replacement import Generational
from noisyea.evolution.selection import Selection
from noisyea.ranking.samplers import Sampler
from noisyea.requests import Reply, Run, Steps

T = TypeVar("T")
_UNLIMITED = 2**60
_MOST_PLACES = 100  # That a race settles; the pairs grow with their square.
_CAUTION = 2.0


class Trials(Evolution):
    """Selects among DEAP's individuals, and keeps their samples from one selection to the next.

    DEAP's loops differ only in whom they hand to the selector. So each call is a generation whose
    offspring are those individuals, and whose parents are the chosen ones.
    """

    def __init__(self, toolbox: Any, sign: float = 1.0) -> None:
        run = Run(np.random.default_rng(0), _UNLIMITED, sign)
        super().__init__(run, Scheme(0, 0, Best(), Generational()), fingerprint)
        self._toolbox = toolbox

    def member(self, individual: Any) -> Member:
        """Return `individual` with its samples. A fitness that it brings counts as the first."""
        member = super().member(individual)
        if not member.tally.n and individual.fitness.valid:
            member.tally.n = 1
            member.tally.mean = to_sample(individual.fitness.values, self.run.sign)
        return member

    def select(
        self, individuals: Sequence[Any], count: int, selection: Selection, sampler: Sampler
    ) -> list[Any]:
        """Sample for a selection, set each fitness to its mean, and return the chosen."""
        (deme,) = self.demes
        # The lots come from the global generator, so that random.seed repeats a script.
        self.run.rng, self.sampler = np.random.default_rng(random.getrandbits(64)), sampler
        self.scheme = deme.scheme = Scheme(len(individuals), count, selection, Generational())
        self._serve(self.generation([individuals]))
        for individual, tally in deme.population:
            individual.fitness.values = to_fitness(tally.mean, self.run.sign)
        if isinstance(selection, Foreign):
            return selection.select(individuals, count)
        if isinstance(selection, Best):
            deme.parents.sort(key=lambda parent: -parent.tally.mean)
        return [parent.individual for parent in deme.parents]

    def race(
        self, living: Sequence[Any], past: Sequence[Any], count: int, sampler: Sampler
    ) -> None:
        """Sample until the best `count` of all stand out, and the best of the living."""
        self.select([*living, *past], min(count, _MOST_PLACES), Podium(len(living)), sampler)

    def by_evidence(self, earlier: Sequence[Member] = ()) -> list[Member]:
        """Rank the last selection's distinct individuals and `earlier` ones, the best first.

        Each counts for its mean less two standard errors, so that one lucky sample does not lead.
        """
        from noisyea.ranking.allocation import typical_noise

        members = {member.tally: member for member in [*earlier, *self.pool.distinct]}.values()
        doubt = _CAUTION * typical_noise(self.pool.moments)
        return sorted(members, key=lambda m: doubt / m.tally.n**0.5 - m.tally.mean)

    def _serve(self, steps: Steps[T]) -> T:
        """Answer each batch with one call of ``toolbox.map``."""
        toolbox, reply = self._toolbox, None
        while True:
            try:
                individuals, _, counts = steps.send(reply)  # type: ignore[arg-type]
            except StopIteration as stop:
                return stop.value
            repeats = zip(individuals, counts or [1] * len(individuals), strict=True)
            calls = [individual for individual, count in repeats for _ in range(count)]
            self.run.spent += len(calls)
            fitnesses = toolbox.map(toolbox.evaluate, calls)
            reply = Reply(np.array([to_sample(fitness, self.run.sign) for fitness in fitnesses]))


def check_sampler(sampler: Any) -> None:
    """Refuse what is neither None nor a sampler."""
    check_kind("sampler", sampler, Sampler, "ne.OCBA(stop=ne.PGG(0.9)) or ne.Fixed(10)")


def check_registered(toolbox: Any, *aliases: str) -> None:
    """Refuse a toolbox that lacks a function."""
    for alias in aliases:
        if not callable(getattr(toolbox, alias, None)):
            raise ArgumentError(
                f"The toolbox, {brief(toolbox)}, has no {alias!r}. Register it with "
                f"toolbox.register({alias!r}, ...)."
            )
