"""Simulators that are programs."""

import contextlib
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY
from pathlib import Path
from typing import IO, Any

import numpy as np

from noisyea.checks import brief, settings, suggest
from noisyea.errors import ArgumentError
from noisyea.running.outputs import Failure, Outcome, read_outcome
from noisyea.running.simulator import Simulator, timed_out
from noisyea.text import plain, printable

MOST_OUTPUT = 256 * 2**20
_TAIL = 2**20
_PLACEHOLDER = re.compile(r"\{(\{\w+\})\}|\{([^{}:]+)(?::([^{}]*))?\}")


@settings
class Command:
    """A program as the simulator: one call is one replication.

    No shell is involved. The program runs in an empty scratch folder of its own. It is given the
    variables and the seed through placeholders in its arguments, and also as one JSON object on
    standard input. The last line of its standard output is the result: a number, or a JSON object
    with ``"objective"``.

    Parameters
    ----------
    command : str or list of str
        The program and its arguments. Text is split at spaces, with quotes as in a shell.
        ``{name}`` stands for a variable (``{x}`` if it has no name), ``{seed}`` for a seed
        between 0 and 2³¹ − 1, ``{folder}`` for `folder`, and ``{{word}}`` for ``{word}`` itself.
        As the program, ``{python}`` is the running Python.
        An array that is a whole argument becomes several arguments; inside one it is joined with
        commas.
    folder : path, optional
        Where the program, and any argument that names an existing file, are looked for. The
        default is the current folder.

    Examples
    --------
    >>> import noisyea as ne
    >>> simulator = ne.Command("./sim --stock {stock} --seed {seed}")
    """

    command: str | Sequence[str]
    _: KW_ONLY
    folder: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "command", _split(self.command))
        object.__setattr__(self, "folder", str(Path(self.folder or ".").absolute()))


def _split(command: Any) -> tuple[str, ...]:
    words = [command] if isinstance(command, os.PathLike) else command
    if isinstance(command, str):
        try:  # On Windows a backslash is part of a path, not an escape.
            words = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
        except ValueError as error:
            raise ArgumentError(f"Cannot split the command {brief(command)}: {error}.") from None
    is_list = isinstance(words, list | tuple) and words
    if not is_list or not all(
        isinstance(w, str | os.PathLike) and "\0" not in str(w) for w in words
    ):
        raise ArgumentError(
            "A command must be text or a list of texts, such as './sim --stock {stock} --seed "
            f"{{seed}}', not {brief(command)}."
        )
    return tuple(map(str, words))


