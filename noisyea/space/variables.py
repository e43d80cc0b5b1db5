"""The five kinds of variable. Each maps its values to and from a stretch of a float genome."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY
from typing import Any

import numpy as np

from noisyea.checks import brief, flag, number, settings, whole
from noisyea.errors import ArgumentError
from noisyea.space.labels import detached

MOST_GENES = 1_000_000
_LARGEST_INTEGER = 2**53  # Genomes are floats, which hold whole numbers exactly up to here.


class Variable(ABC):
    """What a space needs to know about a variable."""

    @property
    def width(self) -> int:
        """The number of genes."""
        return getattr(self, "size", None) or 1

    @property
    @abstractmethod
    def bounds(self) -> tuple[float, float]:
        """The least and the largest value of a gene."""

    @property
    def count(self) -> float:
        """The number of values, or infinity where there are too many to list."""
        low, high = self.bounds
        return (
            (high - low + 1) ** self.width if self.width * math.log1p(high - low) < 60 else math.inf
        )

    def _points(self) -> Iterable[tuple[float, ...]]:
        low, high = self.bounds
        return itertools.product(
            np.arange(low, high + 1) if high > low else [low], repeat=self.width
        )

    def _sample(self, rng: np.random.Generator, rows: int) -> np.ndarray:
        low, high = self.bounds
        return rng.integers(int(low), int(high), (rows, self.width), endpoint=True).astype(float)

    def _decode(self, genes: np.ndarray) -> Any:
        return int(genes[0]) if getattr(self, "size", None) is None else genes.astype(np.int64)

    def _encode(self, value: Any) -> np.ndarray:
        """Return the genes of `value`, or raise ValueError with what a value must be."""
        size = getattr(self, "size", None)
        genes = np.asarray(value)
        if genes.dtype.kind not in "biuf" or genes.shape != (() if size is None else (size,)):
            raise ValueError("be a number" if size is None else f"be a list of {size} numbers")
        genes = genes.astype(float).reshape(-1)
        low, high = self.bounds
        if not np.all((low <= genes) & (genes <= high)):
            raise ValueError(f"lie between {low:g} and {high:g}")
        if not isinstance(self, Real) and np.any(genes != np.round(genes)):
            raise ValueError("hold whole numbers")
        return genes


def _check_size(variable: Any) -> None:
    size = whole(f"The size of {type(variable).__name__}", variable.size, 1, MOST_GENES)
    object.__setattr__(variable, "size", size)


def _check_range(variable: Any, low: float, high: float) -> None:
    kind = type(variable).__name__
    if low > high:
        raise ArgumentError(
            f"{kind}({low}, {high}) has its bounds reversed: low is above high. "
            f"Write {kind}({high}, {low})."
        )
    if not math.isfinite(high - low):
        raise ArgumentError(f"{kind}({low}, {high}) is too wide to search. Narrow the bounds.")
    object.__setattr__(variable, "log", flag("log", variable.log))
    if variable.log and low <= 0:
        raise ArgumentError(
            f"{kind}({low}, {high}, log=True) needs a positive lower bound, since a log scale "
            "cannot reach zero. Raise low above 0, or drop log=True."
        )
    object.__setattr__(variable, "low", low)
    object.__setattr__(variable, "high", high)
    if variable.size is not None:
        _check_size(variable)


@settings
class Real(Variable):
    """A real number between two bounds, or an array of them.

    Parameters
    ----------
    low, high : float
        Finite bounds, both included.
    size : int, optional
        With a size, the value is a NumPy array of that length.
    log : bool, default False
        Search on a logarithmic scale. Needs ``low > 0``.

    Examples
    --------
    >>> import noisyea as ne
    >>> space = {"rate": ne.Real(1e-4, 1, log=True), "weights": ne.Real(0, 1, size=5)}
    """

    low: float
    high: float
    _: KW_ONLY
    size: int | None = None
    log: bool = False

    def __post_init__(self) -> None:
        low = number("The lower bound of Real", self.low)
        _check_range(self, low, number("The upper bound of Real", self.high))

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the largest value of a gene."""
        return self.low, self.high

    @property
    def count(self) -> float:
        """The number of values: infinity, unless the bounds are equal."""
        return 1 if self.low == self.high else math.inf

    def _sample(self, rng: np.random.Generator, rows: int) -> np.ndarray:
        if not self.log:
            return rng.uniform(self.low, self.high, (rows, self.width))
        logs = rng.uniform(math.log(self.low), math.log(self.high), (rows, self.width))
        return np.exp(logs).clip(self.low, self.high)

    def _decode(self, genes: np.ndarray) -> Any:
        return float(genes[0]) if self.size is None else genes.copy()


