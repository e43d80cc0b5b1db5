"""A batch reactor with real, integer and categorical settings, where a batch passes or fails.

The outcome is 0 or 1, and the objective is the chance of passing. Each catalyst works best at its
own temperature, and each solvent at its own dose.
"""

import math

import noisyea as ne

# For each choice: what it takes from the log-odds of passing, and the setting that suits it.
CATALYSTS = {
    "nickel": (0.9, 170),
    "platinum": (0.4, 120),
    "iron": (1.6, 190),
    "palladium": (0.0, 145),
    "copper": (1.2, 105),
}
SOLVENTS = {
    "water": (0.8, 0.5),
    "toluene": (1.3, 2.0),
    "ethanol": (0.0, 0.3),
    "acetone": (0.5, 1.0),
}

space = {
    "temperature": ne.Real(80, 220),
    "dose": ne.Real(0.05, 10, log=True),
    "minutes": ne.Integer(10, 120),
    "washes": ne.Integer(0, 6),
    "catalyst": ne.Categorical(list(CATALYSTS)),
    "solvent": ne.Categorical(list(SOLVENTS)),
}
direction = "maximize"
budget = 5000

# The optimum: every loss in true_value is zero here.
best_x = {
    "temperature": 145.0,
    "dose": 0.3,
    "minutes": 80,
    "washes": 2,
    "catalyst": "palladium",
    "solvent": "ethanol",
}
best_value = 0.8808


def true_value(x):
    catalyst_loss, temperature = CATALYSTS[x["catalyst"]]
    solvent_loss, dose = SOLVENTS[x["solvent"]]
    heat = (x["temperature"] - temperature) / 40
    time = (x["minutes"] - 80) / 40 + 0.6 * heat  # A hotter batch needs less time.
    loss = heat**2 + time**2 + 0.4 * math.log(x["dose"] / dose) ** 2 + 0.15 * (x["washes"] - 2) ** 2
    return 1 / (1 + math.exp(loss + catalyst_loss + solvent_loss - 2))


def simulate(x, rng):
    return float(rng.random() < true_value(x))