class Program(Simulator):
    """Runs replications of a `Command`."""

    stops_itself = True

    def __init__(
        self,
        command: Command,
        decode: Callable[[Any], Any],
        required: Collection[str],
        example: Any,
        timeout: float | None,
    ) -> None:
        super().__init__(lambda x, rng: None, decode, required, vectorized=False)
        self._folder, self._timeout = Path(command.folder or "."), timeout
        self._words = [self._find(command.command[0]), *map(self._locate, command.command[1:])]
        self._probes, self._seeds_globals, self._cancelled = 0, False, False
        if isinstance(example, Mapping) and "seed" in example:
            raise ArgumentError("A program's variable cannot be named 'seed'. Rename it.")
        self._arguments(_inputs(example, 0))
        used = {match[2] for word in self._words for match in _PLACEHOLDER.finditer(word)}
        if "seed" not in used and used & set(_inputs(example, 0)):
            self.habits.update(["probed", "program"])

    def how_to_repeat(self, seed: int, size: int | None) -> str:
        """Return nothing, since a program's failure already shows the call."""
        return ""

    def cancel(self) -> None:
        """End the programs that are running."""
        self._cancelled = True

    def _find(self, program: str) -> str:
        program = program.replace("{folder}", str(self._folder)).replace("{python}", sys.executable)
        local = str(self._folder / program)
        found = (Path(program).name == program and shutil.which(program)) or shutil.which(local)
        if not found:
            remedy = (
                "It is not executable: run chmod +x on it, or put its interpreter first."
                if os.path.isfile(local)  # noqa: PTH113 (Path.is_file raises on long names)
                else f"It is neither in {self._folder} nor on the PATH. Build it, or mend the name."
            )
            raise ArgumentError(f"Cannot run the program {program!r}. {remedy}")
        return str(Path(found).absolute())

    def _locate(self, word: str) -> str:
        """Make a file's name absolute, since the program runs in another folder."""
        path = self._folder / word
        return str(path) if os.path.isfile(path) else word  # noqa: PTH113

    def _arguments(self, inputs: dict[str, Any]) -> list[str]:
        known = {"folder": str(self._folder), **inputs}

        def texts(match: re.Match[str]) -> list[str]:
            escaped, name, style = match.groups()
            if name not in known:
                if name is not None and name.isidentifier() and style is None:
                    raise ArgumentError(
                        f"The command has {{{name}}}, which is no variable. "
                        f"{suggest(name, known)} For the braces themselves write {{{{{name}}}}}."
                    )
                return [escaped or match[0]]
            value = known[name]
            try:
                items = value.tolist() if isinstance(value, np.ndarray) else [value]
                return [format(item, style or "") for item in items]
            except (ValueError, TypeError) as error:
                raise ArgumentError(f"The command cannot write {match[0]}: {error}.") from None

        arguments = self._words[:1]
        for word in self._words[1:]:
            whole = _PLACEHOLDER.fullmatch(word)
            arguments += (
                texts(whole) if whole else [_PLACEHOLDER.sub(lambda m: ",".join(texts(m)), word)]
            )
        return arguments

    def _call(self, candidate: Any, seed: int, size: int | None, recycler: Any) -> Outcome:
        inputs = _inputs(self.decode(candidate), seed)
        arguments, given = self._arguments(inputs), json.dumps(plain(inputs))
        with (
            tempfile.TemporaryDirectory(prefix="noisyea-", ignore_cleanup_errors=True) as scratch,
            tempfile.TemporaryFile() as stdin,
            tempfile.TemporaryFile() as stdout,
            tempfile.TemporaryFile() as stderr,
        ):
            stdin.write(given.encode() + b"\n")
            stdin.seek(0)
            status, trouble = self._execute(arguments, scratch, stdin, stdout, stderr)
            printed = _tail(stdout)
            outcome = trouble or parse_output(printed, self.required)
            if not isinstance(outcome, Failure):
                return outcome
            lines = [outcome.reason, f"  Call: {shlex.join(arguments)}"]
            lines += [f"  Standard input: {given[:500]}", f"  Exit status: {status}"]
            for name, text in [("output", printed), ("error", _tail(stderr))]:
                if end := text.strip()[-2000:].splitlines()[-15:]:
                    lines += [f"  End of standard {name}:", *(f"    {printable(e)}" for e in end)]
            return Failure("\n".join(lines))

    def _execute(
        self, arguments: list[str], scratch: str, *files: IO[bytes]
    ) -> tuple[int | None, Failure | None]:
        """Run the program to its end. Files, unlike pipes, cannot block it or fill our memory."""
        try:
            process = subprocess.Popen(
                arguments,
                cwd=scratch,
                stdin=files[0],
                stdout=files[1],
                stderr=files[2],
                # Ctrl-C must reach us alone, or it would be recorded as the program's failure.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except (OSError, ValueError) as error:
            return None, Failure(f"could not be started: {error}.")
        ended, start = threading.Event(), time.monotonic()
        troubles: list[Failure] = []

        def watch() -> None:
            while not troubles and not ended.wait(0.05):
                if self._cancelled:
                    troubles.append(Failure("was cancelled."))
                elif self._timeout is not None and time.monotonic() - start > self._timeout:
                    troubles.append(timed_out(self._timeout))
                elif sum(os.fstat(file.fileno()).st_size for file in files) > MOST_OUTPUT:
                    limit = f"{MOST_OUTPUT >> 20} MB"
                    troubles.append(Failure(f"printed more than {limit}. Make it print less."))
            if process.returncode is None:
                kill_tree(process.pid)

        watcher = threading.Thread(target=watch, daemon=True)
        try:
            watcher.start()
            process.wait()
        finally:
            ended.set()
            watcher.join()
            status = process.wait()
        if status and not troubles:
            troubles.append(Failure(f"failed with exit status {status}."))
        return status, troubles[0] if troubles else None


def _inputs(x: Any, seed: int) -> dict[str, Any]:
    return {**(x if isinstance(x, Mapping) else {"x": x}), "seed": seed}


def _tail(file: IO[bytes]) -> str:
    file.seek(max(file.seek(0, os.SEEK_END) - _TAIL, 0))
    return file.read(_TAIL).decode("utf-8-sig", errors="replace")


def parse_output(printed: str, required: Collection[str]) -> Outcome:
    """Read the last line that a program printed, passing over empty ones."""
    line = re.split(r"[\r\n]", printed.strip())[-1].strip()
    try:
        # Fortran writes the exponent of a double with a D.
        returned = (
            json.loads(line)
            if line[:1] == "{"
            else float(re.sub("[dD]", "e", line.replace("_", " ")))
        )
    except (ValueError, RecursionError):
        seen = f"ended its output with {brief(line)}" if line else "printed nothing"
        return Failure(
            f"{seen}. The last line of standard output must be a number with a decimal point, "
            'such as 12.5, or a JSON object such as {"objective": 12.5}.'
        )
    return read_outcome(returned, None, required)


def kill_tree(pid: int) -> None:
    """End a process that leads its own group, and everything that it started."""
    import psutil

    with contextlib.suppress(psutil.Error):
        leader = psutil.Process(pid)
        for process in [leader, *leader.children(recursive=True)]:
            with contextlib.suppress(psutil.Error):
                process.kill()
    if sys.platform != "win32":  # Orphans are no longer children, but stay in the group.
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)
