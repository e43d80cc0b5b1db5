"""A rugged binary landscape: Kauffman's NK model with 40 bits, each tied to the next three.

The noise is heavy-tailed (Student's t with three degrees of freedom). Common random numbers do
not cancel it.
"""

import zlib

import numpy as np

import noisyea as ne

BITS, WINDOW = 40, 4
STARTS = np.arange(BITS - WINDOW + 1)
WINDOWS = STARTS[:, None] + np.arange(WINDOW)
PLACE_VALUES = 2 ** np.arange(WINDOW)
WORTH = np.random.default_rng(1).random((len(STARTS), 2**WINDOW))  # Of each pattern of a window.
PEAK = np.array(
    [int(bit) for bit in "1111001100100101110111011001000010011001"]
)  # By dynamic programming.

space = ne.Binary(BITS)
direction = "maximize"
budget = 5000


def instance(seed):
    """Return a random place for the optimum."""
    return np.random.default_rng(seed).integers(0, 2, BITS)


best_x = instance(0)
best_value = 27.9379


def true_value(x):
    bits = x ^ best_x ^ PEAK
    return float(WORTH[STARTS, bits[WINDOWS] @ PLACE_VALUES].sum())


def simulate(x, rng):
    own_draw = zlib.crc32(x.tobytes()) % 64  # Designs that share a stream read different draws.
    return true_value(x) + rng.standard_t(3, 64)[own_draw]
