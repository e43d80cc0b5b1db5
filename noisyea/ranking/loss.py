"""One compiled loss over any comparison set, and what one more sample would gain.

The loss is a sum over pairs: of −log Φν((d + δ*) / se), which is −log PGG, or of se · Ψν(d / se),
which is the EOC (Schmidt 2007, Eq 3.7). A sample changes only the pairs that touch its candidate,
so only those are computed again.
"""

import math

import numpy as np

from noisyea.stats.compiled import compiled
from noisyea.stats.moments import Moments
from noisyea.stats.student import log_psi, log_tail, psi, tail

MEASURES = {"pgs": 0.0, "eoc": 1.0, "max": 2.0}
_EOC, _MAX = MEASURES["eoc"], MEASURES["max"]

# Each argument of a compiled call costs time, so the state lies in few arrays with named columns.
# `state`: terms are kept as exp(log term − OFFSET); PEAK is the top TOTAL since the last sum.
MEASURE, NOISE, OFFSET, DELTA, TAU, TOTAL, PEAK, PRIOR = range(8)
# `beliefs`, a row a candidate: its mean is Student with this MEAN, VARIANCE / WEIGHT and DF.
MEAN, VARIANCE, WEIGHT, DF, GAIN = range(5)
# `terms`, a row a pair: its share of the loss, and of the gains of its two candidates.
LOSS, GAIN_BETTER, GAIN_WORSE = range(3)

Rule = tuple[float, ...]  # The first columns of `state`.
Belief = tuple[float, ...]  # The first columns of a row of `beliefs`.


class Loss:
    """The loss of a comparison set, kept up to date as samples come in.

    Parameters
    ----------
    moments : Moments
        Shared with whoever adds the samples. A count of infinity marks a known constant.
    measure : {"pgs", "eoc", "max"}
        "max" is "pgs" with max(d, δ*) in the place of d + δ*.
    delta : float
        The indifference zone δ*.
    noise : float
        The typical standard deviation of a sample, which is the unit of the EOC.
    prior : tuple of float
        μ0, η, α and β of a normal-inverse-gamma prior; zeros say nothing.
    looks_ahead : bool
        Whether to keep the gains too.

    Attributes
    ----------
    means, gains : arrays
        Each candidate's posterior mean, and a multiple of what one more sample of it would gain.
    beliefs : array
        A row for each candidate, with the columns MEAN, VARIANCE, WEIGHT and DF.
    pairs : array of shape (m, 2)
        The distinct pairs (better, worse).
    best : int
        The candidate with the largest gain, or −1 if no sample gains anything.
    """

    def __init__(
        self,
        moments: Moments,
        measure: str,
        delta: float,
        noise: float,
        prior: tuple[float, float, float, float],
        *,
        looks_ahead: bool = True,
    ) -> None:
        self._moments = moments
        self._state = np.array(
            [MEASURES[measure], noise, 0, delta, looks_ahead, 0, 0, *prior], float
        )
        self.beliefs = np.zeros((len(moments.n), 5))
        _believe_all(self._state, self.beliefs, moments.n, moments.mean, moments.squares)
        self.means, self.gains = self.beliefs[:, MEAN], self.beliefs[:, GAIN]
        self.pairs = np.empty((0, 2), np.int64)
        self._terms = np.empty((0, 3))
        self._links = np.full(len(moments.n) + 1, len(moments.n) + 1, np.int64)
        self.best = -1

    @property
    def value(self) -> float:
        """−log PGG, or the EOC in units of the noise."""
        return self._state.item(TOTAL) * math.exp(self._state.item(OFFSET))

    def compare(self, pairs: np.ndarray) -> None:
        """Take a new comparison set. Repeats count once, and nobody is compared with itself."""
        size = len(self.beliefs)
        pairs = np.ascontiguousarray(pairs, np.int64)
        links = np.empty(size + 1 + 2 * len(pairs), np.int64)
        _link(pairs, links, size)
        distinct, terms = np.empty_like(pairs), np.empty((len(pairs), 3))
        old = self.pairs, self._terms, self._links
        count = _carry_over(pairs, links, *old, distinct, terms, np.empty((size, 2), np.int64))
        self.pairs, self._terms, self._links = distinct[:count], terms[:count], links
        _link(self.pairs, links, size)
        self.best = _complete(self._state, self.beliefs, self.pairs, self._terms)

    def update(self, index: int) -> bool:
        """Take in the new samples of a candidate, and tell whether a pair has changed its order."""
        n, mean, squares = self._moments.cells
        overturned, self.best = _update(
            self._state,
            self.beliefs,
            self.pairs,
            self._terms,
            self._links,
            index,
            n[index],
            mean[index],
            squares[index],
        )
        return overturned


