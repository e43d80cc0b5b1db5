"""Real and whole numbers: a Gaussian, steered by Newton steps on a fitted surface and by CMA-ES."""

import math
from statistics import NormalDist

import numpy as np

from noisyea.auto.gaussian import Gaussian, Selection
from noisyea.auto.noise import TINY, centred
from noisyea.auto.part import Lesson, Part
from noisyea.auto.prices import binding_prices
from noisyea.auto.surface import Surface
from noisyea.space import Genome

SCALES = np.array([0.625, 1.25])
"""Blocks are drawn narrow and wide in turn, which shows what a narrower spread would bring."""

_TRUST = 3.0
_MARGINS = 3.0, 1.2
_KEEP_OFF = 0.7
_ALONG = 0.4
_BIAS = 0.6
_TRAVEL = 0
_WIDEN = 0.3
_LATE = 0.2
_CLEAN = 0.5
_RATE = 0.25


class Axes:
    """Maps numbers, on their own linear or logarithmic scales, to and from the unit cube."""

    def __init__(self, low: np.ndarray, high: np.ndarray, logs: np.ndarray, whole: np.ndarray):
        self._low, self._high, self._logs, self.whole = low, high, logs, whole
        self._has_logs, self._has_wholes = bool(logs.any()), bool(whole.any())
        self._origin = self._warped(low - whole / 2)
        self._length = np.maximum(self._warped(high + whole / 2) - self._origin, 5e-324)
        self.ends = self.units(low), self.units(high)
        # At this spread about one whole number of a sample differs from the centre.
        self._reach = 0.5 / NormalDist().inv_cdf(1 - 0.5 / max(whole.sum(), 2.5))

    def units(self, values: np.ndarray) -> np.ndarray:
        """Return the points of the cube where `values` lie."""
        return (self._warped(values) - self._origin) / self._length

    def values(self, units: np.ndarray) -> np.ndarray:
        """Return the nearest numbers within the bounds."""
        values = self._origin + self._length * units.clip(0, 1)
        if self._has_logs:
            np.exp(values, out=values, where=self._logs)
            values = np.where(units <= 0, self._low, values)  # exp(log(x)) may miss a bound.
        if self._has_wholes:
            values = np.where(self.whole, values.round() + 0.0, values)
        return np.where(units >= 1, self._high, values.clip(self._low, self._high))

    def least_spreads(self, units: np.ndarray) -> np.ndarray:
        """Return the spreads below which a search around `units` would stop trying neighbours."""
        if not self._has_wholes:
            return np.full(len(units), 1e-14)
        steps = np.where(self._logs, self.values(units), 1) * self._length
        return np.divide(self._reach, steps, out=np.zeros(len(units)), where=self.whole) + 1e-14

    def _warped(self, values: np.ndarray) -> np.ndarray:
        return np.log(values, out=values.copy(), where=self._logs) if self._has_logs else values


