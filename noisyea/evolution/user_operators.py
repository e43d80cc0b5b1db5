"""Users' DEAP operators, applied to genomes and held to the space."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from noisyea.checks import brief, suggest
from noisyea.errors import ArgumentError
from noisyea.space import Permutation, Real, Space

Operators: TypeAlias = Callable[..., Any] | Mapping[str, Callable[..., Any]] | None


class Individual(list):
    """What an operator is given: a list, since DEAP's swaps of slices go wrong on NumPy's views.

    `strategy` has the step sizes of DEAP's evolution strategies.
    """

    strategy: list[float]


class UserOperator:
    """An operator for the whole genome, or for the genes of one variable."""

    def __init__(self, role: str, function: Callable[..., Any], space: Space, genes: slice) -> None:
        self._role, self._function, self.genes = role, function, genes
        self._low, self._high = space.low[genes], space.high[genes]
        self._parts = [
            (part.variable, slice(part.genes.start - genes.start, part.genes.stop - genes.start))
            for part in space.parts
            if genes.start <= part.genes.start < genes.stop
        ]

    def __call__(self, genomes: np.ndarray, strategies: list[list[float]], *rows: int) -> None:
        """Vary one or two rows of `genomes`, and their step sizes, in place."""
        given = [self._individual(genomes[row, self.genes]) for row in rows]
        for individual, row in zip(given, rows, strict=True):
            individual.strategy = strategies[row][self.genes]
        try:
            returned = self._function(*given)
        except Exception as error:
            raise ArgumentError(
                f"{self._role} failed on {brief(list(given[0]))}: {error!r}. It is called with "
                f"{len(rows)} list(s) of genes only, so bind its other arguments with "
                "functools.partial. A dict of operators gives each named variable its own."
            ) from error
        for row, child in zip(rows, self._children(given, returned), strict=True):
            genomes[row, self.genes] = self._mended(child)
            if hasattr(child, "strategy"):
                strategies[row] = strategies[row].copy()
                strategies[row][self.genes] = child.strategy

    def _individual(self, genes: np.ndarray) -> Individual:
        individual = Individual()
        for variable, where in self._parts:
            values = genes[where] if isinstance(variable, Real) else genes[where].astype(np.int64)
            individual += values.tolist()
        return individual

    def _children(self, given: list[Individual], returned: Any) -> Any:
        if returned is None:  # It has worked in place.
            return given
        if len(given) == 1 and not isinstance(returned, tuple):
            return [returned]
        if not isinstance(returned, tuple | list) or len(returned) != len(given):
            raise ArgumentError(
                f"{self._role} must return a tuple of {len(given)} individual(s), as DEAP's "
                f"operators do, not {brief(returned)}."
            )
        return returned

    def _mended(self, child: Any) -> np.ndarray:
        """Return the nearest genes of the space: clipped, rounded, and ranked into permutations."""
        try:
            genes = np.array(child, float)
        except (TypeError, ValueError, OverflowError):
            genes = np.empty(0)
        if genes.shape != self._low.shape or np.isnan(genes).any():
            raise ArgumentError(
                f"{self._role} must give lists of {len(self._low)} numbers, not {brief(child)}."
            )
        for variable, where in self._parts:
            if isinstance(variable, Permutation):
                genes[where] = genes[where].argsort(kind="stable").argsort()
            elif not isinstance(variable, Real):
                genes[where] = genes[where].round()
        return np.minimum(np.maximum(genes, self._low), self._high) + 0.0


def check_operators(role: str, operators: Any) -> None:
    """Refuse what is neither an operator nor a dict of them."""
    functions = operators.values() if isinstance(operators, Mapping) else [operators]
    if operators is not None and not all(map(callable, functions)):
        raise ArgumentError(
            f"{role} must be a DEAP operator, such as functools.partial(tools.mutFlipBit, "
            f"indpb=0.05), or a dict from variables' names to operators, not {brief(operators)}."
        )


def bind(role: str, operators: Operators, space: Space) -> tuple[list[UserOperator], np.ndarray]:
    """Return the user's operators on their genes, and a mask of the genes left to the defaults."""
    bound = []
    if isinstance(operators, Mapping):
        genes = {part.name: part.genes for part in space.parts if part.name is not None}
        for name, function in operators.items():
            if name not in genes:
                hint = (
                    suggest(name, genes) if genes else "Give the operator itself, without a dict."
                )
                raise ArgumentError(f"{role} names {name!r}, which is not in the space. {hint}")
            bound.append(UserOperator(f"{role}[{name!r}]", function, space, genes[name]))
    elif operators is not None:
        bound.append(UserOperator(role, operators, space, slice(0, space.dimension)))
    is_free = np.ones(space.dimension, bool)
    for operator in bound:
        is_free[operator.genes] = False
    return bound, is_free
