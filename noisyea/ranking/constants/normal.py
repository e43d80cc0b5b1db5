"""Constants of the procedures for normal outputs.

Each is the root of an expectation over a standard normal Z and an independent s = √(χ²/df). The
trapezoidal rule, in Z and in log s, converges geometrically for such smooth integrands.
"""

import math
from typing import Any

import numpy as np
from scipy.special import gammainccinv, gammaincinv, ndtr

from noisyea.checks import number, whole
from noisyea.errors import ArgumentError
from noisyea.ranking.constants.common import constant, infinite, probability, requirement, solve

_Z = np.linspace(-9, 9, 181)
_Z_WEIGHTS = np.exp(-(_Z**2) / 2) / np.exp(-(_Z**2) / 2).sum()


def _scales(df: float) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes and weights for s."""
    if df > 1e12:
        return np.ones(1), np.ones(1)
    shape = df / 2
    low, high = np.log([gammaincinv(shape, 1e-15) / shape, gammainccinv(shape, 1e-15) / shape])
    logs = np.linspace(low, high, max(120, round((high - low) / 0.15)))
    weights = np.exp(shape * (logs - np.expm1(logs)))
    return np.exp(logs / 2), weights / weights.sum()


def _freedom(df: Any) -> float:
    return math.inf if infinite(df) else number("df", df, least=1)


def _first_stage(n0: Any) -> float:
    return math.inf if infinite(n0) else whole("n0", n0, 2)


@constant
def studentized_range(k: int, df: float, p: float) -> float:
    """Return Tukey's Q: the `p` quantile of the range of k standard normals, divided by s.

    Parameters
    ----------
    k : int
        The number of means, at least 2.
    df : float
        Degrees of freedom of the variance estimate: at least 1, or ``math.inf``.
    p : float
        The joint confidence level.

    Examples
    --------
    >>> round(studentized_range(4, 20, 0.95), 4)
    3.9583
    """
    k, p = whole("k", k, 2), probability("p", p)
    s, weights = _scales(_freedom(df))

    def covered(q: float) -> float:
        return k * weights @ (ndtr(_Z + q * s[:, None]) - ndtr(_Z)) ** (k - 1) @ _Z_WEIGHTS

    return solve(covered, p)


@constant
def multivariate_t(dim: int, df: float, p: float, rho: float = 0.5) -> float:
    """Return the one-sided `p` quantile of the largest of `dim` equicorrelated Student variables.

    With ``rho=0.5`` it is Dunnett's constant, which Gupta's subset and Nelson–Matejcik use.

    Parameters
    ----------
    dim : int
        The number of variables; with 1 the result is Student's quantile.
    df : float
        Degrees of freedom: at least 1, or ``math.inf``.
    p : float
        The probability that none of them exceeds the result.
    rho : float
        Their common correlation, in [0, 1).

    Examples
    --------
    >>> round(multivariate_t(3, 20, 0.95), 4)
    2.1923
    """
    dim, p = whole("dim", dim, 1), probability("p", p)
    rho = number("rho", rho, least=0, below=1)
    s, weights = _scales(_freedom(df))
    shared, own = math.sqrt(rho), math.sqrt(1 - rho)

    def given_the_shared_part(t: float) -> float:
        return weights @ ndtr((t * s[:, None] + shared * _Z) / own) ** dim @ _Z_WEIGHTS

    def given_the_largest_own_part(t: float) -> float:
        largest = dim * ndtr(_Z) ** (dim - 1) * _Z_WEIGHTS
        return weights @ ndtr((t * s[:, None] - own * _Z) / shared) @ (largest / largest.sum())

    # Conditioning on the part with less weight keeps the integrand smooth.
    return solve(given_the_shared_part if rho <= 0.5 else given_the_largest_own_part, p)


@constant
def rinott_h(k: int, n0: int, p_star: float) -> float:
    """Return Rinott's (1978) h for k alternatives and a first stage of `n0` each.

    Examples
    --------
    >>> round(rinott_h(10, 20, 0.95), 4)
    3.8753
    """
    k, p_star = requirement(k, p_star)
    s, weights = _scales(_first_stage(n0) - 1)
    precision = 1 / np.hypot(1 / s, 1 / s[:, None])

    def correct(h: float) -> float:
        return np.exp((k - 1) * np.log1p(-ndtr(-h * precision) @ weights)) @ weights

    return solve(correct, p_star)


def bechhofer_pcs(k: int, h: float) -> float:
    """Return E[Φ(Z + h)^(k − 1)]: how often a mean that leads by h standard errors is selected."""
    return min(float(ndtr(_Z + h) ** (k - 1) @ _Z_WEIGHTS), 1.0)


@constant
def bechhofer_h(k: int, p_star: float) -> float:
    """Return Bechhofer's (1954) h, the root of E[Φ(Z + h)^(k − 1)] = P*.

    Examples
    --------
    >>> round(bechhofer_h(3, 0.9), 4)
    2.2302
    """
    k, p_star = requirement(k, p_star)
    return solve(lambda h: bechhofer_pcs(k, h), p_star)


@constant
def bechhofer_n(k: int, p_star: float, delta_over_sigma: float) -> int:
    """Return the replications of each alternative that Bechhofer's single stage takes.

    Examples
    --------
    >>> bechhofer_n(4, 0.99, 0.2)
    361
    """
    ratio = number("delta_over_sigma", delta_over_sigma, above=0)
    if ratio < 1e-100:
        raise ArgumentError(f"delta_over_sigma = {ratio:g} is too small for any sample to detect.")
    return max(math.ceil((bechhofer_h(k, p_star) / ratio) ** 2), 1)


@constant
def bechhofer_turnbull(k: int, n0: int, p0: float, p1: float) -> tuple[float, float]:
    """Return Bechhofer and Turnbull's (1978) constants (g, h) for a comparison with a standard.

    Parameters
    ----------
    k : int
        The number of alternatives, without the standard.
    n0 : int
        The first stage of each; ``math.inf`` for a known variance.
    p0 : float
        The probability of keeping the standard when no alternative is better; above 2⁻ᵏ.
    p1 : float
        The probability of selecting one that leads the others and the standard by δ.

    Examples
    --------
    >>> g, h = bechhofer_turnbull(3, 10, 0.95, 0.9)
    >>> round(g, 3), round(h, 3)
    (3.565, 2.23)
    """
    (k, p1), p0 = requirement(k, p1, "p1"), probability("p0", p0)
    if p0 <= 0.5**k:
        raise ArgumentError(
            f"p0 must be above 2^-k = {0.5**k:.4g}, not {p0:g}: the standard is kept that often "
            "with no margin at all."
        )
    df = k * (_first_stage(n0) - 1)
    h = multivariate_t(k, df, p0, rho=0.0)
    s, weights = _scales(df)
    nodes, node_weights = np.polynomial.legendre.leggauss(120)

    def selected(g: float) -> float:
        start = np.clip((h - g) * s, -9, 9)
        half = (9 - start) / 2
        z = start[:, None] + half[:, None] * (nodes + 1)
        density = ndtr(z + g * s[:, None]) ** (k - 1) * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        return (weights * half) @ density @ node_weights

    return solve(selected, p1), h


def boundary_b(miss: float) -> float:
    """Return b such that a normal mean ever exceeds √((b² + log n)/n) σ with chance ≤ `miss`."""

    def safe(b: float) -> float:
        density = math.exp(-b * b / 2) / math.sqrt(2 * math.pi)
        return -(ndtr(-b) + b * density + density**2 / ndtr(b))

    return solve(safe, -miss)


@constant
def smcb_b(k: int, p_star: float) -> float:
    """Return b of sequential elimination with a known variance (Swanepoel and Geertsema 1976).

    It solves 1 − Φ(b) + bφ(b) + φ(b)²/Φ(b) = (1 − P*)/(k − 1).

    Examples
    --------
    >>> round(smcb_b(5, 0.8), 4)
    2.5031
    """
    k, p_star = requirement(k, p_star)
    return boundary_b((1 - p_star) / (k - 1))


@constant
def smcb_a(k: int, p_star: float) -> float:
    """Return a of sequential elimination with unknown variances (Swanepoel and Geertsema 1976).

    It solves ½ − arctan(a)/π + a/(π(1 + a²)) = (1 − P*)/(2(k − 1)).

    Examples
    --------
    >>> round(smcb_a(5, 0.8), 4)
    25.4386
    """
    k, p_star = requirement(k, p_star)
    miss = (1 - p_star) / (2 * (k - 1))
    return solve(lambda a: -(math.atan2(1, a) + a / (1 + a * a)) / math.pi, -miss)
