"""Sample sizes of the single-stage procedures for counts: Sobel–Huyett and BEM."""

import functools
import math

import numpy as np

from noisyea.checks import keywords, number, whole
from noisyea.errors import ArgumentError
from noisyea.ranking.constants.common import SLACK, Answer, least, ratio, requirement
from noisyea.ranking.constants.normal import bechhofer_h, bechhofer_pcs

_LARGE = 300_000
"""Beyond this mean count the normal approximation stands in."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def _window(mean: float, variance: float, most: float = math.inf) -> np.ndarray:
    """Return the counts that carry all but 1e-18 of a binomial or Poisson distribution."""
    reach = 9 * math.sqrt(variance) + 20
    return np.arange(max(math.floor(mean - reach), 0), min(math.ceil(mean + reach), most) + 1)


def _from_ratios(ratios: np.ndarray) -> np.ndarray:
    """Return masses from the ratio of each to the last; log-gammas would lose digits."""
    logs = np.concatenate([[0.0], np.cumsum(np.log(ratios))])
    masses = np.exp(logs - logs.max())
    return masses / masses.sum()


def _poisson(mean: float) -> tuple[np.ndarray, np.ndarray]:
    counts = _window(mean, mean)
    return counts, _from_ratios(mean / counts[1:])


def _binomial(n: int, p: float) -> tuple[np.ndarray, np.ndarray]:
    if not 0 < p < 1:
        return np.array([round(n * p)]), np.ones(1)
    counts = _window(n * p, n * p * (1 - p), n)
    return counts, _from_ratios((n + 1 - counts[1:]) / counts[1:] * (p / (1 - p)))


def _aligned(*laws: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the counts of any of the distributions, and a row of masses for each."""
    counts = np.unique(np.concatenate([own for own, _ in laws]))
    rows = np.zeros((len(laws), len(counts)))
    for row, (own, masses) in zip(rows, laws, strict=True):
        row[np.searchsorted(counts, own)] = masses
    return counts, rows


def _beats_the_others(masses: np.ndarray, k: int) -> np.ndarray:
    """Return ∫₀¹ (F + u·f)^(k − 1) du at each count: the chance to win with it, ties at random."""
    upto = np.cumsum(masses, axis=-1)
    below = upto - masses
    result = np.empty_like(masses)
    # The closed form cancels where f is small, and there the integrand is nearly flat.
    steep = k * np.abs(masses) > 0.1 * np.abs(upto) + 1e-100
    result[steep] = (upto[steep] ** k - below[steep] ** k) / (k * masses[steep])
    points = below[~steep, None] + masses[~steep, None] * (_NODES + 1) / 2
    result[~steep] = points ** (k - 1) @ _WEIGHTS / 2
    return result


def sobel_huyett_pcs(k: int, delta: float, n: int) -> float:
    """Return the least chance, over p, that n trials each find p among rivals at p − δ."""
    from scipy.optimize import minimize_scalar

    def correct(p: float) -> float:
        _, (best, other) = _aligned(_binomial(n, p), _binomial(n, p - delta))
        return best @ _beats_the_others(other, k)

    grid = np.linspace(delta, 1, 13)
    values = [correct(p) for p in grid]
    worst = int(np.argmin(values))
    around = grid[max(worst - 1, 0)], grid[min(worst + 1, len(grid) - 1)]
    return float(min(values[worst], minimize_scalar(correct, bounds=around).fun))


@functools.lru_cache(maxsize=1024)
def sobel_huyett_size(k: int, p_star: float, delta: float) -> Answer[int]:
    """Return `sobel_huyett_n` for checked arguments."""
    if delta < 1e-100:
        raise ArgumentError(f"delta = {delta:g} is too small for any sample to detect.")
    guess = (bechhofer_h(k, p_star) / (2 * delta)) ** 2 * (1 - delta**2)
    if guess > 2 * _LARGE:
        return Answer(math.ceil(guess), "approximated")
    return Answer(least(lambda n: sobel_huyett_pcs(k, delta, n) >= p_star - SLACK, guess))


