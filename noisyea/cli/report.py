"""``noisyea report``."""

import json
from pathlib import Path
from typing import Annotated

import typer

from noisyea.cli.output import Json, check_output


def report(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run file, written with --store.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="The page; by default RUN ending in .html."
        ),
    ] = None,
    title: Annotated[str | None, typer.Option(help="A heading for the page.")] = None,
    objective: Annotated[
        str, typer.Option(help="What to call the simulator's output, such as 'weekly cost'.")
    ] = "objective",
    as_json: Json = False,
) -> None:
    """Write the report of a run as one offline HTML file.

    The simulator is not needed, and the run may still be going. With --json, the result is printed,
    with the path of the page as "report".
    """
    import noisyea

    result = noisyea.load(run)
    if output is None:
        output = run.with_suffix(".report.html" if run.suffix.lower() == ".html" else ".html")
    check_output(output, run)
    noisyea.report(result, output, title=title, objective=objective)
    if as_json:
        print(json.dumps({**result.to_dict(), "report": str(output)}, allow_nan=False))
    else:
        print(f"Wrote {output}")
