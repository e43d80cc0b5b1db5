"""A smooth round bowl in ten variables.

The noise is Gaussian and the same everywhere. Common random numbers do not cancel it.
"""

import zlib

import numpy as np

import noisyea as ne

SIZE = 10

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
    return float(offset @ offset)


def simulate(x, rng):
    own_draw = zlib.crc32(x.tobytes()) % 128  # Designs that share a stream read different draws.
    return true_value(x) + 3 * rng.standard_normal(128)[own_draw]
