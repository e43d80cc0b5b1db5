"""Whom an EA names as its best so far, and whom it sends into the final race."""

import itertools
from typing import Any

import numpy as np

from noisyea.evolution.pool import Member, Pool

_FINALISTS = 10


class Finalists:
    """Follows the generations of a run."""

    def __init__(self) -> None:
        self._champion: Member | None = None
        self._standing = (-np.inf, -np.inf)
        self._pool: Pool | None = None

    def update(self, pool: Pool) -> Member:
        """Return the best candidate of a generation, by the evidence and not by its mean alone."""
        self._pool = pool
        scores, violations = _scores(pool), pool.violations()
        best = np.lexsort((-scores, violations, pool.moments.n == 0))[0]
        leader, standing = pool.distinct[best], (-bool(violations[best]), scores[best])
        # Without elitism the best of the whole run may be long gone.
        if (
            self._champion is None
            or self._champion.tally is leader.tally
            or standing > self._standing
        ):
            self._champion, self._standing = leader, standing
        return leader

    def individuals(self) -> list[Any]:
        """Return the finalists, the most promising first.

        With constraints they come from both sides of the limits: in turn the best that seems
        feasible, the safest, and the one that beats the leader and misses the limits by least.
        """
        pool = self._pool
        if pool is None or self._champion is None:
            return []
        scores, violations = _scores(pool), pool.violations()
        order = np.lexsort((-scores, violations))
        order = order[pool.moments.n[order] > 0]
        lines = [order]
        if pool.margins:
            slack = np.array([margin.mean[:-1] for margin in pool.margins])
            safety = (slack / (np.abs(slack).mean(axis=1, keepdims=True) + 1e-300)).min(axis=0)
            lines.append(order[(-safety[order]).argsort(kind="stable")])
            lines.append(order[scores[order] > scores[order[0]]])
        turns = itertools.chain(*itertools.zip_longest(*lines))
        members = [pool.distinct[index] for index in turns if index is not None]
        members.insert(len(lines), self._champion)
        return list({tally: individual for individual, tally in members}.values())[:_FINALISTS]


def _scores(pool: Pool) -> np.ndarray:
    """Return each mean less its standard error, so that one lucky sample does not lead."""
    n = np.maximum(pool.moments.n, 1)
    variance = pool.moments.squares.sum() / max(n.sum() - len(n), 1)
    return pool.moments.mean - np.sqrt(variance / n)
