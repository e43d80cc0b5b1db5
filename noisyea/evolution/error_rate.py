"""How often a generation may go wrong, if the budget is fixed (Schmidt 2007, §3.7)."""

import math

from noisyea.checks import number


def error_rate_per_generation(exponent: float) -> float:
    """Return the error rate α per generation that makes the most progress on a fixed budget.

    The model of Schmidt (2007, §3.7) lets a generation cost samples in proportion to −log α, and
    make progress in proportion to (1 − α)^q. Progress per sample then peaks where
    q = (1 − α) / (−α · log α), whatever the budget. That has a root only for q > 1. For a smaller
    q the cheapest generations are the best, and the result is 1.

    Parameters
    ----------
    exponent : float
        q, which says how much errors slow the search. It depends on the problem, and is seldom
        known; but even q = 4 allows one generation in ten to go wrong.

    Returns
    -------
    float
        α, for the stopping rule ``PGG(1 - α)``.

    Examples
    --------
    >>> import noisyea as ne
    >>> round(ne.error_rate_per_generation(2), 3)
    0.285
    """
    from scipy.optimize import brentq

    q = number("exponent", exponent, above=0, most=1e100)
    if q <= 1:
        return 1.0
    # With t = −log α the equation is (e^t − 1) / t = q, and its left side lies below e^t and
    # above e^(t/2).
    t = brentq(lambda t: math.expm1(t) / t - q, math.log(q) / 2, 3 * math.log(q))
    return math.exp(-t)