@compiled
def _believe(
    state: np.ndarray, beliefs: np.ndarray, index: int, n: float, mean: float, squares: float
) -> None:
    """Turn a candidate's samples into its posterior (Schmidt 2007, §2.4)."""
    centre, eta, alpha, beta = state[PRIOR], state[PRIOR + 1], state[PRIOR + 2], state[PRIOR + 3]
    df = 2 * alpha + n - 1
    if eta > 0 and n < math.inf:
        df += 1
        squares += eta * n / (eta + n) * (mean - centre) ** 2
        mean += eta / (eta + n) * (centre - mean)
    df = max(df, 1.0)
    variance = (2 * beta + squares) / df
    if variance == 0:
        # Equal draws prove little while others show noise. After n of them the rule of succession
        # gives a 0/1 output a variance near 1 / (n + 2), where that of the others is at most 1/4.
        variance = state[NOISE] ** 2 * 4 / (n + 2)
    beliefs[index, MEAN], beliefs[index, VARIANCE] = mean, variance
    beliefs[index, WEIGHT], beliefs[index, DF] = eta + n, df


@compiled
def _believe_all(
    state: np.ndarray, beliefs: np.ndarray, n: np.ndarray, mean: np.ndarray, squares: np.ndarray
) -> None:
    for index in range(len(n)):
        _believe(state, beliefs, index, n[index], mean[index], squares[index])


@compiled
def _welch(gap: float, first: Belief, second: Belief, tau: float) -> tuple[float, float, float]:
    """Return z, ν and se of a pair, if the first had `tau` more samples like those that it has."""
    a = first[VARIANCE] / (first[WEIGHT] + tau)
    b = second[VARIANCE] / second[WEIGHT]
    error, share = math.sqrt(a + b), a / (a + b)
    df = 1 / (share**2 / (first[DF] + tau) + (1 - share) ** 2 / second[DF])
    return min(gap / error, 1e100), max(df, 1.1), error  # Ψ is infinite at ν = 1.


@compiled
def _log_term(rule: Rule, z: float, df: float, error: float) -> float:
    """Return the log of a pair's loss."""
    if not error > 0:
        return -math.inf
    if rule[MEASURE] == _EOC:
        return math.log(error / rule[NOISE]) + log_psi(z, df)
    wrong = log_tail(z, df)
    return wrong if wrong < -36 else math.log(-math.log1p(-math.exp(wrong)))


@compiled
def _term(rule: Rule, gap: float, first: Belief, second: Belief, tau: float) -> float:
    """Return a pair's loss as `terms` keeps it."""
    z, df, error = _welch(gap, first, second, tau)
    if rule[OFFSET] or not error > 0:
        return math.exp(min(_log_term(rule, z, df, error) - rule[OFFSET], 500.0))
    return error / rule[NOISE] * psi(z, df) if rule[MEASURE] == _EOC else -math.log1p(-tail(z, df))


@compiled
def _read(
    state: np.ndarray, beliefs: np.ndarray, i: int, j: int
) -> tuple[Rule, float, Belief, Belief]:
    """Return the rule, a pair's gap and its beliefs as numbers, which are cheap to pass on."""
    rule = state[MEASURE], state[NOISE], state[OFFSET]
    first = beliefs[i, MEAN], beliefs[i, VARIANCE], beliefs[i, WEIGHT], beliefs[i, DF]
    second = beliefs[j, MEAN], beliefs[j, VARIANCE], beliefs[j, WEIGHT], beliefs[j, DF]
    gap = abs(first[MEAN] - second[MEAN])
    if state[MEASURE] != _EOC:
        gap = max(gap, state[DELTA]) if state[MEASURE] == _MAX else gap + state[DELTA]
    return rule, gap, first, second


@compiled
def _weigh(
    rule: Rule, gap: float, first: Belief, second: Belief, tau: float
) -> tuple[float, float, float]:
    """Return a pair's loss, and how far τ more samples of either candidate would lower it."""
    loss = now = _term(rule, gap, first, second, 0.0)
    if not (tau and loss):
        return loss, 0.0, 0.0
    variance = first[VARIANCE] / first[WEIGHT] + second[VARIANCE] / second[WEIGHT]
    if rule[MEASURE] != _EOC and gap * gap < 1e-12 * variance:
        # A tie stays at one half whatever is imagined, so it would never be sampled.
        gap = 0.1 * math.sqrt(variance)
        now = _term(rule, gap, first, second, 0.0)
    return (
        loss,
        now - _term(rule, gap, first, second, tau),
        now - _term(rule, gap, second, first, tau),
    )


@compiled
def _sum(
    state: np.ndarray, beliefs: np.ndarray, pairs: np.ndarray, terms: np.ndarray, since: float
) -> None:
    """Sum from scratch, after weighing anew every pair whose loss is at most `since`."""
    state[TOTAL] = 0.0
    for index in range(len(beliefs)):
        beliefs[index, GAIN] = 0.0
    for pair in range(len(pairs)):
        i, j = pairs[pair, 0], pairs[pair, 1]
        if terms[pair, LOSS] <= since:
            new = _weigh(*_read(state, beliefs, i, j), state[TAU])
            terms[pair, LOSS], terms[pair, GAIN_BETTER], terms[pair, GAIN_WORSE] = new
        state[TOTAL] += terms[pair, LOSS]
        beliefs[i, GAIN] += terms[pair, GAIN_BETTER]
        beliefs[j, GAIN] += terms[pair, GAIN_WORSE]
    state[PEAK] = state[TOTAL]


