"""Rare disasters: how high to build the dikes of three districts by the sea.

Near the optimum a district floods less than once a century, so a low dike is the
cheapest in a typical year and dear on average. The objective is a year's cost.
"""

import numpy as np

import noisyea as ne

UPKEEP = np.array([1.0, 1.5, 0.8])  # For a metre of dike and a year.
DAMAGE = np.array([150.0, 100.0, 80.0])
MEAN_CREST = np.array([0.6, 0.5, 0.9])  # The year's highest water is exponential, in metres.

space = ne.Real(0, 8, size=3)
direction = "minimize"
budget = 5000

# The optimum, where a metre's upkeep equals the damage that it prevents.
best_x = MEAN_CREST * np.log(DAMAGE / (UPKEEP * MEAN_CREST))
best_value = 12.4441


def simulate(x, rng):
    crest = MEAN_CREST * rng.standard_exponential(3)
    return UPKEEP @ x + DAMAGE @ (crest > x)


def true_value(x):
    return float(UPKEEP @ x + DAMAGE @ np.exp(-x / MEAN_CREST))
