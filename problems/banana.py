"""Rosenbrock's curved valley in four variables.

The noise is Gaussian. Common random numbers cancel its large part and leave a small one.
"""

import zlib

import numpy as np

import noisyea as ne

SIZE = 4

space = ne.Real(-3, 3, size=SIZE)
direction = "minimize"
budget = 5000


def instance(seed):
    """Return a random place for the optimum."""
    return np.random.default_rng(seed).uniform(-1.5, 1.5, SIZE)


best_x = instance(0)
best_value = 0.0


def true_value(x):
    z = x - best_x + 1
    across, along = z[1:] - z[:-1] ** 2, 1 - z[:-1]
    return float(100 * across @ across + along @ along)


def simulate(x, rng):
    own_draw = zlib.crc32(x.tobytes()) % 128  # Designs that share a stream read different draws.
    return true_value(x) + 3 * rng.standard_normal() + 0.3 * rng.standard_normal(128)[own_draw]
