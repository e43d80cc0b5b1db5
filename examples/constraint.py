"""A limit on a noisy output: the cheapest call centre staff that answers 90% of calls in time."""

import heapq

import noisyea as ne

# For each team: calls in a minute, mean minutes of a call, and an agent's wage for the hour.
TEAMS = {"sales": (0.9, 5, 22), "billing": (0.7, 4, 19), "support": (0.6, 12, 31)}
MINUTES, PROMISE = 60, 0.5
EXPECTED_CALLS = MINUTES * sum(calls for calls, _, _ in TEAMS.values())


def simulate(agents, rng):
    wages = late = 0
    for team, (calls, talk, wage) in TEAMS.items():
        count = rng.poisson(calls * MINUTES)
        arrivals, lengths = sorted(MINUTES * rng.random(count)), rng.exponential(talk, count)
        free_at = [0.0] * agents[team]
        for arrival, length in zip(arrivals, lengths, strict=True):
            answered = max(arrival, free_at[0])
            heapq.heapreplace(free_at, answered + length)
            late += answered - arrival > PROMISE
        wages += wage * agents[team]
    return {"objective": wages, "late": late / EXPECTED_CALLS}


result = ne.minimize(
    simulate,
    {team: ne.Integer(1, 20) for team in TEAMS},
    constraints={"late": ne.AtMost(0.10)},
    budget=2000,
    rng=1,
)
print(result)
