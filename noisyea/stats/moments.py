"""Running means and variances."""

from typing import Any

import numpy as np


class Moments:
    """Count, mean and sum of squared deviations of several candidates (Welford 1962)."""

    def __init__(self, size: int) -> None:
        self.n = np.zeros(size)
        self.mean = np.zeros(size)
        self.squares = np.zeros(size)
        # Single elements are three times as quick to reach this way.
        self.cells: list[Any] = [self.n.data, self.mean.data, self.squares.data]

    @property
    def variance(self) -> np.ndarray:
        """The unbiased variance of single samples; zero where there are fewer than two."""
        return self.squares / np.maximum(self.n - 1, 1)

    def add(self, index: int, value: float) -> None:
        """Add one sample to one candidate."""
        n, mean, squares = self.cells
        step = value - mean[index]
        n[index] += 1
        mean[index] += step / n[index]
        squares[index] += step * (value - mean[index])

    def add_runs(self, which: np.ndarray, counts: np.ndarray, values: np.ndarray) -> None:
        """Add a run of ``counts[j]`` values to each distinct ``which[j]`` (Chan et al. 1983)."""
        n, means = self.n[which], values
        squares: float | np.ndarray = 0.0
        if len(values) > len(which):
            starts = counts.cumsum() - counts
            centred = values - values[starts].repeat(counts)  # So equal values have no variance.
            offsets = np.add.reduceat(centred, starts) / counts
            squares = np.add.reduceat((centred - offsets.repeat(counts)) ** 2, starts)
            means = values[starts] + offsets
        share, step = counts / (n + counts), means - self.mean[which]
        self.squares[which] += squares + step**2 * n * share
        self.mean[which] += step * share
        self.n[which] = n + counts

    def extend(self, indices: np.ndarray, values: np.ndarray) -> None:
        """Add ``values[j]`` to candidate ``indices[j]``, for every j."""
        which, counts = np.unique(indices, return_counts=True)
        self.add_runs(which, counts, values[np.argsort(indices, kind="stable")])
