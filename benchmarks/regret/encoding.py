"""Any space as a unit cube, for the peers that search only real vectors."""

import numpy as np

import noisyea as ne


class Cube:
    """Reads a point of the unit cube as an ``x``.

    A whole number or a bit gets equal shares of its axis. A category has an axis for each choice
    and takes the largest, so that choices have no order. A permutation sorts random keys.
    Only the axes of numbers are `bounded`: CMA-ES does better where bits and keys roam freely.
    """

    def __init__(self, space):
        self.space, self.axes, self.bounded, self.dimension = space, [], [], 0
        for part in space.parts:
            width = len(getattr(part.variable, "choices", ())) or part.variable.width
            self.axes.append(slice(self.dimension, self.dimension + width))
            self.bounded += [isinstance(part.variable, ne.Real | ne.Integer)] * width
            self.dimension += width

    def decode(self, point):
        genome = np.empty(self.space.dimension)
        for (_, variable, genes), axes in zip(self.space.parts, self.axes, strict=True):
            if isinstance(variable, ne.Categorical):
                genome[genes] = point[axes].argmax()
            elif isinstance(variable, ne.Permutation):
                genome[genes] = point[axes].argsort()
            else:
                genome[genes] = scale(variable, point[axes])
        return self.space.decode(genome)


def scale(variable, shares):
    """Return the numbers that lie at these shares of a variable's range."""
    low, high = variable.bounds
    margin = 0 if isinstance(variable, ne.Real) else 0.5
    start, end = low - margin, high + margin
    if getattr(variable, "log", False):
        values = start * (end / start) ** shares
    else:
        values = start + (end - start) * shares
    return np.minimum(np.maximum(np.rint(values) if margin else values, low), high)
