"""Every error and warning that noisyea raises."""

from typing import Any


class NoisyEAError(Exception):
    """The root of every error that noisyea raises."""


class ArgumentError(NoisyEAError, ValueError):
    """An argument, a setting or an input file cannot be used; the message says what to change."""


class KeywordError(ArgumentError, TypeError):
    """A keyword is misspelt or missing. It is a `TypeError` too, as in any Python call."""


class SimulatorError(NoisyEAError):
    """A replication raised, hung, crashed or returned something that is not a finite number.

    Attributes
    ----------
    x : object
        The design that was being simulated.
    seed : int or None
        ``numpy.random.default_rng(seed)`` is the generator that the replication was given.
    result : Result, Selection or None
        The unfinished result of the run up to the failure.
    """

    x: Any = None
    seed: int | None = None
    result: Any = None


class RunFileError(NoisyEAError):
    """A run file cannot be read or written."""


class RunFileMismatchError(RunFileError, ArgumentError):
    """The file is no run file, or belongs to a run with other settings."""


class NoisyEAWarning(UserWarning):
    """The run goes on, but not quite as asked."""
