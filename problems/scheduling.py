"""Stochastic scheduling: order 20 jobs on one machine for the least weighted tardiness.

Processing times are gamma. The noise is skewed and depends on the order, and common random
numbers cancel much of it.
"""

import numpy as np
from scipy.special import gammaincc

import noisyea as ne

JOBS = 20
SCALE = 4.0  # Times are gamma with one scale, so each completion time is gamma too.
data = np.random.default_rng(5)
HOURS = data.integers(2, 21, JOBS)
DUE = (HOURS.sum() * data.uniform(0.15, 0.85, JOBS)).round()
WEIGHT = data.integers(1, 10, JOBS)

space = ne.Permutation(JOBS)
direction = "minimize"
budget = 5000

# The optimum, by dynamic programming over the set of jobs done.
best_x = np.array([19, 13, 9, 16, 1, 2, 11, 6, 7, 10, 0, 8, 15, 14, 17, 18, 5, 12, 4, 3])
best_value = 539.4148


def simulate(x, rng):
    finished = rng.gamma(HOURS / SCALE, SCALE)[x].cumsum()
    return WEIGHT[x] @ np.maximum(finished - DUE[x], 0)


def true_value(x):
    finished = HOURS[x].cumsum()
    shape, limit = finished / SCALE, DUE[x] / SCALE
    tardiness = finished * gammaincc(shape + 1, limit) - DUE[x] * gammaincc(shape, limit)
    return float(WEIGHT[x] @ tardiness)
