"""The call centre as the benchmark runs it: a late answer has a price instead of a limit.

Most peers know no stochastic constraints. The waits are those of the SimPy model on the same
stream, worked out by a queue recursion that is some thirty times as fast.
"""

import heapq

from problems import call_centre

LATE_PRICE = 15.0

space = call_centre.space
direction = "minimize"

# The optimum, by brute force over true_value, one team at a time.
best_x = {"sales": 9, "billing": 6, "support": 10, "returns": 5}
best_value = 820.9881


def simulate(x, rng):
    late = 0
    for name, team in call_centre.TEAMS.items():
        free_at = [0.0] * x[name]
        for arrival, length in call_centre.draw_calls(team, rng):
            answered = free_at[0] if free_at[0] > arrival else arrival
            late += answered - arrival > call_centre.PROMISE
            heapq.heapreplace(free_at, answered + length)
    return call_centre.wages(x) + LATE_PRICE * late


def true_value(x):
    late = call_centre.true_late(x) * call_centre.EXPECTED_CALLS
    return call_centre.wages(x) + LATE_PRICE * late
