"""Checks of users' arguments, with messages that name the cause and the remedy."""

import difflib
import functools
import inspect
import math
import numbers
import reprlib
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar, dataclass_transform

import numpy as np

from noisyea.errors import ArgumentError, KeywordError

P = ParamSpec("P")
T = TypeVar("T")

_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 80


def brief(value: Any) -> str:
    """Return a repr that is short enough for a message."""
    return _BRIEF.repr(value)


def suggest(word: object, known: Iterable[str]) -> str:
    """Return a sentence that names the nearest known word, or else lists them."""
    known = list(known)
    if near := difflib.get_close_matches(str(word), known, n=1):
        return f"Did you mean {near[0]!r}?"
    more = ", …" if len(known) > 20 else ""
    return f"Use one of: {', '.join(known[:20])}{more}." if known else "It takes none."


def whole(name: str, value: Any, least: int | None = None, most: int | None = None) -> int:
    """Return `value` as an int, if it is a whole number within the limits."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not (isinstance(value, numbers.Integral) or float(value).is_integer()):
        raise ArgumentError(f"{name} must be a whole number, not {brief(value)}.")
    if least is not None and value < least:
        raise ArgumentError(f"{name} must be at least {least:,}, not {brief(value)}.")
    if most is not None and value > most:
        raise ArgumentError(f"{name} must be at most {most:,}, not {brief(value)}.")
    return int(value)


def number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    least: float | None = None,
    below: float | None = None,
    most: float | None = None,
) -> float:
    """Return `value` as a float, if it is finite and within the limits."""
    try:
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        result = float(value) if is_number else math.nan
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise ArgumentError(f"{name} must be a finite number, not {brief(value)}.")
    limits = [
        ("above", above, above is None or result > above),
        ("at least", least, least is None or result >= least),
        ("below", below, below is None or result < below),
        ("at most", most, most is None or result <= most),
    ]
    if not all(holds for _, _, holds in limits):
        wanted = " and ".join(f"{word} {limit:g}" for word, limit, _ in limits if limit is not None)
        raise ArgumentError(f"{name} must be {wanted}, not {brief(value)}.")
    return result


def one_of(name: str, value: Any, options: Collection[str]) -> str:
    """Return `value`, if it is one of the options."""
    if not isinstance(value, str) or value not in options:
        wanted = " or ".join(map(repr, options))
        raise ArgumentError(f"{name} must be {wanted}, not {brief(value)}.")
    return value


def flag(name: str, value: Any) -> bool:
    """Return `value`, if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ArgumentError(f"{name} must be True or False, not {brief(value)}.")
    return bool(value)


def check_kind(name: str, value: Any, kind: Any, example: str) -> None:
    """Refuse a setting that is neither None nor of its kind."""
    if value is not None and not isinstance(value, kind):
        hint = f" Call it: {value.__name__}(...)." if isinstance(value, type) else ""
        raise ArgumentError(f"{name} must be like {example}, not {brief(value)}.{hint}")


def direction_sign(direction: Any) -> float:
    """Return the factor that turns the user's objective into one where larger is better."""
    return 1.0 if one_of("direction", direction, ("minimize", "maximize")) == "maximize" else -1.0


def keywords(function: Callable[P, T]) -> Callable[P, T]:
    """Make a misspelt or missing argument of `function` raise our error, with the nearest name."""

    @functools.wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return function(*args, **kwargs)
        except TypeError as error:
            if error.__traceback__ is None or error.__traceback__.tb_next is not None:
                raise  # It came from inside the function, not from the call.
            owner = function.__qualname__.removesuffix(".__init__")
            known = [name for name in inspect.signature(function).parameters if name != "self"]
            for name in kwargs:
                if name not in known:
                    message = f"{owner}() has no argument {name!r}. {suggest(name, known)}"
                    raise KeywordError(message) from None
            message = f"{error}. {owner}() takes: {', '.join(known)}.".replace(".__init__", "")
            raise KeywordError(message) from None

    return checked


@dataclass_transform(frozen_default=True)
def settings(cls: type[T]) -> type[T]:
    """Make `cls` a frozen dataclass whose constructor names misspelt keywords."""
    cls = dataclass(frozen=True)(cls)
    cls.__init__ = keywords(cls.__init__)  # type: ignore[method-assign]
    return cls
