"""Random streams, addressed by number from the run's seed."""

import secrets
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from noisyea.checks import whole

_MASK = 2**31 - 1


def run_seed(rng: Any) -> int:
    """Return the integer seed of a run, from the ``rng`` argument."""
    if rng is None:
        return secrets.randbits(32)
    if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**53))
    return whole("rng (a seed, a numpy.random.Generator or None)", rng, 0)


class Seeds:
    """Gives each stream number below 2³¹ a seed of its own, which fits a signed 32-bit integer."""

    def __init__(self, seed: int) -> None:
        self._offset, self._key = (np.random.SeedSequence(seed).generate_state(2) & _MASK).tolist()

    def __call__(self, streams: Sequence[int]) -> list[int]:
        """Return the seeds of `streams`."""
        if len(streams) < 16:
            return list(map(self.of, streams))
        return self.of(np.array(streams, dtype=np.int64)).tolist()

    def of(self, stream: Any) -> Any:
        """Return the seed of one stream, or of each in an array."""
        # Each step is one-to-one on 31 bits. The mixing spares simple generators in users'
        # programs a run of related seeds.
        mixed = (stream + self._offset) * 0x2C1B3C6D & _MASK
        mixed = (mixed ^ mixed >> 15 ^ self._key) * 0x297A2D39 & _MASK
        return mixed ^ mixed >> 16


class _LazySeedSequence(ISpawnableSeedSequence):
    """Becomes ``SeedSequence(seed)``, which is slow to make, only if a simulator spawns from it."""

    seed = 0
    made: np.random.SeedSequence | None = None

    def real(self) -> np.random.SeedSequence:
        if self.made is None:
            self.made = np.random.SeedSequence(self.seed)
        return self.made

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return self.real().generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        return self.real().spawn(n_children)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.real(), name)

    def __reduce__(self) -> Any:
        return self.real().__reduce__()


class Recycler:
    """Hands out the generator of any seed, ten times as fast as making one.

    It re-keys one counter-based generator, unless someone still holds on to it.
    """

    def __init__(self) -> None:
        self._key = [0, 0]
        self._state = {
            "bit_generator": "Philox",
            "state": {"counter": [0, 0, 0, 0], "key": self._key},
            "buffer": [0, 0, 0, 0],
            "buffer_pos": 4,
            "has_uint32": 0,
            "uinteger": 0,
        }
        self._renew()

    def _renew(self) -> None:
        self._sequence = _LazySeedSequence()
        self._bits = np.random.Philox(self._sequence)  # type: ignore[arg-type]
        self._generator = np.random.Generator(self._bits)
        self._unheld = self._references()

    def _references(self) -> int:
        count = sys.getrefcount
        return count(self._generator) + count(self._bits) + count(self._sequence)

    def generator(self, seed: int) -> np.random.Generator:
        """Return the generator of `seed`."""
        if self._references() != self._unheld:
            self._renew()
        self._key[0] = self._sequence.seed = seed
        self._sequence.made = None
        self._bits.state = self._state  # type: ignore[assignment]
        return self._generator

    def was_used(self) -> bool:
        """Tell whether the last generator was drawn or spawned from."""
        return self._sequence.made is not None or bool(self._bits.state["state"]["counter"].any())


def generator(seed: int) -> np.random.Generator:
    """Return the generator that the replication with this seed was given.

    Use it to repeat one replication, with the seed from an error message or an exported run.

    Parameters
    ----------
    seed : int
        The seed of the replication, not of the run.

    Returns
    -------
    numpy.random.Generator

    Examples
    --------
    >>> import noisyea as ne
    >>> request = ne.Optimizer(ne.Real(0, 1), budget=100).ask()[0]
    >>> request.rng.random() == ne.generator(request.seed).random()
    True
    """
    return Recycler().generator(whole("seed", seed, 0, _MASK))
