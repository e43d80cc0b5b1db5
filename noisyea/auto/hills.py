"""A cheap test for hills other than the one that a climb is on."""

import math

import numpy as np

from noisyea.auto.climb import Climb
from noisyea.auto.noise import TINY
from noisyea.auto.numbers import Numbers
from noisyea.requests import Batch, Run, Steps
from noisyea.space import Genome

_SHARE = 0.02  # Of the budget, for the first look along the ways.
_MOST_WAYS, _MOST_STARTS = 24, 6
_STOPS = 4  # Points on the way from a sample to the peak.
_REPEATS = 4

# Contrasts of the heights along a way, which are at most zero on a single concave hill. A sag below
# the chord counts, and not only a dip, since a valley may be hidden on a steep flank.
_SAGS = np.diff(np.eye(_STOPS), 2).T / 2
_FALLS = np.eye(_STOPS)[:-1] - np.eye(_STOPS)[-1]


def other_hills(run: Run, climb: Climb, numbers: Numbers) -> Steps[list[Genome]]:
    """Return early samples that seem to lie on other hills, the most promising first.

    From each, the numbers go straight to the peak's and the choices stay. If that way sags, there
    is a valley. If it falls, these choices do better with numbers of their own.
    """
    ways = _ways(climb, numbers)[: run.remaining // (4 * _STOPS)]
    if not ways:
        return []
    streams = np.repeat(run.fresh(len(ways)) + np.arange(len(ways)), _STOPS)
    reply = yield Batch(np.concatenate(ways), streams.tolist())
    heights, variance = climb.in_units(reply.values).reshape(-1, _STOPS), climb.noise.variance
    contrasts = _SAGS
    if climb.distribution.is_mixed:
        contrasts, variance = np.concatenate([_SAGS, _FALLS]), variance * (1 - climb.noise.real)
    signs = heights @ contrasts.T
    is_suspect = signs.max(axis=1) > 3 * math.sqrt(variance) + 1e-9
    depths = is_suspect * signs.max(axis=1) / (np.ptp(heights, axis=1) + TINY)
    suspects = np.argsort(-depths, kind="stable")[: min(is_suspect.sum(), _MOST_STARTS)]

    # Far from the peak the noise may be larger, so a sign must also repeat.
    weights = contrasts[signs[suspects].argmax(axis=1)]
    needed = weights != 0
    if not 0 < needed.sum() * _REPEATS <= run.remaining:
        return []
    reply = yield run.paired(np.array(ways)[suspects][needed], _REPEATS)
    again = np.zeros((*weights.shape, _REPEATS))
    again[needed] = climb.in_units(reply.values).reshape(-1, _REPEATS)
    signs = (weights[..., None] * again).sum(axis=1)
    is_real = signs.mean(axis=1) > 4 * signs.std(axis=1, ddof=1) / math.sqrt(_REPEATS)
    if is_real.any() and climb.distribution.is_mixed:
        # Then any choice may have a hill. So may the favourite, as its numbers are a compromise.
        genomes = _best_first(climb, numbers)
        choices = np.delete(genomes, numbers.genes, axis=1)
        firsts = np.sort(np.unique(choices, axis=0, return_index=True)[1])
        return list(genomes[firsts[:_MOST_STARTS]])
    return [ways[i][0] for i in suspects[is_real]]


def _best_first(climb: Climb, numbers: Numbers) -> np.ndarray:
    """Return the incumbent, then the better half of the early samples and each level's best."""
    samples = np.concatenate([each.genomes for each in climb.early])
    values = np.concatenate([each.outputs[:, 0] for each in climb.early])
    samples = samples[np.argsort(-values, kind="stable")]
    is_kept = np.arange(len(samples)) < min(len(samples) // 2, 300)
    for levels in np.delete(samples, numbers.genes, axis=1).T:
        is_kept[np.unique(levels, return_index=True)[1]] = True
    return np.concatenate([climb.incumbents[-1:], samples[is_kept][:400]])


def _ways(climb: Climb, numbers: Numbers) -> list[np.ndarray]:
    """Return evenly spaced genomes to the peak, from good samples that are far from better ones."""
    genomes = _best_first(climb, numbers)
    points, choices = numbers.points(genomes), np.delete(genomes, numbers.genes, axis=1)
    squares = (points**2).sum(axis=1)
    distances = squares[:, None] + squares - 2 * points @ points.T
    is_new = ~numbers.covers(genomes)
    if climb.distribution.is_mixed:
        distances += (choices[:, None] != choices).mean(axis=2)
        is_new[1:] = True
    apart = distances.min(axis=1, where=np.tri(len(genomes), k=-1) > 0, initial=np.inf)
    new = 1 + np.flatnonzero(is_new[1:])
    count = min(math.ceil(_SHARE * climb.budget / _STOPS), _MOST_WAYS)
    ways = []
    for i in new[np.argsort(-apart[new], kind="stable")[:count]]:
        way = np.tile(genomes[i], (_STOPS, 1))
        way[:, numbers.genes] = numbers.axes.values(np.linspace(points[i], points[0], _STOPS))
        ways.append(way)
    return [way for way in ways if all(map(climb.distribution.problem.allows, way))]
