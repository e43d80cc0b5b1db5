"""A noise-aware selector for hand-written DEAP loops."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

from noisyea.adapters.deap import pacing
from noisyea.adapters.deap.decisions import recognise
from noisyea.adapters.deap.individuals import sign_of
from noisyea.adapters.deap.trials import Trials, check_registered, check_sampler
from noisyea.checks import brief, keywords, whole
from noisyea.errors import ArgumentError
from noisyea.ranking.samplers import Sampler


class Selector:
    """Make one of DEAP's selectors buy the replications that its decisions need.

    Register it where the selector stood, with the selector's own keywords::

        selector = Selector(toolbox, tools.selTournament)
        toolbox.register("select", selector, tournsize=3)

    A call sets the fitness of every individual to the mean of its replications so far. A fitness
    that the loop has set counts as the first of them; an individual without one is evaluated.

    Parameters
    ----------
    toolbox : deap.base.Toolbox
        Replications are calls of its ``evaluate``, through its ``map``.
    select : callable
        ``selTournament``, ``selBest`` and ``selRandom`` get their own comparison sets. Any other
        selector is called as it is, after sampling for a full ranking.
    sampler : OCBA, Equal or Fixed, optional
        The default spends up to about one more replication for every four individuals.
    """

    @keywords
    def __init__(
        self, toolbox: Any, select: Callable[..., Any], *, sampler: Sampler | None = None
    ) -> None:
        check_registered(toolbox, "map")
        check_sampler(sampler)
        if not callable(select):
            raise ArgumentError(f"select must be like tools.selTournament, not {brief(select)}.")
        self._toolbox, self._select, self._sampler = toolbox, select, sampler
        self._trials = Trials(toolbox)

    @property
    def nevals(self) -> int:
        """The replications that it has bought."""
        return self._trials.run.spent

    def __call__(self, individuals: Sequence[Any], k: int, **settings: Any) -> list[Any]:
        """Select `k` of the `individuals`, and return them without cloning, as DEAP does."""
        k = self._prepare(individuals, k)
        selection = recognise(functools.partial(self._select, **settings))
        sampler = self._sampler or pacing.for_any_loop(len(individuals), k)
        return self._trials.select(individuals, k, selection, sampler)

    def best(
        self, individuals: Sequence[Any], k: int = 1, *, budget: int | None = None
    ) -> list[Any]:
        """Race the individuals, as at the end of a run, and return the best by evidence.

        Parameters
        ----------
        individuals : list
        k : int, default 1
            The most to return. They are distinct, and the best comes first.
        budget : int, optional
            The most replications, beyond a first one of each individual. The default is two for
            each individual, and at least 100.

        Returns
        -------
        list
        """
        k = self._prepare(individuals, k)
        extra = max(2 * len(individuals), 100) if budget is None else whole("budget", budget, 10)
        self._trials.race(individuals, [], k, pacing.for_race(extra, k))
        return [member.individual for member in self._trials.by_evidence()[:k]]

    def _prepare(self, individuals: Sequence[Any], k: int) -> int:
        check_registered(self._toolbox, "evaluate")
        self._trials.run.sign = sign_of(individuals)
        return whole("k", k, 0)
