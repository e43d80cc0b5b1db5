"""One climb from a wide distribution to a narrow one, generation by generation."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from noisyea.auto.compass import SWEEPS, compass
from noisyea.auto.distribution import Distribution
from noisyea.auto.layout import FEWEST, MOST_GENES, Layout, layout, wanted_size
from noisyea.auto.noise import Noise, centred
from noisyea.auto.numbers import Numbers
from noisyea.auto.part import Lesson
from noisyea.auto.prices import Prices
from noisyea.auto.shortlist import Generation, shortlist
from noisyea.auto.steering import SCALES
from noisyea.requests import Batch, Reply, Run, Steps
from noisyea.space import Genome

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

    Attributes
    ----------
    incumbents : list of genomes
        One from each quarter of the budget, the latest last.
    early : list of Generation
        The first generations, which are the widest.
    """

    def __init__(
        self,
        run: Run,
        distribution: Distribution,
        noise: Noise,
        least: int,
        batch: int,
        head: int = 0,
    ) -> None:
        self.run, self.distribution, self.noise = run, distribution, noise
        self.least, self.batch = least, batch
        self.budget, self._origin = run.remaining + head, run.spent - head
        self.incumbents: list[Genome] = []
        self.early: list[Generation] = []
        self._polished: Genome | None = None
        self._leader: Climb | None = None
        self._estimate = 0.0
        constraints = distribution.problem.constraints
        self._units, self._prices = np.zeros(1 + constraints), Prices(constraints)
        self._recent: deque[Generation] = deque()
        self._blocks = self._noisy_generations = 0
        # For how long the incumbent, the values of each block, and all values have been equal.
        self._unchanged = self._flat = self._level = 0
        self._highest, self.luckiest = -math.inf, distribution.problem.space.low
        self._is_outside = self._saw_failure = False

    @property
    def progress(self) -> float:
        """The share of the budget that is spent."""
        return (self.run.spent - self._origin) / self.budget

    @property
    def _remaining(self) -> int:
        return min(self.run.remaining, self._origin + self.budget - self.run.spent)

    def serve(self, leader: "Climb | None", allowance: int) -> None:
        """Spend `allowance` more, alone or as the scout of a `leader`, whose incumbent stands."""
        self._leader, self.budget = leader, self.run.spent - self._origin + allowance

    def steps(self, pause: Callable[["Climb"], bool] | None = None) -> Steps[None]:
        """Climb until the budget is spent, nothing more can be learnt, or it is time to `pause`."""
        run, noise = self.run, self.noise
        while not self._recent or not (self._is_over() or (pause and pause(self))):
            if self._remaining < len(noise.probes) + FEWEST:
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
            outputs = self.in_units(outputs)
            self._saw_failure |= reply.failed is not None
            if pairs:
                noise.hear(outputs[-2 * pairs :] @ self._prices.weights, self._saw_failure)
            self._learn(Generation(genomes[:size], outputs[:size], block), scales)
            if numbers := self._numbers_to_polish():
                pool = np.concatenate([self.incumbents[-1:], self._recent[-1].genomes])
                self._polished = yield from compass(run, self.distribution.problem, numbers, pool)

    def finalists(self) -> list[Genome]:
        """Return the points worth racing, the most promising first."""
        if self._polished is not None:
            return [self._polished, self.incumbents[-1]]
        return shortlist(
            self.distribution, self._recent, self.incumbents, self._is_hemmed(), self.run
        )

    def in_units(self, outputs: np.ndarray) -> np.ndarray:
        """Return outputs in units of their first spread, in which the noise is measured."""
        return (outputs / np.where(self._units, self._units, 1)).clip(-1e60, 1e60)

    def _is_over(self) -> bool:
        is_spent = self._remaining < max(FEWEST, len(self._recent[-1].genomes) // 5)
        return is_spent or self._polished is not None or self.has_converged()

    def _layout(self) -> Layout:
        noise, spent = self.noise, self.run.spent - self._origin
        size = wanted_size(self.distribution, noise, self.budget, spent, self._is_patient())
        dimension = self.distribution.problem.space.dimension
        return layout(max(size, self.least), noise, dimension, self._remaining, self.batch)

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

        is_noisy = noise.is_felt and noise.real < 0.5
        self._noisy_generations = self._noisy_generations + 1 if is_noisy else 0

        state = self._is_hemmed(), self._is_patient(), noise, self.budget, self.progress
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
        self._record(generation, predicted + noise.real * errors, estimate)

    def _record(self, generation: Generation, merits: np.ndarray, estimate: float) -> None:
        distribution, problem = self.distribution, self.distribution.problem
        incumbent, size = distribution.centre(), len(merits)
        self._is_outside = not problem.allows(incumbent)
        if self._is_outside:
            incumbent = generation.genomes[merits.argmax()].copy()
        is_same = bool(self.incumbents) and self._is_near(incumbent, self.incumbents[-1])
        self._unchanged = self._unchanged + size if is_same else 0
        self.incumbents[int(4 * min(self.progress, 0.99)) :] = [incumbent]
        self._estimate = estimate * (self._units[0] or 1)
        if sum(len(each.genomes) for each in self.early) < min(0.1 * self.budget, 500):
            self.early.append(generation)
        self._recent.append(generation)
        room = min(0.35 * self.budget, 3000, MOST_GENES / len(incumbent))
        while len(self._recent) > 1 and sum(len(each.genomes) for each in self._recent) > room:
            self._recent.popleft()
        if self._leader is not None:
            self.run.record(self._leader.incumbents[-1], self._leader._estimate)
            return
        if distribution.numbers is not None and not problem.memory.get("converged"):
            problem.memory["spreads"] = distribution.numbers.gaussian.spreads[:1000].tolist()
        problem.memory["disaster"] = float(self.noise.disaster * self._units[0])
        self.run.record(incumbent, self._estimate)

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
        is_time &= self._leader is None
        steering = numbers.steering
        is_rough = steering.elasticity < 0.7 and steering.surface.unexplained > 1e-3
        is_rough &= not numbers.is_settled()
        return numbers if is_time and is_rough and self.noise.is_absent else None

    def _is_hemmed(self) -> bool:
        return self._is_outside or self.distribution.refused > 0.3

    def has_arrived(self) -> bool:
        """Tell whether the errors have been mostly noise for a while, so that the hill is found."""
        return self._noisy_generations >= (2 if self._leader is None else 3)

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
        if numbers is None or numbers.axes.whole.all() or distribution.is_mixed:
            is_still = self._unchanged > patience and not noise.is_felt
            return is_still and all(part.is_settled() for part in distribution.parts)
        # An exact surface finds its peak long before the spread has closed in on it.
        if numbers.is_settled() or numbers.steering is None:
            return numbers.is_settled()
        surface, aim = numbers.steering.surface, numbers.steering.aim
        is_among_samples = np.abs(numbers.gaussian.coordinates(aim)).max() < 1
        return bool(surface.unexplained < 1e-12 and self._unchanged and is_among_samples)

    def _is_near(self, one: Genome, other: Genome) -> bool:
        problem = self.distribution.problem
        # Later climbs mostly find a known peak again, whose last digits are not worth the budget.
        near = (1e-6 if problem.memory.get("converged") else 1e-9) * (
            problem.space.high - problem.space.low
        )
        return bool(np.all(np.abs(one - other) <= np.minimum(near, 0.5)))


def _outputs(reply: Reply) -> np.ndarray:
    """Return a row of value and slacks for each replication. A failure is just behind the rest."""
    outputs = np.column_stack([reply.values, *([] if reply.slack is None else [reply.slack])])
    if reply.failed is not None and not reply.failed.all():
        others = reply.values[~reply.failed]
        outputs[:, 0] = np.maximum(reply.values, others.min() - np.ptp(others) / 4)
    return outputs
