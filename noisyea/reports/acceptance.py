"""Plots of an acceptance table, and of the selection probability that it gives."""

from typing import TYPE_CHECKING, Any

import numpy as np

from noisyea.checks import brief
from noisyea.errors import ArgumentError
from noisyea.evolution.nats import NATS, AcceptanceTable
from noisyea.reports import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def acceptance_table(table: AcceptanceTable | NATS, *, ax: "Axes | None" = None) -> "Axes":
    """Plot how often a table takes a contestant, by its observed gap.

    The table of a sequential plan is drawn by the stage at which the tournament stopped.

    Parameters
    ----------
    table : NATS or AcceptanceTable
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import noisyea as ne
    >>> ax = ne.plots.acceptance_table(ne.NATS(0.2, ne.Fixed(10)))
    """
    table, ax = _table_of(table), style.frame(ax)
    if isinstance(table.sampling, int):
        gaps = _gaps(table, 12, 2000)
        ax.plot(gaps, table(gaps), color=style.BLUE, label="table")
        ax.plot(gaps, table.target(gaps), "--", color=style.GREY, label="target")
        ax.set_xlabel("Observed gap d")
    else:
        ax.plot(table.stages, table.values[:, 1], "o-", color=style.BLUE, ms=4, label="if ahead")
        if not _is_symmetric(table):
            ax.plot(table.stages, table.values[:, 0], "s-", color=style.ORANGE, label="if behind")
        ax.set_xlabel("Samples of each contestant at the stop")
        style.count_on(ax.xaxis)
    ax.set(ylabel="Chance of taking the contestant", ylim=(-0.03, 1.03))
    style.legend_above(ax)
    return ax


def selection_probability(
    table: AcceptanceTable | NATS, *, ax: "Axes | None" = None, label: str | None = None
) -> "Axes":
    """Plot how often a contestant wins, by its true gap, beside the target. Noise is Gaussian.

    Parameters
    ----------
    table : NATS or AcceptanceTable
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.
    label : str, optional
        Names the curve and leaves the target out, so that several tables can share the axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    table, ax = _table_of(table), style.frame(ax)
    gaps = _gaps(table, 5, 160)
    if label is None:
        ax.plot(gaps, table.probability(gaps), color=style.BLUE, label="achieved")
        ax.plot(gaps, table.target(gaps), "--", color=style.GREY, label="target")
    else:
        ax.plot(gaps, table.probability(gaps), label=style.short(label))
    ax.set(xlabel="True gap δ", ylabel="Selection probability p(δ)")
    style.legend_above(ax)
    for text in ax.get_legend().get_texts():  # type: ignore[union-attr]
        text.set(**style.PLAIN)
    return ax


def _table_of(table: Any) -> AcceptanceTable:
    if not isinstance(table, NATS | AcceptanceTable):
        raise ArgumentError(
            f"table must be a ne.NATS(...) or an acceptance table, not {brief(table)}."
        )
    return table.table if isinstance(table, NATS) else table


def _is_symmetric(table: AcceptanceTable) -> bool:
    return np.allclose(table.values + table.values[:, ::-1], 1)


def _gaps(table: AcceptanceTable, standard_errors: float, points: int) -> np.ndarray:
    """Return gaps of both signs, which reach as far as the noise matters; else only the leads."""
    size = table.sampling if isinstance(table.sampling, int) else table.sampling._fixed_size
    gaps = np.linspace(-1, 1, 2 * points) * standard_errors / max(size, 1) ** 0.5
    return gaps[points:] if _is_symmetric(table) else gaps
