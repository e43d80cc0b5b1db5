"""``noisyea reproduce``."""

import importlib
import inspect
from pathlib import Path
from typing import Annotated

import typer

from noisyea.checks import suggest
from noisyea.cli.output import Json, note, show
from noisyea.errors import ArgumentError

STUDIES = ("generation", "nats", "onemax", "selection", "multinomial", "smcb")


def reproduce(
    name: Annotated[str, typer.Argument(metavar="NAME", help=f"One of: {', '.join(STUDIES)}.")],
    runs: Annotated[
        int | None, typer.Option(min=2, help="Runs for each figure; more give smaller errors.")
    ] = None,
    generations: Annotated[int | None, typer.Option(min=1, help="For onemax.")] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The folder for the figures.")
    ] = Path(),
    as_json: Json = False,
) -> None:
    """Repeat a published study, and print measured beside published.

    \b
    generation   samples for one generation of an EA (Schmidt 2007, section 3.6)
    nats         noise-adjusted tournaments and their tables (Schmidt 2007, chapter 4)
    onemax       those tournaments over a whole run (Schmidt 2007, section 4.3.3)
    selection    Bayesian selection procedures and KN++ (Schmidt 2007, chapter 2)
    multinomial  multinomial selection (Goldsman and Schruben 1983)
    smcb         sequential elimination under a budget (Gonen 2004)

    At its default size, each takes a few minutes at most.
    """  # noqa: D301 (the backspace keeps the list from being rewrapped)
    if name not in STUDIES:
        raise ArgumentError(f"There is no study {name!r}. {suggest(name, STUDIES)}")
    study = importlib.import_module(f"noisyea.experiments.{name}").study
    sizes = {key: n for key, n in [("runs", runs), ("generations", generations)] if n is not None}
    for key in sizes.keys() - inspect.signature(study).parameters.keys():
        raise ArgumentError(f"--{key} does not apply to the study {name!r}. Leave it out.")
    output.mkdir(parents=True, exist_ok=True)
    note(f"Running the study {name!r}. It may take a few minutes.")
    outcome = study(**sizes)
    show(outcome, as_json)
    for path in outcome.draw(output):
        note(f"Wrote {path}")
