"""What every line of the speed benchmark shares."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    """One piece of work, timed for us and for a peer, in microseconds for each `unit`."""

    work: str
    unit: str
    ours: float
    peer: str = ""
    theirs: float | None = None
    target: str = ""


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """Return the least processor time of `work` in microseconds, after a warm-up call."""
    work()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return 1e6 * min(times)
