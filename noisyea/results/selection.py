"""The result of a selection among listed alternatives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from noisyea.results.base import Record, Summarised, real
from noisyea.text import Block, Table, design, figure, percent, span

_SHOWN = 12


@dataclass(frozen=True)
class Alternative:
    """The statistics of one alternative.

    Attributes
    ----------
    alternative : object
    index : int
    name : str
    n : int
        Its successful replications.
    mean, standard_deviation, standard_error : float
    confidence_interval : tuple of float
        Student's, for this mean alone. It takes no account of the selection or of sequential
        sampling, so the winner's is somewhat hopeful.
    against_best : tuple of float or None
        Where the procedure gives them, joint intervals for this mean minus the best of the others.
    failures : int
    """

    alternative: Any
    index: int
    name: str
    n: int
    mean: float
    standard_deviation: float
    standard_error: float
    confidence_interval: tuple[float, float]
    against_best: tuple[float, float] | None
    failures: int


@dataclass(frozen=True, eq=False)
class SelectionResult(Summarised):
    """The answer of `select_best`. Print it for a summary.

    Attributes
    ----------
    best : object
        The winning alternative; None if a procedure kept the standard.
    index : int or None
        Its position in the list.
    statement : str
        What is guaranteed, or only estimated, and under what assumptions.
    guaranteed : bool
        Whether the procedure earned a frequentist guarantee.
    probability : float or None
        The probability that the statement speaks of.
    nfev : int
        The replications, failed ones too.
    success : bool
        False if the budget, a cap or an interruption ended the procedure before its own rule.
    finished : bool
        False after Ctrl-C or `max_time`, or while the run goes on.
    procedure : str
    seed : int
        Pass it as ``rng`` to repeat the run.
    alternatives : tuple of Alternative
        In the order of the list.
    selected : tuple of int
        The indices of the top m, the full ranking or the surviving subset, where there is one.
    details : dict
        Constants and other figures of the procedure.
    failures : int
    first_failure : str or None
    advice : tuple of str
    direction : str
    budget : int or None
    confidence_level : float
    values : numpy.ndarray
        The winner's replications, thinned to at most 2,000.
    history : list of dict
        The winner's running mean (``estimate``) against ``nfev`` and its own ``replications``.
    """

    best: Any
    index: int | None
    statement: str
    guaranteed: bool
    probability: float | None
    nfev: int
    success: bool
    finished: bool
    procedure: str
    seed: int
    alternatives: tuple[Alternative, ...] = field(repr=False)
    selected: tuple[int, ...] = field(repr=False)
    details: dict[str, Any] = field(repr=False)
    failures: int = field(repr=False)
    first_failure: str | None = field(repr=False)
    advice: tuple[str, ...] = field(repr=False)
    direction: str = field(repr=False)
    budget: int | None = field(repr=False)
    confidence_level: float = field(repr=False)
    values: np.ndarray = field(repr=False)
    history: list[dict[str, Any]] = field(repr=False)
    _origin: Record = field(repr=False)

    @classmethod
    def _from_record(
        cls, record: Record, identity: Record, items: Sequence[Any]
    ) -> "SelectionResult":
        from scipy import special

        n, mean, deviation = (np.array(record[key], float) for key in ("n", "mean", "deviation"))
        error = deviation / np.sqrt(np.maximum(n, 1))
        half = error * special.stdtrit(np.maximum(n - 1, 1), (1 + record["level"]) / 2)
        rows = np.column_stack([mean, deviation, error, mean - half, mean + half]).tolist()
        names, joint = identity["names"] or list(map(design, items)), record["intervals"]
        alternatives = tuple(
            Alternative(
                items[i],
                i,
                names[i],
                record["n"][i],
                row[0],
                row[1],
                row[2],
                (row[3], row[4]),
                joint and (real(joint[i][0]), real(joint[i][1])),
                record["failed"][i],
            )
            for i, row in enumerate(rows)
        )
        copied = (
            "index statement guaranteed probability nfev success finished procedure seed details "
            "failures first_failure budget history"
        )
        return cls(
            best=None if record["index"] is None else items[record["index"]],
            alternatives=alternatives,
            selected=tuple(record["selected"]),
            advice=tuple(record["advice"]),
            direction=identity["direction"],
            confidence_level=record["level"],
            values=np.array(record["values"], dtype=float),
            _origin=record["origin"],
            **{name: record[name] for name in copied.split()},
        )

    @property
    def message(self) -> str:
        """The `statement`, under the name that SciPy's results use."""
        return self.statement

    def _ranked(self) -> list[Alternative]:
        """Return the alternatives with the winner first, and the rest by their means."""
        sign = -1 if self.direction == "maximize" else 1
        return sorted(
            self.alternatives,
            key=lambda a: (a.index != self.index, not a.n, sign * a.mean if a.n else 0),
        )

    def _blocks(self) -> list[Block]:
        ranked = self._ranked()
        columns = {
            "Alternative": lambda a: a.name,
            "Replications": lambda a: f"{a.n:,}",
            "Mean": lambda a: figure(a.mean, a.standard_error),
            f"{percent(self.confidence_level)} interval": lambda a: span(a.confidence_interval),
        }
        if ranked[0].against_best is not None:
            columns["Minus the best other"] = lambda a: span(a.against_best)
        if self.failures:
            columns["Failed"] = lambda a: (
                f"{a.failures:,} ({percent(a.failures / (a.n + a.failures or 1))})"
            )
        lines = [f"Best: {'none' if self.index is None else ranked[0].name}", self.statement]
        if len(self.selected) > 1:
            names = [self.alternatives[i].name for i in self.selected[:_SHOWN]]
            lines.append(f"Selected: {'; '.join(names)}{'; …' * (len(self.selected) > _SHOWN)}")
        table = Table(
            list(columns), [[cell(a) for cell in columns.values()] for a in ranked[:_SHOWN]]
        )
        ending = [f"{len(ranked) - _SHOWN:,} more are not shown."] if len(ranked) > _SHOWN else []
        ending.append(f"Spent {self.nfev:,} replications with {self.procedure}. Seed {self.seed}.")
        ending += [f"Note: {text}" for text in self.advice]
        return ["\n".join(lines), table, "\n".join(ending)]
