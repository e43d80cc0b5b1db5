"""Fully sequential indifference-zone procedures for normal outputs (Schmidt 2007, §2.2.2)."""

import functools
import math
from dataclasses import KW_ONLY

import numpy as np
from scipy.special import betaln

from noisyea.checks import settings, whole
from noisyea.ranking.classical import (
    Classical,
    affordable,
    capped,
    doubts,
    obstacle,
    ranked,
    unfinished,
)
from noisyea.ranking.contest import Contest, Verdict
from noisyea.ranking.paired import PairedSquares
from noisyea.requests import Steps
from noisyea.text import figure, percent


@settings
class FullySequential(Classical):
    """A procedure that updates its variances, and may stop, after every stage."""

    delta: float
    p_star: float
    n0: int = 6
    _: KW_ONLY
    batch: int = 1

    def _check(self) -> None:
        whole("n0, the first stage that estimates a variance,", self.n0, 3)

    def _first_stage(self) -> int:
        return self.n0


@settings
class KNPlusPlus(FullySequential):
    """KN++ (Goldsman, Kim, Marshall and Nelson 2002): drop alternatives until one is left.

    It assumes normal outputs of any variances. The variances are updated as it goes, so its
    guarantee is proven only in the limit of a small `delta`. Where two contenders are paired, or
    one of them has nearly all the noise, ``n0=6`` can miss P* by a point or two; raise `n0` then.

    Parameters
    ----------
    delta : float
        The smallest difference worth finding, in the objective's units.
    p_star : float
        The least probability of choosing the best, if it leads by `delta` or more.
    n0 : int
        Replications of each alternative in the first stage; at least 3.
    batch : int
        Replications of each survivor in a later stage. More keeps more workers busy.
    crn : bool
        Whether to use common random numbers, and the variances of the paired differences.
    """

    _: KW_ONLY
    crn: bool = False

    def _select(self, contest: Contest) -> Steps[Verdict]:
        contest.crn = self.crn
        live, n, rounds = np.arange(contest.k), 0, self.n0
        pairs = PairedSquares(contest.k) if self.crn else None
        while len(live) > 1:
            if n and not (rounds := affordable(contest, live, rounds)):
                order = ranked(contest, live)
                return unfinished(order[0], obstacle(contest), order)
            values = yield from contest.stage(live, rounds)
            n, rounds = n + rounds, self.batch
            if pairs is not None:
                pairs.add(live, values)
            means, squares = contest.moments.mean[live], contest.moments.squares[live]
            slope, offset = self._slope(contest.k, n), self.delta / 2
            if means.min() == means.max():
                widest = np.sort(squares)[-2:].sum() if pairs is None else pairs.largest()
                if slope * widest <= offset:
                    break  # Every margin has closed on an exact tie.
            elif pairs is None:
                live = live[~_beaten(means, slope * squares, offset)]
            else:
                live = live[~pairs.beaten(means, functools.partial(_margin, slope, offset))]
        best = contest.leader(live)
        statement = (
            f"If the best leads by {figure(self.delta)} or more, it is chosen with probability at "
            f"least {percent(self.p_star)}. This assumes normal outputs, and is asymptotic: with "
            f"a small n0 it can be a point or two less.{doubts(contest, best)}"
        )
        return Verdict(best, statement, True, self.p_star, details={"rounds": n})

    def _slope(self, k: int, n: int) -> float:
        """Return what turns a pair's sum of squares into h²S²/(2nδ); ε is that minus δ/2."""
        # Splitting the error as a product needs independence; otherwise it takes Bonferroni.
        independent = -math.expm1(math.log(self.p_star) / (k - 1))
        beta = (1 - self.p_star) / (k - 1) if self.crn else independent
        eta = math.expm1(-2 * math.log(2 * beta) / (n - 1)) / 2
        return min(eta / (n * self.delta), 1e200)


def _margin(slope: float, offset: float, squares: np.ndarray) -> np.ndarray:
    return np.maximum(slope * squares - offset, 0)


def _beaten(means: np.ndarray, parts: np.ndarray, offset: float) -> np.ndarray:
    """Tell which i trail some j by more than max(0, partᵢ + partⱼ − offset), without all pairs."""
    behind = means.max() - means
    order = np.argsort(behind)
    strongest = np.minimum.accumulate(np.append(np.inf, (behind + parts)[order]))
    return behind - parts + offset > strongest[np.searchsorted(behind[order], behind)]


@settings
class Wald(FullySequential):
    """Wald's sequential probability ratio test, as Schmidt (2007) adapts it to selection.

    All alternatives are sampled equally until one hypothesis "i leads by `delta`" holds the share
    `p_star` of the likelihood. The likelihoods are approximate, so nothing is guaranteed. It suits
    two alternatives; with more it misses `p_star`, so use `KNPlusPlus`.

    Parameters
    ----------
    delta : float
        The smallest difference worth finding, in the objective's units.
    p_star : float
        The probability of a correct selection to aim at.
    n0 : int
        Replications of each alternative in the first stage; at least 3.
    batch : int
        Replications of each alternative in a later stage.
    max_rounds : int
        The most replications of each alternative, since a tie can last for ever.
    """

    _: KW_ONLY
    max_rounds: int = 20_000

    def _check(self) -> None:
        super()._check()
        whole("max_rounds", self.max_rounds, self.n0)

    def _select(self, contest: Contest) -> Steps[Verdict]:
        self._refuse_more_than(500, contest.k, "KNPlusPlus")
        everyone, n, rounds = range(contest.k), 0, self.n0
        while rounds := affordable(contest, everyone, min(rounds, self.max_rounds - n)):
            yield from contest.stage(everyone, rounds)
            n, rounds = n + rounds, self.batch
            if n >= self.n0 and self._share_of_leader(contest, n) >= self.p_star:
                best = contest.leader()
                statement = (
                    f"Wald's rule aims at a probability of {percent(self.p_star)} of choosing the "
                    f"best, if it leads by {figure(self.delta)} or more. Nothing is guaranteed: "
                    "it comes close for two independent normal outputs, and falls short for more."
                )
                return Verdict(best, statement, probability=self.p_star, details={"rounds": n})
        cause = capped(self.max_rounds) if n == self.max_rounds else obstacle(contest)
        return unfinished(contest.leader(), cause, rounds=n)

    def _share_of_leader(self, contest: Contest, n: int) -> float:
        """Return the ratio in Eq 2.16, with min{·, 0} for its misprinted max."""
        means = contest.moments.mean
        # The floor gives noise-free outputs a likelihood.
        errors = np.maximum(np.sqrt(contest.moments.variance / n), 1e-9 * self.delta)
        error = np.hypot(errors, errors[:, None])
        weight = (errors / error) ** 2
        df = (n - 1) / (weight**2 + weight.T**2)
        shortfall = np.maximum(means - means[:, None] + self.delta, 0) / error
        densities = -(df + 1) * np.log(np.hypot(1, shortfall / np.sqrt(df)))
        densities -= np.log(df) / 2 + betaln(0.5, df / 2)
        likelihoods = densities.sum(axis=1) - densities.diagonal()
        return math.exp(likelihoods[means.argmax()] - np.logaddexp.reduce(likelihoods))
