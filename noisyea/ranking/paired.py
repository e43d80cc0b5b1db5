"""The spread of the paired differences between every two alternatives."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

_MOST_KEPT = 1_000
_TILE = 120


class PairedSquares:
    """Sums of squared deviations of paired differences, among alternatives that only drop out.

    Up to 1,000 alternatives the matrix of cross products is kept up to date. Beyond that the
    values are kept instead, the products are formed tile by tile, and `beaten` looks only when
    the sample has grown by a tenth.
    """

    def __init__(self, k: int) -> None:
        self.n = 0
        self._live = np.arange(k)
        self._origin = np.zeros(k)
        self._sums, self._norms = np.zeros((2, k))
        self._held: list[np.ndarray] = []
        self._products: np.ndarray | None = None
        self._next_look = 0.0

    def add(self, live: np.ndarray, values: np.ndarray) -> None:
        """Take a row of new values for each of the `live` alternatives, in ascending order."""
        if len(live) < len(self._live):
            kept, self._live = np.searchsorted(self._live, live), live
            self._origin, self._sums = self._origin[kept], self._sums[kept]
            self._norms, self._held = self._norms[kept], [part[kept] for part in self._held]
            if self._products is not None:
                self._products = self._products[kept][:, kept]
        if not self.n:
            self._origin = values[:, 0].copy()
        # Shifting a row or a column changes no spread of differences, and saves digits.
        values = values - self._origin[:, None]
        own = np.einsum("ij,ij->i", values, values)
        values -= values[(self._norms + own).argmin()].copy()
        self.n += values.shape[1]
        self._sums += values.sum(axis=1)
        self._norms += np.einsum("ij,ij->i", values, values)
        self._held.append(values)
        if len(live) <= _MOST_KEPT:
            held, self._held = np.hstack(self._held), []
            self._products = held @ held.T + (0 if self._products is None else self._products)

    def largest(self) -> float:
        """Return the largest sum of squares of any pair."""
        return max(float(squares.max()) for _, _, squares in self._tiles())

    def beaten(self, means: np.ndarray, margin: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Tell which trail another by more than the `margin` for their sum of squares."""
        result = np.zeros(len(means), dtype=bool)
        if self._products is not None or self.n >= self._next_look:
            self._next_look = 1.1 * self.n
            for rows, columns, squares in self._tiles():
                leads, margins = means[rows, None] - means[columns], margin(squares)
                result[columns] |= (leads > margins).any(axis=0)
                if rows != columns:
                    result[rows] |= (-leads > margins).any(axis=1)
        return result

    def _tiles(self) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """Yield one triangle of the matrix, in pieces that fit the processor's cache."""
        if self._held:
            self._held = [np.hstack(self._held)]
        # Rounding must not make a constant difference look as if it varied.
        spread = self._norms * (1 - 1e-12) - self._sums**2 / self.n
        parts = [slice(start, start + _TILE) for start in range(0, len(spread), _TILE)]
        for rows, columns in itertools.combinations_with_replacement(parts, 2):
            squares = self._sums[rows, None] / self.n * self._sums[columns]
            if self._products is None:
                squares -= self._held[0][rows] @ self._held[0][columns].T
            else:
                squares -= self._products[rows, columns]
            squares *= 2
            squares += spread[rows, None] + spread[columns]
            yield rows, columns, np.maximum(squares, 0, out=squares)
