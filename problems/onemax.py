"""Noisy onemax: match 100 hidden bits, told only a very noisy count of the matches.

The noise is Gaussian and ten times the worth of a bit. Common random numbers do not cancel it.
"""

import zlib

import numpy as np

import noisyea as ne

BITS = 100

space = ne.Binary(BITS)
direction = "maximize"
budget = 5000


def instance(seed):
    """Return a random place for the optimum."""
    return np.random.default_rng(seed).integers(0, 2, BITS)


best_x = instance(0)
best_value = BITS


def true_value(x):
    return int(np.count_nonzero(x == best_x))


def simulate(x, rng):
    own_draw = zlib.crc32(x.tobytes()) % 128  # Designs that share a stream read different draws.
    return true_value(x) + 10 * rng.standard_normal(128)[own_draw]
