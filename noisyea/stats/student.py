"""Tails of Student's t distribution, compiled; in logarithms, none of them underflows."""

import math

from noisyea.stats.compiled import compiled

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_FAR = 9.0  # From here on the terms of the asymptotic series fall below 1e-15 before they grow.


@compiled
def log_density(z: float, df: float) -> float:
    """Return log φν(z)."""
    # The height at 0 by Stirling's series, which unlike two log-gammas is quick and cannot cancel.
    shifted, ratio = df, 1.0
    while shifted < 8:
        ratio *= shifted * (shifted + 2) / (shifted + 1) ** 2
        shifted += 2
    w = 1 / (shifted * shifted)
    peak = -(1 / 4 - w * (1 / 24 - w * (1 / 20 - w * (17 / 112 - w * 31 / 36)))) / shifted
    if df < 8:
        peak += 0.5 * math.log(ratio)
    return peak - _LOG_ROOT_TWO_PI - (df + 1) / 2 * math.log1p(z * z / df)


@compiled
def _hypergeometric(a: float, c: float, x: float) -> float:
    """Sum the series of 2F1(a, 1; c; x)."""
    total = term = 1.0
    while abs(term) > 1e-12 * total:
        term *= a / c * x
        total += term
        a += 1
        c += 1
    return total


@compiled
def _far_ratio(z: float, df: float) -> float:
    """Return Φν(−z) / φν(z) for a large z."""
    return (1 / z + z / df) * _hypergeometric(0.5, df / 2 + 1, -df / (z * z))


@compiled
def _tail(z: float, df: float, density: float) -> float:
    """Return Φν(−z) for z ≥ 0. The `density` at z is NaN if it is not yet known."""
    square = z * z
    if z < _FAR and df >= 12 and square < df:  # The transformation of Hill (1970).
        b = 48 * (df - 0.5) ** 2
        y = (df - 0.5) * math.log1p(square / df)
        rest = (((0.4 * y + 3.3) * y + 24) * y + 85.5) / (0.8 * y * y + 100 + b)
        return 0.5 * math.erfc((1 + (y + 3 - rest) / b) * math.sqrt(y / 2))
    if math.isnan(density):
        density = math.exp(log_density(z, df))
    if z >= _FAR:
        return density * _far_ratio(z, df)
    # The incomplete beta function, from the side on which its series converges faster.
    if square < df:
        return 0.5 - z * density * _hypergeometric((df + 1) / 2, 1.5, square / (df + square))
    return z * density / df * _hypergeometric((df + 1) / 2, df / 2 + 1, df / (df + square))


@compiled
def tail(z: float, df: float) -> float:
    """Return Φν(−z), the chance that t exceeds z, to about eight digits."""
    beyond = _tail(abs(z), df, math.nan)
    return beyond if z >= 0 else 1 - beyond


@compiled
def psi(z: float, df: float) -> float:
    """Return Ψν(z), the expected excess of t over z. Needs z ≥ 0 and ν > 1."""
    density = math.exp(log_density(z, df))
    return max((df + z * z) / (df - 1) * density - z * _tail(z, df, density), 0.0)


@compiled
def log_tail(z: float, df: float) -> float:
    """Return log Φν(−z), also where the tail itself underflows."""
    if z < _FAR:
        return math.log(tail(z, df))
    return log_density(z, df) + math.log(_far_ratio(z, df))


@compiled
def log_psi(z: float, df: float) -> float:
    """Return log Ψν(z), also where Ψ itself underflows."""
    if z < _FAR:
        return math.log(psi(z, df))
    return log_density(z, df) + math.log((df + z * z) / (df - 1) - z * _far_ratio(z, df))
