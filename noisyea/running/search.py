"""A search as a job: the algorithm, then the finish, then the record of the result."""

import contextlib
import copy
import dataclasses
import itertools
import math
import warnings
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from noisyea.checks import brief, check_kind, direction_sign, number, whole
from noisyea.errors import ArgumentError, NoisyEAWarning
from noisyea.requests import COMMON_STREAMS, Algorithm, Problem, Steps
from noisyea.results import Intermediate, Record
from noisyea.running import advice
from noisyea.running.driver import Driver, Lured, OutOfTime
from noisyea.running.finish import Finish, estimate_size, usual_reserve
from noisyea.running.outputs import check_constraints
from noisyea.running.session import Job
from noisyea.running.trail import Trail
from noisyea.space import Genome, Space
from noisyea.space.labels import label
from noisyea.stats.intervals import Estimate, estimate
from noisyea.text import figure, plain

MOST_BUDGET = COMMON_STREAMS // 4
_RUNNERS_UP = 10


class Search(Job):
    """Find the best point of a space."""

    time_share = 0.88

    def __init__(
        self,
        space: Any,
        *,
        budget: Any,
        direction: str,
        algorithm: Any,
        x0: Any,
        feasible: Any,
        constraints: Any,
        confidence_level: Any,
        callback: Any,
    ) -> None:
        self.space = self.objects = Space(space)
        self.budget = whole("budget", budget, most=MOST_BUDGET)
        self.sign = direction_sign(direction)
        self.algorithm = _check_algorithm(algorithm)
        self.constraints = check_constraints(constraints)
        self.level = number("confidence_level", confidence_level, above=0, below=1)
        for name, function in [("feasible", feasible), ("callback", callback)]:
            if function is not None and not callable(function):
                raise ArgumentError(f"{name} must be a function, not {brief(function)}.")
        self.callback, self.has_feasible = callback, feasible is not None
        self.feasible = None if feasible is None else _on_genomes(feasible, self.space)
        self.x0 = None if x0 is None else self.space.encode(x0)
        if self.x0 is not None and self.feasible is not None and not self.feasible(self.x0):
            raise ArgumentError("feasible rejects x0. Give a feasible x0, or leave it out.")
        self.identity = {
            "kind": "search",
            "space": self.space.to_json(),
            "direction": direction,
            "constraints": {name: str(limit) for name, limit in self.constraints.items()},
        }
        self.settings = {
            "budget": self.budget,
            "algorithm": label(self.algorithm),
            "x0": plain(self.x0),
        }
        self._least = self.algorithm._least_budget(self._problem([], {}))

    def is_answered_by(self, saved: Record) -> bool:
        """Tell whether a saved result leaves nothing to do."""
        if not saved["finished"]:
            return self.budget <= saved["budget"] and not self._suffices(
                self.budget - saved["nfev"]
            )
        if self.budget <= saved["budget"] and saved["algorithm"] != self.settings["algorithm"]:
            warnings.warn(
                f"The run file holds a finished run of {saved['algorithm']}, whose result is "
                "returned. To run another algorithm, give another path or a larger budget.",
                NoisyEAWarning,
                stacklevel=2,
            )
        return self.budget <= saved["budget"]

    def check_budget(self, spent: int) -> None:
        """Refuse a budget that leaves too little for a leg, after `spent` replications."""
        if not self._suffices(self.budget - spent):
            least = next(filter(self._suffices, itertools.count(self._least)))
            used = f", of which {spent:,} replications are spent," if spent else ""
            raise ArgumentError(
                f"budget={self.budget}{used} is too small for {type(self.algorithm).__name__} with "
                f"these settings and a final estimate. Raise it to at least {spent + least}."
            )

    def start(self, driver: Driver, previous: Record | None) -> Steps[None]:
        """Prepare a leg, given the result of the one before, and return its steps."""
        self.driver, run = driver, driver.run
        self.trail = Trail(self.space.dimension, run.sign, list(self.constraints))
        self.finish: Finish | None = None
        self.stopped_by: str | None = None
        self._lucky: int | None = None
        self._incumbents: deque[Genome] = deque(maxlen=4)
        previous = previous or {}
        finalists = [np.array(genome, dtype=float) for genome in previous.get("finalists", [])]
        self.problem = self._problem(finalists, copy.deepcopy(previous.get("memory", {})))
        self._spent_before = run.spent
        run.history = list(previous.get("history", []))
        run.reserve = self._reserve(run.budget - run.spent)
        run.on_record, driver.observe = self._on_generation, self.trail.note
        return self._steps()

    def status(self) -> str:
        """Return a few words for the progress bar."""
        history = self.driver.run.history
        return f"best about {history[-1]['estimate']:.4g}" if history else ""

    def _problem(self, finalists: list[Genome], memory: dict[str, Any]) -> Problem:
        problem = Problem(self.space, self.feasible, len(self.constraints), [], memory)
        problem.starts = [
            *filter(problem.allows, finalists),
            *([] if self.x0 is None else [self.x0]),
        ]
        return problem

    def _suffices(self, budget: int) -> bool:
        return budget > 0 and budget - self._reserve(budget) >= self._least

    def _reserve(self, budget: int) -> int:
        return usual_reserve(budget, self.x0 is not None, bool(self.constraints))

    def _steps(self) -> Steps[None]:
        driver, run = self.driver, self.driver.run
        try:
            finalists = yield from self._search()
        except OutOfTime:
            self.stopped_by, finalists = "max_time was reached", list(self._incumbents)
        driver.deadline = math.inf
        if self.stopped_by:  # Finish in proportion to what was spent, not to the budget.
            allowance = self._reserve(run.spent)
            if not run.stopping:
                replayed = driver.journal.replayed if driver.journal else 0
                allowance = max((run.spent - self._spent_before - replayed) // 8, 4)
            run.budget, run.stopping = min(run.budget, run.spent + allowance), False
        finalists, luckiest = [*finalists, *self.problem.starts], self.trail.luckiest
        if luckiest is not None and not (self.constraints and finalists):
            # Without noise the luckiest point is the best, so it must make even the smallest race.
            if finalists and not any(np.array_equal(luckiest, each) for each in finalists):
                self._lucky = 1
            finalists.insert(1, luckiest)
        self.finish = Finish(driver, finalists, self.x0)
        yield from self.finish.steps(
            estimate_size(run.budget, bool(self.constraints)),
            self.trail.tails,
            lucky=self._lucky,
            disaster=self.problem.memory.get("disaster", 0.0),
            batch=getattr(self.algorithm, "batch", 1),
        )

    def _search(self) -> Steps[list[Genome]]:
        """Search; if lured to designs that mostly fail, again under a limit on the failure rate."""
        driver, run = self.driver, self.driver.run
        reserve, limited = run.reserve, dataclasses.replace(self.problem, memory={})
        limited.constraints += 1
        least = math.inf
        if driver.rules.skip:
            with contextlib.suppress(ArgumentError):  # Not every algorithm takes constraints.
                least, driver.on_lure = self.algorithm._least_budget(limited), "throw"
        try:
            finalists = yield from self.algorithm._search(run, self.problem)
        except Lured:
            driver.on_lure, run.reserve, finalists = "constrain", reserve, list(self._incumbents)
            if run.remaining >= least:
                self.problem = limited
                finalists = yield from self.algorithm._search(run, limited)
        finally:
            driver.on_lure = "constrain" if driver.on_lure == "constrain" else "ignore"
        if driver.on_lure == "constrain" or driver.lure.is_evident():
            # All finalists may lie in that region, so the race gets some of every quality too.
            driver.on_lure, finalists = "constrain", [*finalists[:4], *self.trail.cross_section(6)]
        return finalists

    def _on_generation(self, entry: dict[str, Any]) -> None:
        run, journal = self.driver.run, self.driver.journal
        self._incumbents.appendleft(run.incumbent)
        if self.callback is None or (journal is not None and journal.replaying):
            return
        x = self.space.decode(run.incumbent)
        try:
            stop = self.callback(Intermediate(x, entry["estimate"], run.spent, entry["generation"]))
        except StopIteration:
            stop = True
        if isinstance(stop, bool | np.bool_) and stop:
            self.stopped_by, run.stopping = "the callback asked to stop", True

    def record(self, habits: set[str], interruption: str | None) -> Record:
        """Return the result as it stands; `interruption` says why the steps have not ended."""
        run, finish = self.driver.run, self.finish
        known = [*self._incumbents, *self.problem.starts, self.trail.luckiest]
        ranked = finish.ranked if finish else [genome for genome in known if genome is not None]
        fresh = finish.fresh if finish else {"objective": np.empty(0)}
        values = fresh["objective"][~np.isnan(fresh["objective"])]
        objective = self.trail.tails.widen(self._estimate("objective", values), values)
        if not len(values):
            seeming = (
                run.history[-1]["estimate"] if run.history else run.sign * self.trail.best_value
            )
            objective = Estimate(seeming, math.nan, (math.nan, math.nan), 0)
        constraints = {
            name: self._judge(name, fresh.get(name, np.empty(0))) for name in self.constraints
        }
        others = [name for name in fresh if name not in ("objective", *constraints)]
        attempts = len(fresh["objective"])
        record = {
            "x": ranked[0] if ranked else None,
            "objective": objective,
            "values": values,
            "failure_rate": 1 - len(values) / attempts if attempts else None,
            "constraints": constraints,
            "outputs": {name: self._estimate(name, fresh[name]) for name in others},
            "x0": self.x0,
            "gain": estimate(finish.gains, self.level)
            if finish and len(finish.gains) > 1
            else None,
            "runners_up": self._runners_up(),
            "finished": interruption is None and self.stopped_by is None,
            "budget": self.budget,
            "level": self.level,
            "algorithm": self.settings["algorithm"],
            "finalists": ranked[: _RUNNERS_UP + 1],
            "memory": self.problem.memory,
            "samples": self.trail.samples,
        }
        record = plain(record)
        record["success"], record["message"] = self._conclusion(record, interruption)
        record["advice"] = advice.on_search(record, self.space, habits) if finish else []
        return {**record, "history": run.history}

    def _estimate(self, name: str, values: np.ndarray, is_share: bool = False) -> Estimate:
        seen = self.trail.distinct_values(name) | set(values[~np.isnan(values)].tolist())
        binary = seen in ({0, 1}, {0, -1}) or (is_share and seen <= {0, 1})
        return estimate(values, self.level, binary=binary)

    def _judge(self, name: str, values: np.ndarray) -> dict[str, Any]:
        limit = self.constraints[name]
        found = self._estimate(name, values, is_share=0 < limit.limit < 1)
        slacks = limit._slack(np.array(found.confidence_interval))
        status = (
            "met" if slacks.min() >= 0 else "violated" if slacks.max() < 0 else "not established"
        )
        return {**plain(found), "limit": str(limit), "status": status}

    def _runners_up(self) -> list[dict[str, Any]]:
        if self.finish is None or self.finish.standings is None:
            return []
        (winner, *others), values = self.finish.standings
        runners_up = []
        finalists, near = (
            self.finish.finalists,
            np.minimum(1e-5 * (self.space.high - self.space.low), 0.5),
        )
        # Neither a design that differs in the sixth digit, nor a stroke of luck, is an alternative.
        others = [i for i in others if i != self._lucky]
        others = [i for i in others if (np.abs(finalists[i] - finalists[winner]) > near).any()]
        for i in others[:_RUNNERS_UP]:
            n = min(len(values[i]), len(values[winner]))
            behind = estimate(values[winner][:n] - values[i][:n], self.level)
            mean = self.sign * values[i].mean()
            runners_up.append({"x": finalists[i], "fun": mean, "behind": behind})
        return runners_up

    def _conclusion(self, record: Record, interruption: str | None) -> tuple[bool, str]:
        if interruption is not None:
            if record["objective"]["n"] == 0 and record["objective"]["mean"] is not None:
                interruption += " The value is the search's own estimate, which may be too hopeful."
            return False, f"Unfinished. {interruption}"
        problems = [
            f"The constraint on {name!r} is violated."
            if found["status"] == "violated"
            else f"Feasibility is not established: the interval for {name!r} crosses its limit."
            for name, found in record["constraints"].items()
            if found["status"] != "met"
        ]
        if record["objective"]["n"] < 2:
            problems.append("Too few fresh replications succeeded to estimate the solution.")
        elif record["failure_rate"] > 0.5:
            problems.append(
                f"The solution fails in {figure(100 * record['failure_rate'], 10)}% of its runs."
            )
        ending = (
            f"Stopped early: {self.stopped_by}." if self.stopped_by else "The search is complete."
        )
        return not problems, " ".join([ending, *problems])


def _check_algorithm(algorithm: Any) -> Algorithm:
    if algorithm is None:
        from noisyea.auto import Auto

        return Auto()
    check_kind("algorithm", algorithm, Algorithm, "ne.Auto(), ne.EA() or ne.Annealing()")
    return algorithm


def _on_genomes(feasible: Callable[[Any], Any], space: Space) -> Callable[[Genome], bool]:
    def allows(genome: Genome) -> bool:
        answer = feasible(space.decode(genome))
        if answer is None or (isinstance(answer, np.ndarray) and answer.size != 1):
            raise ArgumentError(f"feasible must return True or False, not {brief(answer)}.")
        return bool(answer)

    return allows
