"""A look for higher peaks, once a climb amid noise has reached its own."""

import math

import numpy as np

from noisyea.auto.climb import Climb
from noisyea.auto.distribution import Distribution
from noisyea.auto.noise import TINY, Noise
from noisyea.auto.numbers import Numbers
from noisyea.ranking.race import race
from noisyea.requests import Batch, Run, Steps
from noisyea.space import Genome

_TESTING, _SCOUTING, _RACING = 0.02, 0.3, 0.03  # Shares of the budget.
_WINDOW = 0.2, 0.7  # The progress between which a climb that has arrived pauses for scouts.
_EFFORT = 25, 100  # The least and the most replications of a scout, for each variable.
_MOST_TESTED, _MOST_SCOUTS = 24, 6
_STOPS, _REPEATS = (
    4,
    4,
)  # Points on the way from a sample to the peak, and streams to confirm a sag.
_SPREAD = np.full(1, 0.08)


def climb_with_scouts(run: Run, climb: Climb) -> Steps[Climb]:
    """Climb to the end, changing to a scout's hill if that is higher. Return the last climb."""
    numbers, problem = climb.distribution.numbers, climb.distribution.problem
    is_plain = climb.distribution.parts == [numbers] and not problem.constraints
    if is_plain and numbers and numbers.steering and _SCOUTING * climb.budget >= _efforts(climb)[0]:
        yield from climb.steps(_is_time)
        if _is_time(climb) and not climb.has_converged():
            starts = yield from _other_hills(run, climb, numbers)
            climb = yield from _highest(run, climb, starts)
    yield from climb.steps()
    return climb


def _efforts(climb: Climb) -> list[int]:
    dimension = climb.distribution.problem.space.dimension
    return [max(each * dimension, 8 * climb.batch) for each in _EFFORT]


def _is_time(climb: Climb) -> bool:
    """Disasters rule scouts out, since a short climb sees only the typical day."""
    is_in_window = _WINDOW[0] < climb.progress < _WINDOW[1]
    return is_in_window and climb.has_arrived() and not climb.noise.disaster


def _other_hills(run: Run, climb: Climb, numbers: Numbers) -> Steps[list[Genome]]:
    """Return early samples from which the straight way to the peak sags, the deepest first.

    A concave landscape has none, and pays only for this test. A sag below the chord counts,
    and not only a dip, since a valley may be hidden on a steep flank.
    """
    ways = _ways(climb, numbers)[: run.remaining // (4 * _STOPS)]
    if not ways:
        return []
    streams = np.repeat(run.fresh(len(ways)) + np.arange(len(ways)), _STOPS)
    heights = (yield Batch(np.concatenate(ways), streams.tolist())).values.reshape(-1, _STOPS)
    heights = climb.in_units(heights)
    sags = np.diff(heights, 2) / 2
    is_suspect = sags.max(axis=1) > 3 * math.sqrt(climb.noise.variance)
    depths = is_suspect * sags.max(axis=1) / (np.ptp(heights, axis=1) + TINY)
    suspects = np.argsort(-depths, kind="stable")[: min(is_suspect.sum(), _MOST_SCOUTS)]
    if not 0 < len(suspects) * 3 * _REPEATS <= run.remaining:
        return []
    # Far from the peak the noise may be larger, so a sag must also repeat.
    triples = [ways[i][sags[i].argmax() :][:3] for i in suspects]
    reply = yield run.paired(np.concatenate(triples), _REPEATS)
    sags = np.diff(climb.in_units(reply.values).reshape(-1, 3, _REPEATS), 2, axis=1)[:, 0]
    is_real = sags.mean(axis=1) > 4 * sags.std(axis=1, ddof=1) / math.sqrt(_REPEATS)
    return [ways[i][0] for i in suspects[is_real]]


def _ways(climb: Climb, numbers: Numbers) -> list[np.ndarray]:
    """Return evenly spaced genomes to the peak, from good samples that are far from better ones."""
    genomes = np.concatenate([each.genomes for each in climb.early])
    values = np.concatenate([each.outputs[:, 0] for each in climb.early])
    genomes = genomes[np.argsort(-values, kind="stable")[: min(len(values) // 2, 500)]]
    points = numbers.points(np.concatenate([climb.incumbents[-1:], genomes]))
    squares = (points**2).sum(axis=1)
    distances = squares[1:, None] + squares - 2 * points[1:] @ points.T
    apart = distances.min(axis=1, where=np.tri(*distances.shape) > 0, initial=np.inf)
    outside = np.flatnonzero(~numbers.covers(genomes))
    count = min(math.ceil(_TESTING * climb.budget / _STOPS), _MOST_TESTED)
    ways = []
    for i in outside[np.argsort(-apart[outside], kind="stable")[:count]]:
        way = np.tile(genomes[i], (_STOPS, 1))
        way[:, numbers.genes] = numbers.axes.values(np.linspace(points[i + 1], points[0], _STOPS))
        ways.append(way)
    return [way for way in ways if all(map(climb.distribution.problem.allows, way))]


def _highest(run: Run, climb: Climb, starts: list[Genome]) -> Steps[Climb]:
    """Send a short climb from each start, race the peaks, and return the climb to go on with."""
    problem, climbs, (least, most) = climb.distribution.problem, [climb], _efforts(climb)
    allowance = int(min(_SCOUTING * climb.budget, run.remaining / 2))
    end, effort = run.spent + allowance, min(most, max(allowance // 3, 2 * least))

    def is_known(scout: Climb) -> bool:
        parts = (each.distribution.numbers for each in climbs)
        return any(part and part.covers(scout.incumbents[-1][None])[0] for part in parts)

    for sent, start in enumerate(starts):
        left = min(end - run.spent, run.remaining)
        if left < least or (sent == 2 and len(climbs) == 1):  # Two came back: there is one hill.
            break
        distribution = Distribution(problem, run.rng, start, _SPREAD)
        scout = Climb(run, distribution, Noise(len(start)), climb.least, climb.batch)
        scout.serve(climb, min(effort, left))
        yield from scout.steps(lambda it: is_known(it) or it.has_arrived())
        if not is_known(scout):
            climbs.append(scout)
    peaks = [each.incumbents[-1] for each in climbs]
    most = max(int(_RACING * climb.budget), 4 * len(peaks))
    order, _ = yield from race(run, peaks, favourite=True, batch=climb.batch, most=most)
    if order[0]:
        climbs[order[0]].serve(None, run.remaining)
    return climbs[order[0]]
