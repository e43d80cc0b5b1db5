"""Gonen's (2004) elimination rules that use only the order of the outputs.

He sketched them; the thresholds here make each valid however many stages are run. As with `SMCB`,
they need a budget and select the survivor with the best mean.
"""

import math
from dataclasses import KW_ONLY

import numpy as np
from scipy.special import betainc, betaln

from noisyea.checks import settings
from noisyea.ranking.contest import Contest
from noisyea.ranking.counting import most_counted
from noisyea.ranking.elimination import Elimination, Rule

_BETS = np.linspace(0.1, 0.9, 9)


def sign_evidence(wins: np.ndarray, losses: np.ndarray) -> np.ndarray:
    """Return the log likelihood ratio of a uniform chance in (½, 1) to a fair coin."""
    upper_half = betaln(wins + 1, losses + 1) + np.log(betainc(losses + 1, wins + 1, 0.5))
    return (wins + losses + 1) * math.log(2) + upper_half


@settings
class SignElimination(Elimination):
    """Gonen's first rule: a sequential sign test on every pair.

    Parameters
    ----------
    p_star : float
        The least probability that an alternative survives, if it beats each rival at least as
        often as it loses.
    keep, batch, crn
        As for `SMCB`.
    """

    p_star: float
    _: KW_ONLY
    keep: int = 2
    batch: int = 1
    crn: bool = False

    def _rule(self, contest: Contest) -> Rule:
        self._refuse_more_than(2_000, contest.k, "MultinomialElimination or SMCB")
        contest.crn = self.crn
        record = np.zeros((contest.k, contest.k))
        enough = math.log((contest.k - 1) / (1 - self.p_star))

        def beaten(live: np.ndarray, values: np.ndarray, n: int) -> np.ndarray:
            pairs = np.ix_(live, live)
            wins = record[pairs] + sum(column[:, None] > column for column in values.T)
            record[pairs] = wins
            # The evidence is below (w − l)²/(w + l), which clears most pairs cheaply.
            winner, loser = np.nonzero(wins - wins.T > np.sqrt(enough * (wins + wins.T)))
            proven = sign_evidence(wins[winner, loser], wins[loser, winner]) >= enough - 1e-12
            return np.bincount(loser[proven], minlength=len(live)) > 0

        return beaten

    def _promise(self, contest: Contest, best: int) -> tuple[float, str]:
        return self.p_star, "that the best beats each rival at least as often as it loses."


@settings
class MultinomialElimination(Elimination):
    """Gonen's second rule: drop those that win a stage less often than their share.

    Parameters
    ----------
    p_star : float
        The least probability that an alternative survives, if among any m it wins at least one
        stage in m.
    keep, batch, crn
        As for `SMCB`.
    """

    p_star: float
    _: KW_ONLY
    keep: int = 2
    batch: int = 1
    crn: bool = False

    def _rule(self, contest: Contest) -> Rule:
        contest.crn = self.crn
        # The log capital of nine gamblers for each alternative, who bet that it will not win.
        capital = np.zeros((contest.k, len(_BETS)))
        enough = math.log(len(_BETS) / (1 - self.p_star))

        def beaten(live: np.ndarray, values: np.ndarray, n: int) -> np.ndarray:
            winners = [most_counted(column, contest.run.rng) for column in values.T]
            wins = np.bincount(winners, minlength=len(live))[:, None]
            losses = len(winners) - wins
            capital[live] += wins * np.log1p(-_BETS) + losses * np.log1p(_BETS / (len(live) - 1))
            return np.logaddexp.reduce(capital[live], axis=1) >= enough

        return beaten

    def _promise(self, contest: Contest, best: int) -> tuple[float, str]:
        return self.p_star, "that among any m alternatives the best wins at least one stage in m."


@settings
class MannWhitneyElimination(Elimination):
    """Gonen's third rule: Mann–Whitney tests on every pair, after 5, 10, 20, 40, … stages.

    Parameters
    ----------
    p_star : float
        The least probability that an alternative survives, if it is stochastically the best.
    keep, batch : int
        As for `SMCB`.
    """

    p_star: float
    _: KW_ONLY
    keep: int = 2
    batch: int = 1

    def _rule(self, contest: Contest) -> Rule:
        self._refuse_more_than(2_000, contest.k, "MultinomialElimination or SMCB")
        looks = 0

        def beaten(live: np.ndarray, values: np.ndarray, n: int) -> np.ndarray:
            nonlocal looks
            result = np.zeros(len(live), dtype=bool)
            while (size := 5 * 2**looks) <= n:
                looks += 1
                samples = np.array([contest.values[i][:size] for i in live])
                level = (1 - self.p_star) / ((contest.k - 1) * 2**looks)
                result |= _least_p_values(samples) <= level
            return result

        return beaten

    def _promise(self, contest: Contest, best: int) -> tuple[float, str]:
        return self.p_star, "independent outputs, of which the best's are stochastically the best."


def _least_p_values(samples: np.ndarray) -> np.ndarray:
    """Return, for each row, the least one-sided p-value for its being smaller than another."""
    from scipy.stats import mannwhitneyu

    is_exact = samples.shape[1] <= 20 and len(np.unique(samples)) == samples.size
    method = "exact" if is_exact else "asymptotic"
    blocks = np.array_split(samples, min(1 + len(samples) * samples.size // 2**19, len(samples)))
    tests = (
        mannwhitneyu(rows[:, None], samples, axis=-1, alternative="less", method=method)
        for rows in blocks
    )
    return np.concatenate([np.nan_to_num(test.pvalue, nan=1).min(axis=1) for test in tests])
