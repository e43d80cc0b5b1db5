"""The default algorithm: its settings, and how it divides a budget."""

import math
from typing import Any

import numpy as np

from noisyea.auto.climb import Climb
from noisyea.auto.distribution import Distribution
from noisyea.auto.layout import FEWEST
from noisyea.auto.noise import Noise
from noisyea.auto.scouts import climb_with_scouts
from noisyea.auto.threads import on_one_thread
from noisyea.checks import settings, whole
from noisyea.ranking.race import race
from noisyea.requests import Algorithm, Problem, Run, Steps
from noisyea.space import Binary, Categorical, Genome, Real, Space

_MOST_RACED = 1000
_MOST_LISTED = 100_000


@settings
class Auto(Algorithm):
    """The default algorithm, which seeks the best mean for the budget and needs no tuning.

    It moves a search distribution with many single replications, in blocks that share random
    numbers, and averages their noise away by regression. It measures the noise as it goes, looks
    for higher peaks when it has reached one with budget left, and simply races a small space.

    Parameters
    ----------
    batch : int, default 1
        Ask for replications in multiples of this, as far as the budget allows, so that many
        workers stay busy. Take the number of workers, or a few times as many if replications vary
        in length. Quality suffers if the budget holds fewer than about 30 batches.

    Examples
    --------
    >>> import noisyea as ne
    >>> def cost(x, rng):
    ...     return (x - 3) ** 2 + rng.normal()
    >>> ne.minimize(cost, ne.Integer(0, 100), budget=300, algorithm=ne.Auto(batch=8), rng=1).x
    3
    """

    batch: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "batch", whole("batch", self.batch, 1, 100_000))

    def _least_budget(self, problem: Problem) -> int:
        return FEWEST

    def _search(self, run: Run, problem: Problem) -> Steps[list[Genome]]:
        return on_one_thread(self._steps(run, problem))

    def _steps(self, run: Run, problem: Problem) -> Steps[list[Genome]]:
        space = problem.space
        if _is_small(space, run.remaining):
            return (yield from self._race_all(run, problem))
        if not problem.constraints and any(isinstance(p.variable, Real) for p in space.parts):
            run.reserve -= int(0.035 * run.remaining)  # A race adds little to a fitted surface.
        noise, peaks, others = Noise(space.dimension), list[tuple[int, Genome]](), list[Genome]()
        start, spreads, head = _beginning(run, problem)
        if head and start is not None:
            peaks.append((head // 2, start))  # Half, since the new climb builds on it.
        least, is_first = 4 + int(3 * math.log(space.dimension)), True
        while run.remaining >= (FEWEST if is_first else 2 * least):
            before, knew_of_disasters = run.remaining, noise.disaster > 0
            distribution = Distribution(problem, run.rng, start, spreads, head / (head + before))
            climb = Climb(run, distribution, noise, least, self.batch, head)
            climb = yield from climb_with_scouts(run, climb)
            noise, (peak, *others) = climb.noise, climb.finalists()
            if climb.is_stranded():  # Go back to where there was something to find, and stay close.
                start, spreads, head = climb.luckiest, np.full(1, 0.04), 0
                peaks.append((0, start))
                noise.start_over()
                continue
            if noise.disaster and not knew_of_disasters:
                peaks = []  # They are best only on a typical day.
            peaks.append((before - run.remaining, peak))
            if not climb.has_converged():
                break
            problem.memory["converged"] = True
            if not noise.is_felt and space.count <= min(run.remaining, _MOST_LISTED):
                return [peak, *(yield from _try_all(run, problem))]
            # Each new climb has larger generations, which see past more local peaks.
            least, spreads, head, is_first = min(3 * least, 1000), None, 0, False
            start = problem.sample(run.rng, 1)[0] if problem.feasible is None else peak
            noise.start_over()
        peaks.sort(key=lambda each: -each[0])  # The longest climb is the most trusted.
        finalists = [*(peak for _, peak in peaks[:6]), *others]
        return finalists or list(problem.sample(run.rng, 1))

    def _race_all(self, run: Run, problem: Problem) -> Steps[list[Genome]]:
        points = _feasible_points(run, problem)
        fresh = run.reserve // 2
        if not problem.constraints:
            run.reserve -= int(0.05 * run.remaining)
        order, _ = yield from race(run, points, fresh=fresh, batch=self.batch, on_stage=run.record)
        return [points[i] for i in order[:4]]


def _is_small(space: Space, budget: int) -> bool:
    """Tell whether a race of all points beats a model, which gains the less, the less order."""
    is_unordered = all(isinstance(part.variable, Binary | Categorical) for part in space.parts)
    each = (2 if space.dimension == 1 else 12) if is_unordered else 50
    return space.count == 1 or space.count <= min(max(budget / each, 6), budget / 2, _MOST_RACED)


def _feasible_points(run: Run, problem: Problem) -> list[Genome]:
    """Return them in random order, so that ties favour none. If there are none, say so."""
    points = list(filter(problem.allows, run.rng.permutation(problem.space.points())))
    return points or list(problem.sample(run.rng, 1))


def _try_all(run: Run, problem: Problem) -> Steps[list[Genome]]:
    """Run every point on one stream, and return the best few."""
    points = _feasible_points(run, problem)
    reply = yield run.paired(points, 1)
    return [points[i] for i in np.argsort(-reply.values, kind="stable")[:3]]


def _beginning(run: Run, problem: Problem) -> tuple[Genome | None, np.ndarray | None, int]:
    """Return the first centre, its spreads if known, and the replications that went into them."""
    is_continued, problem.memory["climbed"] = problem.memory.get("climbed"), True
    if not problem.starts or not is_continued:
        return problem.starts[0] if problem.starts else None, None, 0
    remembered: Any = problem.memory.get("spreads")
    is_sound = isinstance(remembered, list) and all(isinstance(s, float) for s in remembered)
    spreads = (1.5 * np.array(remembered)).clip(1e-6, 0.3) if is_sound else None
    if problem.memory.pop("converged", False) and spreads is not None:
        spreads = np.minimum(spreads, 1e-4)  # A short look suffices, before it starts afresh.
    return problem.starts[0], spreads, run.spent
