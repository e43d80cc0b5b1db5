"""A look along each number's whole range, for a higher hill that differs in that number alone."""

import math

import numpy as np

from noisyea.auto.climb import Climb
from noisyea.auto.numbers import Numbers
from noisyea.ranking.race import race
from noisyea.requests import Batch, Run, Steps
from noisyea.space import Genome

_SHARE = 0.03  # Of the budget, for the first look, while the climb has a use for the rest.
_STOPS = 7, 40  # The least and the most on a line.
_MOST_TOPS = 3  # On a line.
_AROUND = np.linspace(-0.6, 0.6, 5)  # A top, in gaps between stops.


def scan(run: Run, climb: Climb, numbers: Numbers) -> Steps[Genome | None]:
    """Return the peak with each number moved to its best hill, or None if all are there already.

    Seen from afar, as by a wide Gaussian, hills of similar height are hard to tell apart. Seen from
    the peak, with the other variables at their best, they are not.
    """
    peak, count = climb.incumbents[-1], len(numbers.genes)
    allowance = run.remaining / 5
    if not climb.has_converged():
        allowance = min(allowance, _SHARE * climb.budget)
    stops = min(int(allowance / count), _STOPS[1])
    if stops < _STOPS[0]:
        return None
    centre = numbers.points(peak)
    places = (np.arange(stops) + (centre[:, None] * stops) % 1) / stops
    _, heights = yield from _look(run, climb, numbers, np.arange(count), places)
    depth = 3 * math.sqrt(2 * climb.noise.variance * (1 - climb.noise.real)) + 1e-9
    homes = np.minimum(centre * stops, stops - 1).astype(int)
    tops = [(i, top) for i in range(count) for top in _tops(heights[i], homes[i], depth)]
    if not 0 < 4 * len(tops) * len(_AROUND) <= run.remaining:
        return None

    axes, at = np.array(tops).T
    around = places[axes, at, None] + _AROUND / stops
    lines, heights = yield from _look(run, climb, numbers, axes, around)
    summits, start = lines[np.arange(len(tops)), heights.argmax(axis=1)], peak.copy()
    for axis in np.unique(axes):
        rivals, gene = [peak, *summits[axes == axis]], numbers.genes[axis]
        most = min(max(2 * stops * climb.noise.is_felt, 4 * len(rivals)), run.remaining // 8)
        order, _ = yield from race(run, rivals, favourite=True, batch=climb.batch, most=most)
        start[gene] = rivals[order[0]][gene]
    return start if any(start != peak) and climb.distribution.problem.allows(start) else None


def _look(
    run: Run, climb: Climb, numbers: Numbers, axes: np.ndarray, places: np.ndarray
) -> Steps[tuple[np.ndarray, np.ndarray]]:
    """Run the peak with each of `axes` set to its row of `places`. A row shares a stream.

    Returns the genomes and their heights. An infeasible one is not run, and counts as a valley.
    """
    peak, rows = climb.incumbents[-1], np.arange(len(axes))
    points = np.tile(numbers.points(peak), (*places.shape, 1))
    points[rows, :, axes] = places
    lines = np.tile(peak, (*places.shape, 1))
    lines[rows, :, numbers.genes[axes]] = numbers.axes.values(points)[rows, :, axes]
    allowed = np.apply_along_axis(climb.distribution.problem.allows, 2, lines)
    heights = np.full(places.shape, -1e70)
    if allowed.any():
        streams = run.fresh(len(axes)) + np.nonzero(allowed)[0]
        heights[allowed] = climb.in_units((yield Batch(lines[allowed], streams.tolist())).values)
    return lines, heights


def _tops(heights: np.ndarray, home: int, depth: float) -> list[int]:
    """Return the highest tops of a line that a valley of `depth` parts from `home`."""
    left, right = np.minimum.accumulate(heights[home::-1]), np.minimum.accumulate(heights[home:])
    valleys = np.concatenate([left[:0:-1], right])
    beside = np.pad(heights, 1, constant_values=-np.inf)
    # Far down the noise may be larger, so a top must also win back half of what its valley lost.
    least = valleys + np.maximum(depth, (heights[home] - valleys) / 2)
    is_top = (heights > beside[:-2]) & (heights >= beside[2:]) & (heights > least)
    tops = np.flatnonzero(is_top)
    return tops[np.argsort(-heights[tops], kind="stable")[:_MOST_TOPS]].tolist()
