"""How large a generation is, and how it is cut into blocks that share a stream."""

import math
from typing import NamedTuple

from noisyea.auto.distribution import Distribution
from noisyea.auto.noise import Noise

FEWEST = 4
"""Candidates in a generation."""

MOST_GENES = 2_000_000
"""In a generation, and in the generations kept for the shortlist."""

_MOST_CANDIDATES = 8000


class Layout(NamedTuple):
    """The number of blocks, their size, and the spare draws that fill up the batch."""

    blocks: int
    block: int
    spare: int


def wanted_size(
    distribution: Distribution, noise: Noise, budget: int, spent: int, is_patient: bool
) -> int:
    """Return how many candidates a climb wants next, after `spent` of its `budget`."""
    steering, dimension = distribution.steering, distribution.problem.space.dimension
    size = (0.6 if noise.is_felt else 0.2) * math.sqrt(budget)
    if distribution.parts != [distribution.numbers]:
        size = 0.5 * math.sqrt(budget)
    elif steering is not None and not steering.surface.count:
        size = budget * max(0.03, 0.25 / dimension)  # A first look at the whole box.
    elif steering is not None and (is_patient or not noise.is_slight):
        # A refit is not worth it for a few more samples, least of all if nearly all of them fit.
        count = steering.surface.count
        most = budget / 30
        if not is_patient and noise.real > 0.35:  # Closing in on real detail takes many steps.
            most = min(most, 16 * dimension)
        size = max(size, min((1 / 6 + count / 200_000) * count, most))
        if steering.is_steady and count > max(0.6 * spent, 800):
            size = max(size, min(count / 2, budget / 6))
    return round(min(size, _MOST_CANDIDATES, MOST_GENES / dimension))


def layout(wanted: int, noise: Noise, dimension: int, remaining: int, batch: int) -> Layout:
    """Fit about `wanted` candidates and the probes into whole batches, or into what remains."""
    probes = len(noise.probes)
    total = math.ceil((wanted + probes) / batch) * batch
    size = (remaining if remaining < total + max(FEWEST, batch) else total) - probes
    blocks = max(size // noise.block(size, dimension), 1)
    if batch == 1:
        return Layout(blocks, size // blocks, 0)
    nearby = range(max(3 * blocks // 4, 1), min(4 * blocks // 3, size // 2) + 1)
    blocks = min(nearby, key=lambda count: size % count)
    return Layout(blocks, size // blocks, size % blocks)
