"""Bits and categories: a probability for each level, moved along the natural gradient."""

import math

import numpy as np

from noisyea.auto.effects import Effects
from noisyea.auto.noise import TINY, centred
from noisyea.auto.part import Lesson, Part
from noisyea.space import Genome

_RATES = 1.3, 3.0  # If the errors are all noise, and if they are all real.
_FADE = 0.3
_LEAK = 3.0
_STRAYS = 0.4
_OPEN = 0.9  # The share of the full variety that is kept at first.
_MOST_PAIRED = 42  # Marks.


class _Model:
    """The effects of marks, and if `paired` also those of two marks of different genes."""

    def __init__(self, genes: int, marks: int, levels: int, paired: bool) -> None:
        owners = np.arange(genes * marks if paired else 0) // marks
        self._pairs, self._even = np.nonzero(owners[:, None] < owners), 1 / levels
        varying = genes * marks * (1 - 1 / levels) / levels
        groups = np.repeat([varying, varying**2 / 2], [genes * marks, len(self._pairs[0])])
        self._effects = Effects(len(groups), groups, len(groups) if paired else 500)
        self.error = 0.0

    def features(self, marks: np.ndarray) -> np.ndarray:
        first, second = (marks[:, each] - self._even for each in self._pairs)
        return np.concatenate([marks, first * second], axis=1)

    def predict(self, marks: np.ndarray) -> np.ndarray:
        return self.features(marks) @ self._effects.values

    def slopes(self, chances: np.ndarray) -> np.ndarray:
        """Return each mark's effect, averaged over the other genes."""
        size, (first, second) = len(chances), self._pairs
        alone, together = np.split(self._effects.values, [size])
        offsets = chances - self._even
        by_first = np.bincount(first, together * offsets[second], size)
        return alone + by_first + np.bincount(second, together * offsets[first], size)

    def learn(self, marks: np.ndarray, lesson: Lesson, fade: float) -> None:
        """Note how well the generation was foretold, then take it in."""
        features = self.features(marks)
        errors = lesson.merits - centred(features @ self._effects.values, lesson.block)
        self.error = 0.9 * self.error + errors @ errors / (lesson.noise.variance + TINY)
        self._effects.learn(features, lesson, fade)


class Choices(Part):
    """Genes that each take one of `levels` unordered values, counted from `low`.

    The steps are sized so that noise alone moves a logit by a few units over the whole budget. They
    follow the fitted effects, corrected by the newest errors, so a stale fit does not mislead.
    With a `progress` of 1 it holds on to `start`, and tries poor levels as little as it can.
    """

    def __init__(
        self,
        genes: np.ndarray,
        low: np.ndarray,
        levels: int,
        everything: int,
        start: Genome | None,
        progress: float,
    ) -> None:
        self.genes, self._low, self._levels = genes, low, levels
        # Even at the end, a sample strays from the centre in about 0.4 of `everything` genes.
        self._deepest = math.log((levels - 1) * max(everything / _STRAYS, 10))
        self._logits = np.zeros((len(genes), levels))
        if start is not None:
            self._logits += self._deepest * (self._marks(start[None])[0] - 1)
        self._first = int(levels == 2)  # One regressor is enough for a bit.
        marks = levels - self._first
        kinds = [False, True] if len(genes) > 1 and len(genes) * marks <= _MOST_PAIRED else [False]
        self._models = [_Model(len(genes), marks, levels, paired) for paired in kinds]
        self._is_held = progress >= 1
        self._keep_open(progress)

    def _keep_open(self, progress: float) -> None:
        """Flatten the odds where they run ahead of the budget, which anneals a rugged landscape."""
        least = _OPEN * (1 - progress / 0.8) * (1 - 1 / self._levels)
        while True:
            odds = np.exp(self._logits)
            self._chances = odds / odds.sum(axis=1, keepdims=True)
            if 1 - (self._chances**2).sum() / len(odds) >= least:
                return
            self._logits *= 0.95

    def draw(self, rng: np.random.Generator, scales: np.ndarray) -> np.ndarray:
        """Return independent choices."""
        draws = rng.random((len(scales), len(self.genes), 1))
        return self._low + (draws > self._chances.cumsum(axis=1)[:, :-1]).sum(axis=2)

    def centre(self) -> np.ndarray:
        """Return the likeliest levels."""
        return self._low + self._logits.argmax(axis=1)

    def features(self, genomes: np.ndarray) -> np.ndarray:
        """Return a mark for each level of each gene."""
        return self._marks(genomes, self._first).reshape(len(genomes), -1)

    def predict(self, genomes: np.ndarray) -> np.ndarray:
        """Return the sum of the effects, by the model that has lately predicted better."""
        return self._models[0].predict(self.features(genomes))

    def is_settled(self) -> bool:
        """Tell whether every gene has a clear favourite."""
        return bool(self._chances.max(axis=1).min() > 0.8)

    def blend(
        self, rng: np.random.Generator, anchor: Genome, genomes: np.ndarray, shares: np.ndarray
    ) -> np.ndarray:
        """Return a uniform crossover."""
        genes = genomes[:, self.genes]
        return np.where(rng.random(genes.shape) < shares, genes, anchor[self.genes])

    def learn(self, lesson: Lesson) -> None:
        """Move the logits, then refit the effects."""
        marks, size, before = self._marks(lesson.genomes), len(lesson.errors), self._chances
        slopes = self._models[0].slopes(before[:, self._first :].ravel())
        step = np.zeros_like(self._logits)
        step[:, self._first :] = size * slopes.reshape(len(self.genes), -1)
        # Dividing by the variance in full would let one rare stray overturn a settled gene.
        variances = before * (1 - before) / (self._levels - 1)
        step += np.tensordot(lesson.errors, marks, 1) / np.sqrt(variances)
        rate = _RATES[0] + (_RATES[1] - _RATES[0]) * lesson.noise.real
        step *= rate / math.sqrt(lesson.budget * lesson.noise.variance + TINY)
        step -= (before * step).sum(axis=1, keepdims=True)
        # No generation can teach more than a fraction of a bit for each replication.
        step /= max(2 * math.sqrt((before * step**2).sum() / size), np.abs(step).max() / 2, 1)
        # Genes that do not matter yet would drift to a wrong favourite, so old steps fade.
        self._logits *= max(1 - _LEAK * lesson.noise.real**2 * size / lesson.budget, 0.5)
        self._logits += step
        self._logits -= self._logits.max(axis=1, keepdims=True)
        # Amid noise a wrong favourite is found out only if its rivals are still tried.
        depth = math.log(self._levels - 1) + 3 + 10 * max(lesson.noise.real - 0.3, 0)
        depth = depth + 2 if self._is_held else min(self._deepest, depth)
        np.maximum(self._logits, -depth, out=self._logits)
        self._keep_open(max(lesson.progress, self._is_held))
        drift = ((self._chances - before) ** 2).sum() / (before * (1 - before)).sum()
        features = marks[..., self._first :].reshape(size, -1)
        for model in self._models:
            model.learn(features, lesson, _FADE * lesson.noise.real * drift)
        self._models.sort(key=lambda model: model.error)

    def _marks(self, genomes: np.ndarray, first: int = 0) -> np.ndarray:
        levels = genomes[:, self.genes] - self._low
        return (levels[..., None] == np.arange(first, self._levels)).astype(float)
