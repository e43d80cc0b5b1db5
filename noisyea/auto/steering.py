"""Where a Gaussian goes next and how wide it stays, given a fitted surface and the noise."""

import math
from typing import NamedTuple

import numpy as np

from noisyea.auto.axes import Axes
from noisyea.auto.gaussian import Gaussian, Selection
from noisyea.auto.noise import TINY, centred
from noisyea.auto.part import Lesson
from noisyea.auto.prices import binding_prices
from noisyea.auto.surface import Surface

SCALES = np.array([0.625, 1.25])
"""Blocks are drawn narrow and wide in turn, which shows what a narrower spread would bring."""

_TRUST = 3.0  # The standard errors at which a curvature earns half of Newton's step.
_MARGINS = 3.0, 1.2  # For the curvature to clear, if narrowing brings nothing, and if it does.
_KEEP_OFF = 1.2  # Spreads between the mean and a bound.
_CLOSER = 0.6  # These three are changes of the logarithm of a variance in a generation.
_STRETCH = 0.8
_PRESS = 0.75


class _Newton(NamedTuple):
    """The surface along its principal `axes`, in the Gaussian's own coordinates."""

    axes: np.ndarray
    curvatures: np.ndarray
    slopes: np.ndarray  # These and the bends, which are positive curvatures, in standard errors.
    bends: np.ndarray
    move: np.ndarray


