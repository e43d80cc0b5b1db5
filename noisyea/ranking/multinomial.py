"""Selecting the alternative that is most likely to win (Goldsman and Schruben 1983).

One observation runs every alternative once and credits the best output, so nothing is assumed
about the outputs' distribution. The most frequent winner need not have the best mean.
"""

import functools
from dataclasses import KW_ONLY, field
from typing import Any

import numpy as np

from noisyea.checks import one_of, settings
from noisyea.ranking.classical import unfinished
from noisyea.ranking.constants.single_stage import bem_size
from noisyea.ranking.constants.truncation import bg_size, ramey_alam_pair
from noisyea.ranking.contest import Verdict
from noisyea.ranking.counting import lead, most_counted, until_odds_suffice, until_out_of_reach
from noisyea.ranking.winners import Multinomial, Plan
from noisyea.text import percent

_CONJECTURE = " This takes equally likely rivals to be the worst case, which is a conjecture."


@settings
class BEM(Multinomial):
    """Bechhofer, Elmaghraby and Morse's (1959) single stage: n observations, the most wins.

    Parameters
    ----------
    theta : float
        The smallest ratio worth finding between the best's chance to win and the second best's.
    p_star : float
        The least probability of choosing the best, if it leads by that ratio.
    crn : bool
        Whether the alternatives share their random numbers within an observation.
    batch : int
        The fewest observations to ask for at once. More keeps more workers busy.
    """

    def _plan(self, k: int) -> Plan:
        n, inexact = bem_size(k, self.p_star, self.theta)
        return Plan({"n": n}, n, inexact)

    def _to_go(self, counts: np.ndarray) -> float:
        return self._plan(len(counts)).most - int(counts.sum())

    def _judge_totals(self, counts: np.ndarray, rng: np.random.Generator) -> Verdict:
        # More than n observations never make a correct selection less likely.
        plan, best = self._plan(len(counts)), most_counted(counts, rng)
        if self._to_go(counts) > 0:
            cause = f"The winners ran out, at {counts.sum():,} of {plan.most:,},"
            return unfinished(best, cause, wins=counts.tolist())
        return self._conclude(best, plan, {"wins": counts.tolist()})


@settings
class BK(BEM):
    """Bechhofer and Kulkarni's curtailed `BEM`: it stops once the leader cannot be passed.

    It has the same parameters and is right as often.
    """

    def _to_go(self, counts: np.ndarray) -> float:
        return until_out_of_reach(counts, super()._to_go(counts))


@settings
class BKS(Multinomial):
    """Bechhofer, Kiefer and Sobel's (1968) open procedure: stop when the lead is likely enough.

    It has the parameters of `BEM`, and `max_rounds`, the most observations that it may take.
    `BechhoferKieferSobel` is its namesake for success probabilities.
    """

    _: KW_ONLY
    max_rounds: int = 100_000

    def _plan(self, k: int) -> Plan:
        return Plan({}, self.max_rounds)

    def _to_go(self, counts: np.ndarray) -> float:
        return until_odds_suffice(counts, self.theta, self.p_star)


@settings
class BechhoferGoldsman(Multinomial):
    """Bechhofer and Goldsman's `BKS`, truncated at the earliest n_T that still meets P*.

    It has the parameters of `BEM`.
    """

    _caveat = _CONJECTURE

    def _plan(self, k: int) -> Plan:
        truncation, inexact = bg_size(k, self.p_star, self.theta)
        return Plan({"truncation": truncation}, truncation, inexact)

    def _left(self, counts: np.ndarray) -> float:
        return self._plan(len(counts)).most - int(counts.sum())

    def _to_go(self, counts: np.ndarray) -> float:
        return min(until_odds_suffice(counts, self.theta, self.p_star), self._left(counts))


@settings
class A1(BechhoferGoldsman):
    """Goldsman and Schruben's A1: `BechhoferGoldsman`, curtailed as `BK` is.

    It has the parameters of `BEM`.
    """

    def _to_go(self, counts: np.ndarray) -> float:
        return min(super()._to_go(counts), until_out_of_reach(counts, self._left(counts)))


@settings
class RameyAlam(Multinomial):
    """Ramey and Alam's (1979) procedure: stop at a lead of r or a count of N.

    It has the parameters of `BEM`.
    """

    _caveat = _CONJECTURE

    def _plan(self, k: int) -> Plan:
        (r, n), inexact = ramey_alam_pair(k, self.p_star, self.theta)
        return Plan({"r": r, "N": n}, k * (n - 1) + 1, inexact)

    def _to_go(self, counts: np.ndarray) -> float:
        r, n = ramey_alam_pair(len(counts), self.p_star, self.theta).value
        return max(min(r - lead(counts), n - int(counts.max())), 0)


@settings
class A2(A1):
    """Goldsman and Schruben's A2: `A1`, without simulating those that can no longer win.

    They are credited with pseudo-observations instead. The guarantee holds only if their absence
    raises the others' chances in proportion. It has the parameters of `BEM` but `batch`.
    """

    batch: int = field(default=1, init=False, repr=False)

    _caveat = (
        f"{_CONJECTURE} It also assumes that leaving out an alternative raises the others' chances "
        "in proportion."
    )

    def _idle(self, counts: np.ndarray) -> tuple[np.ndarray, float]:
        hopeless = counts.max() - counts >= self._left(counts)
        return hopeless, hopeless.sum() / (len(counts) - 1 + self.theta)


_RULES = {rule.__name__: rule for rule in (BEM, BK, BKS, BechhoferGoldsman, A1, RameyAlam)}


@settings
class PS(Multinomial):
    """Goldsman and Schruben's population splitting: a heuristic, which misses P*.

    Alternatives with fewer wins than the median get pseudo-observations in place of real ones.

    Parameters
    ----------
    theta, p_star, crn
        As for `BEM`; they set the stopping rule.
    n0 : int
        Ordinary observations before the splitting starts.
    stop : {"A1", "BEM", "BK", "BKS", "BechhoferGoldsman", "RameyAlam"}
        The procedure whose stopping rule is used.
    """

    n0: int = 5
    stop: str = field(default="A1", kw_only=True)
    batch: int = field(default=1, init=False, repr=False)

    def _check(self) -> None:
        one_of("stop", self.stop, _RULES)

    @functools.cached_property
    def _rule(self) -> Multinomial:
        return _RULES[self.stop](self.theta, self.p_star)

    def _plan(self, k: int) -> Plan:
        return self._rule._plan(k)

    def _to_go(self, counts: np.ndarray) -> float:
        return self._rule._to_go(counts)

    def _idle(self, counts: np.ndarray) -> tuple[np.ndarray, float]:
        bad = (counts < np.median(counts)) & (counts.sum() >= self.n0)
        # The chance is that of the bad cells if the best were among them.
        return bad, bad.any() * (bad.sum() - 1 + self.theta) / (len(counts) - 1 + self.theta)

    def _eligible(self, idle: np.ndarray) -> np.ndarray:
        return np.ones_like(idle)

    def _conclude(self, best: int, plan: Plan, details: dict[str, Any]) -> Verdict:
        statement = (
            "PS is a heuristic, so nothing is guaranteed: it can be right much less often than "
            f"the {percent(self.p_star)} that its stopping rule aims at."
        )
        return Verdict(best, statement, details=details)