class Numbers(Part):
    """The numbers of a space.

    Where errors are real and fall quickly with the spread, ranks are sound, and this is CMA-ES
    with a Newton step on top. Where they are noise, or ripples that look like it, ranks would
    seek the typical outcome and shrink the spread on luck. Then the surface alone moves the mean,
    and the spread is kept wide enough for the curvature to stand clear of the noise.
    """

    def __init__(
        self,
        genes: np.ndarray,
        axes: Axes,
        start: Genome | None,
        spreads: np.ndarray,
        is_alone: bool,
    ) -> None:
        self.genes, self.axes, self.is_alone = genes, axes, is_alone
        self.price_advice: np.ndarray | None = None
        self._aim = np.full(len(genes), 0.5) if start is None else self._points(start)
        self.gaussian = Gaussian(self._aim, spreads, axes.least_spreads(self._aim))
        self.surface = Surface(len(genes)) if self.gaussian.full else None
        # Squared errors and their number, for narrow and wide blocks, starting from a weak guess.
        self._errors, self._counts = 6 * SCALES**2 / SCALES.prod(), np.full(2, 6.0)

    def draw(self, rng: np.random.Generator, scales: np.ndarray) -> np.ndarray:
        """Return numbers around the mean, reflected at the bounds."""
        z = rng.standard_normal((len(scales), len(self.genes)))
        points = self.gaussian.spread(z * scales[:, None] if self.surface else z)
        return self.axes.values(1 - np.abs(1 - np.abs(points)))

    def centre(self) -> np.ndarray:
        """Return the surface's best point nearby, which unlike the mean may lie on a bound."""
        return self.axes.values(self._aim)

    def inner_centre(self) -> np.ndarray:
        """Return the mean."""
        return self.axes.values(self.gaussian.mean)

    def features(self, genomes: np.ndarray) -> np.ndarray:
        """Return the terms of the surface, or without one the Gaussian's coordinates."""
        points = self._points(genomes)
        return (
            self.surface.features(points).T if self.surface else self.gaussian.coordinates(points)
        )

    def predict(self, genomes: np.ndarray) -> np.ndarray:
        """Return the height of the surface."""
        if self.surface is None:
            return np.zeros(len(genomes))
        return self.surface.predict(self._points(genomes))

    def is_settled(self) -> bool:
        """Tell whether whole numbers only try their neighbours, and reals have nine digits."""
        return not np.any(self.gaussian.free & (self.gaussian.spreads > 1e-9))

    def blend(
        self, rng: np.random.Generator, anchor: Genome, genomes: np.ndarray, shares: np.ndarray
    ) -> np.ndarray:
        """Return points on the way. Whole numbers go their own shares, or none would move."""
        start, ends = self._points(anchor), self._points(genomes)
        shares = np.where(self.axes.whole, 2 * shares * rng.random(ends.shape), shares).clip(0, 1)
        return self.axes.values(start + shares * (ends - start))

    def learn(self, lesson: Lesson) -> None:
        """Refit the surface, then move and reshape the Gaussian."""
        gaussian, points = self.gaussian, self._points(lesson.genomes)
        if self.surface is None:
            selection = Selection.by_rank(gaussian.coordinates(points), lesson.merits)
            step = selection.better @ selection.z
            change = gaussian.advice(selection, step)
            if lesson.noise.real < 0.5:
                change -= 0.8 * min(change.mean(), 0)
            target = self._aim = gaussian.spread(step).clip(*self.axes.ends)
        else:
            target, change = self._steer(self.surface, points, lesson)
        gaussian.mean = target
        gaussian.reshape(change, self.axes.least_spreads(target))

    def _points(self, genomes: np.ndarray) -> np.ndarray:
        return self.axes.units(genomes[..., self.genes])

    def _steer(
        self, surface: Surface, points: np.ndarray, lesson: Lesson
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the next mean, and the logarithm of the change of the covariance."""
        gaussian, d, noise = self.gaussian, len(self.genes), lesson.noise
        self.price_advice = None
        elasticity = self._elasticity(lesson, surface.count)
        surface.learn(points, lesson, gaussian, elasticity)
        fitted = surface.predict(points)
        denoised = fitted + noise.real * (lesson.merits - centred(fitted, lesson.block))
        z = gaussian.coordinates(points) / np.repeat(lesson.scales, lesson.block)[:, None]
        selection = Selection.by_rank(z, denoised)
        ranked_step = selection.better @ selection.z * lesson.scales.mean()

        # If errors fall with the spread, or the optimum shifts with it, narrowing costs little.
        gain = max(_ramp(elasticity, 0.2, 0.9), _ramp(surface.skew, 0.15, 0.65))
        margin = (surface.near / d) ** 0.25 * _MARGINS[0] ** (1 - gain) * _MARGINS[1] ** gain
        needed = margin**2 * surface.variance / surface.near  # The square of a clear curvature.
        if lesson.hemmed:  # The surface knows nothing of the edge, but all samples are within it.
            change = gaussian.advice(selection, ranked_step)
            if not noise.is_slight and (surface.curvature**2).sum() < d * needed:
                change -= 0.6 * min(change.trace() / d, 0) * np.eye(d)
            self._aim = gaussian.spread(ranked_step).clip(*self.axes.ends)
            return self._aim, change

        is_smooth = _ramp(elasticity, 0.4, 1) if lesson.is_patient else 1
        by_rank = _ramp(noise.real, 0.5, 1) * is_smooth
        curvatures, axes = np.linalg.eigh(surface.curvature + self._walls(surface))
        errors = np.sqrt(np.abs((surface.slope_covariance @ axes * axes).sum(axis=0))) + TINY
        slopes, bends = surface.slope @ axes / errors, np.maximum(curvatures / errors, 0)
        base = by_rank * ranked_step @ axes
        pull = slopes - bends * base
        stiffness = _stiffness(pull, bends)
        if len(lesson.prices) > 1 and self.is_alone:
            # As in sequential quadratic programming, the step is to end where the slack is zero.
            rises, prices = axes.T @ surface.slack_slopes, lesson.prices[1:]
            slacks = surface.slacks + (base + pull / stiffness) @ rises
            response = rises.T @ (rises / (errors * stiffness)[:, None])
            self.price_advice = binding_prices(prices, slacks, response)
            pull += rises @ (self.price_advice - prices) / errors
            stiffness = np.maximum(stiffness, _stiffness(pull, bends))
        move = pull / stiffness
        self._aim = gaussian.spread(axes @ (base + move)).clip(*self.axes.ends)
        target = self._off_the_bounds(self._aim)
        step = gaussian.coordinates(target)

        change = by_rank * axes.T @ gaussian.advice(selection, step) @ axes
        # The covariance is best the inverse of the curvature, as far as that is known.
        sharpness = np.log(bends + 2 * math.sqrt(d))
        rate = min(0.5, 2 * len(points) / surface.count)
        to_inverse = -rate * (sharpness - sharpness.mean()).clip(-2, 2)
        to_clear = (_RATE * -np.log((curvatures**2 + TINY) / needed + 0.3 / margin**2)).clip(
            -0.7, _WIDEN
        )
        to_clear += 0.3 * np.minimum((step @ axes) ** 2, 1)
        change.flat[:: d + 1] += by_rank * to_inverse + (1 - by_rank) * to_clear
        # Errors that are real go away in a closer look.
        misfit = (
            gain * _ramp(noise.real, 0.35, 0.85)
            if lesson.is_patient
            else _ramp(noise.real, _LATE, 0.8)
        )
        change.flat[:: d + 1] -= (
            _BIAS
            * misfit
            / (1 + _TRAVEL * (move @ move) / d)
            * (1 - by_rank * _CLEAN**noise.is_felt)
        )
        # A clear slope means that there is a way to go, for which the spread must not be too short.
        stretch = _ALONG * (1 - by_rank) * max(1 - d / (slopes @ slopes + TINY), 0)
        change += stretch * move * move[:, None] / (move @ move + TINY)
        self.debug = f"sk {surface.skew:.2f} e {elasticity:.2f} own {by_rank:.2f} K {margin:.1f}"
        return target, axes @ change @ axes.T

    def _elasticity(self, lesson: Lesson, memory: float) -> float:
        """Return the power of the spread with which the errors grow: 0 for plain noise."""
        if memory:
            fade = math.exp(-min(len(lesson.errors) / max(memory, 100), 0.3))
            is_wide = (lesson.scales > 1).astype(int)
            squares = (lesson.errors**2).reshape(-1, lesson.block).sum(axis=1)
            squares /= lesson.noise.variance + TINY
            self._errors = fade * self._errors + np.bincount(is_wide, squares, 2)
            self._counts = fade * self._counts + np.bincount(is_wide, None, 2) * (lesson.block - 1)
        narrow, wide = self._errors / self._counts + 1e-9
        return min(max(math.log(wide / narrow) / (2 * math.log(SCALES[1] / SCALES[0])), 0), 2)

    def _walls(self, surface: Surface) -> np.ndarray:
        """Return the curvature that makes a Newton step end at the bounds (Coleman and Li 1996)."""
        gaussian, (low, high) = self.gaussian, self.axes.ends
        push = gaussian.whiten @ surface.slope
        room = np.where(push > 0, high - gaussian.mean, gaussian.mean - low)
        return (
            gaussian.root * np.abs(push) / np.maximum(room, gaussian.spreads / 2)
        ) @ gaussian.root

    def _off_the_bounds(self, point: np.ndarray) -> np.ndarray:
        """Keep a mean among its samples, where the surface is no extrapolation."""
        mean, spreads, (low, high) = self.gaussian.mean, self.gaussian.spreads, self.axes.ends
        gap = np.minimum(_KEEP_OFF * spreads, np.minimum(mean - low, high - mean) + 0.2 * spreads)
        gap[self.axes.whole] = 0
        return point.clip(low + gap, high - gap)


def _stiffness(slopes: np.ndarray, bends: np.ndarray) -> np.ndarray:
    """Return what to divide the slopes by for a step. They and the bends are in standard errors.

    It gives Newton's step where the curvature is clear, a short one up the slope where it is not,
    and never one much longer than a sample lies from the mean.
    """
    stiffness = bends + _TRUST**2 / (bends + _TRUST / 2)
    radius = math.sqrt(len(slopes)) + 0.5
    while (length := float(np.linalg.norm(slopes / stiffness))) > radius:
        stiffness = stiffness + stiffness.min() * (1.2 * length / radius - 1)
    return stiffness


def _ramp(value: float, low: float, high: float) -> float:
    """Return 0 up to `low` and 1 from `high`, and a straight line between."""
    return min(max((value - low) / (high - low), 0.0), 1.0)
