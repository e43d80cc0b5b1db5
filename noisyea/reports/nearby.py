"""How the objective varies near the solution, as far as the search's own samples show it."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from noisyea.checks import brief, suggest, whole
from noisyea.errors import ArgumentError
from noisyea.reports import style
from noisyea.reports.runs import check_result
from noisyea.results import Result
from noisyea.space import Binary, Categorical, Integer, Part, Permutation, Real, Space

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEAST_SAMPLES = 25
_NEAREST_SHARE = 0.4
_ALWAYS_NEAR = 0.02  # Of a range. A search without noise ends in a speck, which shows nothing.
_GROUPS, _LEAST_IN_GROUP = 7, 6
_MOST_CHOICES, _MOST_DOTS = 8, 200


class Panel(NamedTuple):
    """What one plot is about: a variable, or one element of it."""

    variable: str | None
    element: int | None


def panels(space: Space, most: int) -> list[Panel]:
    """List what can vary. An array of numbers is split into elements, if `most` leaves room."""
    parts = [part for part in space.parts if part.variable.count > 1]
    room, found = most - len(parts), []
    for name, variable, _ in parts:
        if isinstance(variable, Real | Integer) and 1 < variable.width <= room + 1:
            room -= variable.width - 1
            found += [Panel(name, element) for element in range(variable.width)]
        else:
            found.append(Panel(name, None))
    return found


def nearby(
    result: Result,
    variable: str | None = None,
    element: int | None = None,
    *,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the objective against one variable, from the search's replications near the solution.

    The dots are the replications that lay nearest to the solution in the other variables, and the
    line joins the means of groups of them. Those other variables were not held fixed, and the
    search chose where to look. So the plot hints at how much a variable matters; it is no
    experiment, and costs no replication.

    Parameters
    ----------
    result : Result
    variable : str, optional
        Its name, which is needed if the space has several.
    element : int, optional
        A position in an array. Without it, an array or a permutation is shown by its distance from
        the solution.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
    """
    check_result(result, of_search=True)
    name, kind, genes = _part(result._space, variable)
    title = style.short(name or "x", 28)
    if element is not None:
        element = whole("element", element, 0, kind.width - 1)
        genes, title = (
            slice(genes.start + element, genes.start + element + 1),
            f"{title}[{element}]",
        )
    ax = style.frame(ax)
    ax.set_xlabel(title, **style.PLAIN)
    ax.set_ylabel("objective")
    if result._genome is None or len(result._samples) < LEAST_SAMPLES:
        return style.say_nothing_yet(ax, "There are too few samples.")

    genomes = np.array([genome for _, genome, _ in result._samples], float)
    values = np.array([value for _, _, value in result._samples], float)
    offsets = _offsets(result._space, genomes, result._genome)
    near = _nearest(np.delete(offsets, genes, axis=1))
    x, values, solution = genomes[near, genes.start], values[near], result._genome[genes.start]
    is_log = False
    if genes.stop - genes.start > 1:
        x, unit = _distances(offsets[near, genes], kind)
        solution = 0.0
        ax.set_xlabel(f"{title}\n{unit}", **style.PLAIN)
    elif isinstance(kind, Categorical):
        x, values, solution = _name_choices(ax, kind, x, values, solution)
    elif is_log := getattr(kind, "log", False):
        ax.set_xscale("log")
    _draw(ax, x, values, solution, is_log, is_ordered=not isinstance(kind, Categorical))
    return ax


def _part(space: Space, variable: str | None) -> Part:
    for part in space.parts:
        if part.name == variable or (variable is None and len(space.parts) == 1):
            return part
    names = [part.name for part in space.parts if part.name is not None]
    hint = suggest(variable, names) if names else "Its one variable has no name: leave it out."
    raise ArgumentError(f"variable must name one of the space, not {brief(variable)}. {hint}")


