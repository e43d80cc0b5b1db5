"""A selection among listed alternatives as a job."""

import math
from array import array
from collections.abc import Mapping
from typing import Any

import numpy as np

from noisyea.checks import check_kind, direction_sign, number, whole
from noisyea.errors import ArgumentError
from noisyea.ranking.contest import BudgetSpent, Contest, Procedure, Verdict
from noisyea.requests import Steps
from noisyea.results import Record
from noisyea.running import advice
from noisyea.running.driver import Driver, OutOfTime
from noisyea.running.rounds import Round
from noisyea.running.search import MOST_BUDGET
from noisyea.running.session import Job
from noisyea.space.labels import detached, label, to_json
from noisyea.space.variables import listed
from noisyea.stats.moments import Moments
from noisyea.text import plain

CAP = 10_000_000
"""The most replications of a selection that was given no budget."""
MOST_ALTERNATIVES = 200_000


class Alternatives:
    """Translates between the user's alternatives and their indices. A dict gives them names."""

    def __init__(self, alternatives: Any) -> None:
        is_named = isinstance(alternatives, Mapping)
        self.items = listed("alternatives", alternatives.values() if is_named else alternatives)
        self.names = [str(name) for name in alternatives] if is_named else None
        if not 2 <= len(self.items) <= MOST_ALTERNATIVES:
            raise ArgumentError(
                f"A selection needs at least two alternatives, and takes at most "
                f"{MOST_ALTERNATIVES:,}; there are {len(self.items):,}. Change the list, or for a "
                "very long one search a space with ne.minimize."
            )

    def decode(self, index: int) -> Any:
        """Return an alternative, which the simulator is free to change."""
        return detached(self.items[index])

    @staticmethod
    def pack(index: int) -> bytes:
        """Return an index as the run file keeps it."""
        return int(index).to_bytes(4, "little")

    @staticmethod
    def unpack(packed: bytes) -> int:
        """Undo `pack`."""
        return int.from_bytes(packed, "little")


