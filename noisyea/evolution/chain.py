"""The Metropolis chain of simulated annealing, on noisy samples."""

import functools
import math
from typing import NamedTuple

import numpy as np

from noisyea.evolution.moves import Moves
from noisyea.evolution.nats import AcceptanceTable, Metropolis, acceptance_table
from noisyea.requests import Run, Steps
from noisyea.space import Genome


class Walk(NamedTuple):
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

    def __init__(self, run: Run, moves: Moves, start: Genome, batch: int, crn: bool) -> None:
        self._run, self._moves, self._batch, self._crn = run, moves, batch, crn
        self.state, self.value, self.noise = start, math.nan, 0.0
        self._is_exact = True  # No two replications of one point have differed yet.

    def walk(self, temperature: float, samples: int, allowance: int) -> Steps[Walk | None]:
        """Spend about `allowance` at one temperature. Returns None if no move can be tried."""
        run, end = self._run, self._run.spent + allowance
        table = _table(temperature, self.noise, samples)
        gaps: list[float] = []
        spreads: list[float] = []
        centre, level, rounds, accepted = np.zeros_like(self.state), 0.0, 0, 0
        while not rounds or run.spent < end:
            count = samples if rounds else max(samples, 2)  # It takes two to measure the noise.
            size = min(self._batch, run.remaining // count - 1)
            if size < 1 or not (proposals := self._moves.propose(self.state, size)):
                break
            values = yield from self._sample(proposals, count)
            gap, spread = self._compare(values)
            self._moves.learn(gap)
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
        noise = float(np.mean(spreads))
        self.noise = (2 * self.noise + noise) / 3 if self.noise else noise
        sizes = [abs(gap) for gap in gaps if gap] or [0.0]
        small, median = np.quantile(sizes, [0.1, 0.5]).tolist()
        return Walk(self.state, centre, level, accepted / len(gaps), small, median)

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
