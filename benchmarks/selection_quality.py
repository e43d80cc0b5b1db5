"""Compare the default of `select_best` under a budget with other ways to spend it.

    python benchmarks/selection_quality.py [RUNS]

Prints the mean regret, in thousandths, with its standard error.
"""

import math
import sys
from functools import partial

import numpy as np
from scipy import stats

import noisyea as ne
from noisyea.text import Table


def normal(rng, k, spread, rho, unequal=0.0):
    means, deviations = rng.normal(0, spread, k), rng.lognormal(0, unequal, k)

    def simulate(i, rng):
        noise = rng.standard_normal(i + 2)
        return means[i] + deviations[i] * (rho**0.5 * noise[0] + (1 - rho) ** 0.5 * noise[-1])

    return means, simulate


def yield_rates(rng):
    chances = rng.uniform(0.5, 0.9, 12)
    return chances, lambda i, rng: float(rng.random(i + 1)[i] < chances[i])


def newsvendor(rng):
    stocks = np.arange(0.5, 4, 0.25) + rng.uniform(0, 0.25)
    means = 5 * (1 - np.exp(-stocks)) - stocks
    return means, lambda i, rng: 5 * min(stocks[i], rng.exponential()) - stocks[i]


CASES = {
    "5 normal, independent": (partial(normal, k=5, spread=0.4, rho=0), 200),
    "25 normal, independent": (partial(normal, k=25, spread=0.5, rho=0), 500),
    "25 normal, unequal variances": (partial(normal, k=25, spread=0.5, rho=0, unequal=0.6), 500),
    "25 normal, correlation 0.8": (partial(normal, k=25, spread=0.25, rho=0.8), 500),
    "300 normal, independent": (partial(normal, k=300, spread=0.6, rho=0), 900),
    "150 normal, correlation 0.9": (partial(normal, k=150, spread=0.1, rho=0.9), 1200),
    "12 with outputs 0 and 1": (yield_rates, 400),
    "14 stock levels, one demand": (newsvendor, 400),
}


def selecting(procedure, simulate, k, budget, rng):
    options = {"procedure": procedure, "budget": budget, "rng": rng, "progress": False}
    return ne.select_best(simulate, range(k), direction="maximize", **options).index


def halving(simulate, k, budget, rng, rounds=None):
    """Sequential halving (Karnin, Koren and Somekh 2013), on common random numbers and all data."""
    live, totals, stream = np.arange(k), np.zeros(k), np.random.Generator(np.random.PCG64())
    for left in range(rounds or math.ceil(math.log2(k)), 0, -1):
        for _ in range(max(budget // left // len(live), len(live) == k)):
            state = np.random.PCG64(rng.integers(2**62)).state
            for i in live:
                stream.bit_generator.state = state
                totals[i] += simulate(i, stream)
            budget -= len(live)
        live = live[(-totals[live]).argsort(kind="stable")[: (len(live) + 1) // 2]]
    return live[0]


def ocba(simulate, k, budget, rng):
    return selecting(ne.OCBA(n0=min(6, budget // k - 1)), simulate, k, budget, rng)


METHODS = {
    "Default": partial(selecting, None),
    "Equal, paired": partial(halving, rounds=1),
    "OCBA_LL": ocba,
    "Halving, paired": halving,
}


def main(runs=500):
    rows = []
    for name, (draw, budget) in CASES.items():
        regrets = np.empty((runs, len(METHODS)))
        for seed in range(runs):
            means, simulate = draw(np.random.default_rng([seed, 0]))
            for column, method in enumerate(METHODS.values()):
                chosen = method(simulate, len(means), budget, np.random.default_rng([seed, 1]))
                regrets[seed, column] = 1000 * (means.max() - means[chosen])
        cells = [f"{column.mean():.0f} ± {stats.sem(column):.0f}" for column in regrets.T]
        rows.append([name, budget, *cells])
    print(Table(["Alternatives", "Budget", *METHODS], rows))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
