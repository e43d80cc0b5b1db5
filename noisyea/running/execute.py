"""Running a job to its end with the user's simulator."""

import contextlib
import math
import time
from collections.abc import Mapping
from typing import Any

from noisyea.checks import number, one_of, whole
from noisyea.errors import ArgumentError, SimulatorError
from noisyea.running.command import Command, Program
from noisyea.running.driver import Rules
from noisyea.running.outputs import Limit
from noisyea.running.progress import Progress, wants_progress
from noisyea.running.session import Job, Session
from noisyea.running.simulator import Simulator, keeping_global_state
from noisyea.running.workers import Workers, check_workers, start_workers

INTERRUPTED = "The run was interrupted."
_last_interrupt = -math.inf


def seconds(name: str, value: Any) -> float | None:
    """Check an optional duration."""
    return None if value is None else number(f"{name} (in seconds)", value, above=0)


def execute(
    job: Job,
    simulator: Any,
    codec: Any,
    example: Any,
    constraints: Mapping[str, Limit],
    *,
    rng: Any,
    vectorized: bool,
    workers: Any,
    store: Any,
    on_error: str,
    retries: int,
    timeout: float | None,
    max_time: float | None,
    progress: bool | None,
) -> Any:
    """Check the options, run `job`, and return its result.

    `codec` decodes and packs the job's candidates, of which `example` is one.
    """
    skip = one_of("on_error", on_error, ("raise", "skip")) == "skip"
    retries, timeout = whole("retries", retries, 0), seconds("timeout", timeout)
    workers, shows_progress = check_workers(workers), wants_progress(progress)
    if not isinstance(simulator, Command):
        caller = Simulator(simulator, codec.decode, tuple(constraints), vectorized)
    elif vectorized:
        raise ArgumentError("A Command runs one replication a call. Leave out vectorized=True.")
    else:
        caller = Program(
            simulator, codec.decode, tuple(constraints), codec.decode(example), timeout
        )
    rules = Rules(
        codec.decode, codec.pack, constraints, bool(vectorized), skip, retries, caller.how_to_repeat
    )
    session = Session(job, rules, rng, store, seconds("max_time", max_time))
    session.habits = caller.habits
    with contextlib.closing(session), keeping_global_state():
        try:
            if session.answer is None:
                _run(session, caller, workers, timeout, shows_progress)
        except SimulatorError as error:
            error.result = session.result("A replication failed.")
            raise
        except KeyboardInterrupt:
            result = session.result(INTERRUPTED)
            if _is_repeated_interrupt():
                raise
            return result
        return session.result()


def _run(
    session: Session, caller: Simulator, workers: Any, timeout: float | None, shows_progress: bool
) -> None:
    with contextlib.ExitStack() as stack:
        pool = stack.enter_context(contextlib.closing(start_workers(workers, caller, timeout)))
        run_one = caller.run_one if type(pool) is Workers else None
        rounds = stack.enter_context(contextlib.closing(session.rounds(run_one)))
        display = (
            stack.enter_context(contextlib.closing(Progress(session))) if shows_progress else None
        )
        if display is not None:
            session.on_tick = display.update
        for calls in rounds:
            pool.run(calls, session.driver)
            if display is not None:
                display.note_round(len(calls.open), pool.capacity)


def _is_repeated_interrupt() -> bool:
    """Tell whether Ctrl-C was pressed twice, which is how a user leaves a loop of runs."""
    global _last_interrupt
    before, _last_interrupt = _last_interrupt, time.monotonic()
    return _last_interrupt - before < 1
