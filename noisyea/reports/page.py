"""The report: one HTML file that needs no network. Its sentences are in the templates."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from noisyea import text
from noisyea._version import __version__
from noisyea.checks import brief, keywords
from noisyea.errors import ArgumentError
from noisyea.optimize import load
from noisyea.reports import nearby, repeat, runs, tables, verdicts
from noisyea.reports.charts import Charts
from noisyea.results import Result, SelectionResult

_MOST_PANELS = 24
_SQLITE = b"SQLite format 3\0"


@keywords
def report(
    result: Result | SelectionResult | str | os.PathLike[str],
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    objective: str = "objective",
) -> Path:
    """Write the report of a run, finished or not, as one HTML file that needs no network.

    Parameters
    ----------
    result : Result, SelectionResult or path
        The result of a run, or its run file.
    path : path
        The file to write. An earlier report there is replaced, and a run file never is.
    title : str, optional
        A heading, such as ``"Reorder policy for the Leeds depot"``.
    objective : str, default "objective"
        What the page calls the simulator's output, such as ``"weekly cost"``.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import noisyea as ne
    >>> result = ne.minimize(lambda x, rng: x + rng.normal(), ne.Real(0, 9), budget=200, rng=1)
    >>> ne.report(result, "report.html", objective="cost").name
    'report.html'
    """
    path = destination(path)
    if not isinstance(title, str | None) or not isinstance(objective, str):
        raise ArgumentError(
            f"title and objective must be text, not {brief(title)} and {brief(objective)}."
        )
    loaded = load(result) if isinstance(result, str | os.PathLike) else result
    runs.check_result(loaded)
    path.write_text(_render(loaded, title, objective), encoding="utf-8")
    return path


def destination(path: Any) -> Path:
    """Return the path of a report, unless it cannot be written or is a run file."""
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"path must be a file's name, like 'report.html', not {brief(path)}.")
    path = Path(path).expanduser()
    if path.is_dir() or not path.parent.is_dir():
        raise ArgumentError(f"Cannot write {path}. Give a file's name in a folder that exists.")
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(_SQLITE)) == _SQLITE:
                raise ArgumentError(
                    f"{path} is a run file or another database, which the report would overwrite. "
                    "Give another name, such as report.html."
                )
    return path


def _render(result: Result | SelectionResult, title: str | None, objective: str) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("noisyea.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_visible,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        figure=text.figure,
        span=text.span,
        percent=text.percent,
        design=text.design,
        mean=tables.mean,
        number="{:,}".format,
        plural=lambda count, noun: f"{count:,} {noun}{'s' * (count != 1)}",
    )
    environment.tests["known"] = lambda value: not math.isnan(value)
    kind, facts = (
        ("search", _about_search(result))
        if isinstance(result, Result)
        else ("selection", _about_selection(result))
    )
    return environment.get_template(f"{kind}.html").render(
        result=result,
        title=title,
        objective=objective,
        level=text.percent(result.confidence_level),
        better=runs.better(result),
        spread=_spread(result.values),
        chart=Charts(result, objective),
        repetition=repeat.repetition(result),
        version=__version__,
        **facts,
    )


def _visible(value: Any) -> Any:
    """Spell out control characters and lone surrogates, which a page cannot hold."""
    if isinstance(value, str) and not hasattr(value, "__html__"):
        return text.as_text([value])
    return value


def _about_search(result: Result) -> dict[str, Any]:
    has_solution = result._genome is not None
    has_samples = has_solution and len(result._samples) >= nearby.LEAST_SAMPLES
    panels = nearby.panels(result._space, _MOST_PANELS) if has_samples else []
    return {
        "has_solution": has_solution,
        "is_measured": len(result.values) > 1,
        "is_exact": result.confidence_interval[0] == result.confidence_interval[1],
        "solution": tables.in_a_heading(result) if has_solution else [],
        "variables": tables.variables(result),
        "differences": [tables.differences(rival.x, result.x) for rival in result.alternatives],
        "keeps_x0": result.x0 is not None and text.plain(result.x0) == text.plain(result.x),
        "panels": panels[:_MOST_PANELS],
        "panels_left_out": len(panels[_MOST_PANELS:]),
    }


def _about_selection(result: SelectionResult) -> dict[str, Any]:
    ranked = result._ranked()
    close = {a.index for a in ranked[1:] if not verdicts.is_told_apart(a, ranked[0])}
    return {
        "winner": None if result.index is None else ranked[0],
        "leading": ranked[: runs.MOST_ROWS],
        "close": close,
    }


def _spread(values: np.ndarray) -> dict[str, str] | None:
    """Describe single outcomes, to the digits that their spread supports."""
    if not len(values):
        return None
    shares = {"least": 0, "low": 0.05, "median": 0.5, "high": 0.95, "most": 1}
    points = np.quantile(values, list(shares.values()), method="nearest")
    is_whole = np.all(values == values.round()) and np.abs(values).max() < 1e6
    error = None if is_whole else float(np.ptp(values)) / 4
    return {name: text.figure(point, error) for name, point in zip(shares, points, strict=True)}
