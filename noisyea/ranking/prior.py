"""What is believed about the alternatives before any is sampled."""

from noisyea.checks import number, settings
from noisyea.errors import ArgumentError


@settings
class Prior:
    """A normal-inverse-gamma prior, the same for every alternative (Schmidt 2007, Eq 2.27).

    The variance σ² of a replication is InvGamma(`alpha`, `beta`), and the true mean is
    Normal(`mean`, σ² / `eta`). Either half may be left out. All is in the simulator's own units,
    whatever the direction.

    Parameters
    ----------
    mean : float, optional
        Where the true means are thought to lie.
    eta : float, optional
        How many replications that belief is worth.
    alpha, beta : float, optional
        A variance near ``beta / alpha``, in a belief that is worth ``2 * alpha`` replications.

    Examples
    --------
    >>> from noisyea.ranking import EOC, OCBA, Prior
    >>> procedure = OCBA(EOC(0.01), prior=Prior(mean=0, eta=1, alpha=100, beta=99))
    """

    mean: float | None = None
    eta: float | None = None
    alpha: float | None = None
    beta: float | None = None

    def __post_init__(self) -> None:
        for first, second in (("mean", "eta"), ("alpha", "beta")):
            if (getattr(self, first) is None) != (getattr(self, second) is None):
                raise ArgumentError(f"A Prior takes {first} and {second} together, or neither.")
        if self.mean is None and self.alpha is None:
            raise ArgumentError("A Prior needs mean and eta, or alpha and beta, or all four.")
        for name in ("mean", "eta", "alpha", "beta"):
            if (value := getattr(self, name)) is not None:
                value = number(f"The prior's {name}", value, above=None if name == "mean" else 0)
                object.__setattr__(self, name, value)

    def _folded(self, sign: float) -> tuple[float, float, float, float]:
        """Return μ0, η, α and β with larger as better. Zeros say nothing."""
        return sign * (self.mean or 0.0), self.eta or 0.0, self.alpha or 0.0, self.beta or 0.0
