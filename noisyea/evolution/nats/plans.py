"""Sequential sampling plans for one tournament (Schmidt 2007, §4.2.4).

A plan adds one sample to each contestant until their means differ by more than a margin. The gap
at which it stops is not noncentral t, so whatever is known about a plan comes from simulated pairs.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import KW_ONLY
from statistics import NormalDist
from typing import Any

import numpy as np

from noisyea.checks import number, settings, whole
from noisyea.errors import ArgumentError
from noisyea.evolution.nats.model import true_gaps

# Fixed seeds make a plan the same in every run, and separate ones keep its report honest.
CALIBRATION_SEED, FIT_SEED, CHECK_SEED = 1, 2, 3

_PAIRS = 200_000
_MOST_STORED = 12_000_000  # Observed gaps held at once during calibration: 48 MB.
_FEWEST_RUNNING = 200  # Too few pairs to read a quantile from.
_LARGEST_CAP = 200


@settings
class Plan(ABC):
    """What the sequential plans share: their settings, and their behaviour on simulated pairs."""

    alpha: float = 0.2
    reference_gap: float = 0.188
    cap: int = 30
    _: KW_ONLY
    n0: int = 4

    def __post_init__(self) -> None:
        if whole("n0", self.n0) < 2:
            raise ArgumentError(
                f"n0 is {self.n0}, but a variance takes at least 2 samples a contestant. Raise n0."
            )
        checked = {
            "alpha": number("alpha", self.alpha, least=0.001, below=0.5),
            "reference_gap": number("reference_gap", self.reference_gap, least=0.001, most=100),
            "n0": whole("n0", self.n0, most=_LARGEST_CAP),
            "cap": whole("cap", self.cap, int(self.n0), _LARGEST_CAP),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.cap <= self._fixed_size:
            error = NormalDist().cdf(-self.reference_gap * math.sqrt(self.cap))
            least = math.floor(self._fixed_size) + 1
            remedy = f"cap to at least {least}, or raise " if least <= _LARGEST_CAP else ""
            raise ArgumentError(
                f"alpha={self.alpha:g} cannot be reached with cap={self.cap}: at the reference gap "
                f"{self.reference_gap:g}, even {self.cap} samples of each contestant err with "
                f"probability {error:.4f}. Raise {remedy}alpha or reference_gap."
            )

    def mean_samples(self, delta: Any) -> np.ndarray:
        """Estimate the mean cost of a tournament, both contestants together, at gaps `delta`."""
        gaps = true_gaps(delta)
        stops = self._stops(gaps.ravel(), CHECK_SEED).sum(axis=2)
        return (stops @ (2 * self._stages)).reshape(gaps.shape)[()]

    def error_rate(self, delta: Any) -> np.ndarray:
        """Estimate how often the plan stops with the worse contestant ahead, at gaps `delta`."""
        gaps = abs(true_gaps(delta))
        return self._stops(gaps.ravel(), CHECK_SEED)[:, :, 0].sum(axis=1).reshape(gaps.shape)[()]

    @property
    def _fixed_size(self) -> float:
        """The samples a contestant with which fixed sampling has the same error rate."""
        return (NormalDist().inv_cdf(self.alpha) / self.reference_gap) ** 2

    @property
    def _stages(self) -> np.ndarray:
        """The samples a contestant at which the plan may stop; at the last it must."""
        return np.arange(self.n0, self.cap + 1)

    @property
    def _unit(self) -> float:
        """The true √(σa² + σb²) that the plan assumes, if it assumes one."""
        return 1.0

    @abstractmethod
    def _margin(self, samples: int, spread: np.ndarray) -> np.ndarray:
        """Return the |x̄a − x̄b| beyond which to stop, given √(sa² + sb²)."""

    def _stops(self, delta: np.ndarray, seed: int, variance_share: float = 0.5) -> np.ndarray:
        """Return the chance of stopping, by true gap, stage, and the first's deficit or lead."""
        return _stopping_chances(self, delta.tobytes(), seed, variance_share)


@functools.lru_cache(maxsize=4)
def _stopping_chances(plan: Plan, delta: bytes, seed: int, variance_share: float) -> np.ndarray:
    """Simulate a plan at many true gaps at once.

    The gap only shifts a simulated pair's difference, so the gaps for which the pair is still
    running form an interval that shrinks stage by stage. Its two ends tell where the pair stops
    for every δ, and the pair's mirror image comes free.
    """
    stages, pairs, unit = plan._stages, _PAIRS // 2, np.float64(plan._unit)
    low, high = np.full(pairs, -np.inf, "f4"), np.full(pairs, np.inf, "f4")
    signed = np.outer(np.frombuffer(delta), [-1, 1]).clip(-1e30, 1e30).astype("f4")
    stopped = []
    for samples, noise, spread in _simulate(stages, pairs, seed, variance_share):
        margin: Any = plan._margin(samples, spread * unit) / unit if samples < stages[-1] else 0.0
        ends = (-noise - margin).astype("f4"), (-noise + margin).astype("f4")
        low, high = ends[0].clip(low, high), ends[1].clip(low, high)
        stopped.append(np.searchsorted(np.sort(np.concatenate([high, -low])), signed))
    return np.diff(np.stack(stopped, axis=1), axis=1, prepend=0) / _PAIRS


