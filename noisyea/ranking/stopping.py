"""When there is evidence enough for the decisions of a comparison set."""

import math
from dataclasses import KW_ONLY
from typing import TypeAlias

from noisyea.checks import number, settings

_DELTA = 0.2
_BETA = 0.05


@settings
class PGG:
    """Stop when the estimated probability that every decision is good reaches `p`.

    A decision between two candidates is good unless the loser is truly better by more than
    `delta`. The probability is a Bayesian estimate for normal noise (Schmidt 2007, Eq 3.7), not a
    guarantee. `PGS` is the same rule, under the name that it has in selection.

    Parameters
    ----------
    p : float, default 0.9
        The target, between 0 and 1.
    delta : float, optional
        The indifference zone, in the objective's units. The default is 0.2 standard deviations of
        the noise. With 0, two equally good candidates can use up the budget.
    relative : bool, default False
        Read a given `delta` in standard deviations of the noise.

    Examples
    --------
    >>> import noisyea as ne
    >>> sampler = ne.OCBA(stop=ne.PGG(0.9, delta=0.2))
    """

    p: float = 0.9
    delta: float | None = None
    _: KW_ONLY
    relative: bool = False

    _measure = "pgs"

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", number("The probability p", self.p, above=0, below=1))
        if self.delta is not None:
            object.__setattr__(self, "delta", number("delta", self.delta, least=0))

    def _indifference(self, noise: float) -> float:
        """Return δ* in the objective's units."""
        if self.delta is None:
            return _DELTA * noise
        return self.delta * noise if self.relative else self.delta

    def _tolerance(self, noise: float) -> float:
        """Return the largest `Loss.value` that meets the rule."""
        return -math.log(self.p)

    def _unitless(self) -> "PGG":
        """Return the rule for an output that is not in the objective's units."""
        return self if self.relative else PGG(self.p)


PGS = PGG


@settings
class EOC:
    """Stop when the expected opportunity cost of all decisions together falls to `beta`.

    The cost of a decision is the amount by which the loser is truly better, if it is. Its
    expectation is a Bayesian estimate for normal noise (Schmidt 2007, Eq 3.7), not a guarantee.

    Parameters
    ----------
    beta : float, optional
        The target, in the objective's units. The default is 0.05 standard deviations of the noise.
    relative : bool, default False
        Read a given `beta` in standard deviations of the noise.

    Examples
    --------
    >>> import noisyea as ne
    >>> sampler = ne.OCBA(stop=ne.EOC(0.05))
    """

    beta: float | None = None
    _: KW_ONLY
    relative: bool = False

    _measure = "eoc"

    def __post_init__(self) -> None:
        if self.beta is not None:
            object.__setattr__(self, "beta", number("The cost beta", self.beta, above=0))

    def _indifference(self, noise: float) -> float:
        return 0.0

    def _tolerance(self, noise: float) -> float:
        if self.beta is None:
            return _BETA
        return self.beta if self.relative or not noise else self.beta / noise

    def _unitless(self) -> "EOC":
        return self if self.relative else EOC()


Stop: TypeAlias = PGG | EOC
