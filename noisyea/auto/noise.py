"""What a search finds out about the noise: how large it is, and how much of it is no noise."""

import math

import numpy as np

TINY = 1e-200
"""Added to divisors. Values are in units of their first spread, so it never counts otherwise."""

_PROBE_EVERY = 24  # Replications.
_MEMORY = 0.8  # The weight that earlier probes keep.
_SHARED = 0.2  # Of the variance within blocks. A stream that adds less is not worth sharing.
_FAR_OUT = 10  # Typical differences.
_TAIL = 3  # Median absolute errors, or two standard deviations of a Gaussian.


def centred(rows: np.ndarray, block: int) -> np.ndarray:
    """Return `rows` less the mean of each block of them."""
    blocks = rows.reshape(-1, block, *rows.shape[1:])
    return (blocks - blocks.sum(axis=1, keepdims=True) / block).reshape(rows.shape)


def _from_median(values: np.ndarray, block: int) -> np.ndarray:
    rows = values.reshape(-1, block)
    return (rows - np.sort(rows, axis=1)[:, block // 2, None]).ravel()


class Noise:
    """Follows the errors with which the models predict each new generation.

    An error may be noise, or real structure that the models miss. A probe tells which: it takes
    the two candidates of a block whose errors lie farthest apart, and runs both on a fresh stream.
    A real gap comes back, and a lucky one does not.

    Attributes
    ----------
    variance : float
        Of the errors within a block, pooled over the last generations.
    shared : float
        The variance that a stream adds to its whole block, and common random numbers thus cancel.
    hidden : float
        The least variance to allow for, however calm the last generations were.
    disaster : float
        The largest jump by luck that dwarfed the usual differences; zero if there was none.
    is_felt : bool
        Whether noise has ever been as large as the errors are now.
    probes : array
        The pairs of genomes to run next, one after the other.
    """

    def __init__(self, dimension: int) -> None:
        self.variance = self.shared = self.hidden = self.disaster = 0.0
        self._typical = self._usual_jump = 0.0
        self.is_felt = False
        self.probes = np.empty((0, dimension))
        self._largest_change = self._first = self._repeated = 0.0
        self._generations = self._seen = self._calm = 0
        self._real = 0.5
        self._tails, self._levels = np.zeros(2), np.empty(0)

    @property
    def real(self) -> float:
        """The share of the errors' variance that is not noise."""
        return self._real * min(self.variance / self.hidden, 1) if self.hidden else self._real

    @property
    def is_slight(self) -> bool:
        """Whether a single replication can be taken at its word."""
        return self.real > 0.8

    @property
    def is_absent(self) -> bool:
        """Whether the last probes repeated exactly, and none before them strayed far."""
        return self._calm > 2 and not self.is_felt

    def block(self, size: int, dimension: int) -> int:
        """Return how many candidates of a generation should share a stream."""
        if self.is_slight and not self.is_felt:
            return min(size, 6 * dimension)  # Enough streams for a rare disaster to show.
        # Each stream tilts the landscape its own way. This size balances the error of having few
        # streams against that of measuring each tilt with few candidates.
        small = min(2 + math.isqrt(dimension), 12)
        if self._generations > 2 and self.shared < _SHARED * self.variance:
            # Sharing seems to do nothing, and each block's mean costs one replication.
            return max(min(2 * dimension + 1, 16, size // 2), small)
        return small

    def without_cliffs(self, merits: np.ndarray, errors: np.ndarray, block: int) -> np.ndarray:
        """Cut back unforeseen losses that would swamp a regression, unless they are luck.

        A disaster that fails to repeat raises the limit, so later ones count in full.
        """
        offsets = _from_median(errors, block)
        differences = np.maximum(np.abs(_from_median(merits, block)), np.abs(offsets))
        typical = self._typical = np.sort(differences)[int(0.7 * len(offsets))]
        limit = _FAR_OUT * typical + 2 * self._largest_change
        return centred(np.maximum(offsets, -limit) if typical else offsets, block)

    def without_tails(self, errors: np.ndarray, block: int) -> np.ndarray:
        """Clip heavy tails while they weigh the same on both sides, which leaves the mean alone.

        Common random numbers make a one-sided disaster look two-sided, so they rule it out.
        """
        if block < 5 or self.real > 0.5 or self.shared > _SHARED * self.variance:
            return errors
        rows = np.sort(errors.reshape(-1, block), axis=1)
        offsets = errors - np.repeat(rows[:, (block - 1) // 2] + rows[:, block // 2], block) / 2
        limit = _TAIL * np.sort(np.abs(offsets))[len(errors) // 2]
        clipped = offsets.clip(-limit, limit)
        excess = (offsets - clipped) / math.sqrt(self.variance + TINY)
        self._tails = 0.97 * self._tails + [excess.clip(0).sum(), -excess.clip(None, 0).sum()]
        return centred(clipped, block) if 2 * self._tails.min() > self._tails.max() + 2 else errors

    def note(
        self, merits: np.ndarray, predicted: np.ndarray, errors: np.ndarray, block: int
    ) -> None:
        """Take in a generation, what the models had predicted of it, and their errors in blocks."""
        blocks = len(errors) // block
        now = float(errors @ errors) / (len(errors) - blocks)
        self._generations += 1
        self._seen += len(errors)
        change = max(0.3, 0.6 * self.real, 1 / self._generations) * (now - self.variance)
        # As a search closes in, what was measured far away must not linger.
        self.shared *= 1 + min(change, 0) / (self.variance + TINY) * (not self.disaster)
        self.variance += change
        if blocks > 1:
            levels = centred((merits - predicted).reshape(-1, block).sum(axis=1) / block, blocks)
            between = float(levels @ levels) / (blocks - 1) - now / block
            self.shared += max(0.2, len(errors) / self._seen) * (between - self.shared)
        # A disaster that strikes whole blocks cancels out, except in the rare block that it splits.
        # Those few carry all that there is to know of it, so allow for one more of them.
        self.hidden = 0.7 * min(self.disaster**2, 30 * max(self.shared, 0)) / self._seen

    def plan(self, genomes: np.ndarray, merits: np.ndarray, errors: np.ndarray, block: int) -> None:
        """Choose the next probes: now and then, and whenever an error or a block stands out."""
        rows = errors.reshape(-1, block)
        gaps = rows.max(axis=1) - rows.min(axis=1)
        pause = max(_PROBE_EVERY // len(errors), 3 if self._calm > 2 else 1)
        is_due = self._generations <= 3 or self._generations % pause == 0
        count = 1 + len(errors) // 50 if is_due or gaps.max() ** 2 > 50 * self.variance else 0
        chosen = np.argsort(-gaps)[: min(count, np.count_nonzero(gaps))]

        levels = np.append(self._levels[-12:], merits.reshape(-1, block).sum(axis=1) / block)
        jumps = np.abs(levels - np.sort(levels)[len(levels) // 2])
        self._levels, self._usual_jump = levels, np.sort(jumps)[2 * len(levels) // 3]
        odd = jumps[-len(rows) :].argmax()
        if jumps[odd - len(rows)] > self._far_out():
            chosen = np.union1d(chosen, [odd])

        ends = np.array([rows.argmax(axis=1), rows.argmin(axis=1)])[:, chosen] + block * chosen
        self.probes, self._before = genomes[ends.T.ravel()], merits[ends.T.ravel()]
        self._gaps = gaps[chosen]

    def hear(self, merits: np.ndarray, has_stand_ins: bool) -> None:
        """Take in the probes' merits. `real` is the slope of the second gaps on the first.

        A stand-in for a failure jumps like a disaster, but is no part of any mean.
        """
        gaps, shifts = self._gaps, merits - self._before
        changes = shifts[::2] - shifts[1::2]
        largest, shift = float(np.abs(changes).max()), float(np.abs(shifts).max())
        if shift > self._far_out() and len(self._levels) > 6 and not has_stand_ins:
            largest, self.disaster = max(largest, shift), max(self.disaster, shift)
            self.shared = max(self.shared, shift**2 / 30 * (shift > 2 * np.abs(changes).max()))
        self._largest_change = max(self._largest_change, largest)
        self.is_felt |= self._largest_change**2 > self.variance + 1e-24
        self._calm = self._calm + 1 if np.all(np.abs(changes) <= 1e-3 * gaps) else 0
        weighted = gaps / (self.variance + TINY)
        self._first = _MEMORY * self._first + float(weighted @ gaps)
        self._repeated = _MEMORY * self._repeated + float(weighted @ (gaps + changes))
        self._real = min(max(self._repeated / (self._first + TINY), 0.0), 1.0)
        self.probes = self.probes[:0]

    def _far_out(self) -> float:
        return 2 * _FAR_OUT * max(self._typical, self._usual_jump, 1e-10)

    def start_over(self) -> None:
        """Forget the size of the errors, which will be far larger in a new wide distribution."""
        self._generations, self._levels = 0, np.empty(0)
        self.is_felt, self.probes = self.disaster > 0, self.probes[:0]
