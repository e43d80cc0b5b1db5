"""The replications that a surface is fitted to, and how much each still counts."""

import numpy as np

from noisyea.auto.gaussian import Gaussian
from noisyea.auto.part import Lesson

_MOST_SHELLS = 12


class Window:
    """Blocks of replications, in shells around the Gaussian.

    Shell 0 is what the Gaussian might have drawn itself, and each further one reaches twice as far
    in squared distance. Wide samples say most about a slope, so they stay while they fit as well.

    Attributes
    ----------
    points, outputs : array
        A row for each replication.
    sizes, scales, origins, errors, shells, weights : array
        For each block: its replications, the scale and the mean with which it was drawn, its sum
        of squared errors, and what `reweigh` has found.
    """

    def __init__(self, dimension: int, room: int) -> None:
        self.room = room
        self.points, self.origins = np.empty((2, 0, dimension))
        self.outputs, self.scales, self.errors, self.weights = np.empty((4, 0))
        self.sizes, self.shells = np.empty((2, 0), dtype=int)

    def add(self, points: np.ndarray, lesson: Lesson, origin: np.ndarray) -> None:
        """Take in a generation."""
        blocks, earlier = len(lesson.scales), self.outputs.reshape(-1, len(lesson.prices))
        self.points = np.concatenate([self.points, points])
        self.outputs = np.concatenate([earlier, lesson.outputs])
        self.sizes = np.append(self.sizes, np.full(blocks, lesson.block))
        self.scales = np.append(self.scales, lesson.scales)
        self.origins = np.concatenate([self.origins, np.tile(origin, (blocks, 1))])
        self.errors = np.append(self.errors, (lesson.errors**2).reshape(blocks, -1).sum(axis=1))

    def sort_into_shells(self, gaussian: Gaussian, fewest: float) -> None:
        """Let shell 0 reach far enough to hold `fewest` degrees of freedom."""
        z, sizes = gaussian.coordinates(self.points), self.sizes
        radii = np.add.reduceat(np.einsum("ij,ij->i", z, z), sizes.cumsum() - sizes)
        radii /= sizes * z.shape[1] * self.scales**2
        order = radii.argsort()
        enough = min(int(np.searchsorted((sizes[order] - 1).cumsum(), fewest)), len(order) - 1)
        reach = max(radii[order[enough]], 2)
        self.shells = np.ceil(np.log2(np.maximum(radii / reach, 1))).astype(int)

    def reweigh(self, power: float, least_variance: float, real: float, skew: float) -> None:
        """Weigh shells down by how much worse than shell 0 they fit, and forget useless blocks.

        Within a shell, variance is taken to grow as the scale to this `power`.
        """
        free = np.maximum(np.bincount(self.shells, self.sizes - 1), 1)
        variances = np.bincount(self.shells, self.errors / self.scales**power) / free
        inner = max(variances[0], least_variance, 1e-30 * variances.max())
        excess = np.maximum(variances / inner - 1 - 1.5 * np.sqrt(2 / free + 2 / free[0]), 0)
        # What is no noise is bias, which does not average out: it counts more, the more data.
        excess *= 1 + 0.3 * max(real, skew) * free.cumsum() / self.points.shape[1]
        steps = np.minimum(np.arange(len(free)), _MOST_SHELLS)
        weights = np.minimum.accumulate(1 / (1 + excess)) * (1 - skew**2) ** (0.75 * steps)
        is_useful = (weights * 4.0**steps >= 0.02) & (steps < _MOST_SHELLS)
        self.weights, kept = weights[self.shells], is_useful[self.shells]
        sizes = self.sizes * kept
        kept &= sizes[::-1].cumsum()[::-1] - sizes < self.room
        if not kept.all():
            rows = np.repeat(kept, self.sizes)
            self.points, self.outputs = self.points[rows], self.outputs[rows]
            for name in ("sizes", "scales", "origins", "errors", "shells", "weights"):
                setattr(self, name, getattr(self, name)[kept])

    def each(self, per_block: np.ndarray) -> np.ndarray:
        """Repeat each block's entry, along the last axis, for each of its replications."""
        return np.repeat(per_block, self.sizes, axis=-1)

    def sums(self, per_replication: np.ndarray) -> np.ndarray:
        """Add up within blocks, along the last axis."""
        return np.add.reduceat(per_replication, self.sizes.cumsum() - self.sizes, axis=-1)
