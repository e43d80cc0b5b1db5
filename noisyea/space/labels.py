"""Users' own objects (choices, alternatives, settings) as text and as JSON, without pickles."""

import ast
import copy
import re
from typing import Any

import numpy as np

_UNCHANGING = frozenset([int, float, str, tuple])


class Label(str):
    """Stands in for an object that a run file can only name."""

    def __repr__(self) -> str:
        return str(self)


def label(value: Any) -> str:
    """Return a repr of `value` that is the same in every process."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, set | frozenset) and value:
        return "{" + ", ".join(sorted(map(label, value))) + "}"
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def to_json(value: Any) -> Any:
    """Return `value` itself if it is a JSON scalar, and otherwise ``{"python": label}``."""
    if isinstance(value, np.generic):
        value = value.item()
    is_finite = type(value) is float and np.isfinite(value)
    if value is None or is_finite or type(value) in (str, int, bool):
        return value
    return {"python": label(value)}


def from_json(value: Any) -> Any:
    """Undo `to_json`; what is no Python literal comes back as its label."""
    if not isinstance(value, dict):
        return value
    try:
        return ast.literal_eval(value["python"])
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return Label(value["python"])


def detached(value: Any) -> Any:
    """Copy plain containers, so that a simulator may change them; other objects keep identity."""
    if type(value) in _UNCHANGING:
        return value
    if type(value) is dict:
        return {key: detached(item) for key, item in value.items()}
    if type(value) is list:
        return [detached(item) for item in value]
    return copy.copy(value) if isinstance(value, set | np.ndarray) else value