@keywords
def sobel_huyett_n(k: int, p_star: float, delta: float) -> int:
    """Return the trials of each alternative that Sobel and Huyett's (1957) procedure takes.

    It is the least n that meets P* wherever the best success probability leads by `delta`.
    Beyond 600,000 trials it is approximated, with a `NoisyEAWarning`.

    Examples
    --------
    >>> sobel_huyett_n(4, 0.95, 0.1)
    212
    """
    size = sobel_huyett_size(*requirement(k, p_star), number("delta", delta, above=0, most=1))
    return size.announced("sobel_huyett_n")


def _separation(k: int, theta: float) -> float:
    """Return the best cell's lead after one observation, in standard errors of root counts."""
    return 2 * (math.sqrt(theta) - 1) / math.sqrt(k - 1 + theta)


def _bem_pcs(k: int, theta: float, n: int) -> float:
    """Make the counts independent Poisson variables, and pick out the total n by Fourier's sum."""
    share = 1 / (k - 1 + theta)
    counts, (best, other) = _aligned(_poisson(n * theta * share), _poisson(n * share))
    roots = round(10 * math.sqrt(n)) + 30
    turns = np.arange(roots // 2 + 1)
    if n > 500:
        # PCS is now smooth in n but for a ripple of period k, which fades quickly as k grows. So
        # only the frequencies near the multiples of 1/k count.
        spacing = roots / k if k <= 10 else roots
        turns = turns[np.abs(turns - spacing * np.round(turns / spacing)) < 16]
    circle = np.exp(2j * np.pi * np.arange(roots) / roots)
    powers = circle[np.outer(turns, counts) % roots]
    terms = (best * powers * _beats_the_others(other * powers, k)).sum(axis=1)
    mirrored = np.where(2 * turns % roots == 0, 1, 2)
    joint = (mirrored * terms * circle[-n * turns % roots]).real.sum() / roots
    totals, masses = _poisson(n)
    return min(float(joint / masses[n - totals[0]]), 1.0)


@keywords
def bem_pcs(k: int, theta: float, n: int) -> float:
    """Return the chance that the most frequent winner of `n` observations is the best cell.

    The best cell is `theta` times as likely to win as each other one, and ties are broken at
    random. If it expects over 300,000 wins the chance is approximated, with a `NoisyEAWarning`.

    Examples
    --------
    >>> round(bem_pcs(3, 3.0, 5), 5)
    0.76896
    """
    k, theta, n = whole("k", k, 2), ratio(theta), whole("n", n, 1)
    if n * theta / (k - 1 + theta) <= _LARGE:
        return _bem_pcs(k, theta, n)
    chance = bechhofer_pcs(k, _separation(k, theta) * math.sqrt(n))
    return Answer(chance, "approximated").announced("bem_pcs")


def rough_size(k: int, p_star: float, theta: float) -> float:
    """Return the normal approximation to `bem_n`."""
    return (bechhofer_h(k, p_star) / _separation(k, theta)) ** 2


@functools.lru_cache(maxsize=1024)
def bem_size(k: int, p_star: float, theta: float) -> Answer[int]:
    """Return `bem_n` for checked arguments."""
    guess = rough_size(k, p_star, theta)
    if guess * theta / (k - 1 + theta) > _LARGE:
        return Answer(math.ceil(guess), "approximated")
    return Answer(least(lambda n: _bem_pcs(k, theta, n) >= p_star - SLACK, guess))


@keywords
def bem_n(k: int, p_star: float, theta: float) -> int:
    """Return the observations that Bechhofer, Elmaghraby and Morse's (1959) procedure takes.

    It is the least n whose `bem_pcs` reaches P*; where that is approximated, so is this.

    Examples
    --------
    >>> bem_n(3, 0.95, 1.4)
    185
    """
    return bem_size(*requirement(k, p_star), ratio(theta)).announced("bem_n")
