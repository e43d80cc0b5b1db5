"""The driver: it answers an algorithm's batches, and owns the budget and the failures."""

import math
import time
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from noisyea.errors import SimulatorError
from noisyea.requests import Batch, Reply, Run, Steps, quick_reply
from noisyea.running.failures import TOLERATED, Lure, Reliability
from noisyea.running.journal import Journal
from noisyea.running.outputs import Failure, Limit, Outcome
from noisyea.running.rounds import Round
from noisyea.running.streams import Seeds
from noisyea.text import design

T = TypeVar("T")
Rounds = Generator[Round, None, T]
RunOne = Callable[[Any, int], Outcome]

TICK = 0.1
_HOPELESS = 20


class OutOfTime(Exception):
    """Thrown into an algorithm whose batch the time limit cut short."""


class Lured(Exception):
    """Thrown into a search that has met a region of designs that mostly fail."""


@dataclass(frozen=True)
class Rules:
    """How a run's replications are made, and what becomes of those that fail."""

    decode: Callable[[Any], Any]
    pack: Callable[[Any], bytes]
    constraints: Mapping[str, Limit]
    vectorized: bool
    skip: bool
    retries: int
    how_to_repeat: Callable[[int, int | None], str]


class Driver:
    """Turns batches into rounds of calls, and the outcomes of those into replies.

    Whoever runs a round hands each outcome to `deliver`, and may leave the rest once `halted`.

    Attributes
    ----------
    earlier : dict
        The replications, by phase, before the present phase began.
    deadline : float
        The monotonic time at which the round under way is halted.
    on_lure : {"ignore", "throw", "constrain"}
        With "constrain", replies have a last column of slack, for a limit on the failure rate.
    observe : callable
        Is shown each round, with its objective values in the user's units (NaN: none).
    observe_one : callable or None
        If set, it may be shown a candidate and its value in place of a round of one call.
    on_tick : callable
        Is called about ten times a second.
    """

    def __init__(self, run: Run, seed: int, rules: Rules, journal: Journal | None) -> None:
        self.run = run
        self.rules = rules
        self.journal = journal
        self.reliability = Reliability(rules.pack)
        self._phase = "search"
        self.earlier: dict[str, int] = {}
        self.failures = 0
        self.first_failure: str | None = None
        self.deadline = math.inf
        self.halted = False
        self.on_lure = "ignore"
        self.lure = Lure()
        self.next_tick = 0.0
        self.observe: Callable[[Round, np.ndarray], None] = lambda calls, values: None
        self.observe_one: Callable[[Any, float], None] | None = None
        self.on_tick: Callable[[], None] = lambda: None
        self._seeds = Seeds(seed)
        self._number = run.spent if journal is None else journal.first
        self._current: Round | None = None
        self._successes = run.spent > 0
        self._tolerant = rules.skip or rules.retries > 0
        self._first_error: SimulatorError | None = None
        self._failed: set[bytes] = set()

    def spent(self) -> dict[str, int]:
        """Return the replications by phase."""
        present = self.earlier.get(self.phase, 0) + self.run.spent - sum(self.earlier.values())
        return {**self.earlier, self.phase: present} if present else dict(self.earlier)

    @property
    def phase(self) -> str:
        """What replications are being spent on."""
        return self._phase

    @phase.setter
    def phase(self, phase: str) -> None:
        self.earlier, self._phase = self.spent(), phase

    def drive(self, steps: Steps[T], run_one: RunOne | None = None) -> Rounds[T]:
        """Run an algorithm to its end.

        `run_one` makes a call in this process. Where nothing is stored or retried, lone calls go
        straight to it, which halves the cost of a procedure that samples one at a time.
        """
        if self._tolerant or self.journal or self.rules.vectorized or self.observe_one is None:
            run_one = None
        try:
            batch = next(steps)
            while True:
                if run_one is not None and batch.counts is None and len(batch.streams) == 1:
                    reply = self._answer_at_once(batch, run_one)
                elif self._tolerant:
                    reply = yield from self._answer_despite_failures(batch)
                else:
                    calls = self._begin(batch, fatal=True)
                    if calls.open:
                        yield calls
                    reply = self._reply(calls)
                if self.halted:
                    self.halted, self.deadline = False, math.inf
                    batch = steps.throw(OutOfTime())
                elif self.on_lure == "throw" and self.lure.is_evident():
                    batch = steps.throw(Lured())
                else:
                    batch = steps.send(reply)
        except StopIteration as stop:
            return stop.value

    def deliver(self, calls: Round, positions: Sequence[int], outcomes: Sequence[Outcome]) -> None:
        """Take the outcomes of the calls at `positions`. Only the last may be a failure."""
        if len(outcomes) == len(calls.outcomes):
            calls.outcomes = outcomes  # type: ignore[assignment]
            replications = calls.total
        else:
            positions = positions[: len(outcomes)]
            for position, outcome in zip(positions, outcomes, strict=True):
                calls.outcomes[position] = outcome
            replications = sum(calls.sizes[p] for p in positions) if calls.sizes else len(outcomes)
        self.run.spent += replications
        if self.journal is not None:
            self.journal.add(calls, positions, self._phase)
        if outcomes and type(outcomes[-1]) is Failure:
            self._successes = self._successes or len(outcomes) > 1
            self._fail(calls, positions[-1])
        elif outcomes:
            self._successes = True
        if time.monotonic() >= self.next_tick:
            self.tick()

    def tick(self) -> None:
        """Do what is due by the clock."""
        now = time.monotonic()
        if now >= self.next_tick:
            self.halted = now >= self.deadline and self._successes
            self.next_tick = min(now + TICK, self.deadline) if now < self.deadline else now + TICK
            self.on_tick()

    def settle(self) -> np.ndarray:
        """Close the round under way, answered or not, and return its objective values."""
        calls, self._current = self._current, None
        if calls is None:
            return np.empty(0)
        values = calls.column()
        self.observe(calls, values)
        return values

    def error(self, calls: Round, position: int, failure: Failure) -> SimulatorError:
        """Return the error that describes a failed call, and how to repeat it."""
        x, seed = self.rules.decode(calls.candidates[position]), calls.seeds[position]
        lines = [f"The simulator {failure.reason}", f"  x = {_exactly(x)}", f"  seed = {seed}"]
        if call := self.rules.how_to_repeat(seed, calls.sizes[position] if calls.sizes else None):
            lines.append(f"  To repeat it: {call}")
        error = SimulatorError("\n".join(lines))
        error.x, error.seed, error.__cause__ = x, seed, failure.cause
        return error

    def _begin(self, batch: Batch, fatal: bool) -> Round:
        """Start a round, and answer from the run file what it holds."""
        calls = Round(batch, self.rules.vectorized, self._seeds, self._number, fatal)
        total = calls.total
        if not 0 < total <= self.run.budget - self.run.spent:
            raise AssertionError(
                f"An algorithm asked for {total} replications, against the budget."
            )
        self._number += total
        self._current = calls
        if self.journal is not None and self.journal.replaying:
            self.run.spent += self.journal.replay(calls)
            known = [o for o in calls.outcomes if o is not None]
            self._successes = self._successes or any(type(o) is not Failure for o in known)
            for position, outcome in enumerate(calls.outcomes):
                if type(outcome) is Failure:
                    self._fail(calls, position, replayed=True)
            self.on_tick()
        return calls

    def _reply(self, calls: Round) -> Reply:
        values = self.settle()
        slack = self._slack(calls) if self.rules.constraints else None
        return Reply(values if self.run.sign > 0 else -values, slack)

    def _answer_at_once(self, batch: Batch, run_one: RunOne) -> Reply:
        run, candidate = self.run, batch.candidates[0]
        assert run.spent < run.budget
        outcome = run_one(candidate, self._seeds.of(batch.streams[0]))
        if type(outcome) is not float or self.observe_one is None:
            calls = self._begin(batch, fatal=True)
            self.deliver(calls, calls.open, [outcome])
            return self._reply(calls)
        run.spent += 1
        self._number += 1
        self.observe_one(candidate, outcome)
        if time.monotonic() >= self.next_tick:
            self.tick()
        return quick_reply((np.array((run.sign * outcome,)), None, None))

    def _slack(self, calls: Round) -> np.ndarray:
        columns = [
            limit._slack(calls.column(name)) for name, limit in self.rules.constraints.items()
        ]
        return np.array(columns).reshape(len(columns), calls.total).T

    def _fail(self, calls: Round, position: int, replayed: bool = False) -> None:
        """Count a failure, and end the run if it is not to be borne."""
        failure = calls.outcomes[position]
        assert isinstance(failure, Failure)
        self.failures += calls.sizes[position] if calls.sizes else 1
        if self._first_error is None:
            self._first_error = self.error(calls, position, failure)
            self.first_failure = str(self._first_error)
        if calls.fatal:
            error = self.error(calls, position, failure)
            error.args = (f"{error}\nTo go on past failures, set on_error to 'skip', or retries.",)
            raise error
        if not self._successes and not replayed:
            # One bad design with many replications must not pass for a broken simulator.
            self._failed.add(self.rules.pack(calls.candidates[position]))
            unanswered = (
                c for c, o in zip(calls.candidates, calls.outcomes, strict=True) if o is None
            )
            if self.failures >= _HOPELESS and (
                len(self._failed) >= _HOPELESS // 2
                or all(self.rules.pack(candidate) in self._failed for candidate in unanswered)
            ):
                raise self._hopeless()

    def _hopeless(self) -> SimulatorError:
        error = self._first_error
        assert error is not None
        error.args = (f"All of the first {self.failures} replications failed. The first:\n{error}",)
        return error

    def _attempt(self, batch: Batch, fatal: bool) -> Rounds[tuple[Round, np.ndarray]]:
        """Run a batch once. Return a row for each replication: its value, then its slacks."""
        calls = self._begin(batch, fatal)
        if calls.open:
            yield calls
        return calls, np.column_stack([self.run.sign * self.settle(), self._slack(calls)])

    def _answer_despite_failures(self, batch: Batch) -> Rounds[Reply]:
        """Retry failed calls, then redraw them on fresh streams, then make up stand-ins."""
        rules, run, reliability = self.rules, self.run, self.reliability
        calls, rows = yield from self._attempt(batch, fatal=False)
        owners = calls.calls()
        reliability.note(calls.candidates, owners, rows, repeated=batch.counts is not None)
        attempt, lost = 0, np.isnan(rows[:, 0])
        while not self.halted and (missing := np.isnan(rows[:, 0])).any():
            attempt += 1
            again, sizes = np.unique(owners[missing], return_counts=True)
            wanted = np.full(len(again), attempt <= rules.retries or not self._successes)
            if rules.skip:
                wanted |= ~reliability.condemned([calls.candidates[call] for call in again])
            affordable = run.remaining if self._successes else run.budget - run.spent
            wanted &= np.cumsum(sizes * wanted) <= affordable
            if not wanted.any():
                break
            again, counts = again[wanted], sizes[wanted].tolist()
            candidates = [calls.candidates[call] for call in again]
            if attempt <= rules.retries:
                batch = Batch(candidates, [calls.streams[call] for call in again], counts)
            else:
                batch = run.independent(candidates, counts)
            _, fresh = yield from self._attempt(batch, not rules.skip and attempt == rules.retries)
            rows[missing & np.isin(owners, again)] = fresh
            if attempt <= rules.retries:
                lost = np.isnan(rows[:, 0])
            else:
                self.lure.note(np.isnan(fresh[:, 0]), redrawn=True)
            reliability.note(candidates, np.repeat(np.arange(len(again)), counts), fresh, False)
        if not self._successes:
            raise self._hopeless()
        self.lure.note(lost, redrawn=False)
        failed = reliability.stand_in(calls.candidates, owners, rows, condemn=rules.skip)
        if self.on_lure == "constrain":
            rows = np.column_stack([rows, TOLERATED - lost])
        return Reply(rows[:, 0].copy(), rows[:, 1:] if rows.shape[1] > 1 else None, failed)


def _exactly(x: Any) -> str:
    """Write `x` with every digit, so that it can be pasted, unless it is huge."""
    with np.printoptions(floatmode="unique", threshold=200, linewidth=10_000):
        text = repr(x)
    return text if len(text) < 5000 else design(x)
