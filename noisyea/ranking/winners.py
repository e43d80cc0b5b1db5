"""Counting winners, from a simulator or as they were observed: the multinomial procedures' loop."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from noisyea.checks import brief, keywords, settings, suggest, whole
from noisyea.errors import ArgumentError
from noisyea.ranking.classical import (
    Classical,
    affordable,
    capped,
    obstacle,
    refuse_beyond_cap,
    unfinished,
)
from noisyea.ranking.contest import Contest, Verdict
from noisyea.ranking.counting import most_counted
from noisyea.requests import Steps
from noisyea.text import Table, as_text, design, figure, percent


@dataclass(frozen=True)
class Tally:
    """What a multinomial procedure concludes from observed winners.

    Attributes
    ----------
    best : object
        The alternative that is selected or, if the rule was not `reached`, that leads so far.
    counts : dict
        From each alternative to the wins that it was credited with.
    used : int
        How many of the winners were read.
    reached, guaranteed : bool
        Whether the stopping rule was met, and whether that earned the guarantee.
    statement : str
        What is guaranteed, or why nothing is.
    """

    best: Any
    counts: dict[Any, int]
    used: int
    reached: bool
    guaranteed: bool
    statement: str

    def __str__(self) -> str:
        headline = f"{'Best' if self.reached else 'Leading'}: {design(self.best)}"
        rows = [[design(name), count] for name, count in self.counts.items()]
        used = f"{headline}, after {self.used:,} observations"
        return as_text([used, Table(["Alternative", "Wins"], rows), self.statement])


class Plan(NamedTuple):
    """A procedure's constants for some k.

    `most` bounds the observations, and `inexact` says how they were found if not exactly.
    """

    constants: dict[str, float]
    most: float = math.inf
    inexact: str | None = None


@settings
class Multinomial(Classical):
    """A procedure that selects the alternative most likely to win an observation."""

    theta: float
    p_star: float
    _: KW_ONLY
    crn: bool = False
    batch: int = 1

    _caveat: ClassVar[str] = ""

    @abstractmethod
    def _plan(self, k: int) -> Plan:
        """Return the constants."""

    @abstractmethod
    def _to_go(self, counts: np.ndarray) -> float:
        """Return the fewest further observations after which the rule could stop."""

    def _idle(self, counts: np.ndarray) -> tuple[np.ndarray, float] | None:
        """Mark the cells that sit out next, and give the chance that one is credited unseen.

        None stands for a procedure in which none ever does.
        """
        return None

    def _eligible(self, idle: np.ndarray) -> np.ndarray:
        """Mark the cells that can be selected, given those that sat out last."""
        return ~idle

    def _count(
        self,
        k: int,
        rng: np.random.Generator,
        observe: Callable[[np.ndarray, int], Steps[np.ndarray]],
        obstacle: Callable[[], str],
    ) -> Steps[Verdict]:
        """Count until the rule is met. ``observe(cells, rounds)`` gives up to that many winners."""
        plan, counts, idle, real = self._plan(k), np.zeros(k, dtype=int), np.zeros(k, dtype=bool), 0
        while (to_go := self._to_go(counts)) and (left := plan.most - int(counts.sum())) > 0:
            rounds = int(min(max(to_go, self.batch), left))
            if (rest := self._idle(counts)) is not None:
                (idle, chance), rounds = rest, 1
                if idle.any() and rng.random() < chance:
                    counts[rng.choice(np.flatnonzero(idle))] += 1
                    continue
            winners = yield from observe(np.flatnonzero(~idle), rounds)
            if not len(winners):
                break
            counts += np.bincount(winners, minlength=k)
            real += len(winners)
        best = most_counted(np.where(self._eligible(idle), counts, -1), rng)
        details = {**plan.constants, "wins": counts.tolist(), "rounds": real}
        if to_go:
            cause = capped(int(plan.most)) if int(counts.sum()) == plan.most else obstacle()
            return unfinished(best, cause, **details)
        return self._conclude(best, plan, details)

    def _conclude(self, best: int, plan: Plan, details: dict[str, Any]) -> Verdict:
        statement = (
            f"If the best is at least {figure(self.theta)} times as likely to win as any other, it "
            f"is chosen with probability {'about' if plan.inexact else 'at least'} "
            f"{percent(self.p_star)}.{self._caveat}"
        )
        if plan.inexact:
            statement += f" The constants were {plan.inexact}, so this is only an estimate."
        return Verdict(best, statement, not plan.inexact, self.p_star, details=details)

    def _select(self, contest: Contest) -> Steps[Verdict]:
        k, rng = contest.k, contest.run.rng
        contest.crn = self.crn
        refuse_beyond_cap(contest, k * min(self._to_go(np.zeros(k)), self._plan(k).most))

        def simulate(cells: np.ndarray, rounds: int) -> Steps[np.ndarray]:
            if not (rounds := affordable(contest, cells, rounds)):
                return cells[:0]
            values = (yield from contest.stage(cells, rounds)).T
            # Drawing round by round breaks ties the same way however the rounds are grouped.
            lots = rng.random(values.shape) + (values == values.max(axis=1, keepdims=True))
            return cells[lots.argmax(axis=1)]

        return (yield from self._count(k, rng, simulate, lambda: obstacle(contest)))

    def _judge_totals(self, counts: np.ndarray, rng: np.random.Generator) -> Verdict:
        raise ArgumentError(
            f"{type(self).__name__} needs the winners one by one, in the order of observing. For "
            "totals, use BEM."
        )

    @keywords
    def tally(
        self,
        winners: Iterable[Hashable] | Mapping[Hashable, int],
        alternatives: Iterable[Hashable],
        *,
        rng: int | np.random.Generator | None = None,
    ) -> Tally:
        """Apply the procedure to winners that were observed, such as the answers to a poll.

        Parameters
        ----------
        winners : iterable or dict
            The winner of each independent observation, in the order of observing. No more are
            read than the rule needs, so it may be a generator that runs the experiment. `BEM` and
            `BK` also take a dict of totals, and then use them all.
        alternatives : iterable
            All the possible winners, also those that never won.
        rng : int or numpy.random.Generator, optional
            Breaks a final tie.

        Examples
        --------
        >>> from noisyea.ranking import A1
        >>> result = A1(theta=3, p_star=0.75).tally(["b", "a", "b", "c", "b"], ["a", "b", "c"])
        >>> result.best, result.used, result.guaranteed
        ('b', 4, True)
        """
        try:
            poll, generator = _Poll(winners, list(alternatives)), np.random.default_rng(rng)
        except (TypeError, ValueError) as error:
            raise ArgumentError(
                "tally takes a list of winners, a list of the alternatives' distinct names, and a "
                f"seed or Generator as rng: {error}."
            ) from None
        k = len(poll.places)
        self._least_budget(k)
        if isinstance(winners, Mapping):
            verdict = self._judge_totals(poll.totals(winners), generator)
        else:
            try:
                next(self._count(k, generator, poll.read, lambda: "The winners ran out"))
            except StopIteration as end:
                verdict = end.value
        counts = dict(zip(poll.places, verdict.details["wins"], strict=True))
        best = list(counts)[verdict.index or 0]
        return Tally(
            best, counts, poll.used, verdict.reached, verdict.guaranteed, verdict.statement
        )


class _Poll:
    """Observed winners, which are read only as they are needed."""

    def __init__(self, winners: Iterable[Hashable], names: list[Hashable]) -> None:
        self.places = {name: place for place, name in enumerate(names)}
        if len(self.places) < len(names):
            raise ValueError("two have the same name")
        self.used = 0
        self._unread = iter(winners)

    def read(self, cells: np.ndarray, rounds: int) -> Steps[np.ndarray]:
        """Return the next winners among `cells`, and pass over the others."""
        yield from ()  # Nothing is simulated.
        taking_part = filter(set(cells.tolist()).__contains__, map(self._place, self._unread))
        return np.fromiter(itertools.islice(taking_part, min(rounds, 2**30)), int)

    def totals(self, wins: Mapping[Hashable, int]) -> np.ndarray:
        """Return the counts of a poll that is given as totals."""
        counts = np.zeros(len(self.places), dtype=int)
        for name, total in wins.items():
            counts[self._place(name)] = whole(f"The wins of {brief(name)}", total, 0, 10**15)
        self.used = int(counts.sum())
        return counts

    def _place(self, winner: Hashable) -> int:
        self.used += 1
        if not isinstance(winner, Hashable) or winner not in self.places:
            raise ArgumentError(
                f"Winner number {self.used:,}, {brief(winner)}, is none of the alternatives. "
                f"{suggest(winner, map(str, self.places))}"
            )
        return self.places[winner]
