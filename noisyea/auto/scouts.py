"""Short climbs up other hills, so that a long one does not spend the budget on a low hill."""

import numpy as np

from noisyea.auto.choices import Choices
from noisyea.auto.climb import Climb
from noisyea.auto.distribution import Distribution
from noisyea.auto.hills import other_hills
from noisyea.auto.noise import Noise
from noisyea.auto.numbers import Numbers
from noisyea.auto.scan import scan
from noisyea.ranking.race import race
from noisyea.requests import Run, Steps
from noisyea.space import Genome

_SCOUTING, _RACING = 0.3, 0.03  # Shares of the budget.
_WINDOW = 0.2, 0.7  # The progress between which a climb may pause for scouts.
_LATE = 0.68, 0.85  # The same, for one that has found no peak.
_EFFORT = 25, 100  # The least and the most replications of a scout, for each variable.
_MOST_VARIABLES = 100
_NARROW, _WIDE = 0.015, 0.08  # Spreads of a scout that starts at a top, and on a flank.


def climb_with_scouts(run: Run, climb: Climb) -> Steps[Climb]:
    """Climb to the end, changing to a scout's hill if that is higher. Return the last climb."""
    if (numbers := climb.distribution.numbers) and _can_scout(climb):
        yield from climb.steps(lambda it: _is_time(it) or _is_lost_in_ripples(it))
        if _is_time(climb) or _is_lost_in_ripples(climb) or climb.has_converged():
            climb = yield from _look_around(run, climb, numbers)
    yield from climb.steps()
    return climb


def _look_around(run: Run, climb: Climb, numbers: Numbers) -> Steps[Climb]:
    """Return the climb to go on with."""
    tries_lines = _is_time(climb) and not climb.has_converged()  # Else a restart does their job.
    if (start := (yield from scan(run, climb, numbers))) is not None:
        return (yield from _highest(run, climb, [start], [], _NARROW))
    if tries_lines and (starts := (yield from other_hills(run, climb, numbers))):
        # With choices, scouts that share their numbers may still be on different hills.
        known = [] if climb.distribution.is_mixed else [numbers]
        return (yield from _highest(run, climb, starts, known, _WIDE))
    return climb


def _can_scout(climb: Climb) -> bool:
    problem, parts = climb.distribution.problem, climb.distribution.parts
    if problem.constraints or problem.space.dimension > _MOST_VARIABLES:
        return False
    is_affordable = _efforts(climb)[0] <= _SCOUTING * climb.budget
    return is_affordable and all(isinstance(part, Numbers | Choices) for part in parts)


def _efforts(climb: Climb) -> list[int]:
    dimension = climb.distribution.problem.space.dimension
    return [max(each * dimension, 8 * climb.batch) for each in _EFFORT]


def _is_time(climb: Climb) -> bool:
    """Choices are kept open too long to wait for. Disasters rule out scouts, which miss them."""
    is_ready = climb.has_arrived() or climb.distribution.is_mixed
    return is_ready and _WINDOW[0] < climb.progress < _WINDOW[1] and not climb.noise.disaster


def _is_lost_in_ripples(climb: Climb) -> bool:
    """Tell whether time is running out, and the errors neither pass for noise nor shrink."""
    steering, is_late = climb.distribution.steering, _LATE[0] < climb.progress < _LATE[1]
    return is_late and bool(steering and steering.elasticity < 0.3) and not climb.noise.disaster


def _highest(
    run: Run, climb: Climb, starts: list[Genome], known: list[Numbers], spread: float
) -> Steps[Climb]:
    """Send a scout from each start, race the peaks, and return the climb to go on with."""
    problem, (least, most) = climb.distribution.problem, _efforts(climb)
    scouts, shares = list[Climb](), 3 if known else max(len(starts), 3)
    allowance = int(min(_SCOUTING * climb.budget, run.remaining / 2))
    end, effort = run.spent + allowance, min(most, max(allowance // shares, 2 * least))

    def is_known(scout: Climb) -> bool:
        return any(each.covers(scout.incumbents[-1][None])[0] for each in known)

    for sent, start in enumerate(starts):
        left = min(end - run.spent, run.remaining)
        if left < least or (sent == 2 and not scouts):  # Two came back, so there is one hill.
            break
        distribution = Distribution(problem, run.rng, start, np.full(1, spread), progress=1)
        scout = Climb(run, distribution, Noise(len(start)), climb.least, climb.batch)
        scout.serve(climb, min(effort, left))
        yield from scout.steps(lambda it: is_known(it) or it.has_arrived())
        if not is_known(scout):
            scouts.append(scout)
            if known and distribution.numbers:
                known.append(distribution.numbers)
    peaks = [each.incumbents[-1] for each in [climb, *scouts]]
    most = max(int(_RACING * climb.budget), 4 * len(peaks))
    order, _ = yield from race(run, peaks, favourite=bool(known), batch=climb.batch, most=most)
    if order[0]:
        climb = scouts[order[0] - 1]
        climb.serve(None, run.remaining)
    return climb
