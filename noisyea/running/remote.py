"""The worker's side: it keeps the simulator, and runs the chunks that it is sent."""

import os
import pickle
import signal
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple

from noisyea.errors import ArgumentError
from noisyea.running.outputs import Outcome
from noisyea.running.simulator import Simulator

LONGEST_CHUNK = 0.5
"""Seconds after which a chunk reports back, so that a hard kill loses little."""

_simulators: dict[str, Simulator] = {}
_loading = threading.Lock()


class Task(NamedTuple):
    """A chunk of calls."""

    token: str
    driver_pid: int
    one_thread_each: bool
    timeout: float | None
    candidates: Sequence[Any]
    seeds: Sequence[int]
    sizes: Sequence[int] | None


class Report(NamedTuple):
    """The outcomes of the first calls of a task, or of all."""

    outcomes: list[Outcome]
    seconds: float
    habits: set[str]


def dump(simulator: Simulator) -> bytes:
    """Pickle a simulator for the workers, lambdas and notebook functions too."""
    import cloudpickle

    try:
        return cloudpickle.dumps(simulator)
    except Exception as error:
        raise ArgumentError(
            f"The simulator cannot be sent to other processes: {error}. Open files, locks and "
            "connections inside it; or use neither workers nor timeout."
        ) from error


def work(task: Task, payload: bytes | None) -> Report | None:
    """Run a task, or return None to ask for the simulator, which is so sent only once."""
    if payload is not None:
        _load(task.token, payload)
    simulator = _simulators.get(task.token)
    return None if simulator is None else perform(simulator, task)


def perform(simulator: Simulator, task: Task) -> Report:
    """Run a task with the simulator at hand."""
    is_main = threading.current_thread() is threading.main_thread()
    alone = is_main or (task.one_thread_each and os.getpid() != task.driver_pid)
    outcomes: list[Outcome] = []
    start = time.monotonic()
    until = start + LONGEST_CHUNK
    simulator.run(task.candidates, task.seeds, task.sizes, outcomes, until, alone, task.timeout)
    return Report(outcomes, time.monotonic() - start, simulator.habits.copy())


def _load(token: str, payload: bytes) -> None:
    with _loading:
        if token not in _simulators:
            try:
                _simulators[token] = pickle.loads(payload)
            except Exception as error:
                raise ArgumentError(
                    f"A worker could not load the simulator: {error!r}. Install the modules that "
                    "it needs on every worker."
                ) from None
            _simulators[token].always_seed()
            if len(_simulators) > 16:  # A cluster outlives many runs.
                del _simulators[next(iter(_simulators))]


def _serve(driver_pid: int) -> None:
    """Leave Ctrl-C to the driver, and do not outlive it."""
    import psutil

    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        try:
            driver = psutil.Process(driver_pid)
            while driver.is_running() and driver.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Lane:
    """One local worker process."""

    def __init__(self, token: str, payload: bytes) -> None:
        import loky

        self._simulator = token, payload
        self._executor = loky.ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),))
        self._since = 0.0
        self._ready = False
        self._executor.submit(_load, token, payload).add_done_callback(self._start_clock)

    def submit(self, task: Task, payload: bytes | None) -> Future[Report | None]:
        """Send a task."""
        self._since = time.monotonic()
        return self._executor.submit(work, task, payload)

    def elapsed(self) -> float:
        """Return how long the last task has run. Starting the process does not count."""
        return time.monotonic() - self._since if self._ready else 0.0

    def kill(self) -> None:
        """End the process and its children."""
        self._executor.shutdown(kill_workers=True)

    def successor(self) -> "Lane":
        """End the process, and return a new one."""
        self.kill()
        return Lane(*self._simulator)

    def _start_clock(self, loaded: Future[None]) -> None:
        self._since, self._ready = time.monotonic(), True
