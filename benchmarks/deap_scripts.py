"""Noisy scripts in the manner of DEAP's examples, each with the true value of an individual.

They name their algorithm and do not call it, so that one text serves before and after a swap.
"""

import array
import copy
import random
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from deap import base, gp, tools


class Script(NamedTuple):
    algorithm: str
    toolbox: base.Toolbox
    population: list
    settings: dict  # The algorithm's arguments, but for ngen.
    generations: int
    regret: Callable  # How far an individual's true value falls short of the best possible.


class Larger(base.Fitness):
    weights = (1.0,)


class Smaller(base.Fitness):
    weights = (-1.0,)


class Bits(list):
    pass


class Vector(list):
    pass


class Tree(gp.PrimitiveTree):
    pass


def born(individual, fitness):
    individual.fitness = fitness()
    return individual


def clone(individual):
    """Copy as deepcopy would, in a fraction of its time."""
    twin = type(individual)(individual)
    twin.__dict__ = {name: copy.copy(value) for name, value in vars(individual).items()}
    return twin


def toolbox_of(**functions):
    toolbox = base.Toolbox()
    for alias, (function, keywords) in {"clone": (clone, {}), **functions}.items():
        toolbox.register(alias, function, **keywords)
    return toolbox


def onemax(noise):
    """Count the ones among 100 bits, with tournaments of three."""
    toolbox = toolbox_of(
        evaluate=(lambda bits: (sum(bits) + random.gauss(0, noise),), {}),
        mate=(tools.cxTwoPoint, {}),
        mutate=(tools.mutFlipBit, {"indpb": 0.05}),
        select=(tools.selTournament, {"tournsize": 3}),
    )
    population = [born(Bits(random.choices((0, 1), k=100)), Larger) for _ in range(100)]
    settings = {"cxpb": 0.5, "mutpb": 0.2}
    return Script("eaSimple", toolbox, population, settings, 60, lambda bits: 100 - sum(bits))


def strategy(noise, algorithm, select, keywords):
    """Minimize a sphere of ten variables, with 10 parents, 60 offspring and self-adapted steps."""

    def sphere(x):
        return sum(value * value for value in x)

    def mutate(x):
        tools.mutESLogNormal(x, c=1.0, indpb=0.3)
        x.strategy = array.array("d", (max(abs(step), 0.1) for step in x.strategy))
        return (x,)

    toolbox = toolbox_of(
        evaluate=(lambda x: (sphere(x) + random.gauss(0, noise),), {}),
        mate=(tools.cxESBlend, {"alpha": 0.1}),
        mutate=(mutate, {}),
        select=(select, keywords),
    )
    population = [
        born(Vector(random.uniform(-5, 5) for _ in range(10)), Smaller) for _ in range(10)
    ]
    for x in population:
        x.strategy = array.array("d", (random.uniform(0.5, 3) for _ in x))
    settings = {"mu": 10, "lambda_": 60, "cxpb": 0.6, "mutpb": 0.3}
    return Script(algorithm, toolbox, population, settings, 60, sphere)


def comma(noise):
    return strategy(noise, "eaMuCommaLambda", tools.selTournament, {"tournsize": 3})


def plus(noise):
    return strategy(noise, "eaMuPlusLambda", tools.selBest, {})


PRIMITIVES = gp.PrimitiveSet("main", 1)
for _function, _arity in [
    (np.add, 2),
    (np.subtract, 2),
    (np.multiply, 2),
    (np.sin, 1),
    (np.cos, 1),
]:
    PRIMITIVES.addPrimitive(_function, _arity)
PRIMITIVES.addTerminal(1.0)


def regression(noise):
    """Fit x⁴ + x³ + x² + x to ten freshly drawn, noisy measurements at a time."""

    def error(tree, x, disturbance):
        target = x**4 + x**3 + x**2 + x + disturbance
        return float(np.mean((gp.compile(tree, PRIMITIVES)(x) - target) ** 2))

    def evaluate(tree):
        x = np.array([random.uniform(-1, 1) for _ in range(10)])
        return (error(tree, x, np.array([random.gauss(0, noise) for _ in x])),)

    def branch(pset, type_):
        return gp.genFull(pset, 0, 2, type_)

    toolbox = toolbox_of(
        evaluate=(evaluate, {}),
        mate=(gp.cxOnePoint, {}),
        mutate=(gp.mutUniform, {"expr": branch, "pset": PRIMITIVES}),
        select=(tools.selTournament, {"tournsize": 3}),
    )
    for alias in ("mate", "mutate"):
        toolbox.decorate(alias, gp.staticLimit(len, 40))
    population = [born(Tree(gp.genHalfAndHalf(PRIMITIVES, 1, 2)), Smaller) for _ in range(100)]
    grid = np.linspace(-1, 1, 401)
    settings = {"cxpb": 0.5, "mutpb": 0.1}
    return Script("eaSimple", toolbox, population, settings, 30, lambda t: error(t, grid, 0.0))
