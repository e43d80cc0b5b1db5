"""Every method in the benchmark: a function that spends a task's budget and returns its answer.

Each gets the space and nothing else. pycma and nevergrad start from the middle of the box.
"""

import contextlib
import functools
import math
import random
import warnings

import numpy as np

import noisyea as ne
from regret.encoding import Cube, scale
from regret.suite import BudgetSpentError


def deap_ea(task, replications):
    """Run the loop of DEAP's eaSimple, and return the best of the last generation.

    Unlike eaSimple it simulates unchanged offspring again, so that no lucky fitness lives on. The
    population is the square root of the number of evaluations, and at most 100.
    """
    from deap import tools

    random.seed(task.seed)
    variables = [part.variable for part in task.space.parts]
    starts, mates, mutators, readers = zip(
        *(_deap_operators(variable, task.space.dimension) for variable in variables), strict=True
    )

    def decode(individual):
        genes = [read(part) for read, part in zip(readers, individual, strict=True)]
        return task.space.decode(np.concatenate(genes, dtype=float))

    evaluations = task.budget // replications
    size = min(math.isqrt(evaluations), 100)
    population = [_Individual(start() for start in starts) for _ in range(size)]
    while True:
        for individual in population:
            individual.fitness = -task.loss(decode(individual), replications)
        if task.remaining < size * replications:
            return decode(tools.selBest(population, 1)[0])
        parents = tools.selTournament(population, size, tournsize=3)
        population = [_Individual(map(list, parent)) for parent in parents]
        for first, second in zip(population[::2], population[1::2], strict=False):
            if random.random() < 0.9:
                for mate, one, other in zip(mates, first, second, strict=True):
                    mate(one, other)
        for individual in population:
            if random.random() < 0.3:
                for mutate, part in zip(mutators, individual, strict=True):
                    mutate(part)


class _Individual(list):
    """A list of genes for each variable."""

    fitness = None


def _deap_operators(variable, dimension):
    """Return how to draw, cross, mutate and read the genes of a variable."""
    from deap import tools

    width, rate = variable.width, 1 / dimension
    if isinstance(variable, ne.Permutation):
        swap = functools.partial(tools.mutShuffleIndexes, indpb=rate)
        return (
            lambda: random.sample(range(width), width),
            tools.cxPartialyMatched,
            lambda genes: random.choice([swap, tools.mutInversion])(genes),
            list,
        )
    if isinstance(variable, ne.Binary | ne.Categorical):
        top = variable.bounds[1]
        flip = functools.partial(tools.mutFlipBit, indpb=rate)
        redraw = functools.partial(tools.mutUniformInt, low=0, up=top, indpb=rate)
        return (
            lambda: [random.randint(0, top) for _ in range(width)],
            functools.partial(tools.cxUniform, indpb=0.5),
            flip if isinstance(variable, ne.Binary) else redraw,
            list,
        )
    return (
        lambda: [random.random() for _ in range(width)],
        functools.partial(tools.cxSimulatedBinaryBounded, eta=10, low=0, up=1),
        functools.partial(tools.mutPolynomialBounded, eta=20, low=0, up=1, indpb=rate),
        lambda genes: scale(variable, np.array(genes)),
    )


