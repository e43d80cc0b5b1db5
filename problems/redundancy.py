"""Redundancy allocation: choose a make and a number of parallel units for five stages in series.

A mission pays only if some unit of every stage survives it. The outcome takes two values far
apart, and common random numbers cancel part of the noise.
"""

import math

import noisyea as ne

REWARD, MOST_UNITS = 200.0, 6
# For each stage and make: the chance that a unit survives, and its price.
STAGES = {
    "pump": {"A": (0.80, 3.0), "B": (0.60, 2.5), "C": (0.93, 4.5), "D": (0.70, 4.0)},
    "valve": {"A": (0.65, 1.0), "B": (0.90, 5.0), "C": (0.75, 3.5), "D": (0.85, 3.0)},
    "sensor": {"A": (0.70, 3.0), "B": (0.95, 8.0), "C": (0.55, 2.5), "D": (0.82, 2.5)},
    "relay": {"A": (0.88, 6.0), "B": (0.78, 2.0), "C": (0.60, 3.0), "D": (0.97, 9.0)},
    "battery": {"A": (0.50, 2.0), "B": (0.72, 5.0), "C": (0.85, 4.0), "D": (0.90, 7.5)},
}

space = {}
for stage, makes in STAGES.items():
    space[f"{stage}_make"] = ne.Categorical(list(makes))
    space[f"{stage}_units"] = ne.Integer(1, MOST_UNITS)
direction = "maximize"
budget = 5000

# The optimum, by brute force over true_value.
best_x = {
    "pump_make": "C",
    "pump_units": 2,
    "valve_make": "A",
    "valve_units": 5,
    "sensor_make": "D",
    "sensor_units": 3,
    "relay_make": "B",
    "relay_units": 3,
    "battery_make": "C",
    "battery_units": 2,
}
best_value = 154.8431


def design(x):
    """Return each stage's chance of lasting the mission, and the price of the whole."""
    chances, total = [], 0.0
    for stage, makes in STAGES.items():
        (survival, price), units = makes[x[f"{stage}_make"]], x[f"{stage}_units"]
        chances.append(1 - (1 - survival) ** units)
        total += price * units
    return chances, total


def simulate(x, rng):
    chances, price = design(x)
    return REWARD * bool((rng.random(len(STAGES)) < chances).all()) - price


def true_value(x):
    chances, price = design(x)
    return REWARD * math.prod(chances) - price
