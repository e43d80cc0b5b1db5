"""``noisyea run``."""

import contextlib
import math
import signal
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from noisyea.cli import output


def run(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A .py or .toml model file.")],
    budget: Annotated[int | None, Option(help="The most replications, everything counted.")] = None,
    seed: Annotated[int | None, Option(help="The same seed repeats the run.")] = None,
    minimize: output.Minimize = False,
    maximize: output.Maximize = False,
    store: Annotated[
        Path | None,
        Option(help="The run file. If it exists the run resumes, or goes on to a larger budget."),
    ] = None,
    report: Annotated[Path | None, Option(help="Write the HTML report to this file.")] = None,
    workers: Annotated[int | None, Option(help="Processes to use; -1 for all cores.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
    ] = None,
    batch: Annotated[
        int | None,
        Option(help="Replications a search asks for at once, to keep many workers busy."),
    ] = None,
    on_error: Annotated[
        str | None,
        Option(metavar="raise|skip", help="Stop at a failed replication (the default), or go on."),
    ] = None,
    retries: Annotated[int | None, Option(help="How often to try a failure again first.")] = None,
    timeout: Annotated[
        float | None, Option(help="Seconds after which a replication fails.")
    ] = None,
    max_time: Annotated[float | None, Option(help="Seconds for the whole run.")] = None,
    confidence_level: Annotated[
        float | None, Option(help="Of the intervals; 0.95 if unset.")
    ] = None,
    delta: Annotated[
        float | None, Option(help="For alternatives: the least difference worth finding.")
    ] = None,
    p_star: Annotated[
        float | None, Option(help="For alternatives: the probability of finding it; 0.95 if unset.")
    ] = None,
    progress: Annotated[
        bool | None,
        Option("--progress/--no-progress", help="By default it shows on a terminal only."),
    ] = None,
    as_json: output.Json = False,
) -> None:
    """Find the best design or alternative of a model.

    A Python model defines simulate(x, rng) and either space or alternatives. It may define
    direction, budget, feasible, constraints, x0, vectorized, and algorithm or procedure. A TOML
    model describes a program. `noisyea init` writes an example of each. Options replace the
    model's own settings.

    Ctrl-C prints the best answer so far. With --store, the same command then carries on.
    """
    import noisyea
    from noisyea.adapters.launch import run_model
    from noisyea.running.execute import INTERRUPTED

    if report is not None:
        from noisyea.reports.page import destination

        output.check_output(report, model, store)
        destination(report)
    direction = output.chosen_direction(minimize, maximize) if minimize or maximize else None
    # A job scheduler's request to end is as good as Ctrl-C.
    usual_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with output.stdout_to_stderr() if as_json else contextlib.nullcontext():
            result = run_model(
                model,
                budget=budget,
                rng=seed,
                direction=direction,
                store=store,
                workers=workers,
                scheduler=scheduler,
                batch=batch,
                on_error=on_error,
                retries=retries,
                timeout=timeout,
                max_time=max_time,
                confidence_level=confidence_level,
                delta=delta,
                p_star=p_star,
                progress=progress,
            )
    finally:
        signal.signal(signal.SIGTERM, usual_handler)
    output.show(result, as_json)
    if report is not None:
        noisyea.report(result, report)
        output.note(f"Wrote {report}")
    if INTERRUPTED in result.message:
        output.note("The same command carries on." if store else "With --store, a run can resume.")
        raise typer.Exit(130)
    violated = any(c.status == "violated" for c in getattr(result, "constraints", {}).values())
    if violated or math.isnan(getattr(result, "fun", 0)):
        raise typer.Exit(1)
