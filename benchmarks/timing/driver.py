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


def stored(store: Path | None, budget: int, stop_at: int = -1) -> None:
    calls = iter(range(budget))

    def simulate(x, rng):
        if next(calls) == stop_at:
            raise KeyboardInterrupt
        return x[0] + x[1] * x[1] + rng.random()

    ne.minimize(simulate, ne.Real(-1, 1, size=10), budget=budget, rng=1, store=store)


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

    with tempfile.TemporaryDirectory() as folder:
        budget, path = 1_000_000, Path(folder, "run.db")
        stored(None, 1000)
        bare = wall_time(lambda: stored(None, budget)) / budget
        kept = wall_time(lambda: stored(Path(folder, "whole.db"), budget)) / budget
        yield Row(
            "Auto with a run file", "replication", kept, "without", bare, "at most 20 µs more"
        )
        stored(path, budget, stop_at=900_000)
        resumed = wall_time(lambda: stored(path, budget, stop_at=0)) / 900_000
        yield Row(
            "resuming 900,000 replications", "replication", resumed, "running them", kept, "seconds"
        )
