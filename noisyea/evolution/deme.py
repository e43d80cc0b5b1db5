"""One population's decisions in a generation, taken on slots (Schmidt 2007, §3.5)."""

import dataclasses
from typing import Any

import numpy as np

from noisyea.checks import brief
from noisyea.errors import ArgumentError
from noisyea.evolution.pool import Member
from noisyea.evolution.replacement import Replacement
from noisyea.evolution.selection import SamplingSelection, Selection
from noisyea.ranking.comparisons import Judge


@dataclasses.dataclass(frozen=True)
class Scheme:
    """The size of a population, the number of parents that it gives, and its operators."""

    population: int
    parents: int
    selection: Selection | SamplingSelection
    replacement: Replacement


class Deme:
    """A population: the only one of an EA, or an island.

    Attributes
    ----------
    population, parents : list of Member
        As the last generation left them. Neighbours among the parents mate.
    seats : array of int
        During a generation, the member in each slot, as an index into the generation's members.
    """

    def __init__(self, scheme: Scheme) -> None:
        self.scheme = scheme
        self.population: list[Member] = []
        self.parents: list[Member] = []
        self.kept = self.chosen = np.arange(0)

    def open(
        self, members: list[Member], offspring: list[Member], rng: np.random.Generator
    ) -> None:
        """Add those who compete for the slots to `members`, and draw the next parents' lots."""
        size, selection = self.scheme.population, self.scheme.selection
        kept = [self.population[slot] for slot in self.kept.tolist()]
        # Ties go to the first member. That is the offspring, so that the search can cross plateaus.
        first = len(members)
        members += offspring + kept
        middle = first + len(offspring)
        self._contenders = np.array([*range(middle, len(members)), *range(first, middle)])
        self._slots = np.full(size, -1)  # The contender in each slot.
        self._slots[self.kept] = np.arange(len(kept))
        if len(self._contenders) == size:  # All survive.
            self._slots[self._slots < 0] = np.arange(len(kept), size)
        if isinstance(selection, Selection):
            self._lots = selection.draw(size, self.scheme.parents, rng)

    def replace(self, judge: Judge) -> None:
        """Seat the survivors. Who enters takes the slot of one who leaves, and no other changes."""
        size = len(self._slots)
        if len(self._contenders) > size:
            self._seat(self.scheme.replacement.survivors(judge.among(self._contenders), size))
        self.seats = self._contenders[self._slots]

    def _seat(self, survivors: np.ndarray) -> None:
        is_standing = np.zeros(len(self._contenders) + 1, bool)  # The last is for a vacancy, −1.
        is_standing[survivors] = True
        vacant = ~is_standing[self._slots]
        is_standing[self._slots] = False
        self._slots[vacant] = is_standing.nonzero()[0]

    def select(self, judge: Judge) -> None:
        """Choose the parents, and those who will compete with their offspring."""
        judge = judge.among(self.seats)
        self.kept = np.asarray(self.scheme.replacement.keep(judge), int)
        if isinstance(self.scheme.selection, Selection):
            self.chosen = np.asarray(self.scheme.selection.choose(self._lots, judge))

    def close(self, members: list[Member]) -> None:
        """Carry out the last decisions."""
        self.population = [members[seat] for seat in self.seats.tolist()]
        self.parents = [self.population[slot] for slot in self.chosen.tolist()]


def migrate(demes: list[Deme], judge: Judge, migrants: int) -> None:
    """Seat copies of each deme's best in the place of the next deme's worst, round a ring."""
    emigrants = [deme.seats[judge.among(deme.seats).top(migrants)] for deme in demes]
    for index, deme in enumerate(demes):
        deme.seats[judge.among(deme.seats).bottom(migrants)] = emigrants[index - 1]


def rehearse(scheme: Scheme, offspring: int) -> None:
    """Try the operators on made-up fitness, so that a faulty one is refused before any sample."""
    size, selection, replacement = scheme.population, scheme.selection, scheme.replacement
    rng = np.random.default_rng(0)
    if isinstance(selection, Selection):
        chosen = selection.choose(
            selection.draw(size, scheme.parents, rng), Judge.of(rng.random(size))
        )
        _check_slots(selection, "choose", chosen, size, scheme.parents, distinct=False)
    kept = replacement.keep(Judge.of(rng.random(size)))
    _check_slots(replacement, "keep", kept, size, None)
    contenders = len(kept) + offspring
    if contenders < size:
        raise ArgumentError(
            f"{type(replacement).__name__} keeps {len(kept)} individuals, so a population of "
            f"{size} needs at least {size - len(kept)} offspring, not {offspring}."
        )
    survivors = replacement.survivors(Judge.of(rng.random(contenders)), size)
    _check_slots(replacement, "survivors", survivors, contenders, size)


def _check_slots(
    operator: object, method: str, slots: Any, limit: int, count: int | None, distinct: bool = True
) -> None:
    array = np.asarray(slots)
    is_valid = array.ndim == 1 and count in (None, len(array))
    if is_valid and len(array):
        is_valid = array.dtype.kind in "iu" and array.min() >= 0 and array.max() < limit
    if not is_valid or (distinct and len(set(array.tolist())) < len(array)):
        wanted = f"{f'{count} ' if count else ''}{'distinct ' if distinct else ''}whole numbers"
        raise ArgumentError(
            f"{type(operator).__name__}.{method} must return a list of {wanted} from 0 to "
            f"{limit - 1}, not {brief(slots)}."
        )
