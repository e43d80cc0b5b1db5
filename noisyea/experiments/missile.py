"""A ship, its decoys and a missile: a reconstruction of Gonen's (2004) model.

He describes the model but gives none of its numbers, so these are ours.
"""

from typing import NamedTuple

import numpy as np

_DECOYS = (-0.9, -0.6, -0.3, 0.3, 0.6, 0.9)


class Defence(NamedTuple):
    """Decoys at (0, y) around a ship of strength 1 at the origin, and the missile's aim."""

    decoys: tuple[float, ...] = _DECOYS
    strength: float = 1.0
    aiming_error: float = 0.05

    def damage(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Return the damage, between 0 and 1, of each of `size` missiles."""
        # A missile starts at (10, U), heading in the −x direction.
        start = 10 + 1j * rng.uniform(-2, 2, size)
        targets = 1j * np.array([0.0, *self.decoys])
        strengths = np.array([1.0] + [self.strength] * len(self.decoys))
        # It picks a target in proportion to its strength and the cosine of its angle off the axis.
        appeal = np.cumsum(strengths * 10 / np.abs(targets - start[:, None]), axis=1)
        picked = (appeal < rng.random((size, 1)) * appeal[:, -1:]).sum(axis=1)
        miss = self.aiming_error * (rng.standard_normal(size) + 1j * rng.standard_normal(size))
        flight = targets[picked] + miss - start
        nearest = start + np.clip((-start / flight).real, 0, 1) * flight
        return np.exp(-(np.abs(nearest) ** 2) / (2 * 0.1**2))


def scenarios() -> list[list[Defence]]:
    """Return the ten scenarios of five options each. The last four mix the first six."""
    steps = range(5)
    fewer = [Defence(_DECOYS[: len(_DECOYS) - j]) for j in steps]
    weaker = [[Defence(strength=1 - rate * j) for j in steps] for rate in (0.05, 0.1, 0.2)]
    wilder = [Defence(aiming_error=0.05 * (j + 1)) for j in steps]
    nearer = [Defence(tuple(y * (1 - 0.2 * j) for y in _DECOYS)) for j in steps]
    mixed = [[family[j] for family in (fewer, *weaker[1:], wilder, nearer)] for j in steps[1:]]
    return [fewer, *weaker, wilder, nearer, *mixed]
