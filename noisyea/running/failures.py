"""Telling a design that mostly fails from one that had bad luck."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

_MARGIN = 3
TOLERATED = 0.4
"""The failure rate that a search may accept, once it has been drawn to a higher one."""


class Reliability:
    """Each candidate's failures and successes, and the values that stand in for failures.

    A candidate is condemned while its failures exceed its successes by three. Then even its good
    runs count as the worst value seen, so that no algorithm can prefer it. To bound the memory, a
    candidate is followed only from its first failure or its first repeated replication.

    Rows have one replication each: its value, then its slacks, or NaN if it failed. ``owners[r]``
    is the position of row r's candidate.
    """

    def __init__(self, pack: Callable[[Any], bytes]) -> None:
        self._pack = pack
        self._tallies: dict[int, np.ndarray] = {}  # Failures, successes, then the sums of rows.
        self._worst: np.ndarray | None = None
        self._any_failed = False

    def note(
        self, candidates: Sequence[Any], owners: np.ndarray, rows: np.ndarray, repeated: bool
    ) -> None:
        """Count the rows towards their candidates."""
        failed = np.isnan(rows[:, 0])
        if not failed.all():
            least = rows[~failed].min(axis=0)
            self._worst = least if self._worst is None else np.minimum(self._worst, least)
        self._any_failed |= bool(failed.any())
        keys, group = np.unique(self._keys(candidates)[owners], return_inverse=True)
        added = np.zeros((len(keys), 2 + rows.shape[1]))
        np.add.at(added, group, np.column_stack([failed, ~failed, np.nan_to_num(rows)]))
        for key, tally in zip(keys.tolist(), added, strict=True):
            if key in self._tallies:
                self._tallies[key] += tally
            elif tally[0] or (repeated and tally[1] > 1):
                self._tallies[key] = tally.copy()

    def condemned(self, candidates: Sequence[Any], margin: int = _MARGIN) -> np.ndarray:
        """Tell for each candidate whether its failures exceed its successes by `margin`."""
        tallies = map(self._tallies.get, self._keys(candidates).tolist())
        return np.array([t is not None and t[0] - t[1] >= margin for t in tallies], dtype=bool)

    def stand_in(
        self, candidates: Sequence[Any], owners: np.ndarray, rows: np.ndarray, condemn: bool
    ) -> np.ndarray | None:
        """Replace the rows that failed or are condemned, and return which they are."""
        if not self._any_failed:
            return None
        condemned = self.condemned(candidates)[owners] & condemn
        replaced = np.isnan(rows[:, 0]) | condemned
        keys = self._keys(candidates)
        for row in np.flatnonzero(replaced):
            tally = self._tallies[int(keys[owners[row]])]
            has_mean = tally[1] > 0 and not condemned[row]
            worst = 0.0 if self._worst is None else self._worst
            rows[row] = tally[2:] / tally[1] if has_mean else worst
        return replaced if replaced.any() else None

    def _keys(self, candidates: Sequence[Any]) -> np.ndarray:
        return np.array([hash(self._pack(candidate)) for candidate in candidates], dtype=np.int64)


class Lure:
    """Notices a region whose designs mostly fail, but not always.

    Their good runs attract a search faster than single designs can be condemned. The sign is that
    redraws after a failure mostly fail too, and more often than first attempts do, unless the
    search is inside the region already.
    """

    def __init__(self) -> None:
        self._counts = np.zeros((2, 2))  # First attempts and redraws, by failures and successes.

    def note(self, failed: np.ndarray, redrawn: bool) -> None:
        """Count some replications."""
        self._counts[int(redrawn)] += failed.sum(), (~failed).sum()

    def is_evident(self) -> bool:
        """Tell whether there is such a region, beyond three standard errors."""
        tries = self._counts.sum(axis=1)
        if tries[1] < 20 or self._counts[1, 1] < 4:
            return False
        first, redrawn = self._counts[:, 0] / tries
        stands_out = redrawn - first > 3 * np.sqrt(np.sum(0.25 / tries))
        is_inside = self._counts[:, 0].sum() - tries.sum() / 2 > 3 * np.sqrt(0.25 * tries.sum())
        return bool(redrawn > 0.5 and (stands_out or is_inside))
