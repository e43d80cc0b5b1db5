"""Where the closed sequential multinomial procedures stop: Bechhofer–Goldsman and Ramey–Alam."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from scipy.sparse import eye_array
from scipy.sparse.linalg import splu
from scipy.special import gammaincc, gammainccinv

from noisyea.checks import keywords
from noisyea.errors import ArgumentError
from noisyea.ranking.constants.common import SLACK, Answer, least, ratio, requirement
from noisyea.ranking.constants.gaps import Chain, Paths, confidence, depth, sorted_gaps
from noisyea.ranking.constants.single_stage import rough_size

Curve: TypeAlias = Iterator[tuple[float, float]]
"""For one lead r, the PCS and the expected size at N = 1, 2, …; it ends when they settle."""


class _TooManyStates(Exception):
    """The exact chain would take too long."""


def _refuse_if_endless(k: int, p_star: float, theta: float) -> None:
    """Refuse an experiment that is too long even to simulate."""
    size = rough_size(k, p_star, theta)
    if size > 200_000:
        raise ArgumentError(
            f"With k = {k:,}, p_star = {p_star:g} and theta = {theta} an experiment takes "
            f"some {size:.2g} observations, too many to compute a truncation for. Raise theta, or "
            "use BKS or BK, which need none."
        )


def _is_exact_lead(lead: int, p_star: float, theta: float) -> bool:
    """Tell whether this lead over a single rival gives P* exactly, which no truncation keeps."""
    return lead >= 2 and abs(1 / (1 + theta**-lead) - p_star) <= SLACK


def _least_lead(p_star: float, theta: float, rivals: int = 1) -> int:
    """Return the least lead over that many rivals at which 1/W reaches P*."""
    return least(lambda lead: 1 / (1 + rivals * theta**-lead) >= p_star - SLACK, 1)


def _exact_truncations(k: int, p_star: float, theta: float) -> Iterator[float]:
    """Yield the PCS of BKS when it is truncated at 1, 2, … observations."""
    most = 7e8 / (1.5 * rough_size(k, p_star, theta) + 100 * k)
    deepest = max(depth(k, p_star, theta), _least_lead(p_star, theta, k - 1) + k)
    gaps = sorted_gaps(k, deepest, lambda gaps: confidence(gaps, theta) < p_star - SLACK, most)
    if gaps is None:
        raise _TooManyStates
    chain = Chain(gaps, theta, period=k)
    moves = (chain.closing + chain.extending).tocsr()
    # Each observation lowers the sum of the gaps by one, modulo k, so only one class is occupied.
    phase = -gaps.sum(axis=1) % k
    classes = [np.flatnonzero(phase == t) for t in range(k)]
    steps = [
        (chain.settled[now], moves[then][:, now], chain.confidence[then])
        for now, then in zip(classes, classes[1:] + classes[:1], strict=True)
    ]
    mass, correct = (classes[0] == 0).astype(float), 0.0
    for settled, step, right in itertools.cycle(steps):
        correct += np.einsum("i,i", settled, mass)
        mass = step @ mass
        undecided = np.einsum("i,i", right, mass)
        yield correct + undecided if undecided > 1e-15 else 1.0


def _simulated_truncations(k: int, p_star: float, theta: float) -> Iterator[float]:
    """Yield estimates of what `_exact_truncations` yields."""
    paths, correct = Paths(k, theta, rough_size(k, p_star, theta)), 0.0
    while len(paths.rows):
        paths.advance()
        right = 1 / paths.weight
        yield (correct + right.sum()) / paths.size
        stopped = right >= p_star - SLACK
        correct += right[stopped].sum()
        paths.drop(stopped)
    yield 1.0


@functools.lru_cache(maxsize=1024)
def bg_size(k: int, p_star: float, theta: float) -> Answer[float]:
    """Return `bg_truncation` for checked arguments."""
    if theta / (k - 1 + theta) >= p_star - SLACK:
        return Answer(1)
    _refuse_if_endless(k, p_star, theta)
    if k == 2 and _is_exact_lead(_least_lead(p_star, theta), p_star, theta):
        return Answer(math.inf)

    def first(chances: Iterator[float]) -> int:
        return next(t for t, chance in enumerate(chances, 1) if chance >= p_star - SLACK)

    try:
        return Answer(first(_exact_truncations(k, p_star, theta)))
    except _TooManyStates:
        return Answer(first(_simulated_truncations(k, p_star, theta)), "simulated")


@keywords
def bg_truncation(k: int, p_star: float, theta: float) -> float:
    """Return Bechhofer and Goldsman's n_T: the earliest truncation of BKS that still meets P*.

    Returns
    -------
    int or math.inf
        It is infinite where k = 2 and θʳ = P*/(1 − P*) for a whole r ≥ 2, since the open rule
        then has nothing to spare. Where the exact chain has too many states it is simulated,
        with a `NoisyEAWarning`.

    Examples
    --------
    >>> bg_truncation(3, 0.75, 2.0), bg_truncation(2, 0.9, 3.0)
    (13, inf)
    """
    return bg_size(*requirement(k, p_star), ratio(theta)).announced("bg_truncation")


def _least_count(k: int, p_star: float, theta: float) -> int:
    """Return the least N that meets P* with no limit on the lead: a race of gamma variables."""
    logits = np.linspace(-30, 30, 601)
    weights = 1 / np.cosh(logits / 2) ** 2

    def enough(count: int) -> bool:
        finish = gammainccinv(count, 1 / (1 + np.exp(logits))) / theta
        return gammaincc(count, finish) ** (k - 1) @ weights / weights.sum() >= p_star - 1e-9

    return least(enough, rough_size(k, p_star, theta) * theta / (k - 1 + theta))


def _exact_curve(k: int, theta: float, deepest: int, per_lead: float, lead: int) -> Curve:
    """Follow the chain from each rise of the largest count to the next."""
    gaps = sorted_gaps(k, max(deepest, lead + 1), lambda gaps: gaps[:, 1] < lead, per_lead * lead)
    if gaps is None:
        raise _TooManyStates
    chain = Chain(gaps, theta)
    # Between two rises the gaps only close, so the visits to all states are one triangular solve.
    between = eye_array(len(gaps), format="csc") - chain.closing
    visits = splu(between, permc_spec="NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1).solve
    mass, correct, size = (np.arange(len(gaps)) == 0).astype(float), 0.0, 0.0
    while mass.sum() > 1e-14:
        visited = visits(mass)
        size += visited.sum()
        correct += np.einsum("i,i", chain.settled, visited)
        mass = chain.extending @ visited
        yield correct + np.einsum("i,i", chain.confidence, mass), size


def _simulated_curves(k: int, p_star: float, theta: float, widest: int) -> Callable[[int], Curve]:
    """Simulate once for all leads up to `widest`, and return the curve of each."""
    paths = Paths(k, theta, 2.5 * rough_size(k, p_star, theta))
    highest = 3 * _least_count(k, p_star, theta)
    # For each count and path: 1/W, the time and the lead as the leader first reaches that count.
    right, time, leads = np.zeros((3, highest, paths.size), dtype=np.float32)
    for t in itertools.count(1):
        rose = np.flatnonzero(paths.advance())
        place = paths.top[rose] - 1, paths.rows[rose]
        lead = paths.top - paths.second
        right[place], time[place], leads[place] = 1 / paths.weight[rose], t, lead[rose]
        paths.drop((lead >= widest) | (paths.top >= highest))
        if not len(paths.rows):
            break

    def curve(lead: int) -> Curve:
        stopped, rows = np.zeros(paths.size, dtype=bool), np.zeros((2, paths.size))
        for count in range(highest):
            rows = np.where(stopped, rows, (right[count], time[count]))
            stopped |= leads[count] >= min(lead, widest)
            yield rows[0].mean(), rows[1].mean()

    return curve


def _cheapest_pair(
    curve: Callable[[int], Curve], leads: range, p_star: float, least_count: int, widen: bool
) -> tuple[int, int]:
    """Return the (r, N) of least expected size that meets P*. Both grow with r and with N."""
    best = math.inf, leads[-1], 3 * least_count

    def examine(lead: int) -> tuple[bool, bool]:
        """Tell whether a narrower lead, and whether a wider one, could still do better."""
        nonlocal best
        for count, (chance, size) in enumerate(curve(lead), 1):
            if size >= best[0] - 1e-9:
                return True, count > least_count
            if chance >= p_star - SLACK:
                best = size, min(lead, count), count
                return True, count > max(least_count, lead)
        return False, True

    _, wider = examine(leads[-1])
    for lead in reversed(leads[:-1]):
        if not examine(lead)[0]:
            break
    for lead in itertools.count(leads[-1] + 1):
        if not (widen and wider):
            break
        _, wider = examine(lead)
    return best[1:]


@functools.lru_cache(maxsize=1024)
def ramey_alam_pair(k: int, p_star: float, theta: float) -> Answer[tuple[int, int]]:
    """Return `ramey_alam` for checked arguments."""
    if theta / (k - 1 + theta) >= p_star - SLACK:
        return Answer((1, 1))
    _refuse_if_endless(k, p_star, theta)
    narrowest = _least_lead(p_star, theta)
    narrowest += _is_exact_lead(narrowest, p_star, theta)
    # At this lead every stop has 1/W above P*, so some N is enough.
    safe = max(_least_lead(p_star, theta, k - 1), narrowest)
    count = _least_count(k, p_star, theta)
    per_lead = 1.2e8 / (k * (count + 30) * (safe - narrowest + 3) * safe)
    try:
        curve = functools.partial(_exact_curve, k, theta, depth(k, p_star, theta), per_lead)
        return Answer(_cheapest_pair(curve, range(narrowest, safe + 1), p_star, count, True))
    except _TooManyStates:
        curves = _simulated_curves(k, p_star, theta, safe + 1)
        pair = _cheapest_pair(curves, range(narrowest, safe + 2), p_star, count, False)
        return Answer(pair, "simulated")


@keywords
def ramey_alam(k: int, p_star: float, theta: float) -> tuple[int, int]:
    """Return Ramey and Alam's (1979) (r, N): stop at a lead of r or a count of N.

    Of all pairs that meet P* in the slippage configuration it has the least expected size there.
    Where the exact chain has too many states it is simulated, with a `NoisyEAWarning`.

    Examples
    --------
    >>> ramey_alam(3, 0.75, 1.6)
    (4, 12)
    """
    return ramey_alam_pair(*requirement(k, p_star), ratio(theta)).announced("ramey_alam")
