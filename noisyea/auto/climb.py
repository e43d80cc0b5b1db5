"""One climb from a wide distribution to a narrow one, generation by generation."""

import math
from collections import deque

import numpy as np

from noisyea.auto.compass import SWEEPS, compass
from noisyea.auto.distribution import Distribution
from noisyea.auto.noise import Noise, centred
from noisyea.auto.numbers import Numbers
from noisyea.auto.part import Lesson
from noisyea.auto.prices import Prices
from noisyea.auto.shortlist import Generation, shortlist
from noisyea.auto.steering import SCALES
from noisyea.requests import Batch, Reply, Run, Steps
from noisyea.space import Genome

FEWEST = 4
"""Candidates in a generation."""

_MOST_GENES = 2_000_000  # In a generation, and in the generations kept for the shortlist.
_MOST_CANDIDATES = 8000
_LAST_RIPPLE = 120  # Replications for each variable that it takes to climb one.


class Climb:
    """Draws generations, has them simulated in blocks on shared streams, and lets the parts learn.

    Parameters
    ----------
    least : int
        The least size of a generation.
    batch : int
        Batches are multiples of this.
    head : int
        Replications of an earlier search on which this one builds.
    """

    def __init__(
        self, run: Run, distribution: Distribution, noise: Noise, least: int, batch: int, head: int
    ) -> None:
        self.run, self.distribution, self.noise = run, distribution, noise
        self.least, self.batch = least, batch
        self.budget, self._origin = run.remaining + head, run.spent - head
        self.incumbents: list[Genome] = []  # The latest, and one from each quarter of the budget.
        constraints = distribution.problem.constraints
        self._units, self._prices = np.zeros(1 + constraints), Prices(constraints)
        self._recent: deque[Generation] = deque()
        # For how long the incumbent, the values of each block, and all values have been equal.
        self._blocks = self._unchanged = self._flat = self._level = 0
        self._highest, self.luckiest = -math.inf, distribution.problem.space.low
        self._is_outside = self._saw_failure = False

    def steps(self) -> Steps[list[Genome]]:
        """Climb until the budget is spent or nothing more can be learnt. Return the finalists."""
        run, noise, size = self.run, self.noise, 0
        while not size or (run.remaining >= max(FEWEST, size // 5) and not self.has_converged()):
            if run.remaining < len(noise.probes) + FEWEST:
                noise.probes = noise.probes[:0]
            blocks, block, spare = self._layout()
            size, pairs = blocks * block, len(noise.probes) // 2
            scales = SCALES[(self._blocks + np.arange(blocks)) % 2]
            self._blocks += blocks
            genomes = self.distribution.draw(np.append(np.repeat(scales, block), np.ones(spare)))
            counts = [block] * blocks + [1] * spare + [2] * pairs
            streams = np.repeat(np.arange(len(counts)) + run.fresh(len(counts)), counts)
            reply = yield Batch(np.concatenate([genomes, noise.probes]), streams.tolist())
            outputs = _outputs(reply)
            self._units = np.where(self._units, self._units, np.ptp(outputs, axis=0))
            outputs = (outputs / np.where(self._units, self._units, 1)).clip(-1e60, 1e60)
            self._saw_failure |= reply.failed is not None
            if pairs:
                noise.hear(outputs[-2 * pairs :] @ self._prices.weights, self._saw_failure)
            self._learn(Generation(genomes[:size], outputs[:size], block), scales)
            if numbers := self._numbers_to_polish():
                pool = np.concatenate([self.incumbents[-1:], self._recent[-1].genomes])
                best = yield from compass(run, self.distribution.problem, numbers, pool)
                return [best, self.incumbents[-1]]
        return shortlist(self.distribution, self._recent, self.incumbents, self._is_hemmed(), run)

    def _size(self) -> int:
        """Return how many candidates the next generation should have."""
        noise, parts, steering = self.noise, self.distribution.parts, self.distribution.steering
        dimension, root = self.distribution.problem.space.dimension, math.sqrt(self.budget)
        if parts != [self.distribution.numbers]:
            size = 0.5 * root
        elif steering is not None and not self.incumbents:
            size = self.budget * max(0.03, 0.25 / dimension)  # A first look at the whole box.
        else:
            size = (0.6 if noise.is_felt else 0.2) * root
            if steering is not None and (self._is_patient() or not noise.is_slight):
                # A refit is not worth it for a few more samples.
                share = 1 / 6 + steering.surface.count / 200_000
                size = max(size, min(share * steering.surface.count, self.budget / 30))
        return max(round(min(size, _MOST_CANDIDATES, _MOST_GENES / dimension)), self.least)

    def _layout(self) -> tuple[int, int, int]:
        """Return the number of blocks, their size, and the spare draws that fill up the batch."""
        probes, remaining = len(self.noise.probes), self.run.remaining
        total = math.ceil((self._size() + probes) / self.batch) * self.batch
        size = (remaining if remaining < total + max(FEWEST, self.batch) else total) - probes
        blocks = max(size // self.noise.block(size, self.distribution.problem.space.dimension), 1)
        if self.batch == 1:
            return blocks, size // blocks, 0
        nearby = range(max(3 * blocks // 4, 1), min(4 * blocks // 3, size // 2) + 1)
        blocks = min(nearby, key=lambda count: size % count)
        return blocks, size // blocks, size % blocks

    def _learn(self, generation: Generation, scales: np.ndarray) -> None:
        distribution, noise = self.distribution, self.noise
        genomes, outputs, block = generation
        if outputs.shape[1] > 1:
            steering = distribution.steering
            self._prices.follow(outputs, block, steering.price_advice if steering else None)
        prices = self._prices.weights
        shown = np.concatenate([genomes, [self.incumbents[-1] if self.incumbents else genomes[0]]])
        predictions = distribution.predict(shown)
        predicted = predictions[:, :-1].sum(axis=0)
        shares = centred(predictions[:, :-1].T, block)

        merits = outputs @ prices
        plain_errors = centred(merits - predicted, block)
        errors = noise.without_cliffs(merits, merits - predicted, block)
        errors = noise.without_tails(errors, block)
        noise.note(merits, predicted, errors, block)
        noise.plan(genomes, merits, plain_errors, block)

        progress = (self.run.spent - self._origin) / self.budget
        state = self._is_hemmed(), self._is_patient(), noise, self.budget, progress
        for part, share in zip(distribution.parts, shares.T, strict=True):
            own = outputs.copy()
            own[:, 0] += errors + share - merits
            part.learn(Lesson(genomes, own, prices, errors, block, scales, *state))

        if outputs[:, 0].max() > self._highest:
            self._highest, self.luckiest = outputs[:, 0].max(), genomes[outputs[:, 0].argmax()]
        rows = merits.reshape(-1, block)
        is_flat = np.abs(rows - rows[:, :1]).max() <= 1e-14 * np.abs(rows).max()
        self._flat = self._flat + len(merits) if is_flat else 0
        self._level = self._level + len(merits) if np.ptp(merits) == 0 else 0
        # The incumbent is better than its samples by what the models say, within reason.
        lift = predictions[:, -1].sum() - predicted.mean() if len(prices) == 1 else 0
        level = outputs[:, 0].mean()
        estimate = level + min(max(lift, 0), outputs[:, 0].max() - level)
        self._record(generation, predicted + noise.real * errors, estimate, progress)

    def _record(
        self, generation: Generation, merits: np.ndarray, estimate: float, progress: float
    ) -> None:
        distribution, problem = self.distribution, self.distribution.problem
        incumbent, size = distribution.centre(), len(merits)
        self._is_outside = not problem.allows(incumbent)
        if self._is_outside:
            incumbent = generation.genomes[merits.argmax()].copy()
        is_same = bool(self.incumbents) and self._is_near(incumbent, self.incumbents[-1])
        self._unchanged = self._unchanged + size if is_same else 0
        self.incumbents[int(4 * min(progress, 0.99)) :] = [incumbent]
        self._recent.append(generation)
        room = min(0.35 * self.budget, 3000, _MOST_GENES / len(incumbent))
        while len(self._recent) > 1 and sum(len(each.genomes) for each in self._recent) > room:
            self._recent.popleft()
        if distribution.numbers is not None and not problem.memory.get("converged"):
            problem.memory["spreads"] = distribution.numbers.gaussian.spreads[:1000].tolist()
        problem.memory["disaster"] = float(self.noise.disaster * self._units[0])
        self.run.record(incumbent, estimate * (self._units[0] or 1))

    def _is_patient(self) -> bool:
        needed = _LAST_RIPPLE * self.distribution.problem.space.dimension
        return self.run.spent - self._origin < min(0.4 * self.budget, self.budget - needed)

    def _numbers_to_polish(self) -> Numbers | None:
        """Return the numbers if time is running out on an exact landscape that is not smooth."""
        numbers, remaining = self.distribution.numbers, self.run.remaining
        if numbers is None or numbers.steering is None or len(self._units) > 1 or self.batch > 1:
            return None
        sweep = 2 * len(numbers.genes) + 2
        is_time = SWEEPS / 3 * sweep < remaining < min(SWEEPS * sweep, self.budget / 2)
        steering = numbers.steering
        is_rough = steering.elasticity < 0.7 and steering.surface.unexplained > 1e-3
        is_rough &= not numbers.is_settled()
        return numbers if is_time and is_rough and self.noise.is_absent else None

    def _is_hemmed(self) -> bool:
        return self._is_outside or self.distribution.refused > 0.3

    def is_stranded(self) -> bool:
        """Tell whether the climb has strayed onto a plateau that is lower than a point it saw."""
        if self._level <= 10 * self.distribution.problem.space.dimension or len(self._units) > 1:
            return False
        return self.noise.is_felt and self._recent[-1].outputs.max() < self._highest

    def has_converged(self) -> bool:
        """Tell whether this is a peak or a plateau. Amid noise there is always more to learn."""
        noise, distribution = self.noise, self.distribution
        patience = 20 * distribution.problem.space.dimension
        if self.is_stranded() or (self._flat > patience and not noise.is_felt):
            return True
        if not noise.is_slight or len(self._units) > 1 or not self.incumbents:
            return False
        numbers = distribution.numbers
        if numbers is None or numbers.axes.whole.all() or len(distribution.parts) > 1:
            is_still = self._unchanged > patience and not noise.is_felt
            return is_still and all(part.is_settled() for part in distribution.parts)
        # An exact surface finds its peak long before the spread has closed in on it.
        if numbers.is_settled() or numbers.steering is None:
            return numbers.is_settled()
        surface, aim = numbers.steering.surface, numbers.steering.aim
        is_among_samples = np.abs(numbers.gaussian.coordinates(aim)).max() < 1
        return bool(surface.unexplained < 1e-12 and self._unchanged and is_among_samples)

    def _is_near(self, one: Genome, other: Genome) -> bool:
        space = self.distribution.problem.space
        return bool(np.all(np.abs(one - other) <= np.minimum(1e-9 * (space.high - space.low), 0.5)))


def _outputs(reply: Reply) -> np.ndarray:
    """Return a row of value and slacks for each replication. A failure is just behind the rest."""
    outputs = np.column_stack([reply.values, *([] if reply.slack is None else [reply.slack])])
    if reply.failed is not None and not reply.failed.all():
        others = reply.values[~reply.failed]
        outputs[:, 0] = np.maximum(reply.values, others.min() - np.ptp(others) / 4)
    return outputs
