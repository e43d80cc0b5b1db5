"""What a search leaves behind, in bounded memory."""

import math
from typing import Any

import numpy as np

from noisyea.running.rounds import Round
from noisyea.running.tails import Tails
from noisyea.space import Genome


class Trail:
    """Watches a search's rounds.

    Attributes
    ----------
    luckiest : genome or None
        Where the best single value came from. Without noise it is the best point simulated.
    samples : list
        Evenly thinned replications, each as its number, its genome and its value.
    tails : Tails
    """

    def __init__(self, dimension: int, sign: float, constrained: list[str]) -> None:
        self.luckiest: Genome | None = None
        self.best_value = -math.inf
        self.samples: list[tuple[int, Genome, float]] = []
        self.tails = Tails()
        self._sign = sign
        self._room = max(min(1000, 20_000 // dimension), 2)
        self._stride, self._due = 1, 0
        self._seen: dict[str, set[float]] = {name: set() for name in ["objective", *constrained]}

    def note(self, calls: Round, values: np.ndarray) -> None:
        """Take in a round and its objective values."""
        best = values.argmax() if self._sign > 0 else values.argmin()
        if math.isnan(values[best]) and not np.isnan(values).all():
            best = np.nanargmax(self._sign * values)
        if self._sign * values[best] > self.best_value:
            self.best_value = self._sign * float(values[best])
            self.luckiest = _candidate(calls, int(best))
        self.tails.note(calls, values)
        self._due = max(self._due, calls.first)
        while (index := self._due - calls.first) < len(values):
            if not math.isnan(values[index]):
                self.samples.append((self._due, _candidate(calls, index), float(values[index])))
            if len(self.samples) > self._room:
                self.samples, self._stride = self.samples[::2], 2 * self._stride
            self._due += self._stride
        for name, seen in self._seen.items():
            if len(seen) <= 2:
                column = values if name == "objective" else calls.column(name)
                seen.update(column[~np.isnan(column)].tolist())

    def cross_section(self, count: int) -> list[Genome]:
        """Return some of the samples, from the good ones to the poor."""
        ranked = sorted(self.samples, key=lambda sample: -self._sign * sample[2])
        return [genome for _, genome, _ in ranked[:: len(ranked) // count + 1]]

    def distinct_values(self, name: str) -> set[float]:
        """Return the values that an output took, complete only if there were at most two."""
        return self._seen.get(name, set())


def _candidate(calls: Round, replication: int) -> Any:
    # A copy, since a view would keep its whole batch alive.
    return np.array(calls.candidates[calls.call_of(replication)])
