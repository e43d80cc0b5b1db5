"""Play many tournaments side by side, stage after stage."""

import numpy as np

from noisyea.evolution.nats.model import observed_gap
from noisyea.evolution.nats.plans import Plan
from noisyea.evolution.nats.tables import AcceptanceTable
from noisyea.evolution.pool import Pool
from noisyea.requests import Steps


class SampleLists:
    """Ordered lists of samples, each of one candidate, which tournaments read from the start.

    A tournament at stage m sees just the first m values, however many another has bought. So it
    has the distribution that its table was fitted to, whether or not its lists are shared.
    """

    def __init__(self, pool: Pool, owners: np.ndarray, longest: int) -> None:
        self._pool, self._owners = pool, owners  # Owners ascend, as the pool's answers do.
        self._values = np.zeros((len(owners), longest))
        self._lengths = np.zeros(len(owners), int)

    def fill(self, lists: np.ndarray, length: int, batch: int) -> Steps[bool]:
        """Bring distinct, ascending `lists` to `length`, and tell whether the budget allowed it."""
        if self._lengths[lists].min() >= length:
            return True
        # To fill a batch, buy ahead for the stages to come.
        ahead = min(length - 1 + -(-batch // len(lists)), self._values.shape[1])
        counts, remaining = np.maximum(ahead - self._lengths[lists], 0), self._pool.remaining
        if counts.sum() > remaining:
            counts = np.maximum(length - self._lengths[lists], 0)
        is_paid = counts.sum() <= remaining
        if not is_paid:  # What is left still helps to find the finalists.
            counts = np.diff(counts.cumsum() * remaining // counts.sum(), prepend=0)
        if remaining:
            yield from self._buy(lists, counts)
        return bool(is_paid)

    def _buy(self, lists: np.ndarray, counts: np.ndarray) -> Steps[None]:
        totals = np.bincount(self._owners[lists].repeat(counts))
        (candidates,) = totals.nonzero()
        values = yield from self._pool.observe(candidates, totals[candidates])
        self._lengths[lists] += counts
        columns = np.arange(len(values)) + (self._lengths[lists] - counts.cumsum()).repeat(counts)
        self._values[lists.repeat(counts), columns] = values

    def compare(self, pairs: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
        """Return x̄a − x̄b and √(sa² + sb²) of each pair of lists, from `length` values of each."""
        values = self._values[pairs, :length]
        # Centring on a sample keeps equal values exactly equal, so that their variance is zero.
        centred = values - values[:, :, :1]
        offsets = centred.sum(axis=2) / length
        squares = np.square(centred - offsets[:, :, None]).sum(axis=(1, 2))
        means = values[:, :, 0] + offsets
        return means[:, 0] - means[:, 1], np.sqrt(squares / max(length - 1, 1))


def play(
    pool: Pool, duels: np.ndarray, table: AcceptanceTable, shared: bool, batch: int
) -> Steps[np.ndarray]:
    """Sample for each row of two candidates, and return the chance of taking the first."""
    if shared:
        owners, pairs = np.unique(duels, return_inverse=True)
    else:
        owners, pairs = np.sort(duels, axis=None), duels.argsort(None, "stable").argsort()
    pairs, stages = pairs.reshape(duels.shape), table.stages.tolist()
    lists = SampleLists(pool, owners, stages[-1])
    differences, spreads = np.zeros((2, len(duels)))
    stopped_at = np.full(len(duels), stages[0])
    running, is_noisy = np.arange(len(duels)), False

    for samples in stages:
        needed = np.bincount(pairs[running].ravel()).nonzero()[0]
        if not (yield from lists.fill(needed, samples, batch)):
            break  # The budget has ended, and the last stage that was paid for decides.
        difference, spread = lists.compare(pairs[running], samples)
        differences[running], spreads[running], stopped_at[running] = difference, spread, samples
        # Where no contestant has shown any noise, a tie is a tie.
        is_noisy = is_noisy or bool(spread.any() or pool.moments.squares.any())
        if not (is_noisy and isinstance(table.sampling, Plan)):
            break
        running = running[abs(difference) <= table.sampling._margin(samples, spread)]
        if not len(running):
            break
    return table(observed_gap(differences, spreads), stopped_at)