class Choice(Job):
    """Find the best of a list."""

    def __init__(
        self,
        alternatives: Alternatives,
        *,
        budget: Any,
        direction: str,
        procedure: Any,
        confidence_level: Any,
    ) -> None:
        self.objects, self.k = alternatives.items, len(alternatives.items)
        self.given_budget = None if budget is None else whole("budget", budget, most=MOST_BUDGET)
        self.budget = CAP if self.given_budget is None else self.given_budget
        self.sign = direction_sign(direction)
        self.level = number("confidence_level", confidence_level, above=0, below=1)
        check_kind("procedure", procedure, Procedure, "ne.ranking.Rinott(delta=1, p_star=0.95)")
        self.procedure = procedure
        self.identity = {
            "kind": "selection",
            "alternatives": [to_json(item) for item in alternatives.items],
            "names": alternatives.names,
            "direction": direction,
        }
        self.settings = {"budget": self.given_budget, "procedure": label(procedure)}

    def is_answered_by(self, saved: Record) -> bool:
        """Tell whether a saved result leaves nothing to do."""
        is_same = saved["procedure"] == self.settings["procedure"]
        return is_same and saved["finished"] and self.budget <= (saved["budget"] or CAP)

    def check_budget(self, spent: int) -> None:
        """Refuse a budget that cannot pay for the first stage."""
        least = max(self.procedure._least_budget(self.k), spent)
        if self.budget < least:
            given = (
                f"budget={self.budget}" if self.given_budget is not None else f"The cap of {CAP:,}"
            )
            raise ArgumentError(
                f"{given} is too small for {type(self.procedure).__name__} with {self.k:,} "
                f"alternatives. Raise the budget to at least {least}."
            )

    def start(self, driver: Driver, previous: Record | None) -> Steps[None]:
        """Prepare a leg, which inherits every observation of the earlier ones."""
        self.driver = driver
        self.contest = Contest(driver.run, self.k, self.given_budget)
        self.verdict: Verdict | None = None
        self._out_of_time = False
        self._indices, self._values = array("i"), array("d")
        driver.phase, driver.observe, driver.observe_one = "selection", self._note, self._note_one
        if driver.journal is not None:
            for row in driver.journal.file.replications(0, driver.journal.first):
                index = Alternatives.unpack(row.x)
                self._indices.append(index)
                self._values.append(math.nan if row.value is None else row.value)
                if row.value is not None:
                    self.contest.inherit(index, self.sign * row.value, row.stream)
        return self._steps()

    def status(self) -> str:
        """Return a few words for the progress bar."""
        return f"{self.k:,} alternatives"

    def _steps(self) -> Steps[None]:
        try:
            self.verdict = yield from self.procedure._select(self.contest)
        except BudgetSpent:
            pass
        except OutOfTime:
            self._out_of_time = True

    def _note_one(self, index: int, value: float) -> None:
        self._indices.append(index)
        self._values.append(value)

    def _note(self, calls: Round, values: np.ndarray) -> None:
        if len(values) == 1 and calls.outcomes[0] is not None:
            self._note_one(calls.candidates[0], values.item())
            return
        owners = calls.calls()
        answered = np.array([outcome is not None for outcome in calls.outcomes])[owners]
        self._indices.extend(np.asarray(calls.candidates)[owners[answered]].tolist())
        self._values.extend(values[answered].tolist())

    def record(self, habits: set[str], interruption: str | None) -> Record:
        """Return the result as it stands; `interruption` says why the steps have not ended."""
        indices, values = np.array(self._indices, dtype=int), np.array(self._values)
        good = ~np.isnan(values)
        failures = np.bincount(indices[~good], minlength=self.k)
        indices, values = indices[good], values[good]
        moments = Moments(self.k)
        if len(values):
            moments.extend(indices, values)
        verdict = self._conclude(moments, failures, interruption)
        winner = values[indices == verdict.index]
        intervals = verdict.intervals
        if intervals is not None and self.sign < 0:
            intervals = -intervals[:, ::-1] + 0.0
        is_noisy = bool(moments.squares.any())
        record = {
            "index": verdict.index,
            "statement": verdict.statement,
            "guaranteed": bool(verdict.guaranteed),
            "probability": verdict.probability,
            "success": bool(verdict.reached),
            "finished": interruption is None and not self._out_of_time,
            "selected": np.asarray(verdict.selected, dtype=int),
            "intervals": intervals,
            "details": verdict.details,
            "n": moments.n.astype(int),
            "mean": np.where(moments.n > 0, moments.mean, math.nan),
            "deviation": np.where(moments.n > 1, np.sqrt(moments.variance), math.nan),
            "failed": failures,
            "values": winner[:: len(winner) // 2000 + 1],
            "procedure": self.settings["procedure"],
            "budget": self.given_budget,
            "level": self.level,
            "history": self._history(indices, values, verdict.index),
            "advice": advice.on_randomness(is_noisy, habits) if len(winner) > 1 else [],
        }
        return plain(record)

    def _conclude(
        self, moments: Moments, failures: np.ndarray, interruption: str | None
    ) -> Verdict:
        verdict, reliable = self.verdict, failures <= moments.n
        if verdict is not None and (verdict.index is None or reliable[verdict.index]):
            return verdict
        if verdict is not None:
            reason = "The procedure's choice failed in most of its runs and was set aside."
        elif interruption is not None or self._out_of_time:
            reason = f"Unfinished. {interruption or 'max_time was reached.'}"
        else:
            limit = (
                f"The cap of {CAP:,} replications" if self.given_budget is None else "The budget"
            )
            reason = f"{limit} ran out before the procedure ended."
        observed = np.flatnonzero(moments.n)
        index = max(
            observed, key=lambda i: (reliable[i], self.sign * moments.mean[i]), default=None
        )
        return Verdict(
            index, f"{reason} This is the best mean so far; nothing is guaranteed.", reached=False
        )

    def _history(self, indices: np.ndarray, values: np.ndarray, winner: int | None) -> list[Record]:
        """Return the winner's running mean at up to a hundred points of the run."""
        at = np.flatnonzero(indices == winner)
        means = np.cumsum(values[at]) / np.arange(1, len(at) + 1)
        shown = np.unique(np.linspace(0, len(at) - 1, min(len(at), 100)).astype(int))
        return [{"nfev": at[j] + 1, "replications": j + 1, "estimate": means[j]} for j in shown]
