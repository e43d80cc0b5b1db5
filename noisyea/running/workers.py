"""Running a round's calls: here, on local processes, on an executor or on a Dask cluster."""

import math
import os
import time
import uuid
import warnings
from collections import deque
from collections.abc import Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from typing import Any

from noisyea.checks import brief, whole
from noisyea.errors import ArgumentError, NoisyEAWarning, SimulatorError
from noisyea.running import remote
from noisyea.running.driver import TICK, Driver
from noisyea.running.outputs import Failure, Outcome
from noisyea.running.rounds import Round
from noisyea.running.simulator import Simulator, timed_out

_MOST_AT_ONCE = 4096
_THREADS_WARNING = (
    "Threads share the global random generators, so these cannot be seeded for a simulator f(x), "
    "and the run cannot be repeated. Write f(x, rng) and draw from rng, or use processes "
    "(workers=N)."
)


class Workers:
    """Runs calls in this process, one after another.

    Attributes
    ----------
    capacity : int
        How many calls can run at once.
    """

    capacity = 1

    def __init__(self, simulator: Simulator) -> None:
        self.simulator = simulator

    def run(self, calls: Round, driver: Driver) -> None:
        """Deliver the outcome of each open call, unless the driver halts."""
        # With a run file each result is handed over at once, since the next call may take hours.
        done, total, step = 0, len(calls.open), _MOST_AT_ONCE if driver.journal is None else 1
        while done < total and not driver.halted:
            positions = calls.open if total == 1 else calls.open[done : done + step]
            outcomes: list[Outcome] = []
            try:
                self.simulator.run(*calls.part(positions), outcomes, driver.next_tick)
            finally:  # Ctrl-C must not lose the calls that did finish.
                driver.deliver(calls, positions, outcomes)
            done += len(outcomes)

    def close(self) -> None:
        """End whatever was started."""


class Pool(Workers):
    """Runs calls on an executor, in chunks that are long beside the cost of a task."""

    chunk_seconds = 0.2

    def __init__(
        self, simulator: Simulator, executor: Any, capacity: int, timeout: float | None
    ) -> None:
        super().__init__(simulator)
        self.executor, self.capacity, self.timeout = executor, capacity, timeout
        self.token = uuid.uuid4().hex
        self.payload = self._wrap(simulator)
        self.one_thread_each = False
        self._flying: dict[Future[Any], list[int]] = {}
        self._seconds, self._timed_calls = 0.0, 0.0
        self._singly = self._warned = False

    def run(self, calls: Round, driver: Driver) -> None:
        """Deliver the outcome of each open call, unless the driver halts."""
        queue = deque(calls.open)
        chunks = self._chunks(len(queue))
        while self._flying or (queue and not driver.halted):
            while queue and not driver.halted and len(self._flying) < self.capacity:
                size = 1 if self._singly or not chunks else math.ceil(len(queue) / chunks)
                chunks = max(chunks - 1, 0)
                self._send(calls, [queue.popleft() for _ in range(size)])
            done, _ = wait(self._flying, self._patience(), FIRST_COMPLETED)
            for future in [*done, *self._overdue()]:
                positions = self._flying.pop(future)
                outcomes = self._receive(future, calls, positions)
                if outcomes is not None:
                    queue.extendleft(reversed(positions[len(outcomes) :]))
                    driver.deliver(calls, positions, outcomes)
            chunks = chunks or self._chunks(len(queue))
            driver.tick()

    def close(self) -> None:
        """Cancel the tasks that are out. The executor is the user's, and stays up."""
        self.simulator.cancel()
        for future in self._flying:
            future.cancel()

    def _chunks(self, calls: int) -> int:
        """Return how many chunks to make, equally many for each worker; 0 until calls are timed."""
        if not self._timed_calls or not calls:
            return 0
        seconds_each = calls * self._seconds / self._timed_calls / self.capacity
        return self.capacity * max(round(seconds_each / self.chunk_seconds + 0.4), 1)

    def _send(self, calls: Round, positions: list[int], payload: Any = None) -> None:
        timeout = None if self.simulator.stops_itself else self.timeout
        task = remote.Task(
            self.token, os.getpid(), self.one_thread_each, timeout, *calls.part(positions)
        )
        try:
            self._flying[self._submit(task, payload)] = positions
        except RuntimeError as error:
            raise _broken(error) from error

    def _receive(
        self, future: Future[Any], calls: Round, positions: list[int]
    ) -> list[Outcome] | None:
        """Return a task's outcomes, or None if it had to be sent again."""
        if (failure := self._death(future)) is not None:
            # Only a chunk of one tells which call is to blame.
            self._singly = True
            return [failure] if len(positions) == 1 else []
        try:
            report = future.result()
        except ArgumentError:
            raise
        except Exception as error:
            raise _broken(error) from error
        if report is None:
            self._send(calls, positions, self.payload)
            return None
        if "unseeded" in report.habits and not self._warned:
            self._warned = True
            warnings.warn(_THREADS_WARNING, NoisyEAWarning, stacklevel=2)
        self.simulator.habits |= report.habits
        self._seconds = 0.9 * self._seconds + report.seconds
        self._timed_calls = 0.9 * self._timed_calls + len(report.outcomes)
        return report.outcomes

    def _wrap(self, simulator: Simulator) -> Any:
        return remote.dump(simulator)

    def _submit(self, task: remote.Task, payload: Any) -> Future[Any]:
        return self.executor.submit(remote.work, task, payload)

    def _death(self, future: Future[Any]) -> Failure | None:
        return None

    def _overdue(self) -> Sequence[Future[Any]]:
        return ()

    def _patience(self) -> float:
        return TICK


