"""Options and printing that the commands share."""

import json
import sys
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
