"""Selecting the best success probability, from outputs that are 0 or 1."""

from abc import abstractmethod
from dataclasses import KW_ONLY

import numpy as np

from noisyea.checks import number, settings
from noisyea.errors import ArgumentError
from noisyea.ranking.classical import (
    Classical,
    affordable,
    capped,
    obstacle,
    refuse_beyond_cap,
    unfinished,
)
from noisyea.ranking.constants.single_stage import sobel_huyett_size
from noisyea.ranking.contest import Contest, Verdict
from noisyea.ranking.counting import most_counted, until_odds_suffice, until_out_of_reach
from noisyea.requests import Steps
from noisyea.text import figure, percent


class Bernoulli(Classical):
    """A procedure that tries every alternative once a round, and counts."""

    batch: int

    @abstractmethod
    def _to_go(self, counts: np.ndarray, done: int) -> float:
        """Return the fewest further rounds after which the rule could stop."""

    def _count(self, contest: Contest, most: float) -> Steps[tuple[int, int, bool]]:
        """Run up to `most` rounds; return the leader, the rounds, and whether the rule was met."""
        counts, done = np.zeros(contest.k), 0
        refuse_beyond_cap(contest, contest.k * min(self._to_go(counts, 0), most))
        for earlier in contest.values:
            self._refuse_others(contest, np.array(earlier))
        while to_go := self._to_go(counts, done):
            # The first round is kept short, so that unfit outputs are refused cheaply.
            wanted = max(to_go if done else 1, self.batch)
            if not (rounds := affordable(contest, range(contest.k), min(wanted, most - done))):
                break
            counts += (yield from self._trials(contest, rounds)).sum(axis=1)
            done += rounds
        return most_counted(counts, contest.run.rng), done, not to_go

    def _trials(self, contest: Contest, rounds: int) -> Steps[np.ndarray]:
        """Run a stage and check its replies, in which only a failure's stand-in may be a mean."""
        stage = contest.stage(range(contest.k), rounds)
        try:
            batch = next(stage)
            while True:
                reply = yield batch
                real = reply.values if reply.failed is None else reply.values[~reply.failed]
                self._refuse_others(contest, real)
                batch = stage.send(reply)
        except StopIteration as end:
            return end.value

    def _refuse_others(self, contest: Contest, values: np.ndarray) -> None:
        outputs = contest.run.sign * values
        if (others := outputs[(outputs != 0) & (outputs != 1)]).size:
            raise ArgumentError(
                f"{type(self).__name__} needs outputs of 0 or 1, but the simulator returned "
                f"{float(others[0])!r}. Return whether the event happened, or use a procedure "
                "for means, such as KNPlusPlus."
            )


@settings
class SobelHuyett(Bernoulli):
    """Sobel and Huyett's (1957) procedure: n trials each, and the most successes win.

    Parameters
    ----------
    delta : float
        The smallest difference of probabilities worth finding, in (0, 1].
    p_star : float
        The least probability of choosing the best, if it leads by `delta` or more.
    curtail : bool
        Whether to stop once the leader cannot be passed. It costs no probability.
    batch : int
        The fewest rounds to ask for at once. More keeps more workers busy.
    """

    delta: float
    p_star: float
    _: KW_ONLY
    curtail: bool = True
    batch: int = 1

    def _check(self) -> None:
        number("delta, a difference of probabilities,", self.delta, most=1)

    def _to_go(self, counts: np.ndarray, done: int) -> float:
        left = sobel_huyett_size(len(counts), self.p_star, self.delta).value - done
        return until_out_of_reach(counts, left) if self.curtail else left

    def _select(self, contest: Contest) -> Steps[Verdict]:
        n, inexact = sobel_huyett_size(contest.k, self.p_star, self.delta)
        best, rounds, reached = yield from self._count(contest, n)
        if not reached:
            return unfinished(best, obstacle(contest), n=n, rounds=rounds)
        statement = (
            f"If the best probability leads by {figure(self.delta)} or more, it is chosen with "
            f"probability {'about' if inexact else 'at least'} {percent(self.p_star)}. This "
            "assumes independent trials."
        )
        details = {"n": n, "rounds": rounds}
        return Verdict(best, statement, not inexact, self.p_star, details=details)


@settings
class BechhoferKieferSobel(Bernoulli):
    """Bechhofer, Kiefer and Sobel's (1968) open sequential procedure for success probabilities.

    `BKS` is its namesake for multinomial winners.

    Parameters
    ----------
    theta : float
        The smallest odds ratio of the best to the second best worth finding; above 1.
    p_star : float
        The least probability of choosing the best, if its odds are better by that ratio.
    max_rounds : int
        The most trials of each alternative. Without it, two that always succeed would tie for ever.
    batch : int
        The fewest rounds to ask for at once. More keeps more workers busy.
    """

    theta: float
    p_star: float
    _: KW_ONLY
    max_rounds: int = 20_000
    batch: int = 1

    def _to_go(self, counts: np.ndarray, done: int) -> float:
        return until_odds_suffice(counts, self.theta, self.p_star)

    def _select(self, contest: Contest) -> Steps[Verdict]:
        best, rounds, reached = yield from self._count(contest, self.max_rounds)
        if not reached:
            cause = capped(self.max_rounds) if rounds == self.max_rounds else obstacle(contest)
            return unfinished(best, cause, rounds=rounds)
        statement = (
            f"If the best's odds beat all others' by a factor of {figure(self.theta)} or more, it "
            f"is chosen with probability at least {percent(self.p_star)}. This assumes independent "
            "trials."
        )
        return Verdict(best, statement, True, self.p_star, details={"rounds": rounds})
