"""What a simulator returns: numbers, named outputs with their limits, or a failure."""

import math
import numbers
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, ClassVar

import numpy as np

from noisyea.checks import brief, number, settings
from noisyea.errors import ArgumentError


@settings
class Limit:
    """A limit on the expected value of an output."""

    limit: float
    _side: ClassVar[float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "limit", number(f"The limit of {type(self).__name__}", self.limit))

    def __str__(self) -> str:
        return f"{'at least' if self._side > 0 else 'at most'} {self.limit:g}"

    def _slack(self, values: Any) -> Any:
        return self._side * (values - self.limit)


class AtMost(Limit):
    """The expected value of an output must not exceed `limit`.

    Parameters
    ----------
    limit : float

    Examples
    --------
    >>> import noisyea as ne
    >>> constraints = {"late": ne.AtMost(0.05)}
    """

    _side = -1.0


class AtLeast(Limit):
    """The expected value of an output must reach `limit`.

    Parameters
    ----------
    limit : float
    """

    _side = 1.0


def check_constraints(constraints: Any) -> dict[str, Limit]:
    """Return the ``constraints`` argument as a dict."""
    if constraints is None:
        return {}
    if not isinstance(constraints, Mapping) or not all(
        isinstance(name, str) and isinstance(limit, Limit) for name, limit in constraints.items()
    ):
        raise ArgumentError(
            "constraints must be a dict from an output's name to its limit, such as "
            f"{{'late': ne.AtMost(0.05)}}, not {brief(constraints)}. For a condition on x alone, "
            "use feasible=."
        )
    return dict(constraints)


@dataclass
class Failure:
    """A call that gave no usable value. `reason` continues the words "The simulator"."""

    reason: str
    cause: BaseException | None = None

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Failure, (self.reason,)  # Users' exceptions need not survive pickling.


Outcome = float | np.ndarray | dict[str, Any] | Failure
"""The answer to one call. Arrays come from vectorized calls; a dict has the key "objective"."""


def read_outcome(returned: Any, size: int | None, required: Collection[str]) -> Outcome:
    """Check what a simulator returned for `size` replications (None: one, not vectorized)."""
    if not isinstance(returned, Mapping):
        if required:
            keys = ", ".join(map(repr, ["objective", *required]))
            return Failure(
                f"returned {brief(returned)}, but with constraints it must return a dict with the "
                f"keys {keys}."
            )
        return _finite(returned, size, "")
    outputs: dict[str, Any] = {}
    for name in ["objective", *required]:
        if name not in returned:
            return Failure(
                f"returned a dict without the key {name!r}; it has {brief(list(returned))}. "
                "Add that key."
            )
        outputs[name] = _finite(returned[name], size, f" for {name!r}")
        if isinstance(outputs[name], Failure):
            return outputs[name]
    for name, value in returned.items():
        if name not in outputs and (values := _numbers(value, size)) is not None:
            outputs[str(name)] = values
    return outputs


def _numbers(value: Any, size: int | None) -> float | np.ndarray | None:
    try:
        if size is None and isinstance(value, numbers.Real | Decimal):
            return float(value)
        array = np.asarray(value)
    except OverflowError:
        return math.inf
    except (ValueError, TypeError, RuntimeError):
        return None
    if array.dtype.kind not in "biuf" or array.size != (size or 1):
        return None
    return float(array.item()) if size is None else array.astype(float).ravel()


def _finite(value: Any, size: int | None, where: str) -> float | np.ndarray | Failure:
    values = _numbers(value, size)
    if values is not None:
        if math.isfinite(values) if size is None else np.isfinite(values).all():
            return values
        return Failure(
            f"returned {brief(value)}{where}, which is not finite. Return a finite penalty "
            "instead, or rule such designs out with feasible=."
        )
    if size is not None:
        remedy = f"With vectorized=True it must return an array of size={size} numbers."
    elif value is None:
        remedy = "It must return a number. Is a return statement missing?"
    elif isinstance(value, list | tuple | np.ndarray):
        remedy = (
            "It must return one number. Combine several into one, or return a dict with "
            "'objective' and the other outputs."
        )
    else:
        remedy = "It must return a number, such as float(result)."
    return Failure(f"returned {brief(value)}{where}. {remedy}")
