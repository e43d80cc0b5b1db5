"""The plot of a comparison of finished replications."""

from typing import TYPE_CHECKING

from noisyea import text
from noisyea.checks import brief
from noisyea.errors import ArgumentError
from noisyea.ranking.finished import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SHOWN = 40
_LONGEST_NAME = 40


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
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(7, 1.7 + 0.27 * len(shown)), layout="constrained")
    for could_be_best, label, style in [
        (True, "could be best", {"color": "C0"}),
        (False, "ruled out", {"color": "0.5", "markerfacecolor": "white"}),
    ]:
        rows = {at: row for at, row in enumerate(shown) if row.could_be_best == could_be_best}
        if rows:
            means = [row.mean for row in rows.values()]
            reach = [row.confidence_interval[1] - row.mean for row in rows.values()]
            ax.errorbar(means, list(rows), xerr=reach, fmt="o", capsize=3, label=label, **style)
    ax.set_yticks(range(len(shown)), [_short(row.name) for row in shown], parse_math=False)
    ax.set_ylim(len(shown) - 0.5, -0.5)
    better = "smaller" if result.direction == "minimize" else "larger"
    level = text.percent(result.confidence_level)
    ax.set_xlabel(f"mean with its {level} interval ({better} is better)")
    title = f"{'Best' if result.settled else 'Best so far'}: {_short(result.best)}"
    if len(shown) < len(result.alternatives):
        title += f" (the leading {len(shown)} of {len(result.alternatives):,})"
    ax.set_title(title, parse_math=False)
    ax.grid(axis="x", alpha=0.3)
    ax.legend(loc="best")
    return ax


def _short(name: object) -> str:
    label = text.printable(text.design(name))
    return label if len(label) <= _LONGEST_NAME else label[: _LONGEST_NAME - 1] + "…"
