"""A local polynomial, fitted to the replications around a Gaussian."""

import math

import numpy as np

from noisyea.auto.gaussian import Gaussian
from noisyea.auto.noise import TINY
from noisyea.auto.part import Lesson
from noisyea.auto.window import Window

_MOST_CROSSED = 24
_MOST_CELLS = 2_500_000
_GROUPS = 8
_LINEAR, _ROUND, _SQUARES, _CUBES, _CROSSES, _WIDE_LINEAR, _WIDE_ROUND, _DRIFT = range(_GROUPS)


class Surface:
    """A quadratic in the Gaussian's own coordinates, and terms that take up its bias.

    Those terms are the cube of each variable, the change of slope and curvature from narrow samples
    to wide ones, and the change of slope since the mean was elsewhere. Each group of terms is
    shrunk as far as the evidence says (empirical Bayes), so a needless one costs little.

    Attributes
    ----------
    slope, slope_covariance, curvature : array
        Of the merit, at the Gaussian's mean. A peak has positive curvature.
    slacks, slack_slopes : array
        Of the constraints, at the same point.
    variance : float
        Of a nearby replication about the surface.
    near, count : float
        The degrees of freedom that nearby replications give, and that all give with their weights.
    unexplained : float
        The share of the variance within blocks that the surface leaves.
    skew : float
        From 0 to 1: how clearly the best point depends on the width of the samples.
    """

    def __init__(self, dimension: int) -> None:
        d = self.dimension = dimension
        self._pairs = np.triu_indices(d if d <= _MOST_CROSSED else 0, 1)
        self._members = np.array([d, 1, d, d, len(self._pairs[0]), d, 1, d])
        self._groups = np.repeat(np.arange(_GROUPS), self._members)
        self._ridges = np.array([1.0, 1, d, 10 * d, d * d, 10 * d, 10 * d, 10 * d])
        self._coefficients = np.zeros(len(self._groups))
        self._frame = np.zeros(d), np.eye(d), np.ones(d)
        self._window = Window(d, _MOST_CELLS // max(len(self._groups), 50))
        self.count, self.skew, self.unexplained = 0.0, 0.0, 1.0

    def features(self, points: np.ndarray, kind: type = float) -> np.ndarray:
        """Return a column for each point, as if the Gaussian had just drawn it."""
        (mean, whiten, spreads), d = self._frame, self.dimension
        offsets = (points - mean).T
        rows: np.ndarray = np.zeros((len(self._groups), len(points)), kind)
        z = np.matmul(whiten, offsets, out=rows[:d])
        rows[d] = np.multiply(z, z, out=rows[d + 1 : 2 * d + 1]).sum(axis=0)
        cubes = np.divide(offsets, spreads[:, None], out=rows[2 * d + 1 : 3 * d + 1])
        cubes *= cubes * cubes
        start = 3 * d + 1
        for i in range(d - 1 if d <= _MOST_CROSSED else 0):
            np.multiply(z[i], z[i + 1 :], out=rows[start : start + d - 1 - i])
            start += d - 1 - i
        return rows

    def predict(self, points: np.ndarray) -> np.ndarray:
        """Return the height of the surface at `points`."""
        return self._coefficients @ self.features(points)

    def learn(
        self, points: np.ndarray, lesson: Lesson, gaussian: Gaussian, elasticity: float
    ) -> None:
        """Add a generation and refit. Errors grow as the width to the power `elasticity`."""
        window, noise, d = self._window, lesson.noise, self.dimension
        self._frame = gaussian.mean, gaussian.whiten, gaussian.spreads
        # Between two disasters the errors are small, and must not pass for precision.
        least_variance = max(0.5 * (1 - noise.real) * noise.variance, noise.hidden) + TINY
        fewest = max(1.2 * (len(self._groups) - 2 * d) + 8, 3 * noise.is_felt * lesson.budget**0.5)
        power = 1.4 * elasticity  # Less than twice, since the elasticity is only an estimate.
        window.add(points, lesson, gaussian.mean)
        window.sort_into_shells(gaussian, fewest)
        window.reweigh(power, least_variance, noise.real, self.skew)
        variance, inverse = self._fit(lesson, window.weights / window.scales**power)

        near, free = window.shells == window.shells.min(), window.sizes - 1
        self.near, self.count = float(free[near].sum()), float(window.weights @ free)
        left_out = float((window.errors / window.scales**power)[near].sum()) / self.near
        self.variance = max(variance, least_variance, 0.3 * left_out)
        self.slope, self.slope_covariance = self._coefficients[:d], self.variance * inverse[:d, :d]
        upper = np.diag(self._coefficients[d] + self._coefficients[d + 1 : 2 * d + 1])
        upper[self._pairs] = self._coefficients[self._groups == _CROSSES]
        self.curvature = -(upper + upper.T)

    def _fit(self, lesson: Lesson, weights: np.ndarray) -> tuple[float, np.ndarray]:
        """Regress within blocks. Return the variance and the inverse of the Gram matrix."""
        window, (mean, whiten, _), d = self._window, self._frame, self.dimension
        sizes, root = window.sizes, window.each(np.sqrt(weights))
        is_scarce = (sizes - 1).sum() < 5 * len(self._groups)
        # Amid noise, single precision is ample and twice as fast.
        is_noisy = not is_scarce and lesson.noise.real < 0.5 and self.unexplained > 0.01
        kind = np.float32 if is_noisy and 1e-15 < np.abs(window.outputs).max() < 1e15 else float
        widths = np.log2(window.scales) + window.shells / 2 + 0.4
        distances = np.linalg.norm((window.origins - mean) @ whiten, axis=1)
        features = self.features(window.points, kind)
        np.multiply(
            features[: d + 1], window.each(widths.astype(kind)), out=features[-2 * d - 1 : -d]
        )
        np.multiply(features[:d], window.each(distances.astype(kind)), out=features[-d:])
        centres = window.sums(features) / sizes.astype(kind)
        features -= window.each(centres)
        features *= root.astype(kind)
        levels = window.sums(window.outputs.T) / sizes
        outputs = (window.outputs.T - window.each(levels)) * root

        # Candidates on one stream share its tilt, which in few dimensions passes for evidence.
        doubt = 1 + 2 * lesson.noise.is_felt / d
        rounds = 2 if is_scarce or d < 6 else 1
        variance, inverse, residuals, used = self._solve(
            features, lesson.prices @ outputs, rounds, doubt
        )
        if len(outputs) > 1:
            terms, shares = inverse @ (features @ outputs[1:].T), weights * sizes / 4**widths
            self.slacks = (levels[1:] - terms.T @ centres) @ shares / shares.sum()
            self.slack_slopes = terms[:d]
        # A few terms often look needed by chance, hence the power.
        self.skew = min(max(used[_CUBES], used[_WIDE_LINEAR]) / d, 0.99) ** (1 + 3 / d)
        leverage = used.sum() / (sizes - 1).sum()
        if is_scarce:
            leverage = np.einsum("ij,ij->j", inverse @ features, features)
            leverage *= window.each(sizes / (sizes - 1))
        window.errors = window.sums((residuals / (root * (1 - np.minimum(leverage, 0.95)))) ** 2)
        return variance, inverse

    def _solve(
        self, features: np.ndarray, merits: np.ndarray, rounds: int, doubt: float
    ) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        """Alternate ridge regression with the update of the ridges that raises the evidence.

        Returns the variance, the inverse, the residuals and each group's degrees of freedom.
        """
        groups, kind, free = self._groups, features.dtype, int((self._window.sizes - 1).sum())
        gram, moment = (features @ features.T).astype(float), features @ merits.astype(kind)
        diagonal, total = gram.diagonal().copy(), float(merits @ merits) / free
        typical = np.bincount(groups, diagonal, _GROUPS) / np.maximum(self._members, 1) + 1e-9
        least = 1e-4 if kind == np.float32 else 1e-9
        for _ in range(rounds):
            ridge = self._ridges.clip(least * typical, 30 * typical)[groups]
            np.fill_diagonal(gram, diagonal + ridge)
            inverse = np.linalg.inv(gram)
            self._coefficients = inverse @ moment
            residuals = merits - self._coefficients.astype(kind) @ features
            used = np.bincount(groups, 1 - ridge * inverse.diagonal(), _GROUPS).clip(1e-9)
            variance = float(residuals @ residuals) / max(free - math.fsum(used), 1)
            variance += 1e-30 * total + TINY
            lengths = np.bincount(groups, self._coefficients**2, _GROUPS).astype(float)
            lengths[_CUBES:] /= doubt
            self._ridges = variance * used / (lengths + 1e-12 * variance)
            # The slope vanishes at the optimum, where it matters most, so it is hardly shrunk.
            self._ridges[[_LINEAR, _ROUND]] = variance * self.dimension / (total + variance)
            if variance < 1e-10 * total:
                break
        self.unexplained = variance / (total + TINY)
        return variance, inverse, residuals, used
