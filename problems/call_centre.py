"""A call centre in SimPy: the cheapest staffing that answers 90% of calls within half a minute.

Four teams each have their own queue. A replication is the first hour of a day. The wage bill is
certain; the share of late answers is noisy and skewed, and the limit is on its mean.
"""

import functools
from typing import NamedTuple

import numpy as np
import simpy
from scipy.linalg import expm
from scipy.special import pdtr

import noisyea as ne


class Team(NamedTuple):
    calls: float  # In a minute.
    talk: float  # Mean minutes of a call.
    wage: float  # Of an agent for the hour.


TEAMS = {
    "sales": Team(calls=0.9, talk=5.0, wage=22.0),
    "billing": Team(calls=0.7, talk=4.0, wage=19.0),
    "support": Team(calls=0.6, talk=12.0, wage=31.0),
    "returns": Team(calls=0.3, talk=7.0, wage=17.0),
}
MINUTES, PROMISE = 60.0, 0.5
EXPECTED_CALLS = MINUTES * sum(team.calls for team in TEAMS.values())

space = {name: ne.Integer(1, 20) for name in TEAMS}
direction = "minimize"
constraints = {"late": ne.AtMost(0.10)}
budget = 2000


def draw_calls(team, rng):
    """Return each call's time of arrival and length, in order of arrival."""
    count = rng.poisson(team.calls * MINUTES)
    arrivals, lengths = np.sort(MINUTES * rng.random(count)), rng.exponential(team.talk, count)
    return zip(arrivals.tolist(), lengths.tolist(), strict=True)


def call(env, agents, arrival, length, waits):
    yield env.timeout(arrival)
    with agents.request() as turn:
        yield turn
        waits.append(env.now - arrival)
        yield env.timeout(length)


def wages(x):
    return sum(team.wage * x[name] for name, team in TEAMS.items())


def simulate(x, rng):
    env, waits = simpy.Environment(), []
    for name, team in TEAMS.items():
        agents = simpy.Resource(env, capacity=x[name])
        for arrival, length in draw_calls(team, rng):
            env.process(call(env, agents, arrival, length, waits))
    env.run()
    # Dividing by the hour's own calls would give a busy hour's callers too little weight.
    late = sum(wait > PROMISE for wait in waits) / EXPECTED_CALLS
    return {"objective": wages(x), "late": late}


# A run needs nothing below this line. It is here so that answers can be checked.

# The cheapest staffing that meets the limit, by brute force over true_value and true_late.
best_x = {"sales": 8, "billing": 6, "support": 9, "returns": 4}
best_value = 637.0


def true_value(x):
    return wages(x)


def true_late(x):
    """Return the exact expected share of late answers."""
    return sum(late_calls(team, x[name]) for name, team in TEAMS.items()) / EXPECTED_CALLS


@functools.cache
def late_calls(team, agents):
    """Return a team's expected late calls, from the Markov chain of the callers present."""
    present = np.arange(120)
    rates = np.diag(np.full(len(present) - 1, team.calls), 1)
    rates += np.diag(np.minimum(present[1:], agents) / team.talk, -1)
    rates -= np.diag(rates.sum(axis=1))
    # A caller is late if no more calls end in time than there are callers queueing ahead.
    ahead = present - agents
    late = np.where(ahead < 0, 0, pdtr(np.maximum(ahead, 0), PROMISE * agents / team.talk))
    # An extra column makes the matrix exponential add up late calls over the hour.
    counting = np.pad(np.column_stack([rates, team.calls * late]), [(0, 1), (0, 0)])
    return float(expm(MINUTES * counting)[0, -1])
