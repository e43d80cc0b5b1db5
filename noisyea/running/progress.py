"""The progress display: a bar on a terminal, a line in a notebook or a log."""

import math
import sys
import time
from typing import Any

from noisyea.checks import flag
from noisyea.running.session import Session


def wants_progress(progress: Any) -> bool:
    """Resolve the ``progress`` argument."""
    if progress is None:
        return _on_terminal() or _in_notebook()
    return flag("progress", progress)


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class Progress:
    """Shows how far a session is, on standard error."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._bar: Any = None
        self._cell: Any = None
        self._due = 0.0
        self._rounds = self._calls = self._slots = 0
        self._has_advised = False
        if _in_notebook():
            from IPython.display import display

            self._cell = display({"text/plain": ""}, raw=True, display_id=True)
        elif _on_terminal():
            from rich import progress
            from rich.console import Console

            self._bar = progress.Progress(
                progress.BarColumn(bar_width=24),
                progress.TimeRemainingColumn(),
                progress.TextColumn("{task.description}", markup=False),
                console=Console(stderr=True),
                transient=True,
                refresh_per_second=4,
                redirect_stdout=False,
            )
            self._bar.add_task("", total=session.job.settings["budget"])
            self._bar.start()

    def note_round(self, calls: int, capacity: int) -> None:
        """Say, once, if batches are too small for the workers."""
        if self._session.driver.phase not in ("search", "selection"):
            return
        self._rounds += 1
        self._calls += calls
        self._slots += capacity * math.ceil(calls / capacity)
        if self._rounds >= 3 and self._calls < 0.7 * self._slots and not self._has_advised:
            self._has_advised = True
            print(
                f"The batch size limits the speed: about {self._calls // self._rounds} calls at a "
                f"time for {capacity} workers. Raise the algorithm's or sampler's batch setting.",
                file=sys.stderr,
            )

    def update(self) -> None:
        """Show the present state, unless that was done a moment ago."""
        if (now := time.monotonic()) >= self._due:
            self._due = now + (0.2 if self._bar or self._cell else 10)
            self._show()

    def close(self) -> None:
        """Remove the bar, or write the last line."""
        if self._bar is not None:
            self._bar.stop()
        else:
            self._show()

    def _show(self) -> None:
        driver, job = self._session.driver, self._session.job
        of = f" of {job.budget:,}" if job.settings["budget"] else ""
        phase = "resuming" if driver.journal and driver.journal.replaying else driver.phase
        failed = f"{driver.failures:,} failed" if driver.failures else ""
        line = ", ".join(filter(None, [f"{phase}: {driver.run.spent:,}{of}", job.status(), failed]))
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], completed=driver.run.spent, description=line)
        elif self._cell is not None:
            self._cell.update({"text/plain": line}, raw=True)
        else:
            print(line, file=sys.stderr)
