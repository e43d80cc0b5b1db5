"""An (s, S) inventory policy with random demand and lead times, simulated week by week for a year.

When the stock on hand and on order falls to the reorder point s, an order brings it up to S.
Demand that cannot be met waits for the next delivery. The objective is the cost of a week.
"""

import functools

import numpy as np

import noisyea as ne

WEEKS = 52
MEAN_DEMAND = 20  # Geometric, so an occasional week takes several times as much.
LONGEST_LEAD = 3  # An order takes 0 to 3 weeks, and never overtakes an earlier one.
ORDERING, HOLDING, SHORTAGE = 150.0, 1.0, 9.0  # For an order; for a unit and a week.

space = {"reorder_point": ne.Integer(0, 200), "order_up_to": ne.Integer(1, 400)}
direction = "minimize"
budget = 5000


def feasible(x):
    return x["reorder_point"] < x["order_up_to"]


def simulate(x, rng):
    reorder_point, order_up_to = x["reorder_point"], x["order_up_to"]
    demands = rng.geometric(1 / (MEAN_DEMAND + 1), WEEKS) - 1
    lead_times = rng.integers(0, LONGEST_LEAD + 1, WEEKS)
    due_weeks = np.maximum.accumulate(np.arange(WEEKS) + lead_times)

    stock = position = order_up_to  # The position counts what is on order too.
    deliveries = [0] * (WEEKS + LONGEST_LEAD)
    cost = 0.0
    for week, (demand, due) in enumerate(zip(demands.tolist(), due_weeks.tolist(), strict=True)):
        if position <= reorder_point and position < order_up_to:
            deliveries[due] += order_up_to - position
            position = order_up_to
            cost += ORDERING
        stock += deliveries[week] - demand
        position -= demand
        cost += HOLDING * stock if stock > 0 else -SHORTAGE * stock
    return cost / WEEKS


# A run needs nothing below this line. It is here so that answers can be checked.

best_x = {"reorder_point": 64, "order_up_to": 152}  # By brute force over true_value.
best_value = 122.0037


def true_value(x):
    """Return the exact expected cost, from the Markov chain of the position after ordering.

    The stock at the end of a week is the position in the last week whose order has arrived, less
    the demand since then.
    """
    top = x["order_up_to"]
    levels = np.arange(top, min(x["reorder_point"], top - 1), -1)
    demand, cost_after = demand_tables()
    chances = np.zeros((WEEKS, len(levels)))
    chances[0, 0], orders = 1.0, 0.0
    for week in range(1, WEEKS):
        chances[week] = np.convolve(chances[week - 1], demand[: len(levels)])[: len(levels)]
        ordering = 1 - chances[week].sum()
        chances[week, 0] += ordering
        orders += ordering
    weeks, ages = np.arange(WEEKS)[:, None], np.arange(LONGEST_LEAD + 1)
    arrived = np.cumprod(((ages + 1) / (LONGEST_LEAD + 1))[::-1])[::-1]
    arrived = np.where(ages < weeks, arrived, 1.0)  # The opening stock is there from the start.
    newest = np.diff(arrived, prepend=0)  # The chance that the newest arrival has each age.
    costs = (chances @ cost_after[:, levels].T)[np.maximum(weeks - ages, 0), ages]
    return float(ORDERING * orders + (newest * costs).sum()) / WEEKS


@functools.cache
def demand_tables():
    """Return the distribution of a week's demand, and each level's cost after 1, 2, … weeks."""
    units = np.arange(1500)
    demand = total = (MEAN_DEMAND / (MEAN_DEMAND + 1)) ** units / (MEAN_DEMAND + 1)
    stock = np.arange(space["order_up_to"].high + 1)[:, None] - units
    cost = np.maximum(HOLDING * stock, -SHORTAGE * stock)
    cost_after = []
    for _ in range(LONGEST_LEAD + 1):
        cost_after.append(cost @ total)
        total = np.convolve(total, demand)[: len(units)]
    return demand, np.array(cost_after)
