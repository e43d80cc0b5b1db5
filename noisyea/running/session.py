"""One sitting of a run: it begins, resumes or continues the run, and keeps its result on file."""

import math
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np

from noisyea._version import __version__
from noisyea.checks import brief, direction_sign
from noisyea.errors import ArgumentError, NoisyEAWarning, RunFileMismatchError
from noisyea.requests import Run, Steps
from noisyea.results import Record, restore
from noisyea.running.driver import Driver, Rounds, Rules, RunOne
from noisyea.running.journal import Diverged, Journal
from noisyea.running.store import Leg, RunFile
from noisyea.running.streams import run_seed
from noisyea.text import plain

COMMAND_LINE: ContextVar[list[str] | None] = ContextVar("COMMAND_LINE", default=None)
"""The command, less its seed, by which a report may say that the run can be repeated."""


class Job(ABC):
    """What a run is for: a search or a selection.

    Attributes
    ----------
    identity : dict
        JSON data that a run file must share with the job: kind, space, direction, constraints.
    settings : dict
        JSON data that decides which replications are asked for. A change begins a new leg.
    budget : int
        The most replications, over all legs.
    objects : Space or tuple
        The user's own space or alternatives.
    time_share : float
        The part of ``max_time`` after which the steps are halted.
    """

    identity: dict[str, Any]
    settings: dict[str, Any]
    budget: int
    objects: Any
    time_share = 1.0
    has_feasible = False

    @abstractmethod
    def is_answered_by(self, saved: Record) -> bool:
        """Tell whether a saved result leaves nothing to do."""

    @abstractmethod
    def check_budget(self, spent: int) -> None:
        """Refuse a budget that leaves too little for a leg, after `spent` replications."""

    @abstractmethod
    def start(self, driver: Driver, previous: Record | None) -> Steps[None]:
        """Prepare a leg, given the result of the one before, and return its steps."""

    @abstractmethod
    def record(self, habits: set[str], interruption: str | None) -> Record:
        """Return the result as it stands; `interruption` says why the steps have not ended."""

    @abstractmethod
    def status(self) -> str:
        """Return a few words for the progress bar."""


