"""A user's space laid out as one flat array of floats, the genome."""

import dataclasses
import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from noisyea.checks import brief, suggest
from noisyea.errors import ArgumentError
from noisyea.space.labels import from_json, to_json
from noisyea.space.variables import (
    MOST_GENES,
    Binary,
    Categorical,
    Integer,
    Permutation,
    Real,
    Variable,
)

Genome = np.ndarray
"""A number stands as itself, a bit as 0 or 1, a choice as its index, a permutation as items."""

KINDS: dict[str, type[Variable]] = {
    kind.__name__.lower(): kind for kind in (Real, Integer, Binary, Categorical, Permutation)
}


class Part(NamedTuple):
    """A variable and where its genes lie. The name is None in a space of one bare variable."""

    name: str | None
    variable: Variable
    genes: slice


class Space:
    """Translates between the user's ``x`` and genomes."""

    def __init__(self, space: Variable | Mapping[str, Variable]) -> None:
        self.parts: list[Part] = []
        self.dimension = 0
        for name, variable in _named(space).items():
            start, self.dimension = self.dimension, self.dimension + variable.width
            self.parts.append(Part(name, variable, slice(start, self.dimension)))
        if self.dimension > MOST_GENES:
            raise ArgumentError(
                f"The space has {self.dimension:,} values in all, and the limit is "
                f"{MOST_GENES:,}. Search fewer at a time."
            )
        widths = [part.variable.width for part in self.parts]
        bounds = np.array([part.variable.bounds for part in self.parts], dtype=float)
        self.low, self.high = np.repeat(bounds, widths, axis=0).T.copy()
        self.count = math.prod(float(part.variable.count) for part in self.parts)
        self._is_bit = np.repeat([isinstance(p.variable, Binary) for p in self.parts], widths)
        self._has_bits = bool(self._is_bit.any())
        self._bare = space if isinstance(space, Variable) else None
        self._names = [part.name for part in self.parts]
        self._only_scalar_reals = all(
            isinstance(part.variable, Real) and part.variable.size is None for part in self.parts
        )

    def decode(self, genome: Genome) -> Any:
        """Return a new ``x``, which the simulator is free to change."""
        if self._bare is not None:
            return self._bare._decode(genome)
        if self._only_scalar_reals:  # The commonest space, five times as fast this way.
            return dict(zip(self._names, genome.tolist(), strict=False))
        return {name: variable._decode(genome[genes]) for name, variable, genes in self.parts}

    def encode(self, x: Any, what: str = "x0") -> Genome:
        """Return the genome of `x`, or say why `x` lies outside the space."""
        if self._bare is None:
            self._check_names(x, what)
        genome = np.empty(self.dimension)
        for name, variable, genes in self.parts:
            value, where = (x, what) if name is None else (x[name], f"{what}[{name!r}]")
            try:
                genome[genes] = variable._encode(value)
            except ValueError as error:
                raise ArgumentError(
                    f"{where} is {brief(value)}, which is outside the space: it must {error}."
                ) from None
        return genome

    def _check_names(self, x: Any, what: str) -> None:
        names = [str(name) for name in self._names]
        if not isinstance(x, Mapping):
            raise ArgumentError(
                f"{what} must be a dict with the keys {brief(names)}, like the space."
            )
        if unknown := [name for name in x if name not in names]:
            hint = suggest(unknown[0], names)
            raise ArgumentError(f"{what} has {unknown[0]!r}, which is not in the space. {hint}")
        if missing := [name for name in names if name not in x]:
            raise ArgumentError(f"{what} lacks {brief(missing)}. Give a value for every variable.")

    def sample(self, rng: np.random.Generator, rows: int) -> np.ndarray:
        """Return `rows` random genomes, uniform on each variable's scale."""
        return np.hstack([part.variable._sample(rng, rows) for part in self.parts])

    def points(self) -> np.ndarray:
        """Return every genome of a space whose `count` is small."""
        product = itertools.product(*(part.variable._points() for part in self.parts))
        return np.array([list(itertools.chain(*point)) for point in product], dtype=float)

    def pack(self, genome: Genome) -> bytes:
        """Return the genome as the run file keeps it: doubles first, then bits, eight to a byte."""
        if not self._has_bits:
            return genome.astype("<f8", copy=False).tobytes()
        doubles = genome[~self._is_bit].astype("<f8", copy=False)
        return doubles.tobytes() + np.packbits(genome[self._is_bit] != 0).tobytes()

    def unpack(self, packed: bytes) -> Genome:
        """Undo `pack`."""
        bits = int(self._is_bit.sum())
        doubles = self.dimension - bits
        genome = np.empty(self.dimension)
        genome[~self._is_bit] = np.frombuffer(packed, "<f8", doubles)
        genome[self._is_bit] = np.unpackbits(np.frombuffer(packed[8 * doubles :], "u1"), count=bits)
        return genome

    def to_json(self) -> list[dict[str, Any]]:
        """Describe the space for the run file."""
        described = []
        for name, variable, _ in self.parts:
            fields = {f.name: getattr(variable, f.name) for f in dataclasses.fields(variable)}  # type: ignore[arg-type]
            if isinstance(variable, Categorical):
                fields["choices"] = [to_json(choice) for choice in variable.choices]
            described.append({"name": name, "type": type(variable).__name__.lower(), **fields})
        return described

    @classmethod
    def from_json(cls, described: list[dict[str, Any]]) -> "Space":
        """Undo `to_json`."""
        variables = {}
        for entry in described:
            fields = {key: value for key, value in entry.items() if key not in ("name", "type")}
            if "choices" in fields:
                fields["choices"] = [from_json(choice) for choice in fields["choices"]]
            variables[entry["name"]] = KINDS[entry["type"]](**fields)
        return cls(variables.get(None, variables))


def _named(space: Any) -> Mapping[Any, Variable]:
    if isinstance(space, Variable):
        return {None: space}
    example = "such as ne.Real(0, 1), ne.Integer(0, 9) or ne.Categorical(['a', 'b'])"
    if not isinstance(space, Mapping) or not space:
        raise ArgumentError(
            f"The space must be a variable, {example}, or a dict of them, not {brief(space)}."
        )
    for name, variable in space.items():
        if not isinstance(name, str):
            raise ArgumentError(f"The names of variables must be text, not {brief(name)}.")
        if not isinstance(variable, Variable):
            raise ArgumentError(
                f"space[{name!r}] must be a variable, {example}, not {brief(variable)}."
            )
    return space
