"""Rastrigin's function in five variables: a bowl covered with some 100,000 local optima.

The noise is heavy-tailed (Student's t with three degrees of freedom). Common random numbers do
not cancel it.
"""

import zlib

import numpy as np

import noisyea as ne

SIZE = 5

space = ne.Real(-5, 5, size=SIZE)
direction = "minimize"
budget = 5000


def instance(seed):
    """Return a random place for the optimum."""
    return np.random.default_rng(seed).uniform(-3, 3, SIZE)


best_x = instance(0)
best_value = 0.0


def true_value(x):
    offset = x - best_x
    return float(offset @ offset + 10 * (SIZE - np.cos(2 * np.pi * offset).sum()))


def simulate(x, rng):
    own_draw = zlib.crc32(x.tobytes()) % 64  # Designs that share a stream read different draws.
    return true_value(x) + 2 * rng.standard_t(3, 64)[own_draw]