class Session:
    """Drives a job, with or without a run file.

    Attributes
    ----------
    answer : dict or None
        The record of the result, once there is nothing left to do.
    """

    def __init__(
        self, job: Job, rules: Rules, rng: Any, store: Any, max_time: float | None
    ) -> None:
        self.job, self.rules = job, rules
        self.seed = run_seed(rng)
        self.habits: set[str] = set()
        self.answer: Record | None = None
        self.on_tick: Callable[[], None] = lambda: None
        self._deadline = time.monotonic() + job.time_share * (max_time or math.inf)
        self._journal: Journal | None = None
        self._next_snapshot = 0.0
        job.check_budget(0)
        self.file = None if store is None else RunFile(store, write=True)
        try:
            if self.file is not None and self.file.has_values():
                self._resume(self.file, seed_is_given=rng is not None)
            else:
                self._start(None)
                if self.file is not None:
                    identity = {**job.identity, "seed": self.seed}
                    self._start(self.file.begin(identity, job.settings, self._record("Not begun.")))
        except BaseException:
            self.close()
            raise

    def rounds(self, run_one: RunOne | None = None) -> Rounds[None]:
        """Yield the rounds that are left, and set `answer`."""
        while self.answer is None:
            try:
                yield from self.driver.drive(self._steps, run_one)
                if self._journal is not None and self._journal.replaying:
                    raise Diverged
                self.answer = self._save(None)
            except Diverged:
                self._go_on(
                    "this release, this machine or a changed model asks for other replications "
                    "than those stored"
                )

    def result(self, interruption: str = "The run was ended early.") -> Any:
        """Return the result. If the steps have not ended, it is the unfinished one."""
        if self.answer is None:
            self.driver.settle()
            replaying = self._journal is not None and self._journal.replaying
            saved = self.file.result() if self.file is not None and replaying else None
            self.answer = saved or self._save(interruption)
        return restore(self.answer, self.job.identity, self.job.objects)

    def close(self) -> None:
        """Commit what is pending, and release the run file."""
        try:
            if self._journal is not None:
                self._journal.close()
        finally:
            if self.file is not None:
                self.file.close()

    def _resume(self, file: RunFile, seed_is_given: bool) -> None:
        stored = file.identity()
        ours = {**self.job.identity, **({"seed": self.seed} if seed_is_given else {})}
        for key, value in ours.items():
            if stored.get(key) != value:
                raise RunFileMismatchError(
                    f"{file.path} holds a run with a different {key}: "
                    f"{_difference(stored.get(key), value)}. Restore that, or give another path "
                    "to start a new run."
                )
        self.seed, leg, saved = stored["seed"], file.last_leg(), file.result()
        is_closed = saved is not None and saved["closed"] and saved["origin"]["legs"] == leg.number
        if saved is not None and is_closed and self.job.is_answered_by(saved):
            self.answer = saved
        elif not is_closed and leg.settings == self.job.settings:
            self._start(leg)
        else:
            changed = [
                key for key, value in self.job.settings.items() if leg.settings.get(key) != value
            ]
            self._go_on(None if is_closed else f"its {' and '.join(changed)} changed")

    def _go_on(self, reason: str | None) -> None:
        """Begin a new leg, which keeps every replication and starts from the last result."""
        assert self.file is not None
        spent = sum(self.file.totals()[0].values())
        why = f"The run in {self.file.path} cannot be resumed step for step, since {reason}."
        try:
            self.job.check_budget(spent)
        except ArgumentError as error:
            raise RunFileMismatchError(f"{why} {error}" if reason else str(error)) from None
        if reason:
            kept = f"Its {spent:,} replications are kept, and it goes on from what they showed."
            warnings.warn(f"{why} {kept}", NoisyEAWarning, stacklevel=2)
        if self._journal is not None:
            self._journal.close()
        self._start(self.file.add_leg(self.job.settings))

    def _start(self, leg: Leg | None) -> None:
        self._leg = 1 if leg is None else leg.number
        rng = np.random.default_rng([self.seed, self._leg])
        run = Run(rng, self.job.budget, direction_sign(self.job.identity["direction"]))
        spent, failures, previous = dict[str, int](), 0, None
        if self.file is not None and leg is not None:
            self._journal = Journal(self.file, leg, self.rules.pack)
            spent, failures, run.next_stream = self.file.totals(before=leg.first)
            run.spent, previous = sum(spent.values()), self.file.result(before=leg.number)
        self.driver = driver = Driver(run, self.seed, self.rules, self._journal)
        driver.earlier, driver.failures = spent, failures
        driver.first_failure = previous["first_failure"] if previous and failures else None
        driver.deadline, driver.on_tick = self._deadline, self._tick
        self._steps = self.job.start(driver, previous)

    def _tick(self) -> None:
        self.on_tick()
        journal, start = self._journal, time.monotonic()
        if journal is not None and not journal.replaying and start > self._next_snapshot:
            self._save("The run is still going, or was killed.")
            now = time.monotonic()
            self._next_snapshot = now + max(0.5, 30 * (now - start))

    def _save(self, interruption: str | None) -> Record:
        record = self._record(interruption)
        if self._journal is not None:
            self._journal.flush({**record, "history": plain(record["history"])})
        return record

    def _record(self, interruption: str | None) -> Record:
        driver, rules, command = self.driver, self.rules, COMMAND_LINE.get()
        options: Record = {"vectorized": rules.vectorized, "on_error": rules.skip and "skip"}
        options |= {"retries": rules.retries, "feasible": self.job.has_feasible}
        origin = {
            "command": command and [*command, "--seed", str(self.seed)],
            "legs": self._leg,
            "options": {name: value for name, value in options.items() if value},
            "release": __version__,
        }
        return {
            **self.job.record(self.habits, interruption),
            "closed": interruption is None,
            "origin": origin,
            "seed": self.seed,
            "nfev": driver.run.spent,
            "spent": driver.spent(),
            "failures": driver.failures,
            "first_failure": driver.first_failure,
        }


def _difference(stored: Any, ours: Any) -> str:
    """Name the first place where two pieces of JSON data differ."""
    if isinstance(stored, list) and isinstance(ours, list):
        if len(stored) != len(ours):
            return f"{len(stored)} entries there and {len(ours)} here"
        stored, ours = next((a, b) for a, b in zip(stored, ours, strict=True) if a != b)
    there, here = (text if len(text) < 200 else brief(text) for text in map(repr, (stored, ours)))
    return f"{there} there and {here} here"
