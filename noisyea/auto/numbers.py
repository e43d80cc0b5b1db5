"""Real and whole numbers: a Gaussian in the unit cube."""

import numpy as np

from noisyea.auto.axes import Axes
from noisyea.auto.gaussian import Gaussian, Selection
from noisyea.auto.part import Lesson, Part
from noisyea.auto.steering import Steering
from noisyea.space import Genome


class Numbers(Part):
    """The numbers of a space. If they are too many for a surface, this is separable CMA-ES.

    `is_alone` says that no other variables share in meeting the constraints.
    """

    def __init__(
        self,
        genes: np.ndarray,
        axes: Axes,
        start: Genome | None,
        spreads: np.ndarray,
        is_alone: bool,
    ) -> None:
        self.genes, self.axes = genes, axes
        mean = np.full(len(genes), 0.5) if start is None else self.points(start)
        self.gaussian = Gaussian(mean, spreads, axes.least_spreads(mean))
        self.steering = Steering(self.gaussian, axes, is_alone) if self.gaussian.full else None

    def draw(self, rng: np.random.Generator, scales: np.ndarray) -> np.ndarray:
        """Return numbers around the mean, reflected at the bounds."""
        z = rng.standard_normal((len(scales), len(self.genes)))
        points = self.gaussian.spread(z * scales[:, None] if self.steering else z)
        return self.axes.values(1 - np.abs(1 - np.abs(points)))

    def centre(self) -> np.ndarray:
        """Return the surface's best point nearby, which unlike the mean may lie on a bound."""
        return self.axes.values(self.steering.aim if self.steering else self.gaussian.mean)

    def features(self, genomes: np.ndarray) -> np.ndarray:
        """Return the terms of the surface, or without one the Gaussian's coordinates."""
        if self.steering is None:
            return self.gaussian.coordinates(self.points(genomes))
        return self.steering.surface.features(self.points(genomes)).T

    def predict(self, genomes: np.ndarray) -> np.ndarray:
        """Return the height of the surface."""
        if self.steering is None:
            return np.zeros(len(genomes))
        return self.steering.surface.predict(self.points(genomes))

    def is_settled(self) -> bool:
        """Tell whether whole numbers only try their neighbours, and reals have nine digits."""
        return not np.any(self.gaussian.free & (self.axes.whole | (self.gaussian.spreads > 1e-9)))

    def blend(
        self, rng: np.random.Generator, anchor: Genome, genomes: np.ndarray, shares: np.ndarray
    ) -> np.ndarray:
        """Return points on the way. Whole numbers go shares of their own, so that a few move."""
        start, ends = self.points(anchor), self.points(genomes)
        shares = np.where(self.axes.whole, 2 * shares * rng.random(ends.shape), shares).clip(-1, 1)
        return self.axes.values(start + shares * (ends - start))

    def learn(self, lesson: Lesson) -> None:
        """Move and reshape the Gaussian."""
        gaussian, points = self.gaussian, self.points(lesson.genomes)
        if self.steering is not None:
            target, change = self.steering.learn(points, lesson)
        else:
            selection = Selection.by_rank(gaussian.coordinates(points), lesson.merits)
            change = gaussian.advice(selection, selection.step)
            if lesson.noise.real < 0.5:  # Noise alone would shrink it.
                change -= 0.8 * min(change.mean(), 0)
            target = gaussian.spread(selection.step).clip(*self.axes.ends)
        gaussian.mean = target
        gaussian.reshape(change, self.axes.least_spreads(target))

    def points(self, genomes: np.ndarray) -> np.ndarray:
        """Return where the genomes' numbers lie in the unit cube."""
        return self.axes.units(genomes[..., self.genes])

    def covers(self, genomes: np.ndarray) -> np.ndarray:
        """Tell which genomes lie among the Gaussian's samples."""
        z = self.gaussian.coordinates(self.points(genomes))
        return np.linalg.norm(z, axis=1) < len(self.genes) ** 0.5 + 1
