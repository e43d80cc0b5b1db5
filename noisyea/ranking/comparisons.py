"""Comparison sets: decisions about order, together with the pairs on which they rest."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from noisyea.errors import ArgumentError

MOST_PAIRS = 5_000_000

Compare: TypeAlias = Callable[[np.ndarray], np.ndarray]
"""Takes the candidates' means, and returns a row (better, worse) for each pair that matters."""


class Judge:
    """Answers questions about the order of members, and notes the pairs that each answer needs.

    An operator learns about fitness only from its judge, so it cannot decide from a pair that the
    sampler has not seen. Members are numbered from 0 to ``len(judge) - 1``.

    Examples
    --------
    >>> judge = Judge.of(np.array([1.0, 3.0, 2.0]))
    >>> judge.winners([[0, 1], [0, 2]]).tolist()
    [1, 2]
    >>> judge.pairs.tolist()
    [[1, 0], [2, 0]]
    """

    def __init__(self, places: np.ndarray, candidates: np.ndarray, noted: list[np.ndarray]) -> None:
        self._places = places
        self._candidates = candidates
        self._noted = noted

    @classmethod
    def of(cls, scores: np.ndarray) -> "Judge":
        """Return a judge for whom larger scores are better, and of equal ones the first."""
        order = (-scores).argsort(kind="stable")
        return cls(order.argsort(), np.arange(len(scores)), [])

    def among(self, members: ArrayLike) -> "Judge":
        """Return a judge of just these members, numbered anew, who adds to the same pairs."""
        members = np.asarray(members)
        return Judge(self._places[members], self._candidates[members], self._noted)

    def __len__(self) -> int:
        return len(self._places)

    @property
    def pairs(self) -> np.ndarray:
        """A row (better, worse) for each comparison of candidates so far, repeats included."""
        return np.concatenate(self._noted) if self._noted else np.empty((0, 2), np.int64)

    def winners(self, groups: ArrayLike) -> np.ndarray:
        """Return the best member of each row of `groups`. Needs it against the rest of its row."""
        groups = np.asarray(groups)
        if not groups.size:
            return np.empty(0, int)
        places = self._places[groups].argsort(kind="stable")
        ordered = groups[np.arange(len(groups))[:, None], places]
        self._note(ordered[:, :1], ordered[:, 1:])
        return ordered[:, 0]

    def top(self, count: int) -> np.ndarray:
        """Return the `count` best members, unranked. Needs each against each of the others."""
        order = self._places.argsort(kind="stable")
        best, rest = order[:count], order[count:]
        _check_size(len(best) * len(rest))
        self._note(best[:, None], rest[None, :])
        return np.sort(best)

    def bottom(self, count: int) -> np.ndarray:
        """Return the `count` worst members, unranked. Needs each against each of the others."""
        return np.delete(np.arange(len(self)), self.top(max(len(self) - count, 0)))

    def ranking(self) -> np.ndarray:
        """Return all members, the best first. Needs every pair."""
        _check_size(len(self) * (len(self) - 1) // 2)
        order = self._places.argsort(kind="stable")
        better, worse = np.nonzero(np.arange(len(self))[:, None] < np.arange(len(self)))
        self._note(order[better], order[worse])
        return order

    def _note(self, better: np.ndarray, worse: np.ndarray) -> None:
        pairs = np.empty((*np.broadcast(better, worse).shape, 2), np.int64)
        pairs[..., 0], pairs[..., 1] = self._candidates[better], self._candidates[worse]
        self._noted.append(pairs.reshape(-1, 2))


def _check_size(pairs: int) -> None:
    if pairs > MOST_PAIRS:
        raise ArgumentError(
            f"This decision rests on {pairs:,} pairs, and the limit is {MOST_PAIRS:,}. Compare "
            "fewer candidates, or ask for less: the best few, or tournaments."
        )


def top_pairs(means: np.ndarray, count: int = 1) -> np.ndarray:
    """Return the comparison set for choosing the `count` best."""
    if count == 1:  # Built anew at each change of leader, so it is worth sparing the sort.
        pairs = np.empty((len(means) - 1, 2), np.int64)
        pairs[:, 0] = best = means.argmax()
        pairs[:, 1] = np.arange(len(pairs))
        pairs[best:, 1] += 1
        return pairs
    judge = Judge.of(means)
    judge.top(count)
    return judge.pairs


def ranking_pairs(means: np.ndarray) -> np.ndarray:
    """Return the comparison set for a full ranking."""
    judge = Judge.of(means)
    judge.ranking()
    return judge.pairs


def count_distinct(pairs: np.ndarray) -> int:
    """Return the size of a comparison set: repeats count once, and nobody meets itself."""
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    keys = np.sort(pairs[:, 0] << 32 | pairs[:, 1])
    return int(np.count_nonzero(keys[1:] != keys[:-1])) + bool(len(keys))
