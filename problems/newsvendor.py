"""A newsvendor with five products: how much of each to buy before the day's demand is known.

Demand is lognormal, so profit is skewed, and the order that does best on a typical day is not the
one that does best on average. Common random numbers cancel much of the noise.
"""

import numpy as np
from scipy.special import ndtr, ndtri

import noisyea as ne

PRICE = np.array([10.0, 8.0, 12.0, 5.0, 20.0])
COST = np.array([2.0, 5.0, 3.0, 4.0, 3.0])
MEDIAN_DEMAND = np.array([30.0, 80.0, 20.0, 60.0, 15.0])
LOG_SPREAD = np.array([0.8, 0.4, 1.0, 0.6, 0.9])

space = ne.Real(0, 200, size=5)
direction = "maximize"
budget = 5000

# The optimum is each product's critical fractile.
best_x = MEDIAN_DEMAND * np.exp(LOG_SPREAD * ndtri(1 - COST / PRICE))
best_value = 800.6604


def simulate(x, rng):
    demand = MEDIAN_DEMAND * np.exp(LOG_SPREAD * rng.standard_normal(5))
    return PRICE @ np.minimum(x, demand) - COST @ x


def true_value(x):
    z = np.log(np.maximum(x, 1e-300) / MEDIAN_DEMAND) / LOG_SPREAD
    mean_demand = MEDIAN_DEMAND * np.exp(LOG_SPREAD**2 / 2)
    sales = mean_demand * ndtr(z - LOG_SPREAD) + x * ndtr(-z)
    return float(PRICE @ sales - COST @ x)
