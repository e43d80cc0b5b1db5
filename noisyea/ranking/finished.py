"""`compare`: what finished replications say about which alternative is best."""

import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from noisyea import text
from noisyea.checks import brief, direction_sign, keywords, number
from noisyea.errors import ArgumentError
from noisyea.ranking.screening import MOST_REPLICATIONS, IndependentScreen, PairedScreen
from noisyea.ranking.summaries import Summaries

_MOST_ROWS_SHOWN = 30
_MOST_NAMES_LISTED = 8
_WRAPPER = textwrap.TextWrapper(80, break_on_hyphens=False)


@dataclass(frozen=True)
class Standing:
    """One alternative in a `Comparison`.

    Attributes
    ----------
    name : object
    n : int
        The number of its values.
    mean, standard_deviation, standard_error : float
    confidence_interval : (float, float)
        Student's interval for this mean alone.
    could_be_best : bool
    loss_bound : float
        Its true mean is at most this much worse than the best one. These bounds hold together.
    more_replications : int or None
        Its part of `Comparison.more_replications`.
    """

    name: Any
    n: int
    mean: float
    standard_deviation: float
    standard_error: float
    confidence_interval: tuple[float, float]
    could_be_best: bool
    loss_bound: float
    more_replications: int | None


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` found. Print it for a summary.

    Attributes
    ----------
    best : object
        The name with the best sample mean. It is shown to be the best only if `settled`.
    contenders : tuple
        The names that could still be best, the best mean first.
    settled : bool
        Whether `best` is the only contender, or is shown to be within `delta` of the best.
    more_replications : int or None
        An estimate of the further replications, in all, that would settle it: 0 if it is settled,
        and None if the leading means are too close for any practical number.
    alternatives : tuple of Standing
        The best mean first.
    statement : str
        What is guaranteed, and under which assumptions.
    notes : tuple of str
        Features of these data that bear on the assumptions.
    direction, paired, confidence_level, delta
        As they were given.
    """

    best: Any
    contenders: tuple[Any, ...]
    settled: bool
    more_replications: int | None
    alternatives: tuple[Standing, ...]
    statement: str
    notes: tuple[str, ...]
    direction: str
    paired: bool
    confidence_level: float
    delta: float

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes as strict JSON data."""
        return text.plain(self)

    def __str__(self) -> str:
        verdict, *rest = self._blocks()
        rest = [_WRAPPER.fill(block) if isinstance(block, str) else block for block in rest]
        return text.as_text([verdict, *rest])

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return text.as_html(self._blocks())

    def _blocks(self) -> list[text.Block]:
        blocks: list[text.Block] = [self._verdict(), self._table()]
        if (hidden := len(self.alternatives) - _MOST_ROWS_SHOWN) > 0:
            blocks.append(f"… and {hidden:,} further down, listed by to_dict() and --json.")
        if not self.settled:
            blocks.append(self._advice())
        return [*blocks, self.statement, *self.notes]

    def _verdict(self) -> str:
        best, level = _listed([self.best]), text.percent(self.confidence_level)
        lead = f"It has the {'smallest' if self.direction == 'minimize' else 'largest'} mean"
        if len(self.contenders) == 1:
            return f"Best: {best}. {lead}, and at {level} confidence no other could be best."
        rivals = f"Could still be best at {level} confidence: {_listed(self.contenders)}."
        if self.settled:
            return f"Best: {best}. {lead}, and loses at most {self.delta:g}.\n{rivals}"
        return f"Best so far: {best}. {lead}, but the choice is not settled.\n{rivals}"

    def _table(self) -> text.Table:
        shown = self.alternatives[:_MOST_ROWS_SHOWN]
        reaches = [row.confidence_interval[1] - row.mean for row in shown]
        finest = min(filter(None, reaches), default=0.0)
        rows = []
        for row, reach in zip(shown, reaches, strict=True):
            error = max(finest, reach / 100)  # The same digits in rows of like precision.
            mean, low, high, loss = (
                text.figure(value, error)
                for value in (row.mean, *row.confidence_interval, row.loss_bound)
            )
            verdict = "yes" if row.could_be_best else "no"
            rows.append([text.design(row.name), row.n, mean, f"{low} to {high}", verdict, loss])
        interval = f"{text.percent(self.confidence_level)} interval"
        header = ["alternative", "n", "mean", interval, "could be best", "loses at most"]
        if self.more_replications:
            header.append("add")
            rows = [[*cells, row.more_replications] for cells, row in zip(rows, shown, strict=True)]
        return text.Table(header, rows)

    def _advice(self) -> str:
        if self.more_replications is None:
            advice = "The leading means are too close for more replications to separate them."
        else:
            plural = "" if self.more_replications == 1 else "s"
            advice = (
                f"About {self.more_replications:,} more replication{plural} (column 'add') would "
                "settle it. This is an estimate, which takes the observed means and variances for "
                "the true ones."
            )
        if not self.delta:
            advice += " If a small loss does not matter, give it as delta (--delta)."
        return advice


@keywords
def compare(
    samples: Mapping[Any, ArrayLike],
    *,
    direction: str,
    paired: bool = False,
    confidence_level: float = 0.95,
    delta: float = 0.0,
) -> Comparison:
    """Say which alternatives could be best, from replications that are already finished.

    Counts and variances may differ. If the values are normal, and their counts were not chosen by
    looking at them, the contenders hold the true best with at least the stated probability.

    Parameters
    ----------
    samples : dict or pandas.DataFrame
        From each alternative's name to its values, at least two.
    direction : {"minimize", "maximize"}
    paired : bool
        Whether the values at one position belong together, as with common random numbers.
    confidence_level : float
        Above 0.5 and below 1.
    delta : float
        A loss too small to matter. The choice is settled once the leader is shown to be this
        close to the best.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> waits = {"one": [9.1, 8.7, 9.4], "two": [5.2, 4.8, 5.5], "pooled": [5.0, 5.3, 4.6]}
    >>> result = compare(waits, direction="minimize")
    >>> result.best, result.contenders, result.settled
    ('pooled', ('pooled', 'two'), False)
    """
    sign = direction_sign(direction)
    level = number("confidence_level", confidence_level, above=0.5, below=1)
    delta = number("delta", delta, least=0)
    if not isinstance(paired, bool | np.bool_):
        raise ArgumentError(f"paired must be True or False, not {brief(paired)}.")
    data = Summaries(samples)
    if paired:
        data.require_equal_counts("Pairing", "Complete the pairs, or compare without pairing.")
    screen = PairedScreen(data, sign, level) if paired else IndependentScreen(data, sign, level)

    kept = screen.contenders()
    losses = screen.loss_bounds(kept) * data.unit
    settled = bool(len(kept) == 1 or (delta > 0 and losses[screen.leader] <= delta))
    more: np.ndarray | None = np.zeros_like(data.n)
    if not settled:
        rivals = kept[kept != screen.leader]
        gaps = screen.mean[screen.leader] - screen.mean[rivals] + delta / data.unit
        counts = screen.counts_to_settle(rivals, gaps)
        more = counts - data.n if gaps.all() and counts.max() < MOST_REPLICATIONS else None

    standings = _standings(data, level, kept, losses, more)
    ranked = tuple(standings[i] for i in np.argsort(-screen.mean, kind="stable"))
    return Comparison(
        best=ranked[0].name,
        contenders=tuple(row.name for row in ranked if row.could_be_best),
        settled=settled,
        more_replications=None if more is None else int(more.sum()),
        alternatives=ranked,
        statement=_statement(level, paired),
        notes=_notes(data, paired, settled),
        direction=direction,
        paired=bool(paired),
        confidence_level=level,
        delta=delta,
    )


def _standings(
    data: Summaries, level: float, kept: np.ndarray, losses: np.ndarray, more: np.ndarray | None
) -> list[Standing]:
    means, deviations = data.mean * data.unit, np.sqrt(data.variance) * data.unit
    errors = deviations / np.sqrt(data.n)
    reach = -stdtrit(data.n - 1, (1 - level) / 2) * errors
    columns = [
        data.names,
        *(column.tolist() for column in (data.n, means, deviations, errors)),
        zip((means - reach).tolist(), (means + reach).tolist(), strict=True),
        np.isin(np.arange(len(means)), kept).tolist(),
        losses.tolist(),
        [None] * len(means) if more is None else more.tolist(),
    ]
    return list(map(Standing, *columns))


def _statement(level: float, paired: bool) -> str:
    dependence = "paired, with independent replications" if paired else "independent (not paired)"
    return (
        f"With probability at least {text.percent(level)}, the true best is among those that could "
        "be best, and no loss exceeds its bound. This is guaranteed for normal values that are "
        f"{dependence}, in numbers fixed beforehand; variances may differ."
    )


def _notes(data: Summaries, paired: bool, settled: bool) -> tuple[str, ...]:
    notes = []
    if constant := [data.names[i] for i in np.flatnonzero(data.variance == 0)]:
        notes.append(
            f"The values of {_listed(constant)} never vary, and count as exact. "
            "If they are random, as with a rare event, the guarantee does not hold."
        )
    if not paired and not settled and _move_together(data):
        notes.append(
            "The alternatives rise and fall together from one replication to the next. "
            "If they share random numbers, paired=True (--paired) compares them more sharply."
        )
    return tuple(notes)


def _move_together(data: Summaries) -> bool:
    """Return whether the mean correlation of the samples is both large and beyond chance."""
    varying = np.flatnonzero(data.variance > 0)
    k, n = len(varying), data.n[0]
    if k < 2 or (data.n != n).any():
        return False
    scores = sum(
        (data.values[i] / data.unit - data.mean[i]) / math.sqrt(data.variance[i]) for i in varying
    )
    correlation = (np.var(scores, ddof=1) - k) / (k * (k - 1))
    return bool(correlation > max(0.3, 2.5 / math.sqrt((n - 1) * k * (k - 1) / 2)))


def _listed(names: Any) -> str:
    shown = [text.printable(text.design(name)) for name in names[:_MOST_NAMES_LISTED]]
    rest = len(names) - len(shown)
    return ", ".join(shown) + (f" and {rest:,} more" if rest else "")