def pycma(task, population=1, shared=False, noise_handler=False):
    """Run CMA-ES with a multiple of its default population, and return its mean.

    With `shared`, each generation is simulated on one seed. The rules that stop on flat or stagnant
    values are ignored, since noise sets them off. Without noise the answer is the better of the
    mean and the best point.
    """
    import cma

    size = population * (4 + int(3 * math.log(Cube(task.space).dimension)))
    start, options, decode = _pycma_coordinates(task.space)
    options |= {"popsize": size, "seed": task.seed, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(start, 0.25, options)
    handler = cma.NoiseHandler(len(start), maxevals=[1, 1, 30], aggregate=np.mean)
    with contextlib.suppress(BudgetSpentError):
        while strategy.sigma > 1e-14:
            points = strategy.ask()
            if shared:
                losses = task.shared_losses(map(decode, points))
            else:
                losses = [task.loss(decode(point), int(handler.evaluations)) for point in points]
            strategy.tell(points, losses)
            if noise_handler:
                strategy.sigma *= handler(
                    points, losses, lambda point: task.loss(decode(point)), strategy.ask
                )
    mean, best = decode(strategy.result.xfavorite), strategy.result.xbest
    return min(mean, decode(best), key=task.true_value) if task.noise_free else mean


def _pycma_coordinates(space):
    """Return pycma's starting point, its options for the cube, and how to read its points.

    The axes of integers are stretched to whole steps, for its ``integer_variables``. That option
    helps it on integers and harms it on bits, which are plainly rounded.
    """
    cube, options = Cube(space), {}
    low, span, integers = np.zeros(cube.dimension), np.ones(cube.dimension), []
    for (_, variable, _), axes in zip(space.parts, cube.axes, strict=True):
        if isinstance(variable, ne.Integer) and not variable.log:
            low[axes], span[axes] = variable.low - 0.5, variable.high - variable.low + 1
            integers += range(axes.start, axes.stop)
    if integers:
        options |= {"integer_variables": integers, "CMA_stds": span}
    if any(cube.bounded):
        options["bounds"] = [
            np.where(cube.bounded, low, -np.inf),
            np.where(cube.bounded, low + span, np.inf),
        ]
    return low + span / 2, options, lambda point: cube.decode((point - low) / span)


def nevergrad(task, name):
    """Run a nevergrad optimizer that is told of the noise, and return its recommendation.

    NGOpt too searches the cube. With nevergrad's discrete parameters it does worse under noise.
    """
    import nevergrad as ng

    cube = Cube(task.space)
    bounds = {"lower": 0, "upper": 1} if any(cube.bounded) else {}
    parameters = ng.p.Array(init=np.full(cube.dimension, 0.5), **bounds)
    parameters.function.deterministic = False
    parameters.random_state = np.random.RandomState(task.seed)
    np.random.seed(task.seed)  # noqa: NPY002 (some of its optimizers draw on the global state)
    optimizer = ng.optimizers.registry[name](parameters, budget=task.budget)
    while task.remaining:
        candidate = optimizer.ask()
        optimizer.tell(candidate, task.loss(cube.decode(candidate.value)))
    return cube.decode(optimizer.provide_recommendation().value)


def optuna_tpe(task, replications):
    """Run Optuna's default sampler, and return its best trial."""
    import optuna

    def suggest(trial, name, variable):
        low, high = variable.bounds
        if isinstance(variable, ne.Categorical | ne.Binary):
            return trial.suggest_categorical(name, range(high + 1))
        if isinstance(variable, ne.Integer):
            return trial.suggest_int(name, low, high, log=variable.log)
        return trial.suggest_float(name, low, high, log=getattr(variable, "log", False))

    def design(trial):
        genome = np.empty(task.space.dimension)
        for name, variable, genes in task.space.parts:
            values = [suggest(trial, f"{name}{index}", variable) for index in range(variable.width)]
            genome[genes] = np.argsort(values) if isinstance(variable, ne.Permutation) else values
        return task.space.decode(genome)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=task.seed))
    study.optimize(
        lambda trial: task.loss(design(trial), replications), task.budget // replications
    )
    return design(study.best_trial)


def ours(task, algorithm):
    """Run noisyea as a user would. The final race and estimate come out of the budget."""
    optimize = ne.minimize if task.sign > 0 else ne.maximize
    options = {"budget": task.budget, "rng": task.seed, "progress": False}
    return optimize(
        task.simulate, task.model.space, algorithm=algorithm_named(algorithm), **options
    ).x


def _peer(method, **settings):
    def run(task):
        with warnings.catch_warnings(action="ignore"):
            return method(task, **settings)

    return run


PEERS = {
    "deap-1": _peer(deap_ea, replications=1),
    "deap-5": _peer(deap_ea, replications=5),
    "deap-20": _peer(deap_ea, replications=20),
    "cma": _peer(pycma),
    "cma-noise": _peer(pycma, noise_handler=True),
    "cma-8x": _peer(pycma, population=8),
    "cma-8x-shared": _peer(pycma, population=8, shared=True),
    "tbpsa": _peer(nevergrad, name="TBPSA"),
    "ngopt": _peer(nevergrad, name="NGOpt"),
    "tpe-20": _peer(optuna_tpe, replications=20),
    "ea-ocba": _peer(ours, algorithm="EA()"),
    "ea-nats": _peer(ours, algorithm="EA(selection=NATS())"),
}


def method_named(name):
    """Return a peer, or else noisyea with the algorithm of that name."""
    return PEERS.get(name) or functools.partial(ours, algorithm=name)


def algorithm_named(name):
    """Return the default algorithm for "auto", or what a call such as "EA(population=9)" makes."""
    return None if name == "auto" else eval(name, {}, _PublicNames())


class _PublicNames(dict):
    def __missing__(self, name):
        return getattr(ne, name)
