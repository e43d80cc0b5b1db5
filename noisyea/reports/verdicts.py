"""Plots of intervals that settle a question: the runners-up, the gain over x0, a constraint."""

import math
from typing import TYPE_CHECKING

from noisyea.checks import brief, suggest
from noisyea.errors import ArgumentError
from noisyea.reports import style
from noisyea.reports.runs import MOST_ROWS, better, check_result
from noisyea.results import Result, SelectionResult
from noisyea.results.selection import Alternative
from noisyea.stats.intervals import Estimate
from noisyea.text import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WINNER = style.Mark("chosen", style.ORANGE)
_RIVAL = {
    False: style.Mark("too close to call", style.BLUE),
    True: style.Mark("told apart", style.GREY, is_hollow=True),
}


def is_told_apart(rival: Alternative, winner: Alternative) -> bool:
    """Tell whether two means differ by more than the interval of Banerjee (1961) reaches."""
    reach = math.hypot(*(a.confidence_interval[1] - a.mean for a in (rival, winner)))
    return abs(rival.mean - winner.mean) > reach


def runners_up(result: Result | SelectionResult, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the rivals of the answer, and mark those that can be told apart from it.

    For a search, a row shows by how much a finalist was worse than the solution in the final race,
    in the order of ``result.alternatives``. For a selection it shows an alternative's mean. The
    answer was chosen from the same data, so the marks describe and do not guarantee.

    Parameters
    ----------
    result : Result or SelectionResult
        Of a long list, the leading 12 alternatives are shown.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
    """
    check_result(result)
    level = percent(result.confidence_level)
    rows: list[Estimate] | list[Alternative]
    if isinstance(result, Result):
        rows = [rival.behind for rival in result.alternatives]
        names = [f"runner-up {place}" for place in range(1, len(rows) + 1)]
        marks = [_RIVAL[rival.distinguishable] for rival in result.alternatives]
        label = f"worse than the solution by ({level} interval)"
    else:
        rows = ranked = [a for a in result._ranked()[:MOST_ROWS] if a.n]
        names = [a.name for a in ranked]
        marks = [
            _WINNER if a.index == result.index else _RIVAL[is_told_apart(a, ranked[0])]
            for a in ranked
        ]
        label = f"mean, {level} interval ({better(result)} is better)"
    ax = style.frame(ax, (6, style.height_of(len(rows))), grid="x")
    if not rows:
        return style.say_nothing_yet(ax, "There is no runner-up.")
    style.interval_rows(ax, [r.mean for r in rows], [r.confidence_interval for r in rows], marks)
    if isinstance(result, Result):
        ax.axvline(0, color=style.ORANGE, linewidth=1.2, zorder=1)
    style.name_rows(ax, names, most=20)
    ax.set_xlabel(label)
    ax.locator_params(axis="x", nbins=5)
    style.legend_above(ax)
    return ax


def gain(result: Result, *, ax: "Axes | None" = None) -> "Axes":
    """Plot by how much the solution is better than ``x0``, with its interval, beside zero.

    Parameters
    ----------
    result : Result
        Of a run that was given ``x0``.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    check_result(result, of_search=True)
    ax = style.frame(ax, (6, 1.5), grid="x")
    if result.gain is None:
        return style.say_nothing_yet(ax, "No gain over x0 was measured.")
    _beside_line(ax, result.gain, result.confidence_level, 0.0, "no gain")
    ax.set_xlabel("gain over x0")
    return ax


def constraint(result: Result, name: str, *, ax: "Axes | None" = None) -> "Axes":
    """Plot the mean of a constrained output at the solution, with its interval, beside its limit.

    Parameters
    ----------
    result : Result
    name : str
        A key of ``result.constraints``.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    check_result(result, of_search=True)
    if not isinstance(name, str) or name not in result.constraints:
        hint = suggest(name, result.constraints) if result.constraints else "It has none."
        raise ArgumentError(f"The run has no constraint on {brief(name)}. {hint}")
    found = result.constraints[name]
    ax = style.frame(ax, (6, 1.5), grid="x")
    ax.set_xlabel(style.short(name), **style.PLAIN)
    if not found.n:
        return style.say_nothing_yet(ax, "It has not been measured yet.")
    limit = float(found.limit.split()[-1])
    _beside_line(ax, found, result.confidence_level, limit, found.limit)
    return ax


def _beside_line(ax: "Axes", found: Estimate, level: float, line: float, label: str) -> None:
    mark = style.Mark(f"mean, {percent(level)} interval", style.BLUE)
    style.interval_rows(ax, [found.mean], [found.confidence_interval], [mark])
    ax.axvline(line, color=style.ORANGE, linewidth=1.2, zorder=1, label=label)
    ax.set(yticks=[], ylim=(-1, 1))
    ax.spines["left"].set_visible(False)
    ax.locator_params(axis="x", nbins=5)
    style.legend_above(ax)
