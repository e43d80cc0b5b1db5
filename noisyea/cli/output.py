"""Options and printing that the commands share."""

import contextlib
import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Protocol

import typer

from noisyea.errors import ArgumentError

Json = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
Minimize = Annotated[bool, typer.Option("--minimize", help="Smaller values are better.")]
Maximize = Annotated[bool, typer.Option("--maximize", help="Larger values are better.")]


class Printable(Protocol):
    """A result that has a readable ``str`` and a JSON form."""

    def to_dict(self) -> dict[str, Any]:
        """Return strict JSON data."""


def chosen_direction(minimize: bool, maximize: bool, default: str | None = None) -> str:
    """Return the direction that the flags give; without a default, one of them is needed."""
    if minimize and maximize:
        raise ArgumentError("--minimize and --maximize contradict each other. Give one of them.")
    if minimize or maximize:
        return "minimize" if minimize else "maximize"
    if default is None:
        raise ArgumentError(
            "Say whether smaller or larger is better: add --minimize or --maximize."
        )
    return default


def show(result: Printable, as_json: bool) -> None:
    """Print a result on standard output."""
    print(json.dumps(result.to_dict(), allow_nan=False) if as_json else result)


def note(message: str) -> None:
    """Print a remark on standard error, so that standard output holds only the result."""
    print(message, file=sys.stderr)


def check_output(path: Path, *inputs: Path | None) -> None:
    """Refuse, before any work is done, an output that cannot be written or is an input."""
    if path.is_dir() or not path.parent.is_dir():
        raise ArgumentError(f"Cannot write {path}. Give a file's name in a folder that exists.")
    for other in filter(None, inputs):
        both_exist = path.exists() and other.exists()
        if path.samefile(other) if both_exist else path.resolve() == other.resolve():
            raise ArgumentError(f"Writing {path} would overwrite {other}. Give another name.")


@contextlib.contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Keep whatever a model prints, also from C code or a worker, out of the result."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(original, 1)
        os.close(original)
