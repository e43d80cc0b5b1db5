"""Whom an EA names as its best so far, and whom it sends into the final race."""

import itertools
from typing import Any

import numpy as np

from noisyea.evolution.pool import Member, Pool

_FINALISTS = 10
_CAUTION = 2.0  # The standard errors by which the best so far should clear each limit.


class Finalists:
    """Follows the generations of a run."""

    def __init__(self) -> None:
        self._champion: Member | None = None
        self._standing = (False, -np.inf)
        self._pool: Pool | None = None

    def update(self, pool: Pool) -> Member:
        """Return the best candidate of a generation, by the evidence and not by its mean alone."""
        self._pool = pool
        scores, doubts = _scores(pool), pool.violations(_CAUTION)
        best = np.lexsort((-scores, doubts, pool.moments.n == 0))[0]
        leader, standing = pool.distinct[best], (not doubts[best], scores[best])
        # Without elitism the best of the whole run may be long gone.
        champion = self._champion
        if champion is None or champion.tally is leader.tally or standing > self._standing:
            self._champion, self._standing = leader, standing
        return leader

    def individuals(self) -> list[Any]:
        """Return the finalists, the most promising first.

        With constraints they come from both sides of the limits. In turn: the best that is surely
        feasible, the best that seems to be, and the nearest miss with a better objective.
        """
        pool = self._pool
        if pool is None or self._champion is None:
            return []
        scores = _scores(pool)
        sure, seeming = (np.lexsort((-scores, pool.violations(z))) for z in (_CAUTION, 0))
        lines = [sure, seeming, seeming[scores[seeming] > scores[seeming[0]]]]
        turns = itertools.chain(*itertools.zip_longest(*lines))
        members = [pool.distinct[i] for i in turns if i is not None and pool.moments.n[i]]
        members.insert(1, self._champion)
        return list({tally: individual for individual, tally in members}.values())[:_FINALISTS]


def _scores(pool: Pool) -> np.ndarray:
    """Return each mean less its standard error, so that one lucky sample does not lead."""
    return pool.moments.mean - pool.errors(pool.moments)
