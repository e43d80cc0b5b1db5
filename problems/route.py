"""A delivery round: visit 15 customers from a depot and return, in the least expected time.

Each road has its own lognormal delay, and the day's weather slows them all. Common random numbers
cancel the weather, and the delays of the roads that two rounds share.
"""

import numpy as np

import noisyea as ne

CUSTOMERS = 15
DEPOT = CUSTOMERS
PLACES = np.random.default_rng(6).uniform(0, 60, (CUSTOMERS + 1, 2))
MINUTES = np.linalg.norm(PLACES[:, None] - PLACES, axis=2)  # The mean for each road.
LOG_SPREAD = 0.6

space = ne.Permutation(CUSTOMERS)
direction = "minimize"
budget = 5000

# The optimum, by dynamic programming (Held and Karp, 1962).
best_x = np.array([10, 4, 3, 9, 12, 2, 7, 13, 6, 5, 11, 14, 8, 1, 0])
best_value = 214.2451


def roads(x):
    stops = np.concatenate([[DEPOT], x, [DEPOT]])
    return stops[:-1], stops[1:]


def simulate(x, rng):
    driven = roads(x)
    weather = rng.uniform(0.8, 1.2)
    traffic = rng.standard_normal(MINUTES.shape)[driven]
    return weather * MINUTES[driven] @ np.exp(LOG_SPREAD * traffic - LOG_SPREAD**2 / 2)


def true_value(x):
    return float(MINUTES[roads(x)].sum())
