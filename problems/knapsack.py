"""A stochastic knapsack: accept some of 50 jobs before their hours and fees are known.

Hours beyond the capacity are paid as overtime. The noise is skewed and grows with the load, and
common random numbers cancel most of it.
"""

import numpy as np
from scipy.special import gammaincc

import noisyea as ne

JOBS, CAPACITY, OVERTIME = 50, 400, 4.0
SCALE = 5.0  # Hours are gamma with one scale, so their sum is gamma too.
data = np.random.default_rng(2)
HOURS = data.integers(5, 41, JOBS)
FEES = (HOURS * data.uniform(0.7, 1.6, JOBS)).round()

space = ne.Binary(JOBS)
direction = "maximize"
budget = 5000

# The optimum, by dynamic programming over the expected load.
best_x = np.array([int(bit) for bit in "10100010100001010101000001011010100001001000001100"])
best_value = 510.881


def simulate(x, rng):
    hours = rng.gamma(HOURS / SCALE, SCALE)
    fees = FEES * rng.uniform(0.5, 1.5, JOBS)
    return fees @ x - OVERTIME * max(hours @ x - CAPACITY, 0)


def true_value(x):
    load = HOURS @ x
    shape, limit = load / SCALE, CAPACITY / SCALE
    overtime = load * gammaincc(shape + 1, limit) - CAPACITY * gammaincc(shape, limit)
    return float(FEES @ x - OVERTIME * overtime)
