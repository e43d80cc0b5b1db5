"""Calling the user's simulator, in this process or in a worker."""

import contextlib
import inspect
import math
import random
import threading
import time
import traceback
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from noisyea.checks import brief
from noisyea.errors import ArgumentError
from noisyea.running.outputs import Failure, Outcome, read_outcome
from noisyea.running.streams import Recycler

_PROBES = 16
_PACKAGE = str(Path(__file__).parents[1] / "_")[:-1]


def user_traceback(error: BaseException) -> str:
    """Return the traceback of `error` without our own frames."""
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [f for f in report.stack if not f.filename.startswith((_PACKAGE, "<frozen"))]
    return "".join(report.format()).rstrip()


class Simulator:
    """Runs replications of a Python function.

    Attributes
    ----------
    habits : set of str
        What the first calls showed: "probed" once there was one, "rng" and "global" for the
        generators that they drew on, "unseeded" if threads kept us from seeding the global ones.
    """

    stops_itself = False

    def __init__(
        self,
        function: Any,
        decode: Callable[[Any], Any],
        required: Collection[str],
        vectorized: bool,
    ) -> None:
        self.function = function
        self.decode = decode
        self.required = required
        self.habits: set[str] = set()
        self._keywords = _calling_style(function, vectorized)
        self._probes = _PROBES
        self._seeds_globals = True
        self._always_seeds = False
        self._quickest = math.inf
        self._recyclers: list[Recycler] = []

    def how_to_repeat(self, seed: int, size: int | None) -> str:
        """Return the call that repeats a replication of ``x``."""
        if self._keywords is None:
            return f"random.seed({seed}); numpy.random.seed({seed}); simulate(x)"
        return f"simulate(x, ne.generator({seed}){'' if size is None else f', {size}'})"

    def always_seed(self) -> None:
        """Seed the global generators for every call, since forked workers share their state."""
        self._always_seeds = True

    def cancel(self) -> None:
        """End the calls that are under way, where that can be done."""

    def run(
        self,
        candidates: Sequence[Any],
        seeds: Sequence[int],
        sizes: Sequence[int] | None,
        outcomes: list[Outcome],
        until: float,
        alone: bool = True,
        timeout: float | None = None,
    ) -> None:
        """Append the outcome of each call, up to the first failure or the monotonic time `until`.

        `alone` says that no other thread simulates in this process, so that the global generators
        can be seeded. With a `timeout`, a call that outlasts it is left behind in a thread.
        """
        if not alone and self._keywords is None:
            self.habits.add("unseeded")
        try:
            recycler = self._recyclers.pop()
        except IndexError:
            recycler = Recycler()
        for position, seed in enumerate(seeds):
            size = None if sizes is None else sizes[position]
            if alone and self._seeds_globals:
                _seed_globals(seed)
            if self._probes > 0 or timeout is not None:
                outcome = self._watch(candidates[position], seed, size, recycler, alone, timeout)
            else:
                outcome = self._call(candidates[position], seed, size, recycler)
            outcomes.append(outcome)
            if type(outcome) is Failure or time.monotonic() > until:
                break
        self._recyclers.append(recycler)

    def run_one(self, candidate: Any, seed: int) -> Outcome:
        """Return the outcome of one call that is not vectorized: the quick form of `run`."""
        if not self._seeds_globals and self._recyclers:
            return self._call(candidate, seed, None, self._recyclers[0])
        outcomes: list[Outcome] = []
        self.run((candidate,), (seed,), None, outcomes, math.inf)
        return outcomes[0]

    def _call(self, candidate: Any, seed: int, size: int | None, recycler: Recycler) -> Outcome:
        x, keywords = self.decode(candidate), self._keywords
        try:
            if keywords is None:
                returned = self.function(x)
            elif keywords:
                extras = zip(keywords, (recycler.generator(seed), size), strict=False)
                returned = self.function(x, **dict(extras))
            elif size is None:
                returned = self.function(x, recycler.generator(seed))
            else:
                returned = self.function(x, recycler.generator(seed), size)
        except (Exception, SystemExit) as error:
            return Failure(f"raised an exception:\n{user_traceback(error)}", error)
        is_simple = isinstance(returned, float) and size is None and not self.required
        if is_simple and math.isfinite(returned):
            return float(returned)
        return read_outcome(returned, size, self.required)

    def _watch(
        self,
        candidate: Any,
        seed: int,
        size: int | None,
        recycler: Recycler,
        alone: bool,
        timeout: float | None,
    ) -> Outcome:
        """Make a call under a time limit, or to see which generators it draws on."""
        start = time.monotonic()
        if timeout is None:
            outcome = self._call(candidate, seed, size, recycler)
        else:
            outcome = _within(timeout, lambda: self._call(candidate, seed, size, recycler))
        if self._probes > 0:
            self._probes -= 1
            self.habits.add("probed")
            if self._keywords is not None and recycler.was_used():
                self.habits.add("rng")
            if alone and _globals_moved(seed):
                self.habits.add("global" if self._keywords is not None else "rng")
            self._quickest = min(self._quickest, time.monotonic() - start)
            # Seeding costs about 6 µs: spare it only to quick functions that showed no need.
            needless = self._keywords is not None and "global" not in self.habits
            is_cheap = self._always_seeds or self._quickest > 1e-4
            if self._probes <= 0 and needless and not is_cheap:
                self._seeds_globals = False
        return outcome


