"""A linear model that learns generation by generation: a Kalman filter on its coefficients."""

import numpy as np

from noisyea.auto.noise import TINY, centred
from noisyea.auto.part import Lesson

_PRIOR = 2.0  # The variance that the features may explain, in units of that of the errors.


class Effects:
    """What each of `size` features adds to the merit.

    `varying` is the sum of the features' variances, or for each feature that of its group. Doubt is
    a covariance in units of the errors' variance, and diagonal beyond `most` features.
    """

    def __init__(self, size: int, varying: float | np.ndarray, most: int = 500) -> None:
        self.values = np.zeros(size)
        self._prior, self._full = _PRIOR / varying, size <= most
        self._doubt = self._prior * (np.eye(size) if self._full else np.ones(size))
        self._least_variance = 0.0

    def learn(self, features: np.ndarray, lesson: Lesson, fade: float) -> None:
        """Bring back the share `fade` of the first doubt, then take in a generation."""
        features, variance = centred(features, lesson.block), lesson.noise.variance
        diagonal = self._doubt.ravel()[:: len(self._doubt) + 1] if self._full else self._doubt
        if variance < self._least_variance:  # Then the earlier generations are worth less.
            fade += (1 - variance / self._least_variance) * (diagonal / self._prior).min()
        self._least_variance = min(variance, self._least_variance or variance)
        self._doubt *= 1 - min(fade, 1)
        diagonal += min(fade, 1) * self._prior
        piece = max(128 // lesson.block, 1) * lesson.block  # The cost grows with its square.
        merits = lesson.merits
        # A generation counts for less if its errors have grown again, as far as they are real.
        growth = min(max(variance / (self._least_variance + TINY), 1), 1e6)
        worse = 1 + lesson.noise.real * (growth - 1)
        for start in range(0, len(features), piece):
            rows = features[start : start + piece]
            spread = rows @ self._doubt if self._full else rows * self._doubt
            gain = np.linalg.inv(spread @ rows.T + worse * np.eye(len(rows))) @ spread
            self.values += (merits[start : start + piece] - rows @ self.values) @ gain
            self._doubt -= spread.T @ gain if self._full else (spread * gain).sum(axis=0)
