"""Designs as the report writes them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from noisyea.reports.style import short
from noisyea.results import Result
from noisyea.results.selection import Alternative
from noisyea.space import Binary, Categorical, Integer, Real, Variable
from noisyea.stats.intervals import Estimate
from noisyea.text import design, figure

_MOST_ELEMENTS = 10_000
_MOST_DIFFERENCES = 5


class Row(NamedTuple):
    """A variable: its value in the solution and in ``x0``, and the values that were allowed."""

    name: str
    value: str
    start: str | None
    allowed: str


def mean(found: Estimate | Alternative) -> str:
    """Write a mean to the digits that its error supports."""
    return figure(found.mean, found.standard_error)


def in_a_heading(result: Result) -> list[str]:
    """Return the solution as a phrase for each variable, or nothing if that is too long."""
    values = _named(result.x, result._space.parts[0].name is None)
    phrases = [f"{name} = {design(_rounded(value), 99)}" for name, value in values.items()]
    return phrases if len(", ".join(phrases)) <= 80 else []


def variables(result: Result) -> list[Row]:
    """Return a row for each variable."""

    def cell(genome: np.ndarray | None, x: Any, name: str | None) -> str:
        return "–" if genome is None else design(x if name is None else x[name], _MOST_ELEMENTS)

    return [
        Row(
            "x" if name is None else name,
            cell(result._genome, result.x, name),
            None if result.x0 is None else cell(result._space.low, result.x0, name),
            _allowed(variable),
        )
        for name, variable, _ in result._space.parts
    ]


def differences(rival: Any, solution: Any) -> str:
    """Write the few places where a design is not like the solution."""
    is_bare = not isinstance(solution, Mapping) or not isinstance(rival, Mapping)
    ours, changes = _named(solution, is_bare), []
    for name, value in _named(rival, is_bare).items():
        other: Any = ours.get(name)
        if isinstance(value, np.ndarray) and np.shape(other) == value.shape == (value.size,):
            changes += [(f"{name}[{at}]", value.item(at)) for at in np.flatnonzero(value != other)]
        elif repr(value) != repr(other):
            changes.append((name, value))
    shown = [f"{name} = {short(value)}" for name, value in changes[:_MOST_DIFFERENCES]]
    more = len(changes) - len(shown)
    return ", ".join(shown) + (f" and {more:,} more" if more else "")


def _named(x: Any, is_bare: bool) -> Mapping[str, Any]:
    return {"x": x} if is_bare else x


def _rounded(value: Any) -> Any:
    """Keep four digits of a real, unless that would cut into its whole part."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.array([_rounded(element) for element in value.tolist()])
    return float(f"{value:.4g}") if isinstance(value, float) and abs(value) < 1000 else value


def _allowed(variable: Variable) -> str:
    if isinstance(variable, Real | Integer):
        each = f"{variable.size:,} numbers, each " if variable.size else ""
        scale = ", on a log scale" if variable.log else ""
        return f"{each}{design(variable.low)} to {design(variable.high)}{scale}"
    if isinstance(variable, Categorical):
        more = f", … ({len(variable.choices):,} in all)" if len(variable.choices) > 8 else ""
        return ", ".join(map(short, variable.choices[:8])) + more
    if isinstance(variable, Binary):
        return f"{variable.size:,} bits"
    return f"any order of 0 to {variable.width - 1:,}"
