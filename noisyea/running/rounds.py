"""A round: the simulator calls that one batch needs, and their outcomes as they arrive."""

import bisect
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from noisyea.requests import Batch
from noisyea.running.outputs import Outcome


class Round:
    """Calls that may run at the same time, in any order.

    Attributes
    ----------
    candidates, streams, seeds : sequences
        One entry a call.
    sizes : list of int or None
        The replications of each call, if the simulator is vectorized.
    outcomes : list
        None until a call is answered.
    open : sequence of int
        The calls that the run file could not answer.
    first, total : int
        The number of the round's first replication in the run, and how many it has.
    fatal : bool
        Whether a failure ends the run.
    """

    __slots__ = (
        "_offsets",
        "candidates",
        "fatal",
        "first",
        "open",
        "outcomes",
        "seeds",
        "sizes",
        "streams",
        "total",
    )

    def __init__(
        self,
        batch: Batch,
        vectorized: bool,
        seeds: Callable[[Sequence[int]], list[int]],
        first: int,
        fatal: bool,
    ) -> None:
        candidates, streams, counts = batch
        self.sizes: list[int] | None = None
        if vectorized:
            self.sizes = [1] * len(streams) if counts is None else [int(n) for n in counts if n]
            if counts is not None and len(self.sizes) < len(streams):
                candidates = list(itertools.compress(candidates, counts))
                streams = list(itertools.compress(streams, counts))
            self._offsets = [0, *itertools.accumulate(self.sizes)]
        elif counts is not None:
            candidates = [c for c, n in zip(candidates, counts, strict=True) for _ in range(n)]
            streams = [s for a, n in zip(streams, counts, strict=True) for s in range(a, a + n)]
        self.candidates: Any = candidates
        self.streams = streams = streams.tolist() if type(streams) is np.ndarray else streams
        self.seeds = seeds(streams)
        calls = len(streams)
        self.outcomes: list[Outcome | None] = [None] * calls
        self.open: Sequence[int] = range(calls)
        self.total = self._offsets[-1] if vectorized else calls
        self.first = first
        self.fatal = fatal

    def offset(self, call: int) -> int:
        """Return how many of the round's replications come before a call."""
        return call if self.sizes is None else self._offsets[call]

    def call_of(self, replication: int) -> int:
        """Return the call that one of the round's replications belongs to."""
        return replication if self.sizes is None else bisect.bisect(self._offsets, replication) - 1

    def calls(self) -> np.ndarray:
        """Return the call that each replication belongs to."""
        return np.repeat(np.arange(len(self.seeds)), self.sizes or 1)

    def part(self, calls: Sequence[int]) -> tuple[Sequence[Any], list[int], list[int] | None]:
        """Return the candidates, seeds and sizes of some calls."""
        if len(calls) == len(self.seeds):
            return self.candidates, self.seeds, self.sizes
        sizes = None if self.sizes is None else [self.sizes[call] for call in calls]
        return [self.candidates[call] for call in calls], [self.seeds[c] for c in calls], sizes

    def column(self, name: str = "objective") -> np.ndarray:
        """Return one output for each replication, with NaN where there is none."""
        parts: list[Any] = self.outcomes
        if name == "objective":
            try:  # Nearly always every outcome is a number, or an array of them.
                return (
                    np.array(parts, float)
                    if self.sizes is None
                    else np.concatenate(parts, dtype=float)
                )
            except (TypeError, ValueError):
                pass
        values = np.full(self.total, math.nan)
        for call, outcome in enumerate(parts):
            if isinstance(outcome, dict):
                values[self.offset(call) : self.offset(call + 1)] = outcome.get(name, math.nan)
            elif name == "objective" and isinstance(outcome, float | np.ndarray):
                values[self.offset(call) : self.offset(call + 1)] = outcome
        return values

    def output_names(self) -> list[str]:
        """Return the names of the outputs other than the objective."""
        named = (outcome for outcome in self.outcomes if isinstance(outcome, dict))
        return [name for name in dict.fromkeys(itertools.chain(*named)) if name != "objective"]