def timed_out(timeout: float) -> Failure:
    """Return the failure of a call that outlasted `timeout`."""
    return Failure(f"timed out: it did not finish within timeout={timeout:g} seconds.")


def _within(timeout: float, call: Callable[[], Outcome]) -> Outcome:
    outcome: list[Outcome] = []
    thread = threading.Thread(target=lambda: outcome.append(call()), daemon=True)
    thread.start()
    thread.join(timeout)
    return outcome[0] if outcome else timed_out(timeout)


@contextlib.contextmanager
def keeping_global_state() -> Iterator[None]:
    """Put the global generators back as they were."""
    python, numpy = random.getstate(), np.random.get_state(legacy=False)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)  # noqa: NPY002


def _seed_globals(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002


def _globals_moved(seed: int) -> bool:
    """Tell whether the global generators were used since they got this seed."""
    draws = random.random(), np.random.random()  # noqa: NPY002
    _seed_globals(seed)
    return draws != (random.random(), np.random.random())  # noqa: NPY002


def _calling_style(function: Any, vectorized: bool) -> tuple[str, ...] | None:
    """Return None for ``f(x)``, and otherwise the names of the extras if they go by keyword."""
    if not callable(function):
        hint = " To run a program, wrap it: ne.Command('…')." if isinstance(function, str) else ""
        raise ArgumentError(
            f"The simulator must be a function f(x, rng), not {brief(function)}.{hint}"
        )
    try:
        signature = inspect.signature(function)
    except (ValueError, TypeError):
        return () if vectorized else None

    def takes(*args: Any, **kwargs: Any) -> bool:
        try:
            signature.bind(*args, **kwargs)
        except TypeError:
            return False
        return True

    extras = ("rng", "size") if vectorized else ("rng",)
    names = list(signature.parameters)
    in_place = tuple(names[1 : 1 + len(extras)]) == extras
    if in_place and takes(0, *extras):
        return ()
    if set(extras) <= set(names[1:]) and takes(0, **dict.fromkeys(extras)):
        return extras
    # A second parameter with a default is the user's own setting, unless its name says otherwise.
    second = signature.parameters[names[1]] if len(names) > 1 else None
    is_setting = second is not None and second.default is not second.empty
    is_setting = is_setting and names[1] not in ("random_state", "generator")
    if takes(0, *extras) and (vectorized or not is_setting):
        return ()
    if takes(0) and not vectorized:
        return None
    if vectorized:
        raise ArgumentError(
            f"With vectorized=True the simulator must take (x, rng, size), not {signature}."
        )
    raise ArgumentError(
        f"The simulator must take (x, rng) or (x), not {signature}. Bind other arguments with "
        "functools.partial; for f(x, rng, size), pass vectorized=True."
    )