@compiled
def _largest_gain(beliefs: np.ndarray, least: float) -> int:
    best = -1
    for index in range(len(beliefs)):
        if beliefs[index, GAIN] > least:
            best, least = index, beliefs[index, GAIN]
    return best


@compiled
def _complete(state: np.ndarray, beliefs: np.ndarray, pairs: np.ndarray, terms: np.ndarray) -> int:
    """Weigh the new pairs, sum, and return the candidate to sample (Schmidt 2007, §2.2.6)."""
    _sum(state, beliefs, pairs, terms, -1.0)
    if not 1e-100 < state[TOTAL] < 1e100:  # Measure the terms against the largest of them.
        largest = -math.inf
        for pair in range(len(pairs)):
            rule, gap, first, second = _read(state, beliefs, pairs[pair, 0], pairs[pair, 1])
            largest = max(largest, _log_term(rule, *_welch(gap, first, second, 0.0)))
        state[OFFSET] = largest if -math.inf < largest < -200 else 0.0
        _sum(state, beliefs, pairs, terms, math.inf)
    best = _largest_gain(beliefs, 1e-12 * state[TOTAL])
    while best < 0 and state[TOTAL] > 0 and 0 < state[TAU] < 2.0**40:
        state[TAU] *= 2
        _sum(state, beliefs, pairs, terms, math.inf)
        best = _largest_gain(beliefs, 1e-12 * state[TOTAL])
    return best


@compiled
def _update(
    state: np.ndarray,
    beliefs: np.ndarray,
    pairs: np.ndarray,
    terms: np.ndarray,
    links: np.ndarray,
    index: int,
    n: float,
    mean: float,
    squares: float,
) -> tuple[bool, int]:
    _believe(state, beliefs, index, n, mean, squares)
    if state[TAU] > 1:
        state[TAU] = 1.0
        _sum(state, beliefs, pairs, terms, math.inf)
    overturned = False
    for link in range(links[index], links[index + 1]):
        pair = links[link]
        i, j = pairs[pair, 0], pairs[pair, 1]
        overturned |= beliefs[i, MEAN] < beliefs[j, MEAN]
        new = _weigh(*_read(state, beliefs, i, j), state[TAU])
        state[TOTAL] += new[LOSS] - terms[pair, LOSS]
        beliefs[i, GAIN] += new[GAIN_BETTER] - terms[pair, GAIN_BETTER]
        beliefs[j, GAIN] += new[GAIN_WORSE] - terms[pair, GAIN_WORSE]
        terms[pair, LOSS], terms[pair, GAIN_BETTER], terms[pair, GAIN_WORSE] = new
    state[PEAK] = max(state[PEAK], state[TOTAL])
    best = _largest_gain(beliefs, 1e-9 * state[PEAK])
    # Running sums carry the rounding error of the largest value that they have held.
    is_sound = 1e-4 * state[PEAK] < state[TOTAL] < 1e100 and (best >= 0 or state[TAU] == 0)
    return overturned, best if is_sound else _complete(state, beliefs, pairs, terms)


@compiled
def _link(pairs: np.ndarray, links: np.ndarray, size: int) -> None:
    """Index the pairs: those that touch candidate c are ``links[links[c]:links[c + 1]]``."""
    for index in range(size + 1):
        links[index] = 0
    for pair in range(len(pairs)):
        links[pairs[pair, 0]] += 1
        links[pairs[pair, 1]] += 1
    end = size + 1
    for index in range(size + 1):
        end += links[index]
        links[index] = end
    for pair in range(len(pairs)):
        for side in range(2):
            links[pairs[pair, side]] -= 1
            links[links[pairs[pair, side]]] = pair


@compiled
def _carry_over(
    wanted: np.ndarray,
    wanted_links: np.ndarray,
    old: np.ndarray,
    old_terms: np.ndarray,
    old_links: np.ndarray,
    pairs: np.ndarray,
    terms: np.ndarray,
    marks: np.ndarray,
) -> int:
    """List and count the distinct pairs, with the terms known of them (else a loss of −1)."""
    for index in range(len(marks)):
        marks[index, 0] = marks[index, 1] = -1  # Who last beat it; its pair in the old set.
    count = 0
    for better in range(len(marks)):
        for link in range(old_links[better], old_links[better + 1]):
            marks[old[old_links[link], 1], 1] = old_links[link]
        for link in range(wanted_links[better], wanted_links[better + 1]):
            worse = wanted[wanted_links[link], 1]
            if worse != better and marks[worse, 0] != better:
                marks[worse, 0], known = better, marks[worse, 1]
                pairs[count, 0], pairs[count, 1], terms[count, LOSS] = better, worse, -1.0
                if known >= 0 and old[known, 0] == better:
                    for column in range(3):
                        terms[count, column] = old_terms[known, column]
                count += 1
    return count
