"""Genetic programming on noisy data: find x³ + x from five fresh measurements at a time."""

import operator
import random
import statistics

from deap import base, creator, gp, tools

from noisyea.adapters import deap as algorithms

primitives = gp.PrimitiveSet("main", 1)
primitives.renameArguments(ARG0="x")
for function in (operator.add, operator.sub, operator.mul):
    primitives.addPrimitive(function, 2)
primitives.addTerminal(1)

creator.create("FitnessMin", base.Fitness, weights=(-1.0,))
creator.create("Tree", gp.PrimitiveTree, fitness=creator.FitnessMin)


def error(tree, points, noise):
    formula = gp.compile(tree, primitives)
    return statistics.fmean((formula(x) - x**3 - x - random.gauss(0, noise)) ** 2 for x in points)


def evaluate(tree):
    return (error(tree, [random.uniform(-2, 2) for _ in range(5)], noise=0.5),)


toolbox = base.Toolbox()
toolbox.register("branch", gp.genHalfAndHalf, min_=1, max_=2)
toolbox.register("evaluate", evaluate)
toolbox.register("mate", gp.cxOnePoint)
toolbox.register("mutate", gp.mutUniform, expr=toolbox.branch, pset=primitives)
toolbox.register("select", tools.selTournament, tournsize=3)
for alias in ("mate", "mutate"):
    toolbox.decorate(alias, gp.staticLimit(len, 15))

random.seed(1)
population = [creator.Tree(toolbox.branch(primitives)) for _ in range(150)]
best = tools.HallOfFame(3)
algorithms.eaSimple(population, toolbox, 0.5, 0.2, 40, halloffame=best, verbose=False, budget=3000)
for tree in best:
    true_error = error(tree, [step / 50 for step in range(-100, 101)], noise=0)
    print(f"seems {tree.fitness.values[0]:.2f}, without noise {true_error:.2f}: {tree}")
