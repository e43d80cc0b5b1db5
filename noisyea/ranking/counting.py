"""Stopping rules on counts of successes or wins.

Each returns the fewest further rounds after which it could stop, and 0 if it stops now. Rounds
before that can be asked for together, which changes no decision.
"""

import math

import numpy as np

from noisyea.ranking.constants.common import SLACK


def lead(counts: np.ndarray) -> float:
    """Return the leader's margin over the runner-up."""
    second, top = np.partition(counts, -2)[-2:]
    return float(top - second)


def until_out_of_reach(counts: np.ndarray, left: float) -> float:
    """Curtailment: stop once the runner-up could at best tie in the rounds that are `left`."""
    return max(float(np.ceil((left - lead(counts)) / 2)), 0)


def until_odds_suffice(counts: np.ndarray, theta: float, p_star: float) -> float:
    """Bechhofer, Kiefer and Sobel: stop once Z = Σ θ^(−dᵢ) is at most (1 − P*)/P*."""
    z = float((theta ** (counts - counts.max())).sum()) - 1
    if 1 / (1 + z) >= p_star - SLACK:
        return 0
    # A round divides Z by θ at most.
    return max(math.floor(math.log(z * p_star / (1 - p_star), theta)), 1)


def most_counted(counts: np.ndarray, rng: np.random.Generator) -> int:
    """Return the place of the largest count; ties are broken at random."""
    leaders = np.flatnonzero(counts == counts.max())
    return int(leaders[0] if len(leaders) == 1 else rng.choice(leaders))
