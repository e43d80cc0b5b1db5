"""The benchmark's problems and seeds, and the meter that counts a method's replications."""

import functools
import importlib.util
import zlib

import numpy as np

from noisyea.space import Space

# Each problem's floor. A mean regret below it counts as the floor, so that a method which ends on
# the exact optimum every time has a ratio at all, and no one such problem decides the score.
DEVELOPMENT = {
    "onemax": 0.1,
    "knapsack": 0.1,
    "bowl": 0.001,
    "valley": 0.001,
    "many_peaks": 0.01,
    "newsvendor": 0.05,
    "inventory": 0.005,
    "production_line": 0.01,
    "scheduling": 0.5,
    "reactor": 0.0005,
    "flood": 0.005,
}
HELD_OUT = {
    "rugged": 0.05,
    "banana": 0.001,
    "pricing": 0.01,
    "staffing": 0.1,
    "route": 0.5,
    "redundancy": 0.05,
}
NOISE_FREE = {"bowl_exact": 1e-12, "valley_exact": 1e-12, "banana_exact": 1e-12}
FLOORS = DEVELOPMENT | HELD_OUT | NOISE_FREE
SETS = {
    "development": list(DEVELOPMENT),
    "held-out": list(HELD_OUT),
    "all": [*DEVELOPMENT, *HELD_OUT],
    "noise-free": list(NOISE_FREE),
}

REPORT_SEEDS = range(1, 13)
FIRST_DEVELOPMENT_SEED = 1001


class BudgetSpentError(Exception):
    """A method asked for a replication beyond its budget."""


class Task:
    """One run's problem: a model whose optimum is placed by the seed, and a counted budget.

    No method is told of a model's ``feasible``, which most peers could not use. The simulators
    are defined on the whole space.
    """

    def __init__(self, name, budget, seed):
        self.budget, self.seed, self.spent = budget, seed, 0
        self.model, self.noise_free = load_model(name, seed), name in NOISE_FREE
        self.space = Space(self.model.space)
        self.sign = 1.0 if self.model.direction == "minimize" else -1.0
        self._rng = np.random.default_rng([seed, 1])
        self._shared_rng = np.random.default_rng(0)

    @property
    def remaining(self):
        return self.budget - self.spent

    def simulate(self, x, rng):
        """Run one replication of the model, and count it."""
        if self.spent >= self.budget:
            raise BudgetSpentError
        self.spent += 1
        return self.model.simulate(x, rng)

    def loss(self, x, replications=1):
        """Return the mean of independent replications, with smaller always better."""
        total = sum(self.simulate(x, self._rng) for _ in range(replications))
        return self.sign * float(total) / replications

    def shared_losses(self, xs):
        """Return the loss of each of `xs` on one fresh stream."""
        start = np.random.PCG64(self._rng.integers(2**63)).state
        losses = []
        for x in xs:
            self._shared_rng.bit_generator.state = start
            losses.append(self.sign * float(self.simulate(x, self._shared_rng)))
        return losses

    def true_value(self, x):
        self.space.encode(x, "The answer")  # Refuses a point outside the space.
        return float(self.model.true_value(x))


def load_model(name, seed):
    """Return the model of a problem, with its optimum shifted if it is a synthetic one."""
    source = name.removesuffix("_exact")
    model = importlib.import_module(
        "regret.staffing" if source == "staffing" else f"problems.{source}"
    )
    if hasattr(model, "instance"):
        model = importlib.util.module_from_spec(model.__spec__)  # A copy that is ours to change.
        model.__spec__.loader.exec_module(model)
        model.best_x = model.instance([seed, 2])
        if name in NOISE_FREE:
            model.simulate = lambda x, rng: model.true_value(x)
    return model


def regrets(name, true_values):
    """Return how far each true value falls short of the best known."""
    sign, best = _goal(name)
    return sign * (np.array(list(true_values), dtype=float) - best)


@functools.cache
def _goal(name):
    task = Task(name, budget=0, seed=0)
    return task.sign, task.true_value(task.model.best_x)


@functools.cache
def fingerprint(name):
    """Return a digest of a problem's space and behaviour, which a new comment does not change."""
    task = Task(name, budget=40, seed=0)
    xs = [task.space.decode(genome) for genome in task.space.sample(np.random.default_rng(0), 40)]
    outputs = [*map(task.loss, xs), *map(task.true_value, xs[:3])]
    return digest([task.space.to_json(), [f"{output:.6g}" for output in outputs]])


def digest(facts):
    return f"{zlib.crc32(repr(facts).encode()):08x}"
