"""The finalists of a climb, found by searching its models, which costs no replications."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from noisyea.auto.distribution import Distribution
from noisyea.auto.noise import TINY, centred
from noisyea.requests import Run
from noisyea.space import Genome

_ROUNDS, _TRIALS = 12, 120
_MOST_TERMS = 800
# Slack to aim for, in units of what the final estimate needs. The race then picks a rung.
_RUNGS = 1.2, 2, 0.7, 3, 0.2, 5, 1.6, -0.5


class Generation(NamedTuple):
    """Genomes, a row of value and slacks for each, and how many in a row shared a stream."""

    genomes: np.ndarray
    outputs: np.ndarray
    block: int


def shortlist(
    distribution: Distribution,
    recent: Sequence[Generation],
    incumbents: list[Genome],
    is_hemmed: bool,
    run: Run,
) -> list[Genome]:
    """Return the points worth racing, the most promising first."""
    problem, numbers = distribution.problem, distribution.numbers
    centre, earlier = incumbents[-1], incumbents[-2:0:-1]
    if problem.constraints:
        return [*_ladder(distribution, recent, run.reserve // 2), centre, *incumbents[:2]]

    def merit(genomes: np.ndarray) -> np.ndarray:
        return distribution.predict(genomes).sum(axis=0)

    if numbers is not None and not numbers.axes.whole.all() and not is_hemmed:
        # The surface cannot know of a spike right at a bound, so a point off it races too.
        inside = centre.copy()
        inside[numbers.genes] = numbers.axes.values(numbers.gaussian.mean)
        return [centre, *filter(problem.allows, [inside]), *earlier]
    pool = np.concatenate([[centre], *(each.genomes for each in list(recent)[-3:])])
    if numbers is not None and not is_hemmed:  # Further off, the centre is the better guess.
        near = centre[numbers.genes]
        pool[:, numbers.genes] = pool[:, numbers.genes].clip(near - 1, near + 1)
        pool = np.array(list(filter(problem.allows, pool)))
    best = _search(distribution, pool, merit)
    # Rounding the centre ignores how numbers interact and where the feasible region ends.
    if numbers is not None and numbers.steering is not None:
        return [best[0], centre, *best[1:4], *earlier[:1]]
    return [centre, *best[:4], *earlier[:1]]


def _search(
    distribution: Distribution, pool: np.ndarray, merit: Callable[[np.ndarray], np.ndarray]
) -> list[Genome]:
    """Return feasible blends of the `pool`, the best first. They stay near the models' data."""
    rng, problem = distribution.rng, distribution.problem
    trials = max(min(_TRIALS, 200_000 // problem.space.dimension), 2)
    pool = pool[np.append(0, rng.permutation(len(pool))[: 4 * trials])]
    kept = pool[np.argsort(-merit(pool), kind="stable")[:8]]
    for _ in range(_ROUNDS):
        others, shares = pool[rng.integers(len(pool), size=trials)], 30 ** -rng.random(trials)
        shares[::3] *= -0.3  # A little beyond the samples, where the edge of a region may lie.
        found = np.concatenate([kept, distribution.blend(kept[0], others, shares)])
        distinct = {g.tobytes(): g for g in found[np.argsort(-merit(found), kind="stable")]}
        feasible = filter(problem.allows, distinct.values())
        kept = np.array([genome for genome, _ in zip(feasible, range(8), strict=False)])
    return list(kept)


def _ladder(distribution: Distribution, recent: Sequence[Generation], fresh: int) -> list[Genome]:
    """Return the points that seem best with several amounts of slack to spare."""
    genomes = np.concatenate([each.genomes for each in recent])
    outputs = np.concatenate([each.outputs for each in recent])
    if distribution.features(genomes[:1]).size > _MOST_TERMS:
        return []
    features = [distribution.features(each.genomes) for each in recent]
    within = np.concatenate([centred(f, g.block) for f, g in zip(features, recent, strict=True)])
    coefficients = _ridge(within, np.concatenate([centred(g.outputs, g.block) for g in recent]))
    residuals = outputs - np.concatenate(features) @ coefficients
    levels, spreads = residuals.mean(axis=0), outputs.std(axis=0) + TINY
    needed = 2.5 * residuals.std(axis=0)[1:] / math.sqrt(max(fresh, 1)) + 1e-6 * spreads[1:]

    def best_with(rung: float) -> list[Genome]:
        def merit(candidates: np.ndarray) -> np.ndarray:
            predicted = levels + distribution.features(candidates) @ coefficients
            short = (np.maximum(rung * needed - predicted[:, 1:], 0) / spreads[1:]).sum(axis=1)
            return np.where(
                short > 0, -1e6 * (1 + short), (predicted[:, 0] - levels[0]) / spreads[0]
            )

        return _search(distribution, genomes, merit)

    rungs = [best_with(rung) for rung in _RUNGS]
    return [*(found[0] for found in rungs), *rungs[0][1:3]]


def _ridge(features: np.ndarray, outputs: np.ndarray) -> np.ndarray:
    """Return a column of coefficients for each output, shrunk by generalized cross-validation."""
    left, lengths, right = np.linalg.svd(features, full_matrices=False)
    along, squares = left.T @ outputs, lengths**2
    beyond = ((outputs - left @ along) ** 2).sum(axis=0)
    ridges = (squares.mean() + TINY) * np.logspace(-10, 2, 25)[:, None]
    dropped = ridges / (ridges + squares)
    free = np.maximum(0.75 * len(features) - (1 - dropped).sum(axis=1, keepdims=True), 0.5)
    best = ridges[((beyond + dropped**2 @ along**2) / free**2).argmin(axis=0), 0]
    return right.T @ (along * lengths[:, None] / (squares[:, None] + best))
