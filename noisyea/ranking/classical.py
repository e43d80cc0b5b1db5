"""What the classical procedures share: their settings, their budget and their wording."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from noisyea.checks import flag, number, settings, whole
from noisyea.errors import ArgumentError
from noisyea.ranking.constants.common import probability, ratio, requirement
from noisyea.ranking.contest import Contest, Procedure, Verdict

_positive = functools.partial(number, above=0)
_count = functools.partial(whole, least=1)
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(("delta", "sigma", "z"), _positive),
    **dict.fromkeys(("p_star", "p0"), probability),
    **dict.fromkeys(("n0", "batch", "keep", "max_rounds"), _count),
    **dict.fromkeys(("crn", "curtail"), flag),
    "theta": lambda _, value: ratio(value),
    "standard": number,
}


@settings
class Classical(Procedure):
    """A procedure whose settings are checked by name, since a name means the same in all."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if field.name in _CHECKS and not (value is None and field.default is None):
                object.__setattr__(self, field.name, _CHECKS[field.name](field.name, value))
        self._check()

    def _check(self) -> None:
        """Refuse what this procedure cannot use, though others can."""

    def _least_budget(self, k: int) -> int:
        if (p_star := getattr(self, "p_star", None)) is not None:
            requirement(k, p_star)
        return k * self._first_stage()

    def _first_stage(self) -> int:
        """Return the replications of each alternative without which nothing can be said."""
        return 1

    def _refuse_more_than(self, most: int, k: int, remedy: str) -> None:
        if k > most:
            raise ArgumentError(
                f"{type(self).__name__} compares every pair of alternatives, which is too slow for "
                f"{k:,}; it takes up to {most:,}. Use {remedy}."
            )


def affordable(contest: Contest, which: Sequence[int] | np.ndarray, rounds: float) -> int:
    """Return how many of `rounds`, of one replication for each of `which`, can be had."""
    budget = contest.run.remaining
    if contest.remaining == budget:
        return int(min(rounds, budget // len(which)))
    # An earlier run left observations, and the budget tops up those who have the fewest.
    stock = np.sort([len(contest.values[i]) - contest.moments.n[i] for i in which])
    return int(min(rounds, ((budget + stock.cumsum()) // np.arange(1, len(stock) + 1)).min()))


def refuse_beyond_cap(contest: Contest, needed: float) -> None:
    """Refuse to start, without a budget, what is sure to end at the overall cap."""
    if contest.budget is None and needed > contest.run.budget:
        raise ArgumentError(
            f"These settings need at least {amount(needed)} replications, and a run without a "
            f"budget stops at {contest.run.budget:,}. Ask for less precision, or give a budget."
        )


def amount(count: float) -> str:
    """Write a number of replications, which may be astronomical."""
    return f"{count:,.0f}" if count < 1e12 else f"{count:.2g}"


def obstacle(contest: Contest) -> str:
    """Name what leaves no replications to be had."""
    if contest.run.stopping:
        return "The run was stopped"
    if contest.budget is None:
        return f"The cap of {contest.run.budget:,} replications was hit"
    return "The budget ran out"


def capped(max_rounds: int) -> str:
    """Name a procedure's own cap as the `obstacle`."""
    return f"The cap of max_rounds={max_rounds:,} was hit"


def unfinished(index: int, cause: str, live: Sequence[int] = (), **details: Any) -> Verdict:
    """Return the verdict of a procedure that `cause` ended early."""
    statement = f"{cause} before the stopping rule was met, so nothing is guaranteed."
    if live:
        statement += f" {len(live):,} alternatives were still in the race."
    return Verdict(index, statement, reached=False, selected=live, details=details)


def ranked(contest: Contest, live: np.ndarray) -> list[int]:
    """Return the live alternatives, the largest mean first; ties are broken at random."""
    shuffled = contest.run.rng.permutation(live)
    return shuffled[np.argsort(-contest.moments.mean[shuffled], kind="stable")].tolist()


def doubts(contest: Contest, index: int) -> str:
    """Return a sentence to append, if the outputs plainly are not the normal ones assumed."""
    moments, values = contest.moments, contest.values[index][:1000]
    if ((moments.n > 1) & (moments.squares == 0)).any():
        return " Some alternatives showed no noise; if that hides a rare event, this does not hold."
    if 2 * len(set(values)) <= len(values):
        return " The outputs take few distinct values, so this holds only approximately."
    return ""
