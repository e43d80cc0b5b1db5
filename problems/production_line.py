"""Buffer allocation: how many places to put between the six machines of a production line.

A machine that finishes a part is blocked until there is room after it. Places cost money, and so
does the time that a batch takes. Common random numbers cancel nearly all of the noise.
"""

import functools

import numpy as np

import noisyea as ne

PARTS = 60
MEAN_MINUTES = np.array([1.0, 1.1, 0.9, 1.25, 1.0, 1.1])  # Exponential, for a part on a machine.
PLACE_COST = np.array([0.3, 0.2, 0.4, 0.25, 0.3])  # In minutes of the line's time.

space = ne.Integer(0, 20, size=5)
direction = "minimize"
budget = 5000

# The best known: no change of up to one place in each buffer improves true_value.
best_x = np.array([4, 4, 4, 5, 4])
best_value = 104.9683


def batch_minutes(buffers, minutes, later=max):
    """Return when the last part leaves, given the minutes of each part on each machine."""
    # A part may leave a machine once the part that is a full buffer ahead has left the next one.
    departures = [[0.0] * (places + 1) for places in [0, *buffers]]
    stages = list(zip(departures, [*departures[1:], [0.0] * PARTS], strict=True))
    for part, row in enumerate(minutes):
        clock = 0.0
        for (here, ahead), work in zip(stages, row, strict=True):
            clock = later(later(clock, here[-1]) + work, ahead[part])
            here.append(clock)
    return clock


def simulate(x, rng):
    minutes = MEAN_MINUTES * rng.standard_exponential((PARTS, len(MEAN_MINUTES)))
    return batch_minutes(x.tolist(), minutes.tolist()) + PLACE_COST @ x


def true_value(x):
    """Return the mean of 20,000 replications, the same ones for every x."""
    return float(batch_minutes(x.tolist(), many_batches(), np.maximum).mean() + PLACE_COST @ x)


@functools.cache
def many_batches():
    shape = (PARTS, len(MEAN_MINUTES), 20_000)
    return MEAN_MINUTES[:, None] * np.random.default_rng(4).standard_exponential(shape)
