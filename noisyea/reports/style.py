"""What all plots share: colours, the frame, rows of intervals, and users' text kept as text."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from noisyea import text
from noisyea.checks import brief
from noisyea.errors import ArgumentError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

# Blue and orange stay apart for the colour-blind, and by their lightness in a grey print.
BLUE, PALE_BLUE, ORANGE, GREY, PALE_GREY = "#1f5fa8", "#a9c6e8", "#d9730d", "#667085", "#d0d5dd"

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Pass these to any call that draws users' text, or ``$a_b$`` would be read as a formula."""


def short(value: object, most: int = 40) -> str:
    """Write a user's name or design on one line of at most `most` characters."""
    line = text.printable(text.design(value))
    return line if len(line) <= most else f"{line[: most - 1]}…"


def frame(ax: "Axes | None", size: tuple[float, float] = (6, 3.6), grid: str = "y") -> "Axes":
    """Return `ax`, or the axes of a new figure of `size` inches, with a light frame.

    `grid` holds the letters of the axes that get grid lines.
    """
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=size, layout="constrained")
    if not isinstance(ax, Axes):
        raise ArgumentError(f"ax must be one Matplotlib Axes, or None, not {brief(ax)}.")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    for letter, axis in [("x", ax.xaxis), ("y", ax.yaxis)]:
        if letter in grid:
            axis.grid(True, color=GREY, alpha=0.18)
    return ax


def legend_above(ax: "Axes") -> None:
    """Put the legend over the axes, where it hides no data."""
    from matplotlib.transforms import ScaledTranslation

    ax.get_yticklabels()  # Settles whether a factor such as 1e18 stands over the axis.
    inches = 0.15 if ax.yaxis.get_major_formatter().get_offset() else 0
    legend = ax.legend(
        loc="lower left",
        ncols=3,
        frameon=False,
        borderaxespad=0,
        columnspacing=1.2,
        handlelength=1.4,
        handletextpad=0.5,
    )
    lift = ScaledTranslation(0, inches, ax.figure.dpi_scale_trans)
    legend.set_bbox_to_anchor((0, 1), ax.transAxes + lift)


def count_on(axis: "Axis") -> None:
    """Give an axis of counts a few whole ticks, with commas between the thousands."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], integer=True))
    axis.set_major_formatter("{x:,.0f}")


def tidy_log(axis: "Axis") -> None:
    """Give a logarithmic axis plain numbers, and few enough that they do not collide."""
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    if high < 10 * low:
        axis.set_major_locator(ticker.MaxNLocator(3))
    else:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 3) if high < 100 * low else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def height_of(rows: int) -> float:
    """Return the inches that a plot of named rows needs."""
    return 1.0 + 0.26 * max(rows, 2)


def name_rows(ax: "Axes", names: Sequence[object], most: int = 40) -> None:
    """Label the rows 0, 1, … from the top down."""
    ax.set_yticks(range(len(names)), [short(name, most) for name in names], **PLAIN)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)


class Mark(NamedTuple):
    """How one kind of row is drawn, and its name in the legend."""

    label: str | None
    colour: str
    is_hollow: bool = False


def interval_rows(
    ax: "Axes", means: Sequence[float], intervals: Sequence[Sequence[float]], marks: Sequence[Mark]
) -> None:
    """Draw each mean as a dot on its interval, in rows numbered from 0."""
    centres, ends = np.array(means, dtype=float), np.array(intervals, dtype=float).reshape(-1, 2)
    for mark in dict.fromkeys(marks):
        rows = [row for row, own in enumerate(marks) if own == mark]
        ax.errorbar(
            centres[rows],
            rows,
            xerr=np.nan_to_num(np.abs(ends[rows].T - centres[rows])),
            fmt="o",
            capsize=3,
            color=mark.colour,
            markerfacecolor="white" if mark.is_hollow else mark.colour,
            label=mark.label,
        )


def say_nothing_yet(ax: "Axes", message: str) -> "Axes":
    """Fill a plot that has no data with the reason."""
    ax.text(0.5, 0.5, message, ha="center", va="center", color=GREY, transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])
    return ax