@settings
class Integer(Variable):
    """A whole number between two bounds, or an array of them.

    Parameters
    ----------
    low, high : int
        The bounds, both included.
    size : int, optional
        With a size, the value is a NumPy array of that length.
    log : bool, default False
        Search on a logarithmic scale. Needs ``low > 0``.
    """

    low: int
    high: int
    _: KW_ONLY
    size: int | None = None
    log: bool = False

    def __post_init__(self) -> None:
        low, high = (
            whole(f"The {end} bound of Integer", bound, -_LARGEST_INTEGER, _LARGEST_INTEGER)
            for end, bound in [("lower", self.low), ("upper", self.high)]
        )
        _check_range(self, low, high)

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the largest value of a gene."""
        return self.low, self.high

    def _sample(self, rng: np.random.Generator, rows: int) -> np.ndarray:
        if not self.log:
            return super()._sample(rng, rows)
        logs = rng.uniform(math.log(self.low - 0.5), math.log(self.high + 0.5), (rows, self.width))
        return np.exp(logs).round().clip(self.low, self.high)


@settings
class Binary(Variable):
    """An array of zeros and ones.

    Parameters
    ----------
    size : int
        The number of bits.
    """

    size: int

    def __post_init__(self) -> None:
        _check_size(self)

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the largest value of a gene."""
        return 0, 1


@settings
class Categorical(Variable):
    """One of a list of choices that have no order.

    Parameters
    ----------
    choices : sequence
        Any objects. The simulator is given the choice itself.
    """

    choices: Sequence[Any]

    def __post_init__(self) -> None:
        object.__setattr__(self, "choices", listed("The choices of Categorical", self.choices))
        if not self.choices:
            raise ArgumentError("Categorical has an empty list of choices. Give at least one.")

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the largest value of a gene, which is the index of a choice."""
        return 0, len(self.choices) - 1

    def _decode(self, genes: np.ndarray) -> Any:
        return detached(self.choices[int(genes[0])])

    def _encode(self, value: Any) -> np.ndarray:
        for index, choice in enumerate(self.choices):
            is_array = isinstance(choice, np.ndarray) or isinstance(value, np.ndarray)
            if choice is value or (np.array_equal(choice, value) if is_array else choice == value):
                return np.array([index], dtype=float)
        raise ValueError(f"be one of {brief(list(self.choices))}")


@settings
class Permutation(Variable):
    """An ordering of 0, 1, …, ``size - 1``, as a NumPy array.

    Parameters
    ----------
    size : int
        The number of items.
    """

    size: int

    def __post_init__(self) -> None:
        _check_size(self)

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the largest value of a gene."""
        return 0, self.size - 1

    @property
    def count(self) -> float:
        """The number of values, or infinity where there are too many to list."""
        return math.factorial(self.size) if self.size < 25 else math.inf

    def _points(self) -> Iterable[tuple[float, ...]]:
        return itertools.permutations(range(self.size))

    def _sample(self, rng: np.random.Generator, rows: int) -> np.ndarray:
        return rng.permuted(np.tile(np.arange(self.size, dtype=float), (rows, 1)), axis=1)

    def _encode(self, value: Any) -> np.ndarray:
        genes = super()._encode(value)
        if len(np.unique(genes)) < self.size:
            raise ValueError(f"hold each of 0 to {self.size - 1} once")
        return genes


def listed(name: str, items: Any) -> tuple[Any, ...]:
    """Return `items` as a tuple, if they are an ordered collection of bounded length."""
    if isinstance(items, str | bytes | set | frozenset | Mapping) or not isinstance(
        items, Iterable
    ):
        raise ArgumentError(
            f"{name} must be a list or a tuple, whose order a seed can repeat, not {brief(items)}."
        )
    result = tuple(itertools.islice(items, MOST_GENES + 1))
    if len(result) > MOST_GENES:
        raise ArgumentError(f"{name} must number at most {MOST_GENES:,}. Shorten the list.")
    return result