def _simulate(
    stages: np.ndarray, pairs: int, seed: int, variance_share: float = 0.5
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Yield m, x̄a − x̄b and √(sa² + sb²) of Gaussian pairs with δ = 0 and σa² + σb² = 1."""
    rng = np.random.default_rng(seed)
    total, squares = rng.standard_normal(pairs, "f4"), np.zeros(pairs, "f4")
    for samples in range(2, stages[-1] + 1):
        # A sample adds an independent χ² variable to its contestant's sum of squares (Helmert).
        difference, a, b = rng.standard_normal((3, pairs), "f4")
        total += difference
        squares += variance_share * a**2 + (1 - variance_share) * b**2
        if samples >= stages[0]:
            yield samples, total / samples, np.sqrt(squares / (samples - 1))


@settings
class AlphaC(Plan):
    """Sequential sampling that risks the same error, α_c, at every stage (Schmidt 2007, §4.2.4).

    Both contestants are sampled until the observed gap exceeds a threshold that falls from stage
    to stage. The thresholds are calibrated by simulation when first needed, from a seed of their
    own, and kept for the rest of the process. They assume Gaussian noise.

    Parameters
    ----------
    alpha : float, default 0.2
        How often the worse contestant may end ahead when the true gap is `reference_gap`.
    reference_gap : float, default 0.188
        A standardised gap, (μa − μb)/√(σa² + σb²). With the defaults the plan is as accurate as
        20 samples of each contestant.
    cap : int, default 30
        The most samples of each contestant, at most 200.
    n0 : int, default 4
        The samples of each contestant in the first stage.

    Examples
    --------
    >>> import noisyea as ne
    >>> plan = ne.AlphaC()
    >>> plan.thresholds[:3].round(1)
    array([1.1, 0.8, 0.6])
    >>> plan.mean_samples([0, 2]).round()
    array([29.,  8.])
    """

    @property
    def alpha_c(self) -> float:
        """The share of the running pairs that each stage gets wrong at the reference gap."""
        return _calibrate(self)[0]

    @property
    def thresholds(self) -> np.ndarray:
        """The observed gap ε beyond which to stop, for n0, n0 + 1, … samples. The last is zero."""
        return np.array(_calibrate(self)[1])

    @property
    def _stages(self) -> np.ndarray:
        return self.n0 + np.arange(len(_calibrate(self)[1]))

    def _margin(self, samples: int, spread: np.ndarray) -> np.ndarray:
        return _calibrate(self)[1][samples - self.n0] * spread


@functools.lru_cache(maxsize=64)
def _calibrate(plan: AlphaC) -> tuple[float, tuple[float, ...]]:
    """Find the α_c whose total error is α, by bisection on one set of simulated pairs."""
    stages = np.arange(plan.n0, plan.cap + 1)
    gaps = np.empty((len(stages), min(_PAIRS, _MOST_STORED // len(stages))), "f4")
    for samples, noise, spread in _simulate(stages, gaps.shape[1], CALIBRATION_SEED):
        gaps[samples - plan.n0] = (plan.reference_gap + noise) / spread
    low, high = 1 / gaps.shape[1], plan.alpha
    while high > 1.003 * low:  # Finer steps would be lost in the simulation's own error.
        middle = math.sqrt(low * high)
        low, high = (low, middle) if _algorithm_1(middle, gaps)[0] > plan.alpha else (middle, high)
    return low, _algorithm_1(low, gaps)[1]


def _algorithm_1(alpha_c: float, gaps: np.ndarray) -> tuple[float, tuple[float, ...]]:
    """Return the total error and the thresholds for α_c; `gaps` holds d by stage and pair.

    Errors are counted, since the thesis's closing formula leaves out most of those at the cap.
    """
    running, errors, thresholds = np.arange(gaps.shape[1]), 0, []
    for stage, every_gap in enumerate(gaps, 1):
        observed = every_gap[running]
        threshold = 0.0
        if stage < len(gaps) and len(running) >= _FEWEST_RUNNING:
            rank = int(alpha_c * len(running))
            threshold = max(0.0, -float(np.partition(observed, rank)[rank]))
        thresholds.append(threshold)
        errors += int(np.count_nonzero(observed < -threshold))
        if threshold == 0:
            break
        running = running.compress(abs(observed) <= threshold)
    return errors / gaps.shape[1], tuple(thresholds)


@settings
class TwoSystemKN(Plan):
    """KN++ (Kim and Nelson) for the two contestants of a tournament: the rival of `AlphaC`.

    It needs no calibration, and takes somewhat more samples.

    Parameters
    ----------
    alpha : float, default 0.2
        The error rate aimed at when the true gap is `reference_gap`.
    reference_gap : float, default 0.188
        The indifference zone, as a standardised gap.
    cap : int, default 80
        The most samples of each contestant. With the defaults the plan closes before that.
    n0 : int, default 4
        The samples of each contestant in the first stage.
    sigma : float, optional
        The standard deviation of one replication, if it is known. It fixes the indifference zone
        at ``reference_gap * sigma * √2``, which otherwise follows the sample variances.
    """

    cap: int = 80
    _: KW_ONLY
    sigma: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sigma is not None:
            object.__setattr__(self, "sigma", number("sigma", self.sigma, above=0))

    @property
    def _unit(self) -> float:
        return 1.0 if self.sigma is None else self.sigma * math.sqrt(2)

    def _margin(self, samples: int, spread: np.ndarray) -> np.ndarray:
        h_squared = (samples - 1) * ((2 * self.alpha) ** (-2 / (samples - 1)) - 1)
        # With Δ = δr·scale, the boundary is h²·V/(2mΔ) − Δ/2.
        scale, ratio = (spread, 1.0) if self.sigma is None else (self._unit, spread / self._unit)
        width = h_squared * ratio**2 / (2 * samples * self.reference_gap) - self.reference_gap / 2
        return scale * np.maximum(width, 0)
