"""The value-of-information procedures (Chick and Inoue 2001; Schmidt 2007, §2.2.3).

The source writes them for choosing the best. Here a candidate's share follows from all the pairs
that touch it, which is the same for that goal and extends to the top m and to a full ranking.
"""

import math

import numpy as np

from noisyea.checks import settings
from noisyea.ranking.allocation import Evidence
from noisyea.ranking.loss import DF, MEAN, VARIANCE, WEIGHT
from noisyea.ranking.samplers import Sequential
from noisyea.ranking.stopping import Stop
from noisyea.stats.compiled import compiled
from noisyea.stats.student import log_density, log_psi, log_tail


@settings
class LargeSample(Sequential):
    """Shares each stage out by the value that many further samples would have."""

    _is_linear = False

    def _aim(self, stop: Stop | None) -> tuple[str | None, float | None]:
        return None, None

    def _allocate(self, evidence: Evidence, size: int) -> dict[int, int]:
        if not evidence.noise:
            return evidence.least_sampled(size)
        shares = _shares(evidence.beliefs, evidence.pairs, evidence.noise, size, self._is_linear)
        if size == 1:
            return {int(shares.argmax()): 1}
        counts = shares.astype(int)
        counts[(counts - shares).argsort(kind="stable")[: size - counts.sum()]] += 1
        return {index: counts.item(index) for index in counts.nonzero()[0].tolist()}


@settings
class ZeroOne(LargeSample):
    """Procedure 0-1 (Chick and Inoue 2001): sample to lower the chance of a wrong choice.

    Parameters
    ----------
    stop, n0, batch, budget, pooling, prior, top
        As for `OCBA`; `batch` is the source's τ.
    """


@settings
class LL(LargeSample):
    """Procedure LL (Chick and Inoue 2001): sample to lower the expected opportunity cost.

    Parameters
    ----------
    stop, n0, batch, budget, pooling, prior, top
        As for `OCBA`; `batch` is the source's τ.

    Examples
    --------
    >>> from noisyea.ranking import EOC, LL
    >>> procedure = LL(stop=EOC(0.01))
    """

    _is_linear = True


@settings
class SmallSample(LargeSample):
    """Gives each stage to the one candidate whose samples would be worth most."""

    def _allocate(self, evidence: Evidence, size: int) -> dict[int, int]:
        if not evidence.noise:
            return evidence.least_sampled(size)
        beliefs, pairs = evidence.beliefs, evidence.pairs
        return {_most_informative(beliefs, pairs, evidence.noise, size, self._is_linear): size}


@settings
class ZeroOne1(SmallSample):
    """Procedure 0-1₁ (Schmidt 2007, Eq 2.19): `ZeroOne` with a look one stage ahead.

    Parameters
    ----------
    stop, n0, batch, budget, pooling, prior, top
        As for `OCBA`. A whole `batch` goes to one alternative.
    """


@settings
class LL1(SmallSample):
    """Procedure LL₁ (Schmidt 2007, Eq 2.18): `LL` with a look one stage ahead.

    Parameters
    ----------
    stop, n0, batch, budget, pooling, prior, top
        As for `OCBA`. A whole `batch` goes to one alternative.
    """

    _is_linear = True


@compiled
def _log_gamma(
    beliefs: np.ndarray, i: int, j: int, is_j_live: bool, noise: float, is_linear: bool
) -> float:
    """Return the log of a pair's γ (step 4c and Eq 2.17). Outside S, j counts as known."""
    a = beliefs[i, VARIANCE] / beliefs[i, WEIGHT]
    b = beliefs[j, VARIANCE] / beliefs[j, WEIGHT] if is_j_live else 0.0
    error, share = math.sqrt(a + b), a / (a + b)
    df = max(1 / (share**2 / beliefs[i, DF] + (1 - share) ** 2 / beliefs[j, DF]), 1.1)
    z = min(abs(beliefs[i, MEAN] - beliefs[j, MEAN]) / error, 1e100)
    if is_linear:
        return math.log(noise / error * (df + z * z) / (df - 1)) + log_density(z, df)
    z = z if z > 1e-6 else 0.1  # A tie has γ = 0, so it would never be sampled.
    return 2 * math.log(noise / error) + math.log(z) + log_density(z, df)


@compiled
def _shares(
    beliefs: np.ndarray, pairs: np.ndarray, noise: float, tau: int, is_linear: bool
) -> np.ndarray:
    """Return each candidate's τᵢ, before rounding (steps 4a to 4d)."""
    size, has_one_winner = len(beliefs), pairs[0, 0] == pairs[-1, 0]
    live, shares, logs = np.zeros(size, np.bool_), np.zeros(size), np.zeros(size)
    for i in range(size):
        live[i] = beliefs[i, WEIGHT] < math.inf
    while True:
        for i in range(size):
            logs[i] = -1e300
        for pair in range(len(pairs)):
            i, j = pairs[pair, 1], pairs[pair, 0]
            if not live[i]:
                if has_one_winner and beliefs[i, WEIGHT] < math.inf:
                    continue  # The source sums the leader's γ over its rivals in S alone.
                i, j = j, i
            if live[i]:
                gamma = _log_gamma(beliefs, i, j, live[j], noise, is_linear)
                logs[i] = np.logaddexp(logs[i], gamma)
                logs[j] = np.logaddexp(logs[j], gamma)
        largest, total, samples = -math.inf, 0.0, float(tau)
        for i in range(size):
            largest = max(largest, logs[i]) if live[i] else largest
        for i in range(size):
            if live[i]:
                shares[i] = math.sqrt(beliefs[i, VARIANCE] * math.exp(logs[i] - largest))
                total, samples = total + shares[i], samples + beliefs[i, WEIGHT]
        is_settled = True
        for i in range(size):
            if live[i]:
                shares[i] = samples * shares[i] / total - beliefs[i, WEIGHT]
                if shares[i] <= 0:
                    shares[i], live[i], is_settled = 0.0, False, False
        if is_settled:
            return shares


@compiled
def _most_informative(
    beliefs: np.ndarray, pairs: np.ndarray, noise: float, tau: int, is_linear: bool
) -> int:
    """Return the candidate with the largest EVI against its nearest rival (Eq 2.18 and 2.19)."""
    best, largest = 0, -math.inf
    for pair in range(len(pairs)):
        gap = abs(beliefs[pairs[pair, 0], MEAN] - beliefs[pairs[pair, 1], MEAN])
        for side in range(2):
            i = pairs[pair, side]
            n, df = beliefs[i, WEIGHT], max(beliefs[i, DF], 1.1)
            if n < math.inf:
                spread = math.sqrt(tau * beliefs[i, VARIANCE] / (n * (n + tau)))
                z = min(gap / spread, 1e100)
                value = math.log(spread / noise) + log_psi(z, df) if is_linear else log_tail(z, df)
                if value > largest:
                    best, largest = i, value
    return best
