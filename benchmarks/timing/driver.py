"""Starting up, and the run file. These wait on the disk, so they are timed by the wall clock."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from timing.clock import Row

import noisyea as ne


def wall_time(work: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return 1e6 * min(times)


def python(code: str, repeats: int = 5, **environment: str) -> float:
    command, env = [sys.executable, "-c", code], {**os.environ, **environment}
    return wall_time(lambda: subprocess.run(command, check=True, env=env), repeats)


def bowl(x):
    return x @ x


def slope(x):
    """Most variables have no effect, so Auto converges and starts again all the time."""
    return x[0] + x[1] * x[1]


def stored(level: Callable, store: Path | None, budget: int, stop_at: int = -1) -> None:
    calls = iter(range(budget))

    def simulate(x, rng):
        if next(calls) == stop_at:
            raise KeyboardInterrupt
        return level(x) + rng.random()

    ne.minimize(simulate, ne.Real(-1, 1, size=10), budget=budget, rng=1, store=store)


def run_file(level: Callable, budget: int = 1_000_000) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path, done, name = Path(folder, "run.db"), 9 * budget // 10, level.__name__
        stored(level, None, 1000)
        bare = wall_time(lambda: stored(level, None, budget)) / budget
        kept = wall_time(lambda: stored(level, Path(folder, "whole.db"), budget)) / budget
        yield Row(f"Auto on a {name}, run file", "replication", kept, "none", bare, "20 µs more")
        stored(level, path, budget, stop_at=done)
        resumed = wall_time(lambda: stored(level, path, budget, stop_at=0)) / done
        yield Row(f"resuming {done:,} of those", "replication", resumed, target="seconds in all")


def measure() -> Iterator[Row]:
    numpy = python("import numpy")
    yield Row("import noisyea", "process", python("import noisyea"), "import numpy", numpy, "≥ 0.5")
    front_door = python("from noisyea import minimize, Real, Auto")
    yield Row("the same, with minimize and Auto", "process", front_door, "import numpy", numpy)

    for name, algorithm in [("Auto", "None"), ("EA with OCBA", "ne.EA()")]:
        model = "lambda x, rng: x * rng.random(), ne.Real(1, 2)"
        run = f"ne.minimize({model}, budget=999, algorithm={algorithm})"
        with tempfile.TemporaryDirectory() as cache:
            first, later = (
                python(f"import noisyea as ne; {run}", 1, NUMBA_CACHE_DIR=cache) for _ in "12"
            )
        yield Row(f"first ever run of {name}", "process", first, "a later run", later)

    yield from run_file(bowl)
    yield from run_file(slope)
