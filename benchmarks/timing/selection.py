"""The cost of a decision of `select_best`, beside the OCBA of sim-tools."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from sim_tools.ovs.fixed_budget import OCBA as TheirOCBA
from timing.clock import Row, best_time

import noisyea as ne

N0 = 6


class TheirModel:
    """The same trivial simulator, in the form that sim-tools asks for."""

    def __init__(self, means, seed):
        self.means, self.rng = means, np.random.default_rng(seed)

    def register_observer(self, observer):
        self.observer = observer

    def simulate(self, design):
        self.observer.feedback(self, design, self.rng.normal(self.means[design]))


def simulate(mean, rng):
    return rng.normal(mean)


def instances(k, count):
    # The variances of sim-tools go wrong for negative means.
    return enumerate(np.random.default_rng(k).normal(20, 1, (count, k)).tolist())


def ours(k, count, procedure, decisions):
    for seed, means in instances(k, count):
        budget = N0 * k + decisions
        ne.select_best(
            simulate, means, direction="minimize", procedure=procedure, budget=budget, rng=seed
        )


def theirs(k, count, decisions):
    for seed, means in instances(k, count):
        TheirOCBA(TheirModel(means, seed), k, N0 * k + decisions, delta=1, n_0=N0).solve()


def each_decision(work, total, decisions):
    """Return the time of a decision, without the first stage and the result."""
    return (best_time(partial(work, decisions)) - best_time(partial(work, 0))) / total


def measure() -> Iterator[Row]:
    procedure = ne.OCBA(criterion="pgs", n0=N0, batch=1)
    for k, count, decisions, times in [(10, 5, 1000, 8), (100, 3, 1000, 8), (1000, 1, 2000, 4)]:
        yield Row(
            f"select_best with OCBA, k = {k:,}",
            "decision",
            each_decision(partial(ours, k, count, procedure), count * decisions, decisions),
            "sim-tools OCBA",
            each_decision(partial(theirs, k, count), count * decisions, decisions),
            f"{times} times as fast",
        )
    for name, chosen in [("OCBA", ne.OCBA()), ("the default", None)]:
        for k in (1000, 10_000):
            time = best_time(partial(ours, k, 1, chosen, 14 * k), repeats=1) / (20 * k)
            yield Row(f"select_best with {name}, k = {k:,}, budget 20 k", "replication", time)
