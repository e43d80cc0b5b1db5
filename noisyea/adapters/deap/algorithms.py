"""The counterparts of DEAP's three generational loops."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from deap import tools
from deap.algorithms import varAnd, varOr

from noisyea.adapters.deap.decisions import Best, recognise
from noisyea.adapters.deap.fame import Fame
from noisyea.adapters.deap.individuals import sign_of
from noisyea.adapters.deap.pacing import Pace
from noisyea.adapters.deap.selector import Selector
from noisyea.adapters.deap.trials import Trials, check_registered, check_sampler
from noisyea.checks import keywords, number, whole
from noisyea.errors import ArgumentError
from noisyea.ranking.comparisons import Judge
from noisyea.ranking.samplers import Sampler

Individuals = list[Any]


class _Loop(NamedTuple):
    """What sets the loops apart.

    `breed` turns the chosen into the next contenders, of whom at most `offspring` are new. In a
    generational loop the contenders are the population; otherwise the chosen are.
    """

    breed: Callable[[Individuals], Individuals]
    chosen: int
    offspring: int
    is_generational: bool


@keywords
def eaSimple(
    population: Individuals,
    toolbox: Any,
    cxpb: float,
    mutpb: float,
    ngen: int,
    stats: Any = None,
    halloffame: Any = None,
    verbose: bool = __debug__,
    *,
    budget: int | None = None,
    sampler: Sampler | None = None,
) -> tuple[Individuals, tools.Logbook]:
    """Run DEAP's simple generational algorithm on a noisy fitness.

    An individual's fitness is the mean of its replications, which equal individuals share and
    survivors keep. Further replications go where they could change a selection, and a final race
    decides who is best.

    Parameters
    ----------
    population : list
        Individuals with one objective. The list is changed in place.
    toolbox : deap.base.Toolbox
        With ``evaluate``, ``mate``, ``mutate`` and ``select``. A call of ``evaluate`` is one
        replication, and all go through ``toolbox.map``. ``selTournament``, ``selBest`` and
        ``selRandom`` get their own comparison sets. Any other selector is called as it is, after
        sampling for a full ranking.
    cxpb, mutpb : float
        The probabilities of mating and of mutating.
    ngen : int
        The number of generations.
    stats : deap.tools.Statistics, optional
    halloffame : deap.tools.HallOfFame, optional
        Is filled with the best by evidence.
    verbose : bool, default True
        Print the logbook as it grows.
    budget : int, optional
        The most replications, the race included. The run ends before `ngen` if they are used up,
        and spreads them over the generations if there are more than those need.
    sampler : OCBA, Equal or Fixed, optional
        For each generation and the race. The default spends little early in the run, and more late.

    Returns
    -------
    population : list
    logbook : deap.tools.Logbook
        Its ``nevals`` counts replications. Those of the race are in the last row.

    Examples
    --------
    >>> import random
    >>> from deap import base, tools
    >>> from noisyea.adapters import deap as algorithms
    >>> class Fitness(base.Fitness):
    ...     weights = (1.0,)
    >>> class Bits(list):
    ...     def __init__(self, bits):
    ...         super().__init__(bits)
    ...         self.fitness = Fitness()
    >>> toolbox = base.Toolbox()
    >>> toolbox.register("evaluate", lambda bits: (sum(bits) + random.gauss(0, 1),))
    >>> toolbox.register("mate", tools.cxTwoPoint)
    >>> toolbox.register("mutate", tools.mutFlipBit, indpb=0.2)
    >>> toolbox.register("select", tools.selTournament, tournsize=3)
    >>> population, best = [Bits([0] * 5) for _ in range(20)], tools.HallOfFame(1)
    >>> random.seed(1)
    >>> _ = algorithms.eaSimple(population, toolbox, 0.5, 0.5, 20, halloffame=best, verbose=False)
    >>> best[0]
    [1, 1, 1, 1, 1]
    """
    cxpb, mutpb = number("cxpb", cxpb, least=0), number("mutpb", mutpb, least=0)
    size = len(population)
    loop = _Loop(lambda chosen: varAnd(chosen, toolbox, cxpb, mutpb), size, size, True)
    return _evolve(loop, population, toolbox, ngen, stats, halloffame, verbose, budget, sampler)


@keywords
def eaMuPlusLambda(
    population: Individuals,
    toolbox: Any,
    mu: int,
    lambda_: int,
    cxpb: float,
    mutpb: float,
    ngen: int,
    stats: Any = None,
    halloffame: Any = None,
    verbose: bool = __debug__,
    *,
    budget: int | None = None,
    sampler: Sampler | None = None,
) -> tuple[Individuals, tools.Logbook]:
    """Run DEAP's (μ + λ) algorithm on a noisy fitness.

    Each generation selects `mu` individuals from the population and `lambda_` offspring. The other
    parameters are those of `eaSimple`.

    Returns
    -------
    population : list
    logbook : deap.tools.Logbook
    """
    mu, lambda_ = _check_strategy(mu, lambda_, cxpb, mutpb)
    loop = _Loop(lambda old: old + varOr(old, toolbox, lambda_, cxpb, mutpb), mu, lambda_, False)
    return _evolve(loop, population, toolbox, ngen, stats, halloffame, verbose, budget, sampler)


@keywords
def eaMuCommaLambda(
    population: Individuals,
    toolbox: Any,
    mu: int,
    lambda_: int,
    cxpb: float,
    mutpb: float,
    ngen: int,
    stats: Any = None,
    halloffame: Any = None,
    verbose: bool = __debug__,
    *,
    budget: int | None = None,
    sampler: Sampler | None = None,
) -> tuple[Individuals, tools.Logbook]:
    """Run DEAP's (μ, λ) algorithm on a noisy fitness.

    Each generation selects `mu` individuals from `lambda_` offspring alone. The other parameters
    are those of `eaSimple`.

    Returns
    -------
    population : list
    logbook : deap.tools.Logbook
    """
    mu, lambda_ = _check_strategy(mu, lambda_, cxpb, mutpb)
    if lambda_ < mu:
        raise ArgumentError(f"lambda_={lambda_} offspring cannot fill mu={mu} places. Raise it.")
    loop = _Loop(lambda old: varOr(old, toolbox, lambda_, cxpb, mutpb), mu, lambda_, False)
    return _evolve(loop, population, toolbox, ngen, stats, halloffame, verbose, budget, sampler)


def _check_strategy(mu: int, lambda_: int, cxpb: float, mutpb: float) -> tuple[int, int]:
    if number("cxpb", cxpb, least=0) + number("mutpb", mutpb, least=0) > 1:
        raise ArgumentError(
            f"cxpb + mutpb is {cxpb + mutpb:g}, but a child comes from only one of the two. Lower "
            "their sum to at most 1."
        )
    return whole("mu", mu, 1), whole("lambda_", lambda_, 1)


def _evolve(
    loop: _Loop,
    population: Individuals,
    toolbox: Any,
    ngen: int,
    stats: Any,
    halloffame: Any,
    verbose: bool,
    budget: int | None,
    sampler: Sampler | None,
) -> tuple[Individuals, tools.Logbook]:
    ngen = whole("ngen", ngen, 0)
    _check_setup(toolbox, sampler)
    trials, selection = Trials(toolbox, sign_of(population)), recognise(toolbox.select)
    pace, fame = Pace(trials.run, budget, ngen, len(population)), Fame(trials, halloffame)
    # A selection that rests on too many pairs is refused now, not after the first replications.
    lots = selection.draw(loop.offspring, loop.chosen, trials.run.rng)
    selection.choose(lots, Judge.of(np.zeros(loop.offspring)))
    logbook = tools.Logbook()
    logbook.header = ["gen", "nevals", *(stats.fields if stats else [])]

    contenders = list(population)
    for gen in range(ngen + 1):
        spent = trials.run.spent
        if gen == (ngen if loop.is_generational else 0):  # DEAP selects nobody here.
            chosen = contenders
            trials.select(contenders, 0, Best(), sampler or pace.generation(gen, contenders, 0))
        else:
            paced = sampler or pace.generation(gen, contenders, loop.chosen)
            chosen = trials.select(contenders, loop.chosen, selection, paced)
        population[:] = contenders if loop.is_generational else chosen
        fame.update()
        is_last = gen == ngen or trials.run.remaining < loop.offspring
        if is_last:
            trials.run.reserve = 0
            fame.race(population, sampler or pace.race(fame.places))
        record = stats.compile(population) if stats is not None else {}
        logbook.record(gen=gen, nevals=trials.run.spent - spent, **record)
        if verbose:
            print(logbook.stream)
        if is_last:
            break
        contenders = loop.breed(list(chosen))
    return population, logbook


def _check_setup(toolbox: Any, sampler: Any) -> None:
    check_registered(toolbox, "evaluate", "map", "select", "clone")
    check_sampler(sampler)
    if isinstance(inspect.unwrap(getattr(toolbox.select, "func", toolbox.select)), Selector):
        raise ArgumentError(
            "A Selector is for hand-written loops, and this loop buys its own replications. "
            "Register DEAP's selector itself, such as tools.selTournament."
        )
