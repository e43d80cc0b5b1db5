"""Running means and variances."""

import numpy as np


class Moments:
    """Count, mean and sum of squared deviations of several candidates (Welford 1962)."""

    def __init__(self, size: int) -> None:
        self.n = np.zeros(size)
        self.mean = np.zeros(size)
        self.squares = np.zeros(size)

    @property
    def variance(self) -> np.ndarray:
        """The unbiased variance of single samples; zero where there are fewer than two."""
        return self.squares / np.maximum(self.n - 1, 1)

    def add(self, index: int, value: float) -> None:
        """Add one sample to one candidate."""
        n, mean = self.n.item(index) + 1, self.mean.item(index)
        step = value - mean
        mean += step / n
        self.n[index], self.mean[index] = n, mean
        self.squares[index] += step * (value - mean)

    def extend(self, indices: np.ndarray, values: np.ndarray) -> None:
        """Add ``values[j]`` to candidate ``indices[j]``, for every j (Chan et al. 1983)."""
        touched, first, group = np.unique(indices, return_index=True, return_inverse=True)
        # Centring on a sample keeps equal values exactly equal, so that their variance is zero.
        centred = values - values[first][group]
        added = np.bincount(group)
        offset = np.bincount(group, centred) / added
        squares = np.bincount(group, (centred - offset[group]) ** 2)
        share = added / (self.n[touched] + added)
        step = values[first] + offset - self.mean[touched]
        self.squares[touched] += squares + step**2 * self.n[touched] * share
        self.mean[touched] += step * share
        self.n[touched] += added
