"""The command line: one file a command, with no logic of its own."""

import importlib.util
import io
import sys
import warnings
from typing import Annotated, Any

import typer

from noisyea._version import __version__
from noisyea.cli.output import note
from noisyea.errors import ArgumentError, NoisyEAError, NoisyEAWarning

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name in ("init", "run", "report", "export", "compare", "reproduce"):
    if importlib.util.find_spec(f"noisyea.cli.{_name}"):
        app.command()(getattr(importlib.import_module(f"noisyea.cli.{_name}"), _name))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"noisyea {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Find the best design of a noisy simulation for the fewest simulator runs.

    Start with `noisyea init`, edit model.py, then `noisyea run model.py`.

    Exit status: 0 for success, 1 for a failure, 2 for bad input, 130 after Ctrl-C.
    """


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and turn our errors into a message and an exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # A legacy code page lacks our Greek letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    usual = warnings.showwarning

    def show_warning(message: Any, category: type[Warning], *where: Any) -> None:
        if issubclass(category, NoisyEAWarning):
            note(f"Warning: {message}")
        else:
            usual(message, category, *where)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_warning  # type: ignore[assignment]
            app(arguments, prog_name="noisyea")
    except NoisyEAError as error:
        note(f"Error: {error}")
        sys.exit(2 if isinstance(error, ArgumentError) else 1)
    except OSError as error:
        where = f": {error.filename}" if error.filename else ""
        note(f"Error: {error.strerror or error}{where}")
        sys.exit(1)
