"""Several populations that now and then exchange their best."""

import itertools
from dataclasses import KW_ONLY, field

from noisyea.checks import check_kind, settings, whole
from noisyea.errors import ArgumentError
from noisyea.evolution.ea import EA, MOST_INDIVIDUALS
from noisyea.requests import Algorithm, Problem, Run, Steps
from noisyea.space import Genome


@settings
class Islands(Algorithm):
    """Run an EA on several islands, which lie on a ring and send their best to the next.

    Migration needs the emigrants against the rest, and the rest against those whom immigrants
    replace. One sampler serves all islands, so its target holds for a whole generation of them.

    Parameters
    ----------
    ea : EA, optional
        What runs on each island. The default is ``EA()``.
    islands : int, default 4
    interval : int, default 5
        The generations from one migration to the next.
    migrants : int, default 1
        How many of an island's best are copied, with their samples, over the next one's worst.

    Examples
    --------
    >>> import noisyea as ne
    >>> algorithm = ne.Islands(ne.EA(population=10), islands=3, interval=4)
    """

    ea: EA = field(default_factory=EA)
    islands: int = 4
    _: KW_ONLY
    interval: int = 5
    migrants: int = 1

    def __post_init__(self) -> None:
        check_kind("The first argument of Islands", self.ea, EA, "ne.EA(population=10)")
        object.__setattr__(self, "ea", self.ea or EA())
        most = MOST_INDIVIDUALS // self.ea.population
        object.__setattr__(self, "islands", whole("islands", self.islands, 2, max(most, 2)))
        object.__setattr__(self, "interval", whole("interval", self.interval, 1))
        object.__setattr__(self, "migrants", whole("migrants", self.migrants, 0))
        if self.migrants >= self.ea.population:
            raise ArgumentError(
                f"migrants={self.migrants} would replace an island's whole population of "
                f"{self.ea.population}. Send fewer, or raise the population."
            )

    def _least_budget(self, problem: Problem) -> int:
        return self.ea._least_budget(problem, self.islands)

    def _search(self, run: Run, problem: Problem) -> Steps[list[Genome]]:
        migrants = (0 if age % self.interval else self.migrants for age in itertools.count(1))
        return self.ea._evolve(run, problem, self.islands, migrants)
