"""How often the 95% interval covers the true mean of the answer.

Run it with: python benchmarks/coverage_of_intervals.py
"""

import math

import noisyea as ne
from noisyea.text import Table

RUNS, BUDGETS = 400, (30, 300, 2000)
NOISES = {  # Each with its mean.
    "normal": (lambda rng: rng.normal(), 0),
    "exponential": (lambda rng: rng.exponential(), 1),
    "lognormal, σ = 1": (lambda rng: rng.lognormal(), math.exp(0.5)),
    "normal, and 20 more in 5% of runs": (lambda rng: rng.normal() + 20 * (rng.random() < 0.05), 1),
    "normal, and 50 more in 2% of runs": (lambda rng: rng.normal() + 50 * (rng.random() < 0.02), 1),
}


def coverage(noise, mean, budget):
    covered = 0
    for seed in range(RUNS):
        result = ne.minimize(
            lambda x, rng: (1 + x * x) * (1 + noise(rng)), ne.Real(-3, 5), budget=budget, rng=seed
        )
        low, high = result.confidence_interval
        covered += low <= (1 + result.x**2) * (1 + mean) <= high
    return f"{covered / RUNS:.1%}"


if __name__ == "__main__":
    rows = [
        [name, *(coverage(*noise, budget) for budget in BUDGETS)] for name, noise in NOISES.items()
    ]
    print(Table(["Noise", *(f"Budget {budget:,}" for budget in BUDGETS)], rows))
