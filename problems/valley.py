"""An ill-conditioned bowl: eight variables, rotated, with curvatures from 1 to 1,000.

The noise is skewed and grows with the value. Common random numbers do not cancel it.
"""

import zlib

import numpy as np

import noisyea as ne

SIZE = 8
CURVATURES = np.logspace(0, 3, SIZE)
ROTATION = np.linalg.qr(np.random.default_rng(3).standard_normal((SIZE, SIZE))).Q

space = ne.Real(-5, 5, size=SIZE)
direction = "minimize"
budget = 5000


def instance(seed):
    """Return a random place for the optimum."""
    return np.random.default_rng(seed).uniform(-3, 3, SIZE)


best_x = instance(0)
best_value = 0.0


def true_value(x):
    return float(CURVATURES @ (ROTATION @ (x - best_x)) ** 2)


def simulate(x, rng):
    own_draw = zlib.crc32(x.tobytes()) % 128  # Designs that share a stream read different draws.
    value = true_value(x)
    return value + (2 + 0.2 * value) * (rng.standard_exponential(128)[own_draw] - 1)