class Steering:
    """Mixes two ways of moving a Gaussian.

    Where errors are real and fall quickly with the spread, ranks are sound, and this is CMA-ES
    with a Newton step on top. Where they are noise, or ripples that look like it, ranks would
    seek the typical outcome and shrink the spread on luck. Then the surface alone moves the mean,
    and the spread stays wide enough for the curvature to stand clear of the noise.

    Attributes
    ----------
    aim : array
        The point that seems best.
    is_steady : bool
        Whether the errors are plain noise, which a narrower spread would not lower.
    price_advice : array or None
        The prices at which the last step would have met the constraints.
    """

    def __init__(self, gaussian: Gaussian, axes: Axes, sets_prices: bool) -> None:
        self.gaussian, self.axes, self.sets_prices = gaussian, axes, sets_prices
        self.surface, self.aim = Surface(len(gaussian.mean)), gaussian.mean
        self.elasticity, self.is_steady = 1.0, False
        self.price_advice: np.ndarray | None = None
        # Squared errors and their number, for narrow and wide blocks, starting from a weak guess.
        self._errors, self._counts = 6 * SCALES**2 / SCALES.prod(), np.full(2, 6.0)

    def learn(self, points: np.ndarray, lesson: Lesson) -> tuple[np.ndarray, np.ndarray]:
        """Return the next mean, and the logarithm of the change of the covariance."""
        gaussian, surface, real, d = self.gaussian, self.surface, lesson.noise.real, len(self.aim)
        elasticity = self.elasticity = self._elasticity(lesson)
        surface.learn(points, lesson, gaussian, elasticity)
        # Narrowing pays if errors fall with the spread, or if the optimum shifts with it.
        gain = max(_ramp(elasticity, 0.2, 0.9), _ramp(surface.skew, 0.25, 0.75))
        # A margin that grows as the fourth root of the data keeps the bias in step with the error.
        margin = (surface.near / d) ** 0.25 * _MARGINS[0] ** (1 - gain) * _MARGINS[1] ** gain
        self.price_advice, self.is_steady = None, gain < 0.05 and real < 0.25
        if lesson.is_hemmed:
            return self._along_the_edge(self._select(points, lesson), margin, lesson)

        by_rank = _ramp(real, 0.5, 1) * (_ramp(elasticity, 0.4, 1) if lesson.is_patient else 1)
        selection = self._select(points, lesson) if by_rank else None
        ranked = by_rank * lesson.scales.mean() * selection.step if selection else np.zeros(d)
        newton = self._newton(ranked, lesson)
        target = self._place(gaussian.spread(ranked + newton.axes @ newton.move))
        step = gaussian.coordinates(target)

        change = (1 - by_rank) * self._stay_clear(newton, step, margin)
        if not lesson.is_patient:
            # Widening would only average over real detail. It takes many probes to be sure of that.
            sure = _ramp(real, 0.2, 0.5) * _ramp(lesson.progress * lesson.budget, 500, 1500)
            change.flat[:: d + 1] -= sure * max(change.trace() / d, 0)
        change -= _PRESS * self._pressed()
        if selection:
            # The covariance is best the inverse of the curvature, as far as that is known.
            sharpness = np.log(newton.bends + 2 * math.sqrt(d))
            rates = min(0.5, 2 * len(points) / surface.count) * (sharpness - sharpness.mean())
            to_inverse = (newton.axes * rates.clip(-1, 1)) @ newton.axes.T
            change += by_rank * (gaussian.advice(selection, step) - to_inverse)
        # Errors that are real go away on a closer look, for which it is too early on a long way.
        misfit = gain * _ramp(real, 0.35, 0.85) if lesson.is_patient else _ramp(real, 0.2, 0.8)
        left_to_ranks = by_rank * (0.5 if lesson.noise.is_felt else 1)
        travel = 5 * float(newton.move @ newton.move) / d
        change.flat[:: d + 1] -= _CLOSER * misfit * (1 - left_to_ranks) / (1 + travel)
        return target, change

    def _elasticity(self, lesson: Lesson) -> float:
        """Return the power of the spread with which the errors grow: 0 for plain noise."""
        if self.surface.count:
            fade = math.exp(-min(len(lesson.errors) / max(self.surface.count, 100), 0.3))
            is_wide = (lesson.scales > 1).astype(int)
            squares = (lesson.errors**2).reshape(-1, lesson.block).sum(axis=1)
            squares /= lesson.noise.variance + TINY
            self._errors = fade * self._errors + np.bincount(is_wide, squares, 2)
            self._counts = fade * self._counts + np.bincount(is_wide, None, 2) * (lesson.block - 1)
        narrow, wide = self._errors / self._counts + 1e-9
        return min(max(math.log(wide / narrow) / (2 * math.log(SCALES[1] / SCALES[0])), 0), 2)

    def _select(self, points: np.ndarray, lesson: Lesson) -> Selection:
        """Rank the generation by the surface and the real share of what that misses."""
        fitted = self.surface.predict(points)
        denoised = fitted + lesson.noise.real * (lesson.merits - centred(fitted, lesson.block))
        scales = np.repeat(lesson.scales, lesson.block)
        for scale in SCALES if len(lesson.scales) > 1 else ():  # Else the narrow would always win.
            alike = denoised[scales == scale]
            denoised[scales == scale] = (alike - alike.mean()) / (alike.std() + TINY)
        return Selection.by_rank(self.gaussian.coordinates(points) / scales[:, None], denoised)

    def _along_the_edge(
        self, selection: Selection, margin: float, lesson: Lesson
    ) -> tuple[np.ndarray, np.ndarray]:
        """Go by the samples, which unlike the surface know where the feasible region ends."""
        surface, d = self.surface, len(self.aim)
        step = lesson.scales.mean() * selection.step
        change = self.gaussian.advice(selection, step)
        clearness = (surface.curvature**2).sum() / d * surface.near / surface.variance
        if clearness < margin**2 and not lesson.noise.is_slight:
            change.flat[:: d + 1] -= 0.6 * min(change.trace() / d, 0)
        self.aim = self.gaussian.spread(step).clip(*self.axes.ends)
        return self.aim, change

    def _newton(self, start: np.ndarray, lesson: Lesson) -> _Newton:
        """Step from `start` towards the surface's peak.

        A bound ahead counts as the curvature that ends a step there, as in affine scaling.
        """
        surface, root = self.surface, self.gaussian.root
        push = self.gaussian.whiten @ surface.slope
        walls = (root * np.abs(push) / self._room(push)) @ root
        curvatures, axes = np.linalg.eigh(surface.curvature + walls)
        errors = np.sqrt(np.abs((surface.slope_covariance @ axes * axes).sum(axis=0))) + TINY
        slopes, bends = surface.slope @ axes / errors, np.maximum(curvatures / errors, 0)
        pull = slopes - bends * (start @ axes)
        stiffness = _stiffness(pull, bends)
        if len(lesson.prices) > 1 and self.sets_prices:
            # As in sequential quadratic programming, the step is to end where the slack is zero.
            rises, prices = axes.T @ surface.slack_slopes, lesson.prices[1:]
            slacks = surface.slacks + (start @ axes + pull / stiffness) @ rises
            response = rises.T @ (rises / (errors * stiffness)[:, None])
            self.price_advice = binding_prices(prices, slacks, response)
            pull += rises @ (self.price_advice - prices) / errors
            stiffness = np.maximum(stiffness, _stiffness(pull, bends))
        return _Newton(axes, curvatures, slopes, bends, pull / stiffness)

    def _room(self, direction: np.ndarray) -> np.ndarray:
        (low, high), mean = self.axes.ends, self.gaussian.mean
        return np.maximum(
            np.where(direction > 0, high - mean, mean - low), self.gaussian.spreads / 2
        )

    def _place(self, point: np.ndarray) -> np.ndarray:
        """Set the aim, and return a mean that stays among its samples and thus off the bounds."""
        mean, spreads, (low, high) = self.gaussian.mean, self.gaussian.spreads, self.axes.ends
        way = point - mean
        # Without the wall's curvature, a step that covers half of the room would reach the bound.
        self.aim = (mean + way / np.maximum(1 - np.abs(way) / self._room(way), 0.4)).clip(low, high)
        gap = np.minimum(_KEEP_OFF * spreads, np.minimum(mean - low, high - mean) + 0.2 * spreads)
        gap = np.minimum(gap, 0.5) * ~self.axes.whole
        # Giving way along the Gaussian, not straight in from the bound, keeps to a narrow valley.
        root = self.gaussian.root
        for i in np.flatnonzero((point < low + gap) | (point > high - gap)):
            excess = point[i] - min(max(point[i], low[i] + gap[i]), high[i] - gap[i])
            point = point - root @ root[i] * (excess / (root[i] @ root[i]))
        return point.clip(low + gap / 4, high - gap / 4)

    def _pressed(self) -> np.ndarray:
        """Return the projection on the reals that a clear slope presses against a bound.

        They must narrow for samples to get near the bound, where a turn may hide, as that of 1/x.
        """
        gaussian, surface, (low, high) = self.gaussian, self.surface, self.axes.ends
        whiten = gaussian.whiten
        errors = np.sqrt(np.abs((whiten @ surface.slope_covariance * whiten).sum(axis=1))) + TINY
        push = whiten @ surface.slope / errors
        clear = np.where(self.aim <= low, -push, np.where(self.aim >= high, push, 0))
        shares = ((clear - 1.5) / 2).clip(0, 1) * ~self.axes.whole
        # Among many free variables, a few very narrow ones would spoil the fit.
        shares *= _ramp(float(np.mean(clear > 0)), 0.4, 0.9)
        directions = gaussian.root / gaussian.spreads
        return (directions * shares) @ directions.T

    def _stay_clear(self, newton: _Newton, step: np.ndarray, margin: float) -> np.ndarray:
        """Return the change that brings each axis's curvature nearer `margin` standard errors."""
        surface, axes, slopes = self.surface, newton.axes, newton.slopes
        clearness = newton.curvatures**2 * surface.near / surface.variance
        rates = (np.log(margin**2 / (clearness + 0.3)) / 4).clip(-0.7, 0.6)
        change = (axes * (rates + 0.3 * np.minimum((step @ axes) ** 2, 1))) @ axes.T
        # A clear slope means that there is a way to go, for which the spread must not be too short.
        stretch = _STRETCH * max(1 - len(step) / (slopes @ slopes + TINY), 0)
        length = max(step @ step, newton.move @ newton.move) + TINY
        return change + stretch / length * step * step[:, None]


def _stiffness(slopes: np.ndarray, bends: np.ndarray) -> np.ndarray:
    """Return what to divide the slopes by for a step. They and the bends are in standard errors.

    It gives Newton's step where the curvature is clear, a short one up the slope where it is not,
    and never one much longer than a sample lies from the mean.
    """
    stiffness = bends + _TRUST**2 / (bends + _TRUST / 2)
    radius = math.sqrt(len(slopes)) + 0.5
    while (length := math.hypot(*(slopes / stiffness).tolist())) > radius:
        stiffness = stiffness + stiffness.min() * (1.2 * length / radius - 1)
    return stiffness


def _ramp(value: float, low: float, high: float) -> float:
    """Return 0 up to `low` and 1 from `high`, and a straight line between."""
    return min(max((value - low) / (high - low), 0.0), 1.0)
