"""The run file: one SQLite database. docs/run-file.md describes the format."""

import contextlib
import json
import os
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from noisyea._version import __version__
from noisyea.checks import brief
from noisyea.errors import ArgumentError, RunFileError, RunFileMismatchError
from noisyea.requests import COMMON_STREAMS

FORMAT = 1
APPLICATION_ID = int.from_bytes(b"nsEA")
_PAGE = 4000  # Rows in one statement: reads stay too short to hold up a writer.
_SCHEMA = [
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
    "CREATE TABLE IF NOT EXISTS run (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    """CREATE TABLE IF NOT EXISTS legs (leg INTEGER PRIMARY KEY, first INTEGER NOT NULL,
        release TEXT NOT NULL, settings TEXT NOT NULL, result TEXT)""",
    """CREATE TABLE IF NOT EXISTS replications (number INTEGER PRIMARY KEY, phase TEXT NOT NULL,
        x BLOB NOT NULL, stream INTEGER NOT NULL, seed INTEGER NOT NULL, value REAL, outputs TEXT,
        error TEXT)""",
]


class Replication(NamedTuple):
    """A row of the table of replications."""

    number: int
    phase: str
    x: bytes
    stream: int
    seed: int
    value: float | None
    outputs: str | None
    error: str | None


class Leg(NamedTuple):
    """A stretch of a run under one set of settings, from the replication numbered `first`."""

    number: int
    first: int
    settings: dict[str, Any]


class RunFile:
    """An open run file. A writer holds a lock that the system releases if its process dies."""

    def __init__(self, path: Any, *, write: bool = False) -> None:
        if not isinstance(path, str | os.PathLike) or not str(path):
            raise ArgumentError(f"A run file is given by its path, not by {brief(path)}.")
        self.path = Path(path).expanduser()
        self._lock: sqlite3.Connection | None = None
        if self.path.is_dir():
            raise RunFileMismatchError(f"{self.path} is a folder. Give the path of a run file.")
        if not (self.path.parent.is_dir() if write else self.path.is_file()):
            missing = f"folder {self.path.parent}" if write else f"run file {self.path}"
            raise RunFileMismatchError(f"There is no {missing}. Check the path.")
        self._lock_path = Path(f"{self.path.resolve()}-lock")
        with self._translating(), contextlib.ExitStack() as undo:
            # A reader too may have to roll back the half-written commit of a killed run.
            uri = f"{self.path.resolve().as_uri()}?mode={'rwc' if write else 'rw'}"
            self._db = sqlite3.connect(
                uri, uri=True, timeout=60, isolation_level=None, check_same_thread=False
            )
            undo.callback(self.close)
            self.is_blank = self._check_format(may_be_blank=write)
            if write:
                self._take_lock()
            undo.pop_all()

    def close(self) -> None:
        """Close the file and release the lock."""
        self._db.close()
        if self._lock is not None:
            self._lock.close()
            self._lock = None
            with contextlib.suppress(OSError):
                self._lock_path.unlink()

    def identity(self) -> dict[str, Any]:
        """Return what makes the run this run: its kind, space, direction, constraints and seed."""
        return {key: self._json(value) for key, value in self._query("SELECT key, value FROM run")}

    def has_values(self) -> bool:
        """Tell whether any replication succeeded."""
        sql = "SELECT 1 FROM replications WHERE value IS NOT NULL LIMIT 1"
        return not self.is_blank and bool(self._query(sql))

    def last_leg(self) -> Leg:
        """Return the latest leg."""
        sql = "SELECT leg, first, settings FROM legs ORDER BY leg DESC LIMIT 1"
        for number, first, settings in self._query(sql):
            return Leg(number, first, self._json(settings))
        raise self.damaged("it has no settings")

    def result(self, before: int = 2**62) -> dict[str, Any] | None:
        """Return the latest result of the legs before the given one."""
        sql = (
            "SELECT result FROM legs WHERE leg < ? AND result IS NOT NULL ORDER BY leg DESC LIMIT 1"
        )
        for (text,) in self._query(sql, before):
            record = self._json(text)
            if (
                not isinstance(record, dict)
                or not {"closed", "finished", "origin"} <= record.keys()
            ):
                raise self.damaged("its result is incomplete")
            return record
        return None

    def totals(self, before: int = 2**62) -> tuple[dict[str, int], int, int]:
        """Return the replications by phase, the failures and the first unused stream."""
        groups = self._query(
            "SELECT phase, count(*), count(error), max(CASE WHEN stream < ? THEN stream + 1 ELSE 0 "
            "END) FROM replications WHERE number < ? GROUP BY phase ORDER BY min(number)",
            COMMON_STREAMS,
            before,
        )
        spent = {phase: count for phase, count, _, _ in groups}
        return spent, sum(g[2] for g in groups), max((g[3] for g in groups), default=0)

    def replications(self, start: int = 0, stop: int | None = None) -> Iterator[Replication]:
        """Yield the rows numbered from `start` up to `stop`, or to the present end."""
        stop = self.next_number() if stop is None else stop
        sql = "SELECT * FROM replications WHERE number >= ? AND number < ? ORDER BY number LIMIT ?"
        while rows := self._query(sql, start, stop, _PAGE):
            yield from map(Replication._make, rows)
            start = rows[-1][0] + 1

    def output_names(self) -> list[str]:
        """Return the names of all outputs other than the objective."""
        sql = (
            "SELECT key FROM replications, json_each(outputs) GROUP BY key "
            "ORDER BY min(number), min(id)"
        )
        return [name for (name,) in self._query(sql)]

    def next_number(self) -> int:
        """Return the number after the last replication's."""
        return self._query("SELECT coalesce(max(number) + 1, 0) FROM replications")[0][0]

    def begin(self, identity: dict[str, Any], settings: dict[str, Any], result: Any) -> Leg:
        """Make this the file of a new run."""
        with self._transaction():
            for statement in _SCHEMA:
                self._db.execute(statement)
            for table in ("run", "legs", "replications"):
                self._db.execute(f"DELETE FROM {table}")
            pairs = [(key, json.dumps(value)) for key, value in identity.items()]
            self._db.executemany("INSERT INTO run VALUES (?, ?)", pairs)
            row = (__version__, json.dumps(settings), json.dumps(result))
            self._db.execute("INSERT INTO legs VALUES (1, 0, ?, ?, ?)", row)
        self.is_blank = False
        return self.last_leg()

    def add_leg(self, settings: dict[str, Any]) -> Leg:
        """Begin a leg after the last replication."""
        with self._transaction():
            row = (self.next_number(), __version__, json.dumps(settings))
            self._db.execute("INSERT INTO legs (first, release, settings) VALUES (?, ?, ?)", row)
        return self.last_leg()

    def write(self, rows: Sequence[tuple[Any, ...]], leg: Leg, result: Any = None) -> None:
        """Add replications and, if given, replace the result of a leg: all or nothing."""
        with self._transaction():
            # Many rows a statement, since each step must win the GIL back from the simulator.
            step = min(self._db.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER) // 8, 250)
            for start in range(0, len(rows), step):
                some = rows[start : start + step]
                marks = ",".join(["(?,?,?,?,?,?,?,?)"] * len(some))
                cells = [cell for row in some for cell in row]
                self._db.execute(f"INSERT OR REPLACE INTO replications VALUES {marks}", cells)
            if result is not None:
                text = json.dumps(result, allow_nan=False)
                self._db.execute("UPDATE legs SET result = ? WHERE leg = ?", (text, leg.number))

    def damaged(self, reason: object) -> RunFileError:
        """Return the error for a file whose contents make no sense."""
        return RunFileError(f"The run file {self.path} is damaged ({reason}). Restore a copy.")

    def _check_format(self, may_be_blank: bool) -> bool:
        (application,), (version,), (tables,) = (
            self._db.execute(sql).fetchone()
            for sql in (
                "PRAGMA application_id",
                "PRAGMA user_version",
                "SELECT count(*) FROM sqlite_master",
            )
        )
        if may_be_blank and not tables and self.path.stat().st_size == 0:
            return True
        if application != APPLICATION_ID:
            raise self._foreign()
        if version > FORMAT:
            raise RunFileMismatchError(
                f"{self.path} has format version {version}, which is newer than this release of "
                f"noisyea reads ({FORMAT}). Upgrade noisyea."
            )
        return False

    def _foreign(self) -> RunFileError:
        return RunFileMismatchError(f"{self.path} is not a noisyea run file. Give another path.")

    def _take_lock(self) -> None:
        lock = sqlite3.connect(
            self._lock_path, timeout=0, isolation_level=None, check_same_thread=False
        )
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            lock.close()
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                raise
            raise RunFileMismatchError(
                f"{self.path} is in use: another run is writing to it. Wait for that run or stop "
                "it, or give another path. ne.load can read the file meanwhile."
            ) from None
        self._lock = lock

    def _json(self, text: str) -> Any:
        try:
            return json.loads(text)
        except (ValueError, TypeError) as error:
            raise self.damaged(error) from None

    def _query(self, sql: str, *values: Any) -> list[Any]:
        with self._translating():
            return self._db.execute(sql, values).fetchall()

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._translating(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    @contextlib.contextmanager
    def _translating(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code == sqlite3.SQLITE_NOTADB:
                raise self._foreign() from None
            if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_ERROR):
                raise self.damaged(error) from None
            if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
                raise RunFileError(
                    f"Cannot write to {self.path} ({error}). The disk may be full. Free some space "
                    "and run again: what was saved is intact, and the run resumes from there."
                ) from None
            raise RunFileError(
                f"Cannot use the run file {self.path} ({error}). Check that it and its folder may "
                "be written to, and that no other program has it locked."
            ) from None
