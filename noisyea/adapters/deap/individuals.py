"""DEAP's individuals, of whatever kind: when two are equal, and their fitness as a sample."""

import array
import hashlib
import io
import math
import pickle
import types
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from deap import base, gp

from noisyea.checks import brief
from noisyea.errors import ArgumentError, SimulatorError

# Scripts mark a hopeless individual with infinity. The samplers need a number that can be squared.
_INFINITE = 1e100


def fingerprint(individual: Any) -> Hashable:
    """Return a key that individuals share only if their genes and attributes are equal."""
    file = io.BytesIO()
    pickler = _Contents(file)
    try:
        pickler.dump(individual)
    except Exception:  # What cannot be looked into is equal to nothing.
        return object()
    return hashlib.blake2b(file.getvalue(), digest_size=16).digest(), *pickler.code


class _Contents(pickle.Pickler):
    """Writes down all of an object but its fitness. Nothing that it writes is ever loaded."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.code: list[Any] = []

    def reducer_override(self, value: Any) -> Any:
        if value is tuple:
            return NotImplemented
        if isinstance(value, type | types.FunctionType):  # Lambdas and made classes have no name.
            self.code.append(value)
            return tuple, ()
        if isinstance(value, base.Fitness):
            return tuple, ()
        if isinstance(value, gp.PrimitiveTree):
            genes: Any = repr([(node.name, getattr(node, "value", None)) for node in value])
        elif isinstance(value, array.array):
            genes = value.tobytes()
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            genes = value.shape, value.dtype.str, value.tobytes()
        else:
            return NotImplemented
        return tuple, (genes, getattr(value, "__dict__", None))


def sign_of(individuals: Sequence[Any]) -> float:
    """Return the sign of the individuals' one fitness weight, or refuse them."""
    if not len(individuals):
        raise ArgumentError("The population is empty. Make one, as with toolbox.population(n=50).")
    weights = getattr(getattr(individuals[0], "fitness", None), "weights", None)
    if weights is None:
        raise ArgumentError(
            f"An individual needs a DEAP fitness, and {brief(individuals[0])} has none. Make its "
            "class with creator.create('Individual', list, fitness=creator.FitnessMax)."
        )
    if len(weights) != 1:
        raise ArgumentError(
            f"The fitness has {len(weights)} weights, but noisyea handles only one objective. "
            "Combine the objectives into one, or keep one and state the others as constraints= "
            "of noisyea.minimize."
        )
    if not weights[0]:
        raise ArgumentError("The fitness weight is 0. Use 1.0 to maximize, or -1.0 to minimize.")
    return math.copysign(1.0, weights[0])


def to_sample(fitness: Any, sign: float) -> float:
    """Turn what ``evaluate`` returned into a finite value where larger is better. NaN is worst."""
    try:
        (value,) = fitness
        value = sign * float(value)
    except (TypeError, ValueError):
        raise SimulatorError(
            f"toolbox.evaluate must return a tuple of one number, as in `return value,`, not "
            f"{brief(fitness)}."
        ) from None
    return min(value, _INFINITE) if value > -_INFINITE else -_INFINITE


def to_fitness(mean: float, sign: float) -> tuple[float]:
    """Turn a mean of samples back into fitness values. It is infinite if one of them was."""
    return (sign * (mean if abs(mean) < 1e-10 * _INFINITE else mean * math.inf),)
