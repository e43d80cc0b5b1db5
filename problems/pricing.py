"""Pricing: set the prices of six competing products for a day's profit.

Each of 40 customers buys the product that they like best at its price, or nothing (a multinomial
logit model). The law caps prices, and two of the best prices lie on the cap. Common random
numbers cancel much of the noise, but leave a step function of the prices.
"""

import numpy as np

import noisyea as ne

CUSTOMERS = 40
APPEAL = np.array([14.0, 18.0, 21.0, 25.0, 30.0, 33.0])  # What a typical customer would pay.
COST = np.array([4.0, 7.0, 11.0, 13.0, 19.0, 22.0])
TASTE = 4.0  # The scale of the differences between customers.

space = ne.Real(5, 30, size=6)
direction = "maximize"
budget = 5000

# The optimum: below the cap every product has the same margin, found by a search on that margin.
best_x = np.minimum(COST + 13.03157, 30)
best_value = 361.2629


def simulate(x, rng):
    liking = TASTE * rng.gumbel(size=(CUSTOMERS, len(x) + 1))
    liking[:, 1:] += APPEAL - x  # The first column is for buying nothing.
    sales = np.bincount(liking.argmax(axis=1), minlength=len(x) + 1)[1:]
    return sales @ (x - COST)


def true_value(x):
    odds = np.exp((APPEAL - x) / TASTE)
    return float(CUSTOMERS * odds @ (x - COST) / (1 + odds.sum()))
