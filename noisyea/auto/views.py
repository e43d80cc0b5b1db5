"""The ways in which an order can matter. Each is a linear model on features of a permutation."""

from abc import ABC, abstractmethod

import numpy as np

from noisyea.auto.effects import Effects


class View(ABC):
    """Features of orders, which are rows of items, and their fitted effects."""

    effects: Effects

    @abstractmethod
    def features(self, orders: np.ndarray) -> np.ndarray:
        """Return a row for each order."""

    def score(self, orders: np.ndarray) -> np.ndarray:
        """Return the sum of each order's effects."""
        return self.features(orders) @ self.effects.values


class Lateness(View):
    """How late each item comes, as when jobs have priorities."""

    def __init__(self, size: int) -> None:
        self._ramp = np.linspace(-1, 1, size)
        self.effects = Effects(size, size / 3)

    def features(self, orders: np.ndarray) -> np.ndarray:
        """Return each item's place, from −1 to 1."""
        return self._ramp[_places(orders)]

    def score(self, orders: np.ndarray) -> np.ndarray:
        """Return the sum of each order's effects."""
        return self.effects.values[orders] @ self._ramp


class Precedence(View):
    """Which of two items comes first, as when one job delays another."""

    def __init__(self, size: int) -> None:
        self._first, self._second = np.triu_indices(size, 1)
        self.effects = Effects(len(self._first), len(self._first) / 12)

    def features(self, orders: np.ndarray) -> np.ndarray:
        """Return a mark for each pair that is in its natural order."""
        places = _places(orders).T.astype(np.int16, order="C")
        return (places[self._first] < places[self._second]).T.astype(float)


class _Cells(View):
    """A view in which an order takes a few of many cells."""

    @abstractmethod
    def _cells(self, orders: np.ndarray) -> np.ndarray: ...

    def features(self, orders: np.ndarray) -> np.ndarray:
        """Return a mark for each cell."""
        marks = np.zeros((len(orders), len(self.effects.values)))
        marks[np.arange(len(orders))[:, None], self._cells(orders)] = 1
        return marks

    def score(self, orders: np.ndarray) -> np.ndarray:
        """Return the sum of each order's effects."""
        return self.effects.values[self._cells(orders)].sum(axis=1)


class Links(_Cells):
    """Which items are neighbours, on a tour that closes on itself or on a `depot`."""

    def __init__(self, size: int, *, depot: bool, directed: bool = False) -> None:
        self._depot, self._stops = depot, size + depot
        numbers = np.arange(self._stops**2).reshape(self._stops, -1)
        pairs = numbers if directed else np.minimum(numbers, numbers.T)
        self._links = np.unique(pairs.ravel(), return_inverse=True)[1]
        self.effects = Effects(self._links.max() + 1, size)

    def _cells(self, orders: np.ndarray) -> np.ndarray:
        end = np.full((len(orders), 1), orders.shape[1]) if self._depot else orders[:, :1]
        stops = np.concatenate([end, orders, end] if self._depot else [orders, end], axis=1)
        return self._links[stops[:, :-1] * self._stops + stops[:, 1:]]


class Places(_Cells):
    """Which item is in which place, as in an assignment."""

    def __init__(self, size: int) -> None:
        self._offsets = size * np.arange(size)
        self.effects = Effects(size * size, size)

    def _cells(self, orders: np.ndarray) -> np.ndarray:
        return orders + self._offsets


def views_for(size: int) -> list[View]:
    """Return the views that can be learnt, in fair time, for this many items."""
    views: list[View] = [Lateness(size)]
    if size <= 200:
        views += [Links(size, depot=True), Links(size, depot=False)]
    if size <= 60:
        views += [Precedence(size), Places(size), Links(size, depot=True, directed=True)]
    return views


def _places(orders: np.ndarray) -> np.ndarray:
    places = np.empty_like(orders)
    places[np.arange(len(orders))[:, None], orders] = np.arange(orders.shape[1])
    return places
