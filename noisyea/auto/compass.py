"""A last polish for numbers that are simulated exactly but have steps or cliffs."""

import numpy as np

from noisyea.auto.numbers import Numbers
from noisyea.requests import Problem, Run, Steps
from noisyea.space import Genome

SWEEPS = 20
"""About as many as it takes to find an edge along each variable."""


def compass(run: Run, problem: Problem, numbers: Numbers, pool: np.ndarray) -> Steps[Genome]:
    """Search from the best of `pool` along one variable at a time, each with its own step.

    A Gaussian cannot sit on the edge of a cliff without half of it falling off, and this can. A
    sweep shares one stream, and also tries all the moves that helped in the last sweep at once.
    """
    genes, axes, steps = numbers.genes, numbers.axes, numbers.gaussian.spreads.copy()
    pool = pool[: run.remaining]
    best = pool[(yield run.paired(pool, 1)).values.argmax()]
    combined, count = best, len(genes)
    while run.remaining >= 2 * count + 2 and steps.max() > 1e-12:
        # The combination is only a guess until it is run, so the sweep also holds its best part.
        point = axes.units(combined[genes])
        steps = np.maximum(steps, 2 * axes.least_spreads(point) * axes.whole)
        trials = np.tile(combined, (2 * count + 2, 1))
        trials[2:, genes] = axes.values(point + np.concatenate([np.diag(steps), -np.diag(steps)]))
        trials[0] = best
        allowed = np.flatnonzero([problem.allows(trial) for trial in trials])
        values = np.full(len(trials), -np.inf)
        values[allowed] = (yield run.paired(trials[allowed], 1)).values
        winner = values.argmax()
        best, combined = trials[winner], trials[winner].copy()
        run.record(best, values[winner])
        if winner > 0:
            ways = values[2:].reshape(2, count)
            helped = ways.max(axis=0) > values[1]
            rows = 2 + count * ways.argmax(axis=0) + np.arange(count)
            combined[genes] = np.where(helped, trials[rows, genes], trials[1, genes])
            steps = np.minimum(steps * np.where(helped, 1.3, 0.5), 0.5)
    return best