class Threads(Pool):
    """Threads share our memory, so that the simulator needs no pickling."""

    def _wrap(self, simulator: Simulator) -> Any:
        return simulator

    def _submit(self, task: remote.Task, payload: Any) -> Future[Any]:
        return self.executor.submit(remote.perform, self.simulator, task)


class OwnThreads(Threads):
    """Threads that each wait for a program."""

    def close(self) -> None:
        """End the programs and the threads."""
        super().close()
        self.executor.shutdown()


class Cluster(Pool):
    """The workers of a Dask client. Dask itself moves a lost worker's tasks to another."""

    chunk_seconds = remote.LONGEST_CHUNK

    def __init__(self, simulator: Simulator, client: Any, timeout: float | None) -> None:
        super().__init__(simulator, client.get_executor(pure=False), 1, timeout)
        self._client, self._next_look = client, 0.0

    def _chunks(self, calls: int) -> int:
        if time.monotonic() > self._next_look:  # Clusters grow and shrink.
            threads = list(self._client.nthreads().values())
            self.capacity, self.one_thread_each = max(sum(threads), 1), max(threads, default=2) == 1
            self._next_look = time.monotonic() + (5 if threads else 0.5)
        return super()._chunks(calls)

    def _death(self, future: Future[Any]) -> Failure | None:
        from distributed import KilledWorker

        killed = not future.cancelled() and isinstance(future.exception(), KilledWorker)
        return Failure("crashed: each worker that ran it died.") if killed else None


class Processes(Pool):
    """Local processes, each with an executor of its own, so that one can die or be ended alone."""

    def __init__(self, simulator: Simulator, count: int, timeout: float | None) -> None:
        super().__init__(simulator, None, count, None)
        self._limit = timeout
        self._idle = [remote.Lane(self.token, self.payload) for _ in range(count)]
        self._busy: dict[Future[Any], remote.Lane] = {}

    def run(self, calls: Round, driver: Driver) -> None:
        """Deliver the outcome of each open call, unless the driver halts."""
        # A chunk would die with its worker, and its calls could be neither timed nor counted.
        self._singly |= self._limit is not None or not calls.fatal
        super().run(calls, driver)

    def close(self) -> None:
        """End the processes."""
        for lane in [*self._idle, *self._busy.values()]:
            lane.kill()

    def _submit(self, task: remote.Task, payload: Any) -> Future[Any]:
        try:
            future = self._idle[-1].submit(task, payload)
        except BrokenExecutor:  # It died while idle, so that no call is to blame.
            self._idle[-1] = self._idle[-1].successor()
            future = self._idle[-1].submit(task, payload)
        self._busy[future] = self._idle.pop()
        return future

    def _death(self, future: Future[Any]) -> Failure | None:
        failure = None
        if not future.done():
            failure = timed_out(self._limit or 0)
        elif isinstance(future.exception(), BrokenExecutor):
            failure = Failure("crashed: its worker process died (a signal, an exit or no memory).")
        lane = self._busy.pop(future)
        self._idle.append(lane if failure is None else lane.successor())
        return failure

    def _overdue(self) -> Sequence[Future[Any]]:
        limit = math.inf if self._limit is None else self._limit
        return [f for f, lane in self._busy.items() if lane.elapsed() > limit and not f.done()]

    def _patience(self) -> float:
        return TICK if self._limit is None else min(TICK, self._limit / 4)


def _broken(error: BaseException) -> SimulatorError:
    return SimulatorError(
        f"The executor failed: {type(error).__name__}: {error}\nRestart it, and resume from the "
        "run file. With workers=N, a process that dies is replaced."
    )


def check_workers(workers: Any) -> Any:
    """Return the ``workers`` argument, with -1 as the number of cores."""
    if isinstance(workers, Executor) or hasattr(workers, "get_executor"):
        return workers
    if not isinstance(workers, int | float) and not hasattr(workers, "__index__"):
        raise ArgumentError(
            "workers must be a number of processes (-1 for all cores), a concurrent.futures "
            f"Executor or a Dask Client, not {brief(workers)}."
        )
    if workers == -1:
        import loky

        return loky.cpu_count()
    return whole("workers (or -1 for all cores)", workers, 1, 1024)


def start_workers(workers: Any, simulator: Simulator, timeout: float | None) -> Workers:
    """Return what runs the calls for a checked ``workers`` argument."""
    if hasattr(workers, "get_executor"):
        return Cluster(simulator, workers, timeout)
    if isinstance(workers, Executor):
        # The interface does not tell the size; the standard executors keep it under this name.
        capacity = getattr(workers, "_max_workers", None) or max(os.cpu_count() or 1, 32)
        kind = Threads if isinstance(workers, ThreadPoolExecutor) else Pool
        return kind(simulator, workers, capacity, timeout)
    if workers == 1 and (timeout is None or simulator.stops_itself):
        return Workers(simulator)
    if simulator.stops_itself:
        return OwnThreads(simulator, ThreadPoolExecutor(workers), workers, timeout)
    return Processes(simulator, workers, timeout)
