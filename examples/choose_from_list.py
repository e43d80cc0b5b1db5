"""Choose the best of five checkout layouts: first on a budget, then with a guarantee."""

import noisyea as ne

LAYOUTS = {
    "one express till": [0.28],
    "two fast tills": [0.6, 0.6],
    "fast and slow": [0.45, 1.1],
    "three tills": [0.9, 0.9, 0.9],
    "four self-service": [1.3, 1.3, 1.3, 1.3],
}
"""The mean minutes that each till takes for a customer."""
RENT = {1: 1.0, 2: 0.55, 3: 0.3, 4: 0.0}
"""What a layout of that many tills costs, in minutes of a customer's time."""


def minutes_lost(tills, rng):
    """Simulate 60 customers in one queue. Every layout draws alike, so all meet the same day."""
    arrivals = rng.exponential(0.4, 60).cumsum()
    baskets = rng.exponential(1.0, 60)
    free_at, total = [0.0] * len(tills), 0.0
    for arrival, basket in zip(arrivals, baskets, strict=True):
        till = free_at.index(min(free_at))
        free_at[till] = max(free_at[till], arrival) + basket * tills[till]
        total += free_at[till] - arrival
    return total / 60 + RENT[len(tills)]


print(ne.select_best(minutes_lost, LAYOUTS, direction="minimize", budget=300, rng=1))
print()
print(ne.select_best(minutes_lost, LAYOUTS, direction="minimize", delta=0.05, rng=1))
