"""Writing a leg's replications to the run file, and answering from it on resuming."""

import contextlib
import json
import math
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from noisyea.errors import RunFileError
from noisyea.running.outputs import Failure, Outcome
from noisyea.running.rounds import Round
from noisyea.running.store import Leg, Replication, RunFile
from noisyea.text import plain

_PATIENCE = 0.4


class Diverged(Exception):
    """The algorithm does not ask for the replications that the file holds."""


class Journal:
    """One leg of an open run file.

    Resuming runs the algorithm again from its seed. While `replaying`, the file has the answers.
    """

    def __init__(self, file: RunFile, leg: Leg, pack: Callable[[Any], bytes]) -> None:
        self.file, self.leg, self.first = file, leg, leg.first
        self.replayed = 0
        self._pack = pack
        self._stored = file.replications(leg.first)
        self._next = next(self._stored, None)
        self.replaying = self._next is not None
        self._pending: list[tuple[Any, ...]] = []
        self._written_at = -math.inf
        self._writing = threading.Lock()
        self._closed = threading.Event()
        threading.Thread(target=self._backstop, daemon=True).start()

    def add(self, calls: Round, positions: Sequence[int], phase: str) -> None:
        """Record the outcomes of the calls at `positions`."""
        rows, packed, last = [], b"", None
        for position in positions:
            candidate, outcome = calls.candidates[position], calls.outcomes[position]
            if candidate is not last:
                packed, last = self._pack(candidate), candidate
            stream, seed = int(calls.streams[position]), calls.seeds[position]
            if type(outcome) is float:
                rows.append(
                    (calls.first + position, phase, packed, stream, seed, outcome, None, None)
                )
                continue
            number, size = (
                calls.first + calls.offset(position),
                calls.sizes[position] if calls.sizes else 1,
            )
            for i, cells in enumerate(_cells(outcome, size)):
                rows.append((number + i, phase, packed, stream + i, seed, *cells))
        self._pending += rows
        if time.monotonic() - self._written_at > _PATIENCE:
            self.flush()

    def replay(self, calls: Round) -> int:
        """Fill in the outcomes that the file holds, and return their number of replications."""
        missing, found = [], 0
        for position, seed in enumerate(calls.seeds):
            row, size = self._next, 1 if calls.sizes is None else calls.sizes[position]
            start = calls.first + calls.offset(position)
            if row is None or row.number >= start + size:
                missing.append(position)
                continue
            rows = (
                [row, *(next(self._stored, row) for _ in range(size - 1))] if size > 1 else (row,)
            )
            self._next = next(self._stored, None)
            is_same = row.seed == seed and row.x == self._pack(calls.candidates[position])
            if not is_same or row.number != start or rows[-1].number != start + size - 1:
                raise Diverged
            if row.error is not None and calls.fatal:
                missing.append(position)  # It ended the run. The user has had time to mend it.
                continue
            calls.outcomes[position] = _outcome(rows, calls.sizes is not None)
            found += size
        calls.open = missing
        self.replaying = self._next is not None
        self.replayed += found
        return found

    def flush(self, result: Any = None) -> None:
        """Commit what is pending, and with it the leg's result, if given."""
        with self._writing:
            rows = self._pending[:]
            if (rows or result is not None) and not self._closed.is_set():
                self.file.write(rows, self.leg, result)
                del self._pending[: len(rows)]
            self._written_at = time.monotonic()

    def close(self) -> None:
        """Commit what is pending, and stop."""
        try:
            self.flush()
        finally:
            with self._writing:
                self._closed.set()

    def _backstop(self) -> None:
        """Commit quick results that a long replication would otherwise keep waiting."""
        while not self._closed.wait(0.1):
            if self._pending and time.monotonic() - self._written_at > 1.5 * _PATIENCE:
                with contextlib.suppress(RunFileError):  # The run's next flush reports it.
                    self.flush()


def _cells(outcome: Outcome | None, size: int) -> list[tuple[Any, Any, Any]]:
    """Return the value, the outputs and the error of each replication of a call."""
    if isinstance(outcome, Failure):
        return [(None, None, outcome.reason.encode(errors="backslashreplace").decode())] * size
    if not isinstance(outcome, dict):
        return [(value, None, None) for value in np.ravel(outcome).tolist()]  # type: ignore[arg-type]
    columns = {name: plain(v if isinstance(v, np.ndarray) else [v]) for name, v in outcome.items()}
    values = columns.pop("objective")
    return [
        (value, json.dumps({name: column[i] for name, column in columns.items()}), None)
        for i, value in enumerate(values)
    ]


def _outcome(rows: Sequence[Replication], vectorized: bool) -> Any:
    """Undo `_cells`."""
    first = rows[0]
    if first.error is not None:
        return Failure(first.error)
    if first.outputs is None:
        return np.array([row.value for row in rows]) if vectorized else first.value
    each = [{"objective": row.value, **json.loads(row.outputs or "{}")} for row in rows]
    columns = {name: np.array([outputs[name] for outputs in each], float) for name in each[0]}
    return columns if vectorized else {name: column.item() for name, column in columns.items()}
