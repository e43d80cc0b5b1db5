"""``noisyea init``."""

import importlib.resources
import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

from noisyea.cli.output import Json, check_output
from noisyea.errors import ArgumentError


def init(
    name: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="By default model.py or model.toml.")
    ] = None,
    toml: Annotated[
        bool, typer.Option("--toml", help="Write the TOML form, for a program in any language.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Write a commented model that `noisyea run` runs as it is.

    It never overwrites a file.
    """
    path = name or Path("model")
    suffix = ".toml" if toml or path.suffix == ".toml" else ".py"
    if path.suffix not in ("", suffix):
        raise ArgumentError(f"The name of this model must end in {suffix}, which {path} does not.")
    path = path if path.suffix else Path(f"{path}{suffix}")
    check_output(path)
    template = importlib.resources.files("noisyea.cli") / "templates" / f"model{suffix}.txt"
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(template.read_text(encoding="utf-8"))
    except FileExistsError:
        raise ArgumentError(
            f"{path} exists already. Give another name: noisyea init other{suffix}"
        ) from None
    next_step = f"Wrote {path}. Edit it, then: noisyea run {shlex.quote(str(path))}"
    print(json.dumps({"model": str(path)}) if as_json else next_step)
