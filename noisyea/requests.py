"""What passes between an algorithm and the driver.

An algorithm never calls the simulator. It is a generator that yields a `Batch` and is sent a
`Reply`. Values reach it with larger always better, and always finite.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from noisyea.errors import ArgumentError
from noisyea.space import Genome, Space

T = TypeVar("T")

COMMON_STREAMS = 2**30
"""Fresh streams count up from 0. Those from here on are addressed by replication number."""


class Batch(NamedTuple):
    """Replications that may run at the same time.

    Entry i asks for ``counts[i]`` replications (one, if `counts` is None) of ``candidates[i]``, on
    the streams numbered from ``streams[i]`` up. Equal stream numbers are common random numbers.
    A candidate must not be changed after it has been yielded.
    """

    candidates: Sequence[Any] | np.ndarray
    streams: Sequence[int]
    counts: Sequence[int] | None = None


class Reply(NamedTuple):
    """The answers to a batch, one for each replication, entry after entry.

    `slack` has a column for each stochastic constraint, whose mean must be at least zero; it is
    None without constraints. `failed` is None unless some value is the driver's stand-in for a
    replication that could not be had; then it marks those.
    """

    values: np.ndarray
    slack: np.ndarray | None = None
    failed: np.ndarray | None = None


# For the path of one replication at a time, where a named tuple's own constructor costs a tenth.
quick_batch: Callable[[Any], Any] = functools.partial(tuple.__new__, Batch)
quick_reply: Callable[[Any], Any] = functools.partial(tuple.__new__, Reply)

Steps: TypeAlias = Generator[Batch, Reply, T]


class Run:
    """An algorithm's view of the run: its own randomness, the budget, the streams and the history.

    Attributes
    ----------
    rng : numpy.random.Generator
        For the algorithm's own decisions.
    budget, spent : int
        Replications allowed in all, and so far. The driver keeps `spent`.
    reserve : int
        Replications kept back for the final race and estimate. An algorithm may change it.
    sign : float
        The user's objective times `sign` is the value that the algorithm sees.
    """

    def __init__(self, rng: np.random.Generator, budget: int, sign: float = 1.0) -> None:
        self.rng = rng
        self.budget = budget
        self.sign = sign
        self.spent = 0
        self.reserve = 0
        self.stopping = False
        self.next_stream = 0
        self.history: list[dict[str, Any]] = []
        self.incumbent: Any = None
        self.on_record: Callable[[dict[str, Any]], None] | None = None

    @property
    def remaining(self) -> int:
        """The most that the next batch may ask for.

        Read it anew before each batch: failures eat into it, and a time limit sets it to zero.
        """
        left = self.budget - self.reserve - self.spent
        return 0 if left < 0 or self.stopping else left

    def fresh(self, count: int) -> int:
        """Set aside `count` unused streams, and return the number of the first."""
        first = self.next_stream
        self.next_stream += count
        return first

    def independent(
        self, candidates: Sequence[Any] | np.ndarray, counts: Sequence[int] | None = None
    ) -> Batch:
        """Return a batch in which every replication has a stream of its own."""
        if counts is None:
            first = self.fresh(len(candidates))
            return Batch(candidates, range(first, first + len(candidates)))
        return Batch(candidates, [self.fresh(count) for count in counts], counts)

    def paired(self, candidates: Sequence[Any] | np.ndarray, count: int) -> Batch:
        """Return a batch that runs every candidate on the same `count` fresh streams."""
        return Batch(candidates, [self.fresh(count)] * len(candidates), [count] * len(candidates))

    def record(self, incumbent: Any, estimate: float, **details: float | bool | None) -> None:
        """End a generation: note the best candidate so far and the value that it seems to have.

        The incumbent is the answer if the run is interrupted, so it must be feasible.
        """
        before = self.history[-1]["nfev"] if self.history else 0
        entry = {
            "generation": len(self.history) + 1,
            "nfev": self.spent,
            "replications": self.spent - before,
            "estimate": self.sign * float(estimate),
            **details,
        }
        self.incumbent = incumbent
        self.history.append(entry)
        if self.on_record is not None:
            self.on_record(entry)


@dataclass
class Problem:
    """What an algorithm is to search.

    Attributes
    ----------
    space : Space
    feasible : callable or None
        Takes a genome. An algorithm must never yield or return one that it rejects.
    constraints : int
        The number of columns of `Reply.slack`.
    starts : list of genomes
        Feasible points to start from, the most promising first: the finalists of a run that is
        being continued, and ``x0``.
    memory : dict
        JSON data that the algorithm may fill as it goes, and finds again when a run is continued.
        It may come from another algorithm or release, so it is only ever a hint.
    """

    space: Space
    feasible: Callable[[Genome], bool] | None = None
    constraints: int = 0
    starts: list[Genome] = field(default_factory=list)
    memory: dict[str, Any] = field(default_factory=dict)

    def allows(self, genome: Genome) -> bool:
        """Tell whether `genome` may be simulated."""
        return self.feasible is None or self.feasible(genome)

    def sample(self, rng: np.random.Generator, rows: int) -> np.ndarray:
        """Return `rows` random feasible genomes, with repeats if such points are hard to find."""
        if self.feasible is None:
            return self.space.sample(rng, rows)
        found: list[Genome] = []
        tries, patience = 0, max(min(100_000, 20_000_000 // self.space.dimension), rows)
        while len(found) < rows and tries < (patience // 10 if self.starts else patience):
            found += filter(self.feasible, self.space.sample(rng, max(rows, 32)))
            tries += max(rows, 32)
        if len(found) < rows:
            found += self.starts
        if not found:
            raise ArgumentError(
                f"feasible rejected all of {tries:,} random points of the space. Check the "
                "function, narrow the space to the feasible region, or give a feasible x0."
            )
        return np.array([found[row % len(found)] for row in range(rows)])


class Algorithm(ABC):
    """A search algorithm: frozen settings, and a generator that asks for replications."""

    @abstractmethod
    def _least_budget(self, problem: Problem) -> int:
        """Return the fewest replications that the search needs, or refuse the problem."""

    @abstractmethod
    def _search(self, run: Run, problem: Problem) -> Steps[list[Genome]]:
        """Search within ``run.remaining``, and return the finalists, the most promising first."""
