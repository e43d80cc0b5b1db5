"""The EA's own cost: beside DEAP, beside bare NumPy calls, and with OCBA."""

import random
from collections.abc import Iterator

import numpy as np
from deap import algorithms, base, tools
from timing.clock import Row, best_time

import noisyea as ne

BITS = 100


class Fitness(base.Fitness):
    weights = (1.0,)


class Individual(list):
    """What DEAP's ``creator`` would make."""

    def __init__(self, bits):
        super().__init__(bits)
        self.fitness = Fitness()


def each_replication(simulate, space, algorithm, budget, **options):
    results = []

    def work():
        options.update(budget=budget, algorithm=algorithm, rng=1, progress=False)
        results.append(ne.maximize(simulate, space, **options))

    return best_time(work) / results[-1].nfev


def deap_onemax(population, generations):
    """Return the time of eaSimple for each evaluation, as DEAP's onemax example sets it up."""
    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda bits: (sum(bits),))
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutFlipBit, indpb=1 / BITS)
    toolbox.register("select", tools.selTournament, tournsize=2)
    logbooks = []

    def work():
        random.seed(1)
        first = [Individual(random.choices((0, 1), k=BITS)) for _ in range(population)]
        # Every child is mutated and so evaluated, which is DEAP's cheapest case per evaluation.
        logbooks.append(algorithms.eaSimple(first, toolbox, 0.9, 1, generations, verbose=False)[1])

    return best_time(work) / sum(logbooks[-1].select("nevals"))


def bowl(x, rng, size=None):
    return rng.normal(-(x @ x), 1, size)


def newsvendor(x, rng, size):
    """The profit of ten products over a week."""
    sold = np.minimum(rng.gamma(4, 1, (size, 7, len(x))), x)
    return (5 * sold - 2 * x).sum(axis=(1, 2))


def measure() -> Iterator[Row]:
    for population in (20, 300):
        algorithm = ne.EA(population, sampler=ne.Fixed(1))
        ours = each_replication(lambda x, rng: x.sum(), ne.Binary(BITS), algorithm, 4000)
        work = f"EA with Fixed(1) on onemax, population {population}"
        theirs = deap_onemax(population, 4000 // population)
        yield Row(work, "replication", ours, "DEAP's eaSimple", theirs, "no slower")

    space, rng, x = ne.Real(0, 10, size=10), np.random.default_rng(1), np.ones(10)
    for model in (bowl, newsvendor):
        algorithm = ne.EA(sampler=ne.Fixed(100))
        ours = 100 * each_replication(model, space, algorithm, 200_000, vectorized=True)
        theirs = (
            best_time(lambda model=model: [model(x, rng, 100).mean() for _ in range(500)]) / 500
        )
        work = f"EA with Fixed(100), vectorized {model.__name__}"
        yield Row(work, "candidate", ours, "the bare NumPy calls", theirs, "within twice")

    for name, sampler in [("OCBA to a PGG of 0.9", ne.OCBA(ne.PGG(0.9))), ("its defaults", None)]:
        ours = each_replication(bowl, space, ne.EA(sampler=sampler), 10_000)
        yield Row(f"EA of 20 with {name}", "replication", ours, target="50 µs" if sampler else "")
