"""How the observed gap between two contestants is distributed (Schmidt 2007, §4.1.2).

Gaps are standardised: the true gap is δ = (μa − μb)/√(σa² + σb²), and the observed gap d is the
same with sample means and sample variances.
"""

from typing import Any

import numpy as np

from noisyea.checks import brief
from noisyea.errors import ArgumentError

_ONE_SIDED = 8.5  # Beyond this noncentrality the other side of zero holds less than 1e-17.
_FARTHEST = 2000.0  # SciPy slows down with the noncentrality, and no table has a bin this far out.


def observed_gap(difference: Any, spread: Any) -> np.ndarray:
    """Return d from x̄a − x̄b and √(sa² + sb²); without spread it is 0 or infinite."""
    with np.errstate(all="ignore"):
        return np.where(difference == 0, 0.0, np.divide(difference, spread))


def true_gaps(delta: Any) -> np.ndarray:
    """Return a user's `delta` as an array of floats."""
    gaps = np.asarray(delta)
    if gaps.dtype.kind not in "iuf" or np.isnan(gaps).any():
        raise ArgumentError(f"delta must be a number or an array of numbers, not {brief(delta)}.")
    return gaps.astype(float)


def effective_size(counts: tuple[int, int], variance_share: float) -> float:
    """Return η of Eq 4.1; `variance_share` is σa²/(σa² + σb²)."""
    return 1 / (variance_share / counts[0] + (1 - variance_share) / counts[1])


def bin_probabilities(
    edges: np.ndarray, delta: np.ndarray, counts: tuple[int, int], variance_share: float = 0.5
) -> np.ndarray:
    """Return P(d in bin j | δi) as entry (i, j). The two outer bins are unbounded.

    By Eq 4.1, √η·d is noncentral t with noncentrality √η·δ and Welch's degrees of freedom.
    """
    from scipy.special import nctdtr, ndtr

    root = np.sqrt(effective_size(counts, variance_share))
    centre = root * delta.clip(-_FARTHEST / root, _FARTHEST / root)[:, None]
    if not edges.any():  # The sign of d does not depend on the variances, so one sample will do.
        return np.hstack([ndtr(-centre), ndtr(centre)])
    if min(counts) < 2:
        raise ArgumentError(
            "This rule weighs the gap against the sample variances, which takes at least 2 "
            "samples a contestant. Give more samples, or use the standard rule."
        )
    shares = np.array([variance_share, 1 - variance_share])
    freedom = 1 / np.sum(shares**2 / (np.array(counts) - 1))
    edge, centre = np.broadcast_arrays(root * edges, centre)
    below = np.full(edge.shape, np.nan)
    needed = (edge * centre > 0) | (abs(centre) < _ONE_SIDED)
    below[needed] = nctdtr(freedom, centre[needed], edge[needed])
    # SciPy answers NaN far out in a tail, where the truth is 0 or 1 to fifteen digits.
    below = np.where(np.isnan(below), edge > centre, below)
    return np.diff(below, prepend=0, append=1).clip(0)
