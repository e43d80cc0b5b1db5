"""``noisyea compare``: which alternative is best, from a table of finished replications."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from noisyea.checks import number
from noisyea.cli.output import Json, Maximize, Minimize, chosen_direction, note, show
from noisyea.errors import ArgumentError


def _option(flag: str, metavar: str | None, explanation: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=explanation, show_default=False)


def compare(
    data: Annotated[
        Path, typer.Argument(metavar="DATA", help="A CSV or xlsx file, or - for standard input.")
    ],
    minimize: Minimize = False,
    maximize: Maximize = False,
    paired: Annotated[
        bool, _option("--paired", None, "Replication i of every alternative used the same seed.")
    ] = False,
    confidence_level: Annotated[
        float, _option("--confidence-level", "P", "Above 0.5 and below 1; by default 0.95.")
    ] = 0.95,
    delta: Annotated[
        float, _option("--delta", "LOSS", "A loss too small to matter, in the units of the data.")
    ] = 0.0,
    as_json: Json = False,
    plot: Annotated[
        Path | None, _option("--plot", "FILE", "Draw the intervals in a .png, .svg or .pdf file.")
    ] = None,
    layout: Annotated[
        str | None, _option("--layout", "wide|long|rows", "The layout, where it is unclear.")
    ] = None,
    names: Annotated[
        list[str] | None,
        _option("--names", "COLUMN", "The column that names the alternatives. Repeat to combine."),
    ] = None,
    values: Annotated[
        list[str] | None,
        _option(
            "--values", "COLUMN", "The output of a long table. Repeat to pick from a wide one."
        ),
    ] = None,
    replication: Annotated[
        str | None,
        _option("--replication", "COLUMN", "The column that numbers the replications, or 'none'."),
    ] = None,
    ignore: Annotated[
        list[str] | None, _option("--ignore", "COLUMN", "A column to leave out. May be repeated.")
    ] = None,
    skip_missing: Annotated[
        bool,
        _option("--skip-missing", None, "Leave out, and report, the cells that hold no number."),
    ] = False,
    header_row: Annotated[
        int | None, _option("--header-row", "N", "The row of column names; 0 if there is none.")
    ] = None,
    sheet: Annotated[
        str | None, _option("--sheet", "NAME", "The sheet of a workbook, by name or position.")
    ] = None,
    separator: Annotated[
        str | None,
        _option("--separator", "CHAR", "A character, or comma, semicolon, tab, bar or space."),
    ] = None,
    decimal: Annotated[str | None, _option("--decimal", "point|comma", "The decimal mark.")] = None,
    encoding: Annotated[
        str | None, _option("--encoding", "NAME", "A legacy code page, such as cp1251 or gbk.")
    ] = None,
) -> None:
    """Compare alternatives from a table of replications.

    Prints each mean with its interval, the alternatives that could still be best, and about how
    many more replications would settle it. Give --minimize or --maximize:

    \b
        noisyea compare results.csv --minimize

    The table may have any of these layouts; counts may differ, and a column may number the
    replications:

    \b
        wide        long           rows
        old,new     design,cost    design,run 1,run 2
        4.1,3.2     old,4.1        old,4.1,3.9
        3.9,3.6     new,3.2        new,3.2,3.6
                    old,3.9
                    new,3.6

    The options from --layout on are needed only when a message asks for one. A COLUMN is a header,
    a letter or a position from 1. What was assumed or left out is noted on standard error.
    """  # noqa: D301 (Typer needs the backspace character itself)
    from noisyea.adapters.tables import Hints, read_samples
    from noisyea.ranking import finished

    direction = chosen_direction(minimize, maximize)
    number("--confidence-level", confidence_level, above=0.5, below=1)
    number("--delta", delta, least=0)
    hints = Hints(
        layout=layout,
        names=names or (),
        values=values or (),
        replication=replication,
        ignore=ignore or (),
        header_row=header_row,
        sheet=sheet,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        skip_missing=skip_missing,
        paired=paired,
    )
    if plot is not None and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ArgumentError(f"--plot needs a file that ends in .png, .svg or .pdf, not {plot}.")
    if plot is not None and not plot.parent.is_dir():
        raise ArgumentError(f"Cannot write {plot}: there is no folder {plot.parent}.")
    is_piped = str(data) == "-"
    try:
        with nullcontext(sys.stdin.buffer) if is_piped else data.open("rb") as file:
            source = "standard input" if is_piped else str(data)
            samples = read_samples(file, source, hints, lambda remark: note(f"Note: {remark}"))
    except OSError as error:
        raise ArgumentError(f"Cannot read {data}: {error.strerror}.") from None
    result = finished.compare(
        samples, direction=direction, paired=paired, confidence_level=confidence_level, delta=delta
    )
    if plot is not None:
        import matplotlib
        from matplotlib import pyplot

        from noisyea.reports.comparison import comparison

        matplotlib.use("agg")
        comparison(result)
        pyplot.savefig(plot, dpi=150)
        pyplot.close()
    show(result, as_json)
