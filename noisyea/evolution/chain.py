"""The Metropolis chain of simulated annealing, on noisy samples."""

import functools
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from noisyea.evolution.nats import AcceptanceTable, Metropolis, acceptance_table
from noisyea.requests import Run, Steps
from noisyea.space import Genome

if TYPE_CHECKING:
    from noisyea.evolution.variation import Variation

_PATIENCE = 50  # Rounds without a new neighbour, after which there is taken to be none.
_TELLING = 0.3  # Half of all moves seem to gain if the noise hides them; aim well below that.
_LONGEST_MOVE = 12


class Stretch(NamedTuple):
    """What the chain saw at one temperature.

    `centre` and `level` are its mean position and value, and the gaps are those of its proposals.
    """

    end: Genome
    centre: Genome
    level: float
    acceptance: float
    small_gap: float
    median_gap: float


class Chain:
    """A state that its neighbours challenge, a batch at a time.

    Attributes
    ----------
    state : genome
    value : float
        The mean of the state's latest samples.
    noise : float
        The recent standard deviation of a one-sample gap between neighbours.
    """

    def __init__(
        self, run: Run, variation: "Variation", start: Genome, batch: int, crn: bool
    ) -> None:
        self._run, self._variation, self._batch, self._crn = run, variation, batch, crn
        self.state, self.value, self.noise = start, math.nan, 0.0
        self._is_exact = True  # No two replications of one point have differed yet.
        self._length = 1.0  # The mutations in a move.

    def walk(self, temperature: float, samples: int, allowance: int) -> Steps[Stretch | None]:
        """Spend about `allowance` at one temperature. Returns None if no move can be tried."""
        run, end = self._run, self._run.spent + allowance
        table = _table(temperature, self.noise, samples)
        gaps: list[float] = []
        spreads: list[float] = []
        centre, level, rounds, accepted = np.zeros_like(self.state), 0.0, 0, 0
        while not rounds or run.spent < end:
            count = samples if rounds else max(samples, 2)  # It takes two to measure the noise.
            proposals = self._propose(min(self._batch, run.remaining // count - 1))
            if not proposals:
                break
            values = yield from self._sample(proposals, count)
            gap, spread = self._compare(values)
            gaps += gap.tolist()
            spreads += spread.tolist() if count > 1 else []
            rounds += 1
            centre += (self.state - centre) / rounds
            level += (values[0].mean() - level) / rounds
            # In turn, each proposal challenges whichever holds the state by then.
            while (hits := self._accepts(gap, spread, temperature, table)).size:
                self.state, proposals = proposals[hits[0]], proposals[hits[0] + 1 :]
                values, accepted = values[hits[0] + 1 :], accepted + 1
                gap, spread = self._compare(values)
            self.value = float(values[0].mean())
        if not rounds:
            return None
        self._adapt(np.array(gaps), float(np.mean(spreads)))
        sizes = [abs(gap) for gap in gaps if gap] or [0.0]
        small, median = np.quantile(sizes, [0.1, 0.5]).tolist()
        return Stretch(self.state, centre, level, accepted / len(gaps), small, median)

    def _propose(self, count: int) -> list[Genome]:
        """Return up to `count` feasible neighbours, none of them the state itself."""
        for _ in range(_PATIENCE if count > 0 else 0):
            proposals = [self.state] * count
            for _ in range(round(self._length)):
                proposals = self._variation.offspring(proposals)
            if proposals := [genome for genome in proposals if (genome != self.state).any()]:
                return proposals
            self._length = 1.0  # An even number of flips may always lead back.
        return []

    def _sample(self, proposals: list[Genome], count: int) -> Steps[np.ndarray]:
        """Return a row of values for the state, and then one for each proposal.

        The state is sampled anew each time, since the samples with which it won were lucky.
        """
        is_known = self._is_exact and count == 1
        candidates = proposals if is_known else [self.state, *proposals]
        if self._crn:
            reply = yield self._run.paired(candidates, count)
        else:
            reply = yield self._run.independent(candidates, [count] * len(candidates))
        values = np.append([self.value] if is_known else [], reply.values).reshape(-1, count)
        self._is_exact = self._is_exact and not np.ptp(values, axis=1).any()
        return values

    def _compare(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return how far each later row leads the first, and the spread of a one-sample gap."""
        differences = values[1:] - values[0]
        if values.shape[1] == 1:
            return differences[:, 0], np.zeros(len(differences))
        variance = _variance(differences if self._crn else values)
        if not self._crn:
            variance = variance[1:] + variance[0]
        return differences.mean(axis=1), np.sqrt(variance)

    def _accepts(
        self, gap: np.ndarray, spread: np.ndarray, temperature: float, table: AcceptanceTable | None
    ) -> np.ndarray:
        """Draw the proposals that would win; where no noise shows, by the plain criterion."""
        with np.errstate(all="ignore"):
            chances = np.where(gap >= 0, 1.0, np.exp(gap / temperature))
            if table is not None:
                chances = np.where(spread > 0, table(gap / spread), chances)
        return np.flatnonzero(self._run.rng.random(len(gap)) < chances)

    def _adapt(self, gaps: np.ndarray, noise: float) -> None:
        """Follow the noise, and lengthen the moves for as long as it hides them."""
        self.noise = (2 * self.noise + noise) / 3 if self.noise else noise
        length = self._length * math.exp(3 * (np.mean(gaps > 0) - _TELLING))
        self._length = max(min(length, _LONGEST_MOVE, len(self.state) / 2), 1.0)


def _variance(rows: np.ndarray) -> np.ndarray:
    # Centring on a sample keeps equal values exactly equal, so that their variance is zero.
    centred = rows - rows[:, :1]
    centred -= centred.mean(axis=1, keepdims=True)
    return np.square(centred).sum(axis=1) / (rows.shape[1] - 1)


def _table(temperature: float, noise: float, samples: int) -> AcceptanceTable | None:
    """Return the Metropolis table for the nearest of a few standardised temperatures."""
    if samples == 1 or not (noise and temperature):
        return None
    octaves = math.log2(max(temperature / noise * math.sqrt(samples), 0.05))
    return _fitted(samples, round(4 * octaves))


@functools.cache
def _fitted(samples: int, quarter_octaves: int) -> AcceptanceTable:
    theta = 2 ** (quarter_octaves / 4) / math.sqrt(samples)
    return acceptance_table(samples, target=Metropolis(theta))
