"""A local polynomial, fitted to the replications around a Gaussian."""

import numpy as np

from noisyea.auto.gaussian import Gaussian
from noisyea.auto.noise import TINY
from noisyea.auto.part import Lesson

_MOST_CROSSED = 24
_MOST_CELLS = 3_000_000
_MOST_SHELLS = 12
_FEWEST = 3
_AT = 0.4
_FADE = 0.75
_INFL = 2
_LINEAR, _ROUND, _SQUARES, _CUBES, _CROSSES, _OUTER_LINEAR, _OUTER_ROUND, _DRIFTED = range(8)


class Surface:
    """A quadratic in the Gaussian's own coordinates, and terms that take up its bias.

    Those terms are the cube of each variable, and the change of slope and curvature from narrow
    samples to wide ones. Each group of terms is shrunk as far as the evidence says (MacKay 1992),
    so a group that the landscape lacks costs next to nothing.

    Attributes
    ----------
    slope, curvature : array
        At the Gaussian's mean. A peak has positive curvature.
    slope_covariance : array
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
        self._groups = np.repeat(np.arange(8), self._members)
        self._ridges = np.array([1.0, 1, d, 10 * d, d * d, 10 * d, 10 * d, 10 * d])
        self._coefficients = np.zeros(len(self._groups))
        self._frame = np.zeros(d), np.eye(d), np.ones(d)
        self._points, self._outputs = np.empty((0, d)), np.empty(0)
        # For each block: its size, the scale of its draws, and its sum of squared errors.
        self._sizes, self._scales, self._errors = np.empty(0, dtype=int), np.empty(0), np.empty(0)
        self._origins = np.empty((0, d))
        self.count = self.skew = 0.0
        self.unexplained = 1.0

    def features(
        self,
        points: np.ndarray,
        width: np.ndarray | float = 0.0,
        away: np.ndarray | float = 0.0,
        kind: type = float,
    ) -> np.ndarray:
        """Return a column for each point. `width` is the logarithm of how widely it was drawn."""
        (mean, whiten, spreads), d = self._frame, self.dimension
        offsets = (points - mean).T
        rows = np.empty((len(self._groups), len(points)), kind)
        z = np.matmul(whiten, offsets, out=rows[:d])
        rows[d] = np.multiply(z, z, out=rows[d + 1 : 2 * d + 1]).sum(axis=0)
        cubes = np.divide(offsets, spreads[:, None], out=rows[2 * d + 1 : 3 * d + 1])
        cubes *= cubes * cubes
        start = 3 * d + 1
        for i in range(d - 1 if d <= _MOST_CROSSED else 0):
            np.multiply(z[i], z[i + 1 :], out=rows[start : start + d - 1 - i])
            start += d - 1 - i
        np.multiply(rows[: d + 1], width, out=rows[start:-d])
        np.multiply(z, away, out=rows[-d:])
        return rows

    def predict(self, points: np.ndarray) -> np.ndarray:
        """Return the height of the surface at `points`."""
        return self._coefficients @ self.features(points)

    def learn(
        self, points: np.ndarray, lesson: Lesson, gaussian: Gaussian, elasticity: float
    ) -> None:
        """Add a generation and refit. Errors grow as the width to the power `elasticity`."""
        self._frame = gaussian.mean, gaussian.whiten, gaussian.spreads
        earlier = self._outputs.reshape(-1, len(lesson.prices))
        self._points = np.concatenate([self._points, points])
        self._outputs = np.concatenate([earlier, lesson.outputs])
        self._sizes = np.concatenate([self._sizes, np.full(len(lesson.scales), lesson.block)])
        self._origins = np.concatenate(
            [self._origins, np.tile(gaussian.mean, (len(lesson.scales), 1))]
        )
        self._scales = np.concatenate([self._scales, lesson.scales])
        squares = (lesson.errors**2).reshape(-1, lesson.block).sum(axis=1)
        self._errors = np.concatenate([self._errors, squares])

        # Between two disasters the errors are small, and must not pass for precision.
        noise = lesson.noise
        least_variance = max(0.5 * (1 - noise.real) * noise.variance, noise.hidden) + TINY
        fewest = 1.2 * (len(self._groups) - 2 * self.dimension) + 8
        shells = self._shells(max(fewest, noise.is_felt * _FEWEST * lesson.budget**0.5))
        evenness = self._scales ** (-1.4 * elasticity)
        weights = self._weights(shells, self._errors * evenness, least_variance, noise.real)
        kept = self._forget(weights > 0)
        shells, evenness, weights = shells[kept], evenness[kept], weights[kept]

        width = np.log2(self._scales) + shells / 2 + _AT
        variance, inverse = self._fit(lesson, weights * evenness, width)
        near, free, d = shells == shells.min(), self._sizes - 1, self.dimension
        self.near, self.count = float(free[near].sum()), float(weights @ free)
        left_out = float((self._errors * evenness)[near].sum()) / self.near
        self.variance = max(variance, least_variance, 0.3 * left_out)
        self.slope, self.slope_covariance = self._coefficients[:d], self.variance * inverse[:d, :d]
        upper = np.diag(self._coefficients[d] + self._coefficients[d + 1 : 2 * d + 1])
        upper[self._pairs] = self._coefficients[3 * d + 1 : -2 * d - 1]
        self.curvature = -(upper + upper.T)

    def _shells(self, fewest: float) -> np.ndarray:
        """Number the blocks by distance: 0 for the `fewest` nearest or more, then by doublings."""
        (mean, whiten, _), sizes = self._frame, self._sizes
        z = (self._points - mean) @ whiten
        radii = np.add.reduceat(np.einsum("ij,ij->i", z, z), sizes.cumsum() - sizes)
        radii /= sizes * self.dimension * self._scales**2
        order = radii.argsort()
        enough = min(int(np.searchsorted((sizes[order] - 1).cumsum(), fewest)), len(order) - 1)
        return np.ceil(np.log2(np.maximum(radii / max(radii[order[enough]], 2), 1))).astype(int)

    def _weights(
        self, shells: np.ndarray, errors: np.ndarray, least: float, real: float
    ) -> np.ndarray:
        """Weigh each block down by how much worse its shell is fitted than the nearest."""
        free = np.maximum(np.bincount(shells, self._sizes - 1), 1)
        variances = np.bincount(shells, errors) / free
        inner = max(variances[0], least, 1e-30 * variances.max())
        excess = variances / inner - 1 - 1.5 * np.sqrt(2 / free + 2 / free[0])
        # An excess is bias, which unlike noise does not average out: it counts more, the more data.
        weights = 1 / (
            1
            + np.maximum(excess, 0)
            * (1 + 0.3 * max(real, self.skew) * free.cumsum() / self.dimension)
        )
        weights = np.minimum.accumulate(weights) * (1 - self.skew**2) ** (
            _FADE * np.arange(len(weights))
        )
        weights[_MOST_SHELLS:] = 0
        weights[weights * 4.0 ** np.minimum(np.arange(len(weights)), _MOST_SHELLS) < 0.02] = 0
        return weights[shells]

    def _forget(self, useful: np.ndarray) -> np.ndarray:
        """Keep the `useful` blocks, or the latest of them that fit the memory, and return which."""
        sizes = self._sizes * useful
        room = _MOST_CELLS // max(len(self._groups), 50)
        kept = useful & (sizes[::-1].cumsum()[::-1] - sizes < room)
        if not kept.all():
            rows = np.repeat(kept, self._sizes)
            self._points, self._outputs = self._points[rows], self._outputs[rows]
            self._origins = self._origins[kept]
            self._sizes, self._scales = self._sizes[kept], self._scales[kept]
        return kept

    def _fit(
        self, lesson: Lesson, weights: np.ndarray, width: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """Fit by ridge regression within blocks. Return the variance and the inverse Gram matrix."""
        sizes, groups, d = self._sizes, self._groups, self.dimension
        starts, root = sizes.cumsum() - sizes, np.repeat(np.sqrt(weights), sizes)
        free = float((sizes - 1).sum())
        is_scarce = free < 5 * len(groups)
        # Amid noise, single precision is ample and twice as fast.
        is_noisy = not is_scarce and lesson.noise.real < 0.5 and self.unexplained > 0.01
        kind = np.float32 if is_noisy and 1e-15 < np.abs(self._outputs).max() < 1e15 else float
        away = np.linalg.norm((self._origins - self._frame[0]) @ self._frame[1], axis=1)
        features = self.features(
            self._points,
            np.repeat(width.astype(kind), sizes),
            np.repeat(away.astype(kind), sizes),
            kind,
        )
        block_means = np.add.reduceat(features, starts, axis=1) / sizes.astype(kind)
        features -= np.repeat(block_means, sizes, axis=1)
        features *= root.astype(kind)
        levels = np.add.reduceat(self._outputs, starts) / sizes[:, None]
        outputs = (self._outputs - np.repeat(levels, sizes, axis=0)) * root[:, None]
        merits = outputs @ lesson.prices
        gram, moment = (features @ features.T).astype(float), features @ merits.astype(kind)
        diagonal = gram.diagonal().copy()
        typical = np.bincount(groups, diagonal, 8) / np.maximum(self._members, 1) + 1e-9
        total = float(merits @ merits) / free
        for _ in range(1 + (is_scarce or d < 6)):
            ridge = self._ridges.clip((1e-9 if kind is float else 1e-4) * typical, 30 * typical)[
                groups
            ]
            np.fill_diagonal(gram, diagonal + ridge)
            inverse = np.linalg.inv(gram)
            self._coefficients = inverse @ moment
            residuals = merits - self._coefficients.astype(kind) @ features
            used = np.bincount(groups, 1 - ridge * inverse.diagonal(), 8).clip(1e-9)
            variance = float(residuals @ residuals) / max(free - used.sum(), 1)
            variance += 1e-30 * total + TINY
            lengths = np.bincount(groups, self._coefficients**2, 8)
            lengths[_CUBES:] /= 1 + _INFL * lesson.noise.is_felt / d
            self._ridges = variance * used / (lengths + 1e-12 * variance)
            # The slope vanishes at the optimum, where it matters most, so it is hardly shrunk.
            self._ridges[[_LINEAR, _ROUND]] = variance * d / (total + variance)
        slack_terms = inverse @ (features @ outputs[:, 1:])
        shares = weights * sizes / 4.0**width
        self.slacks = shares @ (levels[:, 1:] - block_means.T @ slack_terms) / shares.sum()
        self.slack_slopes = slack_terms[:d]
        self.unexplained = variance / (total + TINY)
        # A few terms often look needed by chance, hence the power.
        self.skew = min(max(used[_CUBES], used[_OUTER_LINEAR]) / d, 0.99) ** (1 + 3 / d)
        leverage = used.sum() / free
        if is_scarce:
            leverage = np.einsum("ij,ij->j", inverse @ features, features)
            leverage *= np.repeat(sizes / (sizes - 1), sizes)
        left_out = residuals / (root * (1 - np.minimum(leverage, 0.95)))
        self._errors = np.add.reduceat(left_out**2, starts)
        return variance, inverse
