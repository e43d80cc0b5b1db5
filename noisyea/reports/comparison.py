"""The plot of a comparison of finished replications."""

from typing import TYPE_CHECKING

from noisyea.checks import brief
from noisyea.errors import ArgumentError
from noisyea.ranking.finished import Comparison
from noisyea.reports import style
from noisyea.text import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SHOWN = 40
_COULD_BE_BEST = style.Mark("could be best", style.BLUE)
_RULED_OUT = style.Mark("ruled out", style.GREY, is_hollow=True)


def comparison(result: Comparison, *, ax: "Axes | None" = None) -> "Axes":
    """Plot each mean with its interval, the best at the top, and mark those that could be best.

    Parameters
    ----------
    result : Comparison
        From `noisyea.compare`. Of a long list, the 40 best means are shown.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not isinstance(result, Comparison):
        raise ArgumentError(f"result must come from noisyea.compare, not {brief(result)}.")
    shown = result.alternatives[:_MOST_SHOWN]
    ax = style.frame(ax, (7, style.height_of(len(shown)) + 0.5), grid="x")
    style.interval_rows(
        ax,
        [row.mean for row in shown],
        [row.confidence_interval for row in shown],
        [_COULD_BE_BEST if row.could_be_best else _RULED_OUT for row in shown],
    )
    style.name_rows(ax, [row.name for row in shown])
    better = "smaller" if result.direction == "minimize" else "larger"
    label = f"mean, {percent(result.confidence_level)} interval ({better} is better)"
    if len(shown) < len(result.alternatives):
        label += f"; the leading {len(shown)} of {len(result.alternatives):,}"
    ax.set_xlabel(label)
    style.legend_above(ax)
    return ax
