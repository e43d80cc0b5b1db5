"""Acceptance tables, and the quadratic programme that fits them (Schmidt 2007, §4.2.3)."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from noisyea.checks import brief, keywords, number, one_of, whole
from noisyea.errors import ArgumentError
from noisyea.evolution.nats import curves
from noisyea.evolution.nats.model import bin_probabilities, effective_size, true_gaps
from noisyea.evolution.nats.plans import CHECK_SEED, FIT_SEED, Plan
from noisyea.ranking.samplers import Fixed

Curve: TypeAlias = Callable[[float], Any]

# Bin edges and support points in standard errors, z = δ·√η: even where the noise matters, then
# ever wider, so that a slowly falling target is followed too.
_FAR_EDGES = np.geomspace(12, 120, 13)
_FAR_SUPPORT = np.geomspace(19, 240, 20)
_FINE_EDGES = np.concatenate([np.arange(0, 6, 0.02), np.geomspace(6, 600, 150)])


@dataclass(frozen=True, eq=False)
class AcceptanceTable:
    """The chance of taking the first of two contestants, by what their samples show.

    Make one with `acceptance_table`, or take ``NATS(...).table``. Call it with observed gaps d,
    and for a sequential plan with the samples a contestant at which each tournament stopped.

    Attributes
    ----------
    sampling : int, AlphaC or TwoSystemKN
        The samples of each contestant, or the plan, that the table is made for.
    stages : ndarray
        The samples a contestant that each row stands for. Fixed sampling has one row.
    edges : ndarray
        The observed gaps that divide the columns; the outer two columns are unbounded.
    values : ndarray of shape (len(stages), len(edges) + 1)
        The chances. In a fitted table they swing between 0 and 1, and must not be smoothed.
    target : callable
        The selection probability aimed at, as a function of an array of true gaps.
    """

    sampling: int | Plan
    stages: np.ndarray = field(repr=False)
    edges: np.ndarray = field(repr=False)
    values: np.ndarray = field(repr=False)
    target: Callable[[np.ndarray], np.ndarray] = field(repr=False)

    def __post_init__(self) -> None:
        for array in (self.stages, self.edges, self.values):
            array.flags.writeable = False  # They are shared through the cache.

    def __call__(self, gap: Any, samples: Any = None) -> np.ndarray:
        """Return the chance of taking a first contestant that seems to lead by `gap`."""
        row = 0
        if len(self.stages) > 1:
            if samples is None or not np.isin(samples, self.stages).all():
                raise ArgumentError(
                    "The table of a sequential plan needs the samples at which a tournament "
                    f"stopped, from {self.stages[0]} to {self.stages[-1]}, not {brief(samples)}."
                )
            row = np.searchsorted(self.stages, samples)  # type: ignore[assignment]
        # On an edge both sides count alike, so a dead heat is a coin toss.
        left, right = self.edges.searchsorted(gap, "left"), self.edges.searchsorted(gap, "right")
        chance = (self.values[row, left] + self.values[row, right]) / 2
        # Without any noise there is nothing to make up for.
        certain = np.isinf(gap)
        if certain.any():
            chance = np.where(certain, self._limits[np.greater(gap, 0).astype(int)], chance)
        return chance[()]

    @functools.cached_property
    def _limits(self) -> np.ndarray:
        return self.target(np.array([-1, 1]) * _FAR_SUPPORT[-1])

    def probability(self, delta: Any) -> np.ndarray:
        """Return p(δ), the chance of taking a first contestant that truly leads by `delta`."""
        return selection_probability(self, delta)


@keywords
def selection_probability(
    rule: AcceptanceTable | Curve,
    delta: Any,
    samples: int | tuple[int, int] | None = None,
    *,
    variance_share: float = 0.5,
    symmetric: bool = True,
) -> np.ndarray:
    """Return p(δ): how often a rule takes a contestant that truly leads by δ, under Gaussian noise.

    Parameters
    ----------
    rule : AcceptanceTable or callable
        A function takes the observed gap d = (x̄a − x̄b)/√(sa² + sb²) and returns the chance of
        taking contestant a.
    delta : float or array
        True gaps, (μa − μb)/√(σa² + σb²).
    samples : int or pair of int, optional
        The samples of each contestant; by default those that a table was made for.
    variance_share : float, default 0.5
        σa²/(σa² + σb²). With unequal counts or variances the result is Welch's approximation.
    symmetric : bool, default True
        Whether a function is asked about leads only, and mirrored. `Metropolis` never is.

    Returns
    -------
    float or ndarray
        For a sequential plan, an estimate from fresh simulated pairs, good to about 0.001.

    Examples
    --------
    >>> from noisyea.evolution.nats import selection_probability
    >>> print(selection_probability(lambda d: 0.8, 0.35, samples=10).round(3))
    0.719
    """
    gaps = true_gaps(delta)
    share = number("variance_share", variance_share, least=0, most=1)
    if isinstance(rule, AcceptanceTable) and isinstance(rule.sampling, Plan):
        if samples is not None:
            raise ArgumentError("A sequential plan decides its own samples. Leave samples out.")
        cells, values = rule.sampling._stops(gaps.ravel(), CHECK_SEED, share), rule.values
    elif isinstance(rule, AcceptanceTable):
        counts = _counts(rule.sampling if samples is None else samples)
        cells, values = bin_probabilities(rule.edges, gaps.ravel(), counts, share), rule.values
    elif callable(rule):
        counts = _counts(samples)
        edges = _signed(_FINE_EDGES) / math.sqrt(effective_size(counts, share))
        values = curves.read("rule", rule, _centres(edges), symmetric)
        if np.ptp(values.reshape(2, -1), axis=1).max() == 0:  # Only the sign of d matters.
            edges, values = np.zeros(1), values[[0, -1]]
        cells = bin_probabilities(edges, gaps.ravel(), counts, share)
    else:
        raise ArgumentError(f"rule must be an acceptance table or a function, not {brief(rule)}.")
    chances = cells.reshape(gaps.size, values.size) @ values.ravel()
    return chances.clip(0, 1).reshape(gaps.shape)[()]


@keywords
def acceptance_table(
    sampling: int | Fixed | Plan,
    gamma: float = 0.2,
    *,
    rule: str = "fitted",
    target: str | Curve = "doubled",
    symmetric: bool = True,
) -> AcceptanceTable:
    """Return the acceptance table for a way of sampling. Fits are kept for the rest of the process.

    Parameters
    ----------
    sampling : int, Fixed, AlphaC or TwoSystemKN
        The samples of each contestant, or a sequential plan.
    gamma : float, default 0.2
        How often the worse contestant should win, from 0 to 0.5.
    rule : {"fitted", "standard", "corrected"}
        "fitted" brings p(δ) as close to `target` as the noise allows. "standard" takes the
        apparent winner with probability 1 − γ. "corrected" is the simple correction of §4.2.2.
    target : {"doubled", "step"}, Metropolis, Logistic or callable
        "doubled" is what the standard rule achieves with twice the samples, and "step" is the
        noise-free 1 − γ. A function takes a true gap δ and returns the wanted p(δ).
    symmetric : bool, default True
        Whether a function is asked about leads only, and mirrored. `Metropolis` never is.

    Examples
    --------
    >>> from noisyea.evolution.nats import acceptance_table
    >>> acceptance_table(10, gamma=0.2).probability([0.1, 0.35, 1]).round(2)
    array([0.6 , 0.77, 0.8 ])
    """
    sampling, gamma = check(sampling, gamma, rule, target)
    if callable(target):
        aim = functools.partial(curves.read, "target", target, symmetric=symmetric)
        if isinstance(target, curves.Thermal):
            symmetric = not isinstance(target, curves.Metropolis)
    elif target == "doubled" and rule == "fitted":
        size = sampling._fixed_size if isinstance(sampling, Plan) else sampling
        aim = functools.partial(curves.stochastic_tournament, gamma, 2 * size)
    else:
        aim = functools.partial(curves.step, gamma)
    stages = sampling._stages if isinstance(sampling, Plan) else np.array([sampling])
    if rule == "fitted":
        grid = _grid(sampling, symmetric)
        wanted, prior = aim(grid.support), aim(_centres(grid.edges))
        edges, values = grid.edges, _fit(sampling, symmetric, tuple(wanted), tuple(prior))
    elif rule == "corrected" and isinstance(sampling, int):
        edges = _signed(_FINE_EDGES[_FINE_EDGES <= 6]) / math.sqrt(sampling)
        values = curves.simple_correction(gamma, sampling, _centres(edges))[None]
    else:
        edges, values = np.zeros(1), np.tile([gamma, 1 - gamma], (len(stages), 1))
    return AcceptanceTable(sampling, stages, edges, values, aim)


def check(sampling: Any, gamma: Any, rule: Any, target: Any) -> tuple[int | Plan, float]:
    """Refuse settings that give no table, without the cost of fitting one."""
    gamma = number("gamma, the chance that the worse contestant wins,", gamma, least=0, most=0.5)
    one_of("rule", rule, ("fitted", "standard", "corrected"))
    if isinstance(sampling, Fixed):
        sampling = sampling.n
    if isinstance(sampling, int | np.integer):
        sampling = whole("sampling", sampling, 1)
    elif not isinstance(sampling, Plan):
        raise ArgumentError(
            "sampling must say how to sample two contestants, such as ne.AlphaC() or "
            f"ne.Fixed(20), not {brief(sampling)}."
        )
    if sampling == 1 and rule != "standard":
        raise ArgumentError(
            f"The {rule} rule needs a variance, and so at least 2 samples a contestant. Use "
            "Fixed(2) or more, or rule='standard'."
        )
    if isinstance(sampling, Plan) and rule == "corrected":
        raise ArgumentError(
            "The simple correction assumes a fixed number of samples, not a sequential plan. Use "
            "sampling=ne.Fixed(n), or rule='fitted'."
        )
    if not callable(target) and (not isinstance(target, str) or target not in ("doubled", "step")):
        raise ArgumentError(
            "target must be 'doubled', 'step', or a function from the true gap to a probability "
            f"in [0, 1], not {brief(target)}."
        )
    if callable(target) and rule != "fitted":
        raise ArgumentError(f"The {rule} rule follows no target. Drop one of rule and target.")
    return sampling, gamma


class _Grid(NamedTuple):
    """The data of Eq 4.5 that do not depend on the target; `cells` is by support, stage and bin."""

    edges: np.ndarray
    support: np.ndarray
    weights: np.ndarray
    cells: np.ndarray
    ridge: float


@functools.lru_cache(maxsize=32)
def _grid(sampling: int | Plan, symmetric: bool) -> _Grid:
    if isinstance(sampling, Plan):
        # The stage at which a plan stops says as much about the gap as the size of d does.
        near = np.arange(1, 41) * sampling.reference_gap / 7.5
        support = np.concatenate([near, np.geomspace(near[-1], 4 * max(near[-1], 1), 17)[1:]])
        weights, edges, ridge = np.diff(support, prepend=0) / near[-1], np.zeros(1), 1e-6
        cells = sampling._stops(support, FIT_SEED)
    else:
        # An asymmetric target has twice the unknowns; wider bins keep its fit as quick.
        width, root = 0.1 if symmetric else 0.2, math.sqrt(sampling)
        edges = _signed(np.concatenate([np.arange(0, 12, width), _FAR_EDGES])) / root
        support = np.concatenate([np.arange(0.3 * width, 18, 0.6 * width), _FAR_SUPPORT]) / root
        weights, ridge = np.full(len(support), 0.6 * width), 1e-7
        cells = bin_probabilities(edges, support, (sampling, sampling))[:, None]
    cells = np.concatenate([cells[::-1, :, ::-1], cells])
    return _Grid(edges, _signed(support), np.concatenate([weights[::-1], weights]), cells, ridge)


@functools.lru_cache(maxsize=256)
def _fit(
    sampling: int | Plan, symmetric: bool, wanted: tuple[float, ...], prior: tuple[float, ...]
) -> np.ndarray:
    """Solve Eq 4.5 for h = g − ½, as bounded least squares.

    Very different tables give almost the same p(δ), so a slight ridge picks the one near `prior`.
    """
    from scipy.optimize import lsq_linear

    _, _, weights, cells, ridge = _grid(sampling, symmetric)
    aim, near = np.array(wanted) - 0.5, np.array(prior) - 0.5
    if symmetric:  # h(−d) = −h(d), which leaves the leads as unknowns and as support.
        rows, bins = len(aim) // 2, len(near) // 2
        cells = cells[rows:, :, bins:] - cells[rows:, :, bins - 1 :: -1]
        aim, weights, near = aim[rows:], weights[rows:], near[bins:]
    stages = cells.shape[1]
    near, root = np.tile(near, stages), np.sqrt(weights)
    matrix = np.vstack(
        [root[:, None] * cells.reshape(len(aim), -1), ridge**0.5 * np.eye(len(near))]
    )
    goal = np.concatenate([root * aim, ridge**0.5 * near])
    fit = lsq_linear(matrix, goal, (-0.5, 0.5), method="bvls", max_iter=2000)
    values = (0.5 + fit.x).clip(0, 1).reshape(stages, -1)
    return np.hstack([1 - values[:, ::-1], values]) if symmetric else values


def _counts(samples: Any) -> tuple[int, int]:
    if isinstance(samples, Fixed):
        samples = samples.n
    is_pair = isinstance(samples, tuple | list) and len(samples) == 2
    first, second = samples if is_pair else (samples, samples)
    return whole("samples", first, 1), whole("samples", second, 1)


def _signed(ascending: np.ndarray) -> np.ndarray:
    """Return the points together with their negatives."""
    return np.concatenate([-ascending[ascending > 0][::-1], ascending])


def _centres(edges: np.ndarray) -> np.ndarray:
    """Return a gap that stands for each bin."""
    outer = 1.5 * edges[-1] or 1.0
    return np.concatenate([[-outer], (edges[:-1] + edges[1:]) / 2, [outer]])
