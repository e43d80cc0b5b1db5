"""Simulated annealing in which the noise supplies the randomness (Schmidt 2007, §4.1.2)."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY

import numpy as np

from noisyea.checks import flag, number, settings, whole
from noisyea.errors import ArgumentError
from noisyea.evolution.chain import Chain, Walk
from noisyea.evolution.moves import Moves
from noisyea.evolution.user_operators import Operators, check_operators
from noisyea.evolution.variation import Variation
from noisyea.requests import Algorithm, Problem, Run, Steps
from noisyea.space import Binary, Genome, Integer, Real

_MOST_STEPS = 50
_MOST_GENES = 100_000_000
_HOT = 0.3  # Times the median gap of a move: at first such a loss is taken once in 30.
_FROZEN = 0.1  # Times a small gap: in the end not even such a loss is taken.
_COLDEST = 0.15  # In standard errors of a gap. Here the noise is all the randomness that is left.
_NEGLIGIBLE = 2.0  # A temperature this many times the noise drowns it, so one sample will do.
_MOVES_A_GENE = 40  # The samples of a move never grow so many that the budget buys fewer moves.
_MOST_SAMPLES = 1024


@settings
class Annealing(Algorithm):
    """Simulated annealing for noisy objectives, on any space.

    A move is accepted by a table that is fitted to the Metropolis criterion, so the noise supplies
    part of the randomness, and in the end all of it. Cooling is geometric over the budget, and a
    colder move gets more samples. It takes no stochastic constraints.

    Parameters
    ----------
    start_temperature, end_temperature : float, optional
        In the objective's units. By default they follow from the gaps between neighbours and from
        the noise, as measured during the run.
    batch : int, default 1
        The fewest moves that are sampled at a time, so that many workers stay busy. A large budget
        raises it to 8, because the moves of a batch share the samples of the current point.
    mutate : callable or dict, optional
        The move, as for `EA`. While over 30% of the moves seem to gain, several are made in a row.
    crn : bool, default True
        Compare neighbours on common random numbers, by their paired differences.

    Examples
    --------
    >>> import noisyea as ne
    >>> def cost(x, rng):
    ...     return (x - 17) ** 2 + rng.normal()
    >>> ne.minimize(cost, ne.Integer(0, 100), budget=500, algorithm=ne.Annealing(), rng=1).x
    17
    """

    _: KW_ONLY
    start_temperature: float | None = None
    end_temperature: float | None = None
    batch: int = 1
    mutate: Operators = None
    crn: bool = True

    def __post_init__(self) -> None:
        for name in ("start_temperature", "end_temperature"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, number(name, getattr(self, name), above=0))
        if (self.end_temperature or 0) > (self.start_temperature or math.inf):
            raise ArgumentError(
                f"end_temperature={self.end_temperature:g} is above start_temperature="
                f"{self.start_temperature:g}, but annealing cools. Swap them."
            )
        object.__setattr__(self, "batch", whole("batch", self.batch, 1, 100_000))
        check_operators("mutate", self.mutate)
        flag("crn", self.crn)

    def _least_budget(self, problem: Problem) -> int:
        if problem.constraints:
            raise ArgumentError(
                "Annealing cannot weigh stochastic constraints. Use ne.Auto() or ne.EA(), or add "
                "a penalty to the objective."
            )
        if self.batch * problem.space.dimension > _MOST_GENES:
            raise ArgumentError(f"A batch would hold over {_MOST_GENES:,} genes. Lower batch.")
        if self.mutate is not None:
            Variation(problem, np.random.default_rng(0), mutate=self.mutate).rehearse()
        return 4 * (self.batch + 1)  # A round to measure the problem, and one to anneal.

    def _search(self, run: Run, problem: Problem) -> Steps[list[Genome]]:
        budget = run.remaining
        batch = max(self.batch, min(math.isqrt(budget) // 8, 8))
        steps = min(max(budget // (6 * (batch + 1)), 1), _MOST_STEPS)
        moves = _MOVES_A_GENE * (problem.space.dimension + 2)
        most_samples = min(max(budget * batch / (batch + 1) / moves, 2), _MOST_SAMPLES)
        start = problem.starts[0] if problem.starts else problem.sample(run.rng, 1)[0]
        chain = Chain(run, Moves(problem, run.rng, self.mutate), start, batch, self.crn)

        # A short greedy walk shows the size of the gaps and of the noise.
        walk = yield from chain.walk(0.0, 2, budget // (2 * steps + 2))
        walks: list[Walk] = []
        temperature = self.start_temperature or 0.0
        for left in range(steps, 0, -1):
            if walk is None:
                break
            coldest = self.end_temperature or max(
                _FROZEN * walk.small_gap, _COLDEST * chain.noise / math.sqrt(most_samples)
            )
            if not temperature:  # It stays at zero for as long as all is flat.
                temperature = max(_HOT * walk.median_gap, coldest)
            elif walks and 0 < coldest < temperature:
                temperature *= (coldest / temperature) ** (1 / left)
            samples = _samples(temperature, chain.noise, most_samples)
            walk = yield from chain.walk(temperature, samples, run.remaining // left)
            if walk is not None:
                walks.append(walk)
                run.record(
                    chain.state,
                    chain.value,
                    temperature=temperature,
                    samples=samples,
                    acceptance=walk.acceptance,
                )
        return _finalists(problem, walks) if walks else [chain.state]


def _samples(temperature: float, noise: float, most: float) -> int:
    """Return the samples a candidate, from a short list, since each size needs its own tables."""
    if temperature >= _NEGLIGIBLE * noise:
        return 1
    wanted = max(min((_COLDEST * noise / temperature) ** 2, most), 2)
    return round(2 ** (round(2 * math.log2(wanted)) / 2))


def _finalists(problem: Problem, walks: Sequence[Walk]) -> list[Genome]:
    """Return where the chain ended, its mean positions of late, and where it once did best.

    The noise keeps the chain wandering around an optimum, so the mean is often the best of all.
    """
    finalists = [walks[-1].end]
    for share in (0.1, 0.3, 0.6):
        late = walks[-math.ceil(share * len(walks)) :]
        centre = np.sum([walk.centre / len(late) for walk in late], axis=0)
        genome = finalists[0].copy()
        for _, variable, genes in problem.space.parts:
            if isinstance(variable, Real | Integer | Binary):
                # Adding 0 turns −0 into 0.
                means = centre[genes] if isinstance(variable, Real) else centre[genes].round() + 0.0
                genome[genes] = means.clip(*variable.bounds)
        if problem.allows(genome):
            finalists.append(genome)
    best = sorted(walks, key=lambda walk: -walk.level)[:3]
    return [*finalists, *(walk.end for walk in [*best, *walks[-3:-1]])]
