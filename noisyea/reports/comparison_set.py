"""The plot of the pairs on which one generation of an EA rests (Schmidt 2007, chapter 3)."""

from typing import TYPE_CHECKING, Any

import numpy as np

from noisyea.checks import brief
from noisyea.errors import ArgumentError
from noisyea.evolution.ea import EA
from noisyea.evolution.selection import Selection
from noisyea.ranking.comparisons import Judge
from noisyea.reports import style
from noisyea.running.streams import run_seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_INDIVIDUALS = 1000
_NEEDS = {
    "not needed": "#eaecf0",
    "replacement": style.PALE_BLUE,
    "selection": style.ORANGE,
    "both": style.BLUE,
}


def comparison_set(algorithm: EA, *, rng: Any = None, ax: "Axes | None" = None) -> "Axes":
    """Plot which pairs of individuals the operators of an EA compare in one generation.

    The individuals, those kept and their offspring, are ranked at random, with 1 as the best. Each
    cell is a pair. The sampler spends replications only on the coloured ones.

    Parameters
    ----------
    algorithm : EA
    rng : int or numpy.random.Generator, optional
        For the ranks and the lots of the selection.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import noisyea as ne
    >>> strategy = ne.EA(5, 10, selection=ne.RandomSelection(), replacement=ne.Comma())
    >>> ne.plots.comparison_set(strategy).get_title()
    '25 of 45 pairs are needed'
    """
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    needs = _needs(algorithm, np.random.default_rng(run_seed(rng)))
    size, edges = len(needs), np.arange(len(needs) + 1) + 0.5
    cells = np.ma.masked_where(np.tri(size, dtype=bool), needs)
    ax = style.frame(ax, (4.8, 4.8), grid="")
    ax.pcolormesh(
        edges,
        edges,
        cells,
        cmap=ListedColormap(list(_NEEDS.values())),
        vmin=0,
        vmax=len(_NEEDS) - 1,
        edgecolor="white" if size <= 60 else "none",
        linewidth=0.5,
        rasterized=size > 60,
    )
    ax.set(aspect="equal", ylim=(size + 0.5, 0.5))
    ax.set(xlabel="rank of the worse", ylabel="rank of the better")
    ax.set_title(f"{np.count_nonzero(needs):,} of {size * (size - 1) // 2:,} pairs are needed")
    ax.locator_params(integer=True)
    patches = [Patch(color=colour, label=need) for need, colour in _NEEDS.items()]
    shown = [patches[need] for need in np.unique(cells.compressed())]
    ax.legend(handles=shown, loc="lower left", frameon=False)
    return ax


def _needs(algorithm: EA, rng: np.random.Generator) -> np.ndarray:
    """Return for each pair of ranks 1 if the replacement needs it, plus 2 if the selection does."""
    if not isinstance(algorithm, EA):
        raise ArgumentError(f"algorithm must be like ne.EA(20), not {brief(algorithm)}.")
    scheme, offspring = algorithm._plan()
    population, selection, replacement = scheme.population, scheme.selection, scheme.replacement
    if not isinstance(selection, Selection):
        raise ArgumentError(
            f"{type(selection).__name__} plays each tournament on its own, and has no comparison "
            "set. See plots.acceptance_table and plots.selection_probability."
        )
    size = len(replacement.keep(Judge.of(rng.random(population)))) + offspring
    if size > _MOST_INDIVIDUALS:
        raise ArgumentError(
            f"The plot holds {_MOST_INDIVIDUALS:,} individuals, not {size:,}. Lower the population."
        )
    ranks = rng.permutation(size)
    replacing, selecting = (Judge.of(-np.arange(size)).among(ranks) for _ in range(2))
    survivors = replacement.survivors(replacing, population)
    replacement.keep(replacing.among(survivors))
    selection.choose(selection.draw(population, scheme.parents, rng), selecting.among(survivors))
    needs = np.zeros((size, size), int)
    for bit, judge in [(1, replacing), (2, selecting)]:
        needs[tuple(judge.pairs.T)] |= bit
    return np.triu(needs, 1)
