"""deap_before.py made noise-aware: only the import of `algorithms` has changed."""

import random

from deap import base, creator, tools

from noisyea.adapters import deap as algorithms

creator.create("FitnessMax", base.Fitness, weights=(1.0,))
creator.create("Individual", list, fitness=creator.FitnessMax)


def evaluate(individual):
    return (sum(individual) + random.gauss(0, 4),)


toolbox = base.Toolbox()
toolbox.register("bit", random.randint, 0, 1)
toolbox.register("individual", tools.initRepeat, creator.Individual, toolbox.bit, 40)
toolbox.register("population", tools.initRepeat, list, toolbox.individual)
toolbox.register("evaluate", evaluate)
toolbox.register("mate", tools.cxTwoPoint)
toolbox.register("mutate", tools.mutFlipBit, indpb=0.05)
toolbox.register("select", tools.selTournament, tournsize=3)

random.seed(1)
best = tools.HallOfFame(1)
population, logbook = algorithms.eaSimple(
    toolbox.population(n=60), toolbox, cxpb=0.5, mutpb=0.2, ngen=50, halloffame=best, verbose=False
)
print(f"The best seems to have {best[0].fitness.values[0]:.1f} of 40 ones, and has {sum(best[0])}.")
print(f"That took {sum(logbook.select('nevals'))} replications.")