def _offsets(space: Space, genomes: np.ndarray, solution: np.ndarray) -> np.ndarray:
    """Return how far each gene lies from the solution's: a share of its range, or else 0 or 1."""
    offsets = (genomes != solution).astype(float)
    for _, variable, genes in space.parts:
        if isinstance(variable, Real | Integer) and variable.count > 1:
            scale = np.log if variable.log else np.asarray
            low, high = scale(np.array(variable.bounds, float))
            offsets[:, genes] = (scale(genomes[:, genes]) - scale(solution[genes])) / (high - low)
    return offsets


def _nearest(offsets: np.ndarray) -> np.ndarray:
    distances = np.linalg.norm(offsets, axis=1)
    count = max(round(_NEAREST_SHARE * len(distances)), LEAST_SAMPLES)
    return distances <= max(np.sort(distances)[count - 1], _ALWAYS_NEAR)


def _distances(offsets: np.ndarray, variable: object) -> tuple[np.ndarray, str]:
    if isinstance(variable, Binary):
        return offsets.sum(axis=1), "bits unlike the solution's"
    if isinstance(variable, Permutation):
        return offsets.sum(axis=1), "places unlike the solution's"
    return 100 * np.abs(offsets).mean(axis=1), "mean distance, in % of the range"


def _name_choices(
    ax: "Axes", variable: Categorical, x: np.ndarray, values: np.ndarray, solution: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Keep the solution's choice and those tried most, and number them from 0."""
    counts = np.bincount(x.astype(int), minlength=len(variable.choices))
    counts[int(solution)] = len(x) + 1
    shown = np.sort((-counts).argsort(kind="stable")[:_MOST_CHOICES])
    names = [style.short(variable.choices[choice], 14) for choice in shown]
    is_crowded = len(names) * max(map(len, names)) > 26
    tilt: dict[str, Any] = (
        {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    )
    ax.set_xticks(range(len(shown)), names, **tilt, **style.PLAIN)
    ax.set_xlim(-0.5, len(shown) - 0.5)
    kept = np.isin(x, shown)
    return shown.searchsorted(x[kept]), values[kept], float(shown.searchsorted(solution))


def _draw(
    ax: "Axes", x: np.ndarray, values: np.ndarray, solution: float, is_log: bool, is_ordered: bool
) -> None:
    scaled, centre = (np.log(x), np.log(solution)) if is_log else (x, solution)
    if is_ordered:  # A few strays from the start of the search would set both scales.
        kept = np.abs(scaled - centre) <= np.quantile(
            np.abs(scaled - centre), 0.97, method="higher"
        )
        x, scaled, values = x[kept], scaled[kept], values[kept]
    distinct, groups = np.unique(scaled, return_inverse=True)
    if len(distinct) > _MOST_CHOICES:
        groups = np.linspace(distinct[0], distinct[-1], _GROUPS + 1)[1:-1].searchsorted(scaled)
    members = [groups == group for group in np.flatnonzero(np.bincount(groups) >= _LEAST_IN_GROUP)]
    centres = np.array([scaled[member].mean() for member in members])

    step = len(x) // _MOST_DOTS + 1
    dots: dict[str, Any] = {"color": style.PALE_BLUE, "markersize": 3.5, "markeredgewidth": 0}
    ax.plot(x[::step], values[::step], "o", label="replication", **dots)
    ax.errorbar(
        np.exp(centres) if is_log else centres,
        [values[member].mean() for member in members],
        [2 * values[member].std(ddof=1) / np.sqrt(member.sum()) for member in members],
        fmt="o-" if is_ordered else "o",
        color=style.BLUE,
        markersize=4,
        linewidth=1.3,
        label="mean",
    )
    ax.axvline(solution, color=style.ORANGE, linewidth=1.2, zorder=1, label="solution")
    if is_log:
        style.tidy_log(ax.xaxis)
    elif is_ordered:
        ax.locator_params(axis="x", nbins=4, integer=bool(np.all(x == x.round())), min_n_ticks=1)
    style.legend_above(ax)
