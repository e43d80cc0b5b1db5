"""Plots of how a run went: its progress, its spending, and the outcomes of its answer."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from noisyea.checks import brief
from noisyea.errors import ArgumentError
from noisyea.reports import style
from noisyea.results import Result, SelectionResult
from noisyea.text import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 12
PHASES = {
    "search": "searching",
    "race": "racing the finalists",
    "estimate": "measuring the solution",
    "baseline": "measuring x0",
}


def check_result(result: Any, *, of_search: bool = False) -> None:
    """Refuse what is not the result of a run, or not that of a search."""
    if of_search and isinstance(result, SelectionResult):
        raise ArgumentError(
            "This plot needs the result of minimize or maximize. For a selection there are "
            "runners_up, progress, spending and outcomes."
        )
    if not isinstance(result, Result | SelectionResult):
        raise ArgumentError(
            f"result must come from minimize, maximize, select_best or load, not {brief(result)}."
        )


def better(result: Result | SelectionResult) -> str:
    """Return the word for the good direction."""
    return "smaller" if result.direction == "minimize" else "larger"


def progress(result: Result | SelectionResult, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the estimate of the best design against the replications spent.

    For a search, the line is its own estimate, which tends to be too hopeful, and the dot is the
    fresh estimate of the solution. For a selection, the line is the winner's running mean.

    Parameters
    ----------
    result : Result or SelectionResult
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import noisyea as ne
    >>> result = ne.minimize(lambda x, rng: x + rng.normal(), ne.Real(0, 9), budget=200, rng=1)
    >>> ne.plots.progress(result).get_xlabel()
    'replications spent'
    """
    check_result(result)
    ax = style.frame(ax)
    clock, whose = (
        ("nfev", "spent") if isinstance(result, Result) else ("replications", "of the winner")
    )
    ax.set(xlabel=f"replications {whose}", ylabel="objective")
    spent, estimates = (
        np.array([entry[key] for entry in result.history], float) for key in (clock, "estimate")
    )
    is_measured = isinstance(result, Result) and len(result.values) > 1
    if not len(spent) and not is_measured:
        return style.say_nothing_yet(ax, "There is no estimate yet.")
    if isinstance(result, Result) and len(spent) >= 30:
        ax.plot(spent, estimates, color=style.PALE_BLUE, linewidth=0.8, label="search's estimate")
        ax.plot(*_trend(spent, estimates), color=style.BLUE, label="its trend")
    elif len(spent):
        label = "search's estimate" if isinstance(result, Result) else "winner's mean"
        marker = "." if len(spent) < 30 else ""
        ax.plot(spent, estimates, color=style.BLUE, marker=marker, label=label)
    if isinstance(result, Result) and is_measured:
        reach = np.abs(np.array(result.confidence_interval) - result.fun)[:, None]
        look: dict[str, Any] = {"fmt": "o", "capsize": 3, "color": style.ORANGE}
        ax.errorbar(result.nfev, result.fun, reach, label="fresh estimate", **look)
        estimates = np.append(estimates, result.confidence_interval)
    if np.nanmax(estimates) > 100 * np.nanmin(estimates) > 0:  # Or the end would be a flat line.
        ax.set_yscale("log")
        style.tidy_log(ax.yaxis)
    ax.set_xlim(left=0)
    style.count_on(ax.xaxis)
    style.legend_above(ax)
    return ax


def _trend(spent: np.ndarray, estimates: np.ndarray) -> tuple[list[float], list[float]]:
    """Average over stretches of generations that grow longer, as a search changes most early on."""
    cuts = np.unique(np.linspace(0, math.sqrt(len(spent)), 18)[1:-1] ** 2 // 1 + 1).astype(int)
    x, y = ([part.mean() for part in np.split(series, cuts)] for series in (spent, estimates))
    return x, y


def spending(result: Result | SelectionResult, *, ax: "Axes | None" = None) -> "Axes":
    """Plot where the replications went: by phase of a search, or by alternative.

    Parameters
    ----------
    result : Result or SelectionResult
        Of a long list, the leading 12 alternatives are shown, and the others as one bar.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    check_result(result)
    if isinstance(result, Result):
        bars = [(PHASES.get(phase, phase), n, style.BLUE) for phase, n in result.spent.items()]
    else:
        bars = [(a.name, a.n + a.failures, style.BLUE) for a in result._ranked()]
        if len(others := bars[MOST_ROWS:]) > 1:
            total = sum(n for _, n, _ in others)
            bars[MOST_ROWS:] = [(f"the other {len(others):,}", total, style.PALE_BLUE)]
    if result.budget is not None and result.nfev < result.budget:
        bars.append(("not spent", result.budget - result.nfev, style.PALE_GREY))
    names, counts, colours = zip(*bars, strict=True)
    ax = style.frame(ax, (6, style.height_of(len(bars))), grid="")
    drawn = ax.barh(range(len(bars)), counts, height=0.62, color=colours)
    ax.bar_label(drawn, [f"{count:,}" for count in counts], padding=4)
    style.name_rows(ax, names, most=24)
    ax.set(xlabel="replications", xlim=(0, 1.22 * max(*counts, 1)))
    style.count_on(ax.xaxis)
    return ax


def outcomes(result: Result | SelectionResult, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the spread of single replications of the solution or the winner, and their mean.

    Parameters
    ----------
    result : Result or SelectionResult
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    check_result(result)
    ax = style.frame(ax)
    ax.set(xlabel="objective", ylabel="replications")
    if not len(result.values):
        return style.say_nothing_yet(ax, "The answer has not been measured yet.")
    distinct, counts = np.unique(result.values, return_counts=True)
    if len(distinct) <= 12:
        ax.vlines(distinct, 0, counts, color=style.PALE_BLUE, linewidth=12, capstyle="butt")
        ax.margins(x=0.15)
    else:
        ax.hist(result.values, _edges(distinct, len(result.values)), color=style.PALE_BLUE, ec="w")
    if isinstance(result, Result):
        mean, interval = result.fun, result.confidence_interval
    else:
        winner = result._ranked()[0]
        mean, interval = winner.mean, winner.confidence_interval
    ax.axvline(mean, color=style.ORANGE, label="mean")
    if interval[0] < interval[1]:
        label = f"its {percent(result.confidence_level)} interval"
        ax.axvspan(*interval, color=style.ORANGE, alpha=0.2, linewidth=0, label=label)
    ax.set_ylim(bottom=0)
    ax.locator_params(axis="x", nbins=5)
    style.count_on(ax.yaxis)
    style.legend_above(ax)
    return ax


def _edges(distinct: np.ndarray, count: int) -> list[float]:
    """Return the edges of bins, each of which holds equally many values of a whole outcome."""
    bins, low, high = min(math.ceil(1.5 * math.sqrt(count)), 30), distinct[0], distinct[-1]
    if np.all(distinct == distinct.round()) and max(-low, high) < 1e15:
        width = math.ceil((high - low + 1) / bins)
        return np.arange(low - 0.5, high + width, width).tolist()
    return np.unique(np.linspace(low, high, bins + 1)).tolist()
