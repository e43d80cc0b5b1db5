"""What the default algorithm costs for each replication, beside pycma and nevergrad's TBPSA."""

import functools
import warnings
from collections.abc import Iterator

import numpy as np
from timing.clock import Row, best_time

import noisyea as ne

VARIABLES, BUDGET = 10, 10_000


def bowl(x, rng):
    return float(x @ x) + rng.normal()


def ours(shared, budget=BUDGET):
    # Noise from a generator of its own is noise that common random numbers cannot cancel.
    own = np.random.default_rng(0)
    simulate = bowl if shared else lambda x, rng: bowl(x, own)
    ne.minimize(simulate, ne.Real(-4, 6, size=VARIABLES), budget=budget, rng=1, progress=False)


def pycma():
    import cma

    rng = np.random.default_rng(0)
    strategy = cma.CMAEvolutionStrategy(np.ones(VARIABLES), 2.5, {"seed": 1, "verbose": -9})
    while strategy.countevals < BUDGET:
        points = strategy.ask()
        strategy.tell(points, [bowl(x, rng) for x in points])


def tbpsa():
    import nevergrad as ng

    rng = np.random.default_rng(0)
    optimizer = ng.optimizers.registry["TBPSA"](VARIABLES, budget=BUDGET)
    for _ in range(BUDGET):
        candidate = optimizer.ask()
        optimizer.tell(candidate, bowl(candidate.value, rng))


def measure() -> Iterator[Row]:
    with warnings.catch_warnings(action="ignore"):
        peers = {"pycma": best_time(pycma, 2), "TBPSA": best_time(tbpsa, 1)}
    cheaper = min(peers, key=peers.get)
    for shared, noise in [(True, "noise that cancels"), (False, "noise that does not")]:
        yield Row(
            f"Auto, {VARIABLES} reals, {noise}",
            "replication",
            best_time(functools.partial(ours, shared)) / BUDGET,
            cheaper,
            peers[cheaper] / BUDGET,
            "a third",
        )
    long_run = best_time(functools.partial(ours, False, 20 * BUDGET), 1) / (20 * BUDGET)
    work = f"Auto, {VARIABLES} reals, a budget of {20 * BUDGET:,}"
    yield Row(work, "replication", long_run, cheaper, peers[cheaper] / BUDGET, "a third")
