"""Running a model file under the settings of the command line."""

import contextlib
import dataclasses
import inspect
import warnings
from pathlib import Path
from typing import Any

from noisyea.adapters.models import blaming, read_model
from noisyea.checks import one_of
from noisyea.errors import ArgumentError, NoisyEAWarning
from noisyea.optimize import maximize, minimize, select_best
from noisyea.results import Result, SelectionResult
from noisyea.running.session import COMMAND_LINE

DEFAULT_BUDGET = 1000


def run_model(path: Path, **given: Any) -> Result | SelectionResult:
    """Run a model. The settings that are `given`, and not None, replace the model's own."""
    settings = {**read_model(path), **{k: v for k, v in given.items() if v is not None}}
    simulator, address = settings.pop("simulate"), settings.pop("scheduler", None)
    function: Any
    if "space" in settings:
        direction = one_of(
            "direction", settings.pop("direction", "minimize"), ("minimize", "maximize")
        )
        function, kind = minimize if direction == "minimize" else maximize, "a space"
        settings["algorithm"] = _algorithm(settings.get("algorithm"), settings.pop("batch", None))
        if "budget" not in settings:
            settings["budget"] = DEFAULT_BUDGET
            message = (
                f"The model has no budget, so it gets {DEFAULT_BUDGET}. Set one with --budget."
            )
            warnings.warn(message, NoisyEAWarning, stacklevel=2)
    elif "direction" not in settings:
        raise ArgumentError(
            "Say whether smaller or larger is better: set direction in the model, or add "
            "--minimize or --maximize."
        )
    else:
        function, kind = select_best, "alternatives"
    for name in settings:
        if name not in inspect.signature(function).parameters:
            raise ArgumentError(f"{name} does not apply to a model with {kind}. Leave it out.")
    with blaming(path), contextlib.ExitStack() as stack:
        if address is not None:
            if "workers" in settings:
                raise ArgumentError("--workers and --scheduler contradict each other. Give one.")
            settings["workers"] = stack.enter_context(_client(address))
        stack.callback(COMMAND_LINE.reset, COMMAND_LINE.set(_command_line(path, given)))
        return function(simulator, **settings)


def _command_line(path: Path, given: dict[str, Any]) -> list[str]:
    """Return the command with just the options that bear on the result."""
    words = ["noisyea", "run", str(path)]
    for name, value in given.items():
        if value is not None and name not in ("rng", "store", "workers", "scheduler", "progress"):
            flag = f"--{name.replace('_', '-')}"
            words += [f"--{value}"] if name == "direction" else [flag, str(value)]
    return words


def _algorithm(algorithm: Any, batch: int | None) -> Any:
    if batch is None:
        return algorithm
    from noisyea.auto import Auto

    algorithm = Auto() if algorithm is None else algorithm
    if not hasattr(algorithm, "batch"):
        raise ArgumentError("--batch does not apply to this algorithm. Set batch on its sampler.")
    return dataclasses.replace(algorithm, batch=batch)


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ArgumentError(
            "--scheduler needs Dask. Install noisyea with its 'dask' extra."
        ) from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ArgumentError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
