"""Rare outcomes that the search met, but that the few fresh replications may have missed."""

import dataclasses

import numpy as np

from noisyea.running.rounds import Round
from noisyea.stats.intervals import Estimate

_KEPT = 3
_FAR = 6  # Median absolute deviations: four standard deviations of normal noise.
_UNSEEN = 3.7  # An event with a chance above this over n shows in n runs, 97.5% of the time.


class Tails:
    """Remembers the streams on which every design did far worse, or far better, than usual.

    Running the solution on those tells whether it has such outcomes too.

    Attributes
    ----------
    outcomes : array
        The solution's values on `streams`, once it has been run there.
    """

    def __init__(self) -> None:
        self.outcomes = np.empty(0)
        self._farthest: list[tuple[float, int]] = []
        self._seen = 0

    @property
    def streams(self) -> list[int]:
        """The streams that stood out most."""
        return [stream for _, stream in self._farthest]

    def note(self, calls: Round, values: np.ndarray) -> None:
        """Take in a round and its objective values."""
        n = len(values)
        if n < 8 or len(calls.streams) != n:  # Part of a vectorized call cannot be repeated.
            return
        self._seen += len(set(calls.streams))
        ordered = np.sort(values)
        deviations = values - (ordered[n // 2] + ordered[(n - 1) // 2]) / 2
        distances = np.sort(np.abs(deviations))
        usual = distances[n // 2]
        if not distances[-1] > _FAR * usual > 0:
            return
        streams, groups = np.unique(calls.streams, return_inverse=True)
        nearest = np.full(len(streams), np.inf)
        np.minimum.at(nearest, groups, np.abs(deviations) / usual)
        far = nearest > _FAR
        found = zip(nearest[far].tolist(), streams[far].tolist(), strict=True)
        self._farthest = sorted([*self._farthest, *found], reverse=True)[:_KEPT]

    def widen(self, found: Estimate, fresh: np.ndarray) -> Estimate:
        """Stretch an interval towards outcomes that lie far beyond all the `fresh` ones."""
        if not len(self.outcomes) or not found.standard_error > 0:
            return found
        ends = []
        for side, end in zip((-1, 1), found.confidence_interval, strict=True):
            jumps = side * (self.outcomes - found.mean)
            if (jump := jumps.max()) > 3 * (side * (fresh - found.mean)).max():
                alike = int((jumps > jump / 2).sum())
                # If all are alike there may have been more, so their count bounds nothing.
                by_count = 1 if alike == _KEPT else (2 * alike + 2) / self._seen
                end += side * jump * min(_UNSEEN / found.n, by_count)
            ends.append(float(end))
        return dataclasses.replace(found, confidence_interval=(ends[0], ends[1]))
