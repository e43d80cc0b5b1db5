"""``noisyea export``."""

import contextlib
import io
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from noisyea.cli.output import check_output, note


def export(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run file, written with --store.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="Write here, not to standard output. A .json name gives JSON."
        ),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Write JSON, with the result too.")
    ] = False,
) -> None:
    """Write every replication of a run as CSV or JSON.

    The simulator is not needed, and the run may still be going.
    """
    from noisyea.adapters.export import export as write

    def open_output() -> Any:
        if output is not None:
            return output.open("w", encoding="utf-8", errors="backslashreplace", newline="")
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(newline="")  # The CSV writer ends its lines itself.
        return contextlib.nullcontext(sys.stdout)

    if output is not None:
        check_output(output, run)
    write(
        run,
        open_output,
        as_json=as_json or (output is not None and output.suffix.lower() == ".json"),
    )
    if output is not None:
        note(f"Wrote {output}")
