"""Yardsticks for the Bayesian procedures: exact PGS and EOC, and an oracle's allocation."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from noisyea.checks import brief, direction_sign, keywords, number, settings
from noisyea.errors import ArgumentError
from noisyea.ranking.contest import Contest, Procedure, Verdict
from noisyea.requests import Steps
from noisyea.text import percent

_MOST_EXACT = 1_000
_MOST_ORACLE = 200
_TAILS = np.append(10.0 ** np.arange(-14, -1), [0.05, 0.2])


@keywords
def exact_pgs(
    means: ArrayLike,
    errors: ArrayLike,
    df: ArrayLike | None = None,
    *,
    direction: Literal["minimize", "maximize"],
    delta: float = 0.0,
) -> float:
    """Return the posterior probability that none beats the best mean by more than `delta`.

    This is the integral in Eq 2.3 of Schmidt (2007), of which `PGS` uses an approximation.

    Parameters
    ----------
    means, errors : array_like
        The means of independent samples, and their standard errors.
    df : array_like, optional
        The degrees of freedom of each error, or one for all. Without them the errors are known.
    direction : {"minimize", "maximize"}
    delta : float, default 0

    Examples
    --------
    >>> from noisyea.ranking import exact_pgs
    >>> round(exact_pgs([1.0, 0.0, 0.5], [0.3, 0.3, 0.3], 9, direction="maximize"), 3)
    0.851
    """
    posteriors = _Posteriors(means, errors, df, direction)
    x, weights = posteriors.nodes(shift := number("delta", delta, least=0))
    return float(weights @ (posteriors.density_of_best(x) * np.exp(posteriors.log_rest(x + shift))))


@keywords
def exact_eoc(
    means: ArrayLike,
    errors: ArrayLike,
    df: ArrayLike | None = None,
    *,
    direction: Literal["minimize", "maximize"],
) -> float:
    """Return the posterior expectation of how far the best mean lies behind the truly best.

    This is the integral in Eq 2.3 of Schmidt (2007), of which `EOC` uses an approximate bound.

    Parameters
    ----------
    means, errors, df, direction
        As for `exact_pgs`.

    Examples
    --------
    >>> from noisyea.ranking import exact_eoc
    >>> round(exact_eoc([1.0, 0.0, 0.5], [0.3, 0.3, 0.3], 9, direction="maximize"), 3)
    0.04
    """
    posteriors = _Posteriors(means, errors, df, direction)
    x, weights = posteriors.nodes(0.0)
    # E (Y − X)⁺ = ∫ P(X < x < Y) dx, which saves one of the source's two integrals.
    chosen = special.stdtr(posteriors.df[0], x / posteriors.errors[0])
    return float(weights @ (chosen * -np.expm1(posteriors.log_rest(x))))


class _Posteriors:
    """Student posteriors of the means, the best first and at 0."""

    def __init__(self, means: Any, errors: Any, df: Any, direction: str) -> None:
        means = direction_sign(direction) * _numbers("means", means, most=_MOST_EXACT)
        order = (-means).argsort(kind="stable")
        self.means = means[order] - means.max()
        self.errors = _numbers("errors", errors, len(means), above=0)[order]
        self.df = _numbers("df", 1e9 if df is None else df, len(means), least=2)[order]

    def nodes(self, shift: float) -> tuple[np.ndarray, np.ndarray]:
        """Return Gauss–Legendre points and weights, on panels between the posteriors' quantiles."""
        low = special.stdtrit(self.df[:, None], _TAILS) * self.errors[:, None]
        quantiles = self.means[:, None] + np.c_[low, 0 * self.means, -low]
        rest = np.sort(quantiles[1:].ravel()) - shift
        ends = np.unique(np.r_[quantiles[0], rest[:: len(rest) // 200 + 1], quantiles[1:].max(0)])
        points, weights = np.polynomial.legendre.leggauss(12)
        half = np.diff(ends)[:, None] / 2
        return (ends[:-1, None] + half * (1 + points)).ravel(), (half * weights).ravel()

    def density_of_best(self, x: np.ndarray) -> np.ndarray:
        df, error = self.df[0], self.errors[0]
        kernel = np.exp(-(df + 1) / 2 * np.log1p((x / error) ** 2 / df))
        return kernel * special.poch(df / 2, 0.5) / (np.sqrt(np.pi * df) * error)

    def log_rest(self, x: np.ndarray) -> np.ndarray:
        """Return the log of the chance that all but the best lie below x."""
        above = special.stdtr(self.df[1:], (self.means[1:] - x[:, None]) / self.errors[1:])
        return special.log1p(-above).sum(axis=1)


def _numbers(name: str, values: Any, k: int = 0, *, most: int = 0, **limits: float) -> np.ndarray:
    """Return 2 to `most` numbers as an array; or, given `k`, that many, from one if need be."""
    try:
        items = [values] * k if np.ndim(values) == 0 else list(values)
    except ValueError:
        items = []
    if not (len(items) == k if k else 2 <= len(items) <= most):
        wanted = f"one number, or {k:,}" if k else f"a list of 2 to {most:,} numbers"
        raise ArgumentError(f"{name} must be {wanted}, not {brief(values)}.")
    return np.array([number(f"Each of {name}", item, **limits) for item in items])


@settings
class Oracle(Procedure):
    """The fixed allocation that is best if the truth is known (Schmidt 2007, §2.2.5).

    It shares out the budget so that the truly best alternative most probably shows the best mean.
    That is of use only in studies, as a mark for the procedures that must learn as they go.

    Parameters
    ----------
    means, deviations : sequence of float
        The true means and standard deviations of up to 200 alternatives with normal outputs.

    Examples
    --------
    >>> from noisyea.ranking import Oracle
    >>> Oracle([0.0, 1.0], [1.0, 3.0]).allocation(100, direction="maximize").tolist()
    [25, 75]
    """

    means: Sequence[float]
    deviations: Sequence[float] | float

    def __post_init__(self) -> None:
        means = _numbers("means", self.means, most=_MOST_ORACLE)
        deviations = _numbers("deviations", self.deviations, len(means), above=0)
        object.__setattr__(self, "means", tuple(means.tolist()))
        object.__setattr__(self, "deviations", tuple(deviations.tolist()))

    @keywords
    def allocation(self, budget: int, *, direction: Literal["minimize", "maximize"]) -> np.ndarray:
        """Return the replications of each alternative, found greedily as in the source."""
        means, deviations = direction_sign(direction) * np.array(self.means), self.deviations
        k, best = len(means), int(means.argmax())
        total = int(number("budget", budget, least=k))
        if (means == means[best]).sum() > 1:
            raise ArgumentError("The Oracle needs a single best mean, but the best are tied.")
        gaps, counts = means[best] - means, np.ones(k)
        while left := total - int(counts.sum()):
            step = min(max(int(counts.sum()) // (30 * k), 1), left)
            misses = _misses(gaps, deviations / np.sqrt([counts, counts + step]), best)
            if misses.min() < 1e-20:  # Beyond the quadrature; the proportions have settled by now.
                counts += np.diff(np.floor(left * counts.cumsum() / counts.sum()), prepend=0)
            else:
                counts[misses.argmin()] += step
        return counts.astype(int)

    def _least_budget(self, k: int) -> int:
        if k != len(self.means):
            raise ArgumentError(f"The Oracle has {len(self.means)} means for {k:,} alternatives.")
        return k

    def _select(self, contest: Contest) -> Steps[Verdict]:
        if contest.budget is None:
            raise ArgumentError("The Oracle shares out a budget. Give one to select_best.")
        direction: Any = "maximize" if contest.run.sign > 0 else "minimize"
        counts = self.allocation(contest.budget, direction=direction)
        yield from contest.observe(range(contest.k), counts)
        pcs = exact_pgs(self.means, self.deviations / np.sqrt(counts), direction=direction)
        statement = (
            "If the outputs are normal with the given means and deviations, this allocation finds "
            f"the best with probability {percent(min(pcs, 1 - 1e-15))}. It is a yardstick, and "
            "guarantees nothing otherwise."
        )
        return Verdict(contest.leader(), statement, probability=min(pcs, 1.0))


def _misses(gaps: np.ndarray, errors: np.ndarray, best: int) -> np.ndarray:
    """Return for each i the chance of a wrong choice, if i alone had the error ``errors[1, i]``."""
    z = np.linspace(-12, 8, 241)
    weights = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()

    def log_behind(own: float, others: np.ndarray) -> np.ndarray:
        logs = special.log_ndtr((gaps[:, None] + own * z) / others[:, None])
        logs[best] = 0
        return logs

    now = log_behind(errors[0, best], errors[0])
    logs = now.sum(axis=0) - now + log_behind(errors[0, best], errors[1])
    logs[best] = log_behind(errors[1, best], errors[0]).sum(axis=0)
    return -np.expm1(logs) @ weights
