"""The result of a search."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from noisyea.results.base import Record, Summarised, real
from noisyea.space import Space
from noisyea.stats.intervals import Estimate
from noisyea.text import Block, Table, design, figure, percent, span


@dataclass(frozen=True)
class Intermediate:
    """What a callback is given after each generation.

    Attributes
    ----------
    x : object
        The design that seems best so far.
    fun : float
        The search's own estimate of its value, which tends to be too hopeful.
    nfev, nit : int
        The replications and generations so far.
    """

    x: Any
    fun: float
    nfev: int
    nit: int


@dataclass(frozen=True)
class RunnerUp:
    """A finalist that lost the race.

    Attributes
    ----------
    x : object
    fun : float
        Its mean in the race.
    behind : Estimate
        By how much it was worse than the solution on the streams that they shared. The race chose
        the solution from the same data, so this is a description and no guarantee.
    distinguishable : bool
        Whether the interval of `behind` excludes zero.
    """

    x: Any
    fun: float
    behind: Estimate
    distinguishable: bool


@dataclass(frozen=True)
class ConstraintEstimate(Estimate):
    """The estimate of a constrained output at the solution.

    Attributes
    ----------
    limit : str
        Such as ``"at most 0.05"``.
    status : {"met", "violated", "not established"}
        Whether the interval lies within the limit, beyond it, or on both sides.
    """

    limit: str
    status: str


@dataclass(frozen=True, eq=False)
class Result(Summarised):
    """The answer of `minimize`, `maximize` or an `Optimizer`. Print it for a summary.

    Attributes
    ----------
    x : object
        The solution, in the shape of the space.
    fun, standard_error : float
        Its expected objective, from fresh replications that played no part in choosing it. If the
        run was interrupted before those, `fun` is the search's own estimate and the error is NaN.
    confidence_interval : tuple of float
        Low and high, for the expected objective of `x`. It allows for skew; its coverage is
        approximate.
    nfev, nit : int
        The replications, failed ones too, and the generations.
    success : bool
        Whether there is a fresh estimate and every constraint is established as met.
    message : str
        How the run ended.
    finished : bool
        False after Ctrl-C, `max_time`, a stop by the callback, or while the run goes on.
    seed : int
        Pass it as ``rng`` to repeat the run.
    alternatives : tuple of RunnerUp
        The other finalists, the best first.
    constraints : dict of str to ConstraintEstimate
    outputs : dict of str to Estimate
        The simulator's other outputs at the solution.
    x0 : object or None
    gain : Estimate or None
        By how much the solution is better than `x0`, on paired fresh streams.
    failures : int
        The replications that failed.
    failure_rate : float
        The share of the solution's fresh replications that failed.
    first_failure : str or None
    advice : tuple of str
        Likely mistakes in the model or the settings.
    direction, algorithm : str
    budget : int
    confidence_level : float
    spent : dict of str to int
        The replications of the search, the race, the estimate and the baseline `x0`.
    values : numpy.ndarray
        The solution's fresh replications.
    history : list of dict
        One record a generation, as ``pandas.DataFrame`` takes them: ``generation``, ``nfev``,
        ``replications``, ``estimate``, and what the algorithm adds.
    """

    x: Any
    fun: float
    standard_error: float
    confidence_interval: tuple[float, float]
    nfev: int
    nit: int
    success: bool
    message: str
    finished: bool
    seed: int
    alternatives: tuple[RunnerUp, ...] = field(repr=False)
    constraints: dict[str, ConstraintEstimate] = field(repr=False)
    outputs: dict[str, Estimate] = field(repr=False)
    x0: Any = field(repr=False)
    gain: Estimate | None = field(repr=False)
    failures: int = field(repr=False)
    failure_rate: float = field(repr=False)
    first_failure: str | None = field(repr=False)
    advice: tuple[str, ...] = field(repr=False)
    direction: str = field(repr=False)
    algorithm: str = field(repr=False)
    budget: int = field(repr=False)
    confidence_level: float = field(repr=False)
    spent: dict[str, int] = field(repr=False)
    values: np.ndarray = field(repr=False)
    history: list[dict[str, Any]] = field(repr=False)
    # For the plots: the space, the solution's genome, and (number, genome, value) samples.
    _space: Space = field(repr=False)
    _genome: np.ndarray | None = field(repr=False)
    _samples: list[Any] = field(repr=False)
    _origin: Record = field(repr=False)

    @classmethod
    def _from_record(cls, record: Record, identity: Record, space: Space) -> "Result":
        def decode(genome: list[float] | None) -> Any:
            return None if genome is None else space.decode(np.array(genome, dtype=float))

        def runner_up(entry: Record) -> RunnerUp:
            behind = Estimate(*_estimate(entry["behind"]))
            low, high = behind.confidence_interval
            return RunnerUp(decode(entry["x"]), real(entry["fun"]), behind, low > 0 or high < 0)

        fun, error, interval, _ = _estimate(record["objective"])
        copied = "nfev success message finished seed failures first_failure algorithm budget spent"
        return cls(
            x=decode(record["x"]),
            fun=fun,
            standard_error=error,
            confidence_interval=interval,
            nit=len(record["history"]),
            alternatives=tuple(map(runner_up, record["runners_up"])),
            constraints={
                name: ConstraintEstimate(*_estimate(found), found["limit"], found["status"])
                for name, found in record["constraints"].items()
            },
            outputs={
                name: Estimate(*_estimate(found)) for name, found in record["outputs"].items()
            },
            x0=decode(record["x0"]),
            gain=record["gain"] and Estimate(*_estimate(record["gain"])),
            failure_rate=real(record["failure_rate"]),
            advice=tuple(record["advice"]),
            direction=identity["direction"],
            confidence_level=record["level"],
            values=np.array(record["values"], dtype=float),
            history=record["history"],
            _space=space,
            _genome=None if record["x"] is None else np.array(record["x"], dtype=float),
            _samples=record["samples"],
            _origin=record["origin"],
            **{name: record[name] for name in copied.split()},
        )

    def _blocks(self) -> list[Block]:
        interval = f"{percent(self.confidence_level)} interval"
        lines = [] if self.success and self.finished else [self.message]
        lines.append(f"Best design: {design(self.x) if self._genome is not None else 'none yet'}")
        if len(self.values) > 1:
            lines.append(
                f"Expected objective: {figure(self.fun, self.standard_error)} ({interval} "
                f"{span(self.confidence_interval)}, from {len(self.values):,} fresh replications)"
            )
        elif not np.isnan(self.fun):
            lines.append(f"Objective: about {figure(self.fun)}, with no interval")
        if self.gain is not None:
            lines.append(f"Gain over x0: {_mean(self.gain)} ({interval} {_span(self.gain)})")
        blocks: list[Block] = ["\n".join(lines)]
        if self.constraints:
            rows = [[n, _mean(c), _span(c), c.limit, c.status] for n, c in self.constraints.items()]
            blocks.append(Table(["Constraint", "Mean", interval, "Limit", "Status"], rows))
        if self.outputs:
            rows = [[name, _mean(found), _span(found)] for name, found in self.outputs.items()]
            blocks.append(Table(["Output", "Mean", interval], rows))
        if self.alternatives:
            rows = [
                [
                    _cut(design(r.x)),
                    _mean(r.behind),
                    _span(r.behind),
                    "yes" if r.distinguishable else "no",
                ]
                for r in self.alternatives[:3]
            ]
            blocks.append(Table(["Runner-up", "Worse by", interval, "Told apart"], rows))
            if self.constraints and any(r.behind.mean < 0 for r in self.alternatives[:3]):
                blocks.append("A runner-up with a better objective may well miss a limit.")
        parts = ", ".join(f"{phase} {count:,}" for phase, count in self.spent.items())
        parts = parts and f" ({parts})"
        lines = [f"Spent {self.nfev:,} of {self.budget:,} replications{parts}. Seed {self.seed}."]
        if self.failures:
            rate = f" The solution's failure rate is {percent(self.failure_rate)}."
            lines.append(f"{self.failures:,} failed.{rate if self.failure_rate >= 0 else ''}")
        return [*blocks, "\n".join([*lines, *(f"Note: {text}" for text in self.advice)])]


def _estimate(found: Record) -> tuple[float, float, tuple[float, float], int]:
    low, high = map(real, found["confidence_interval"])
    return real(found["mean"]), real(found["standard_error"]), (low, high), found["n"]


def _mean(found: Estimate) -> str:
    return figure(found.mean, found.standard_error)


def _span(found: Estimate) -> str:
    return span(found.confidence_interval)


def _cut(text: str) -> str:
    return text if len(text) <= 56 else f"{text[:55]}…"
