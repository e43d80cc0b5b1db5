"""Permutations: a population that anneals on a model of what makes an order good."""

import math

import numpy as np

from noisyea.auto.noise import TINY, centred
from noisyea.auto.part import Lesson, Part
from noisyea.auto.views import views_for
from noisyea.space import Genome

_STEPS, _TRIES = 8, 16
_HEAT = 7.0  # In standard errors of a mean over all replications so far.
_PARENTS = 0.25
_FADE = 1.5  # How often real errors make the views start afresh in a budget.


class Orderings(Part):
    """A permutation.

    Several views predict each generation, and are then mixed by how well they did (stacking). The
    best orders of a generation are the parents of the next. Each child walks from its parent by
    insertions, reversals and swaps that the model favours, at a heat that falls with its doubt.
    """

    def __init__(
        self, genes: np.ndarray, rng: np.random.Generator, start: Genome | None, progress: float
    ) -> None:
        self.genes, self._rng, size = genes, rng, len(genes)
        self._views = views_for(size)
        self._shares: np.ndarray = np.zeros(len(self._views))
        self._gram = np.zeros((len(self._views), len(self._views) + 1))
        self._best = rng.permutation(size) if start is None else self._orders(start)
        self._moves = _moves(rng, size, min(8 * size * size, 1_000_000 // size + 8))
        # An earlier search's answer is left only as fast as the new model earns trust.
        self._parents = self._best[None] if progress else None
        self._heat, self._seen, self._is_continued = 0.0, 0, progress > 0

    def draw(self, rng: np.random.Generator, scales: np.ndarray) -> np.ndarray:
        """Return children of the parents, of which few are alike."""
        if self._parents is None:
            return rng.random((len(scales), len(self.genes))).argsort(axis=1)
        orders = self._parents[rng.integers(len(self._parents), size=len(scales))]
        steps = min(_STEPS, self._seen // (5 * len(self.genes))) if self._is_continued else _STEPS
        orders = self._walk(orders, steps, _TRIES, self._heat)
        for _ in range(2):
            firsts = {order.tobytes(): row for row, order in enumerate(orders)}
            twins = np.delete(np.arange(len(orders)), list(firsts.values()))
            moves = self._moves[rng.integers(len(self._moves), size=len(twins))]
            orders[twins] = orders[twins[:, None], moves]
        return orders

    def centre(self) -> np.ndarray:
        """Return the order that the model likes best."""
        return self._best

    def features(self, genomes: np.ndarray) -> np.ndarray:
        """Return the features of the view that predicts best."""
        return self._views[self._shares.argmax()].features(self._orders(genomes))

    def predict(self, genomes: np.ndarray) -> np.ndarray:
        """Return the mixture of the views' scores."""
        return self._score(self._orders(genomes))

    def is_settled(self) -> bool:
        """Never, since the heat is paced to last the whole budget."""
        return False

    def blend(
        self, rng: np.random.Generator, anchor: Genome, genomes: np.ndarray, shares: np.ndarray
    ) -> np.ndarray:
        """Return the items sorted by their places, some taken from `genomes` and most not."""
        places = self._orders(genomes).argsort(axis=1)
        is_taken = rng.random(places.shape) < shares
        mixed = np.where(is_taken, places, self._orders(anchor).argsort())
        return (mixed + rng.random(places.shape)).argsort(axis=1)

    def learn(self, lesson: Lesson) -> None:
        """Refit and remix the views, choose the parents, and cool."""
        orders, merits, noise = self._orders(lesson.genomes), lesson.merits, lesson.noise
        self._remix(orders, lesson)
        for view in self._views:
            fade = _FADE * noise.real * len(orders) / lesson.budget
            view.effects.learn(view.features(orders), lesson, fade)
        pool = np.concatenate([orders, [self._best]])
        scores = self._score(pool)
        denoised = scores[:-1] + noise.real / 2 * (merits - centred(scores[:-1], lesson.block))
        self._parents = orders[np.argsort(-denoised)[: math.ceil(_PARENTS * len(orders))]]
        self._seen += len(orders)
        # Heat makes errors, so errors must not make heat: it may rise only slowly.
        heat = _HEAT * math.sqrt(noise.variance / self._seen) * (1.1 - lesson.progress)
        self._heat = min(heat, 1.02 * self._heat or heat)
        steps = 0 if self._is_continued and self._seen < 10 * len(self.genes) else 4
        self._best = self._walk(pool[[scores.argmax()]], steps, 128, 0)[0]

    def _orders(self, genomes: np.ndarray) -> np.ndarray:
        return genomes[..., self.genes].astype(int)

    def _score(self, orders: np.ndarray) -> np.ndarray:
        mixture = zip(self._shares, self._views, strict=True)
        return sum(
            (share * view.score(orders) for share, view in mixture if share), 0.0 * orders[:, 0]
        )

    def _remix(self, orders: np.ndarray, lesson: Lesson) -> None:
        """Regress the merits on what the views foretold, and drop those that add little."""
        merits, count = lesson.merits, len(self._views)
        guesses = centred(
            np.column_stack([view.score(orders) for view in self._views]), lesson.block
        )
        unit = merits @ merits + len(merits) * lesson.noise.variance + TINY
        self._gram = 0.95 * self._gram + guesses.T @ np.column_stack([guesses, merits]) / unit
        gram = self._gram[:, :-1] + np.eye(count) / len(merits)
        moment = self._gram[:, -1] + 1 / (count * len(merits))
        used = np.arange(count)
        while (shares := np.linalg.solve(gram[used][:, used], moment[used])).min() < 0.05:
            if len(used) == 1:
                break
            used = np.delete(used, shares.argmin())
        self._shares = np.bincount(used, np.maximum(shares, 0.05), count).astype(float)

    def _walk(self, orders: np.ndarray, steps: int, tries: int, heat: float) -> np.ndarray:
        """At each step let every order stay, or take one of some moves, with Boltzmann's odds."""
        rows, size = np.arange(len(orders)), len(self.genes)
        for _ in range(steps):
            moves = self._moves[self._rng.integers(len(self._moves), size=tries)]
            moves[0] = np.arange(size)
            options = orders[:, moves]
            scores = self._score(options.reshape(-1, size)).reshape(-1, tries)
            orders = options[rows, (scores + heat * self._rng.gumbel(size=scores.shape)).argmax(1)]
        return orders


def _moves(rng: np.random.Generator, size: int, count: int) -> np.ndarray:
    """Return rearrangements of one stretch of places each, with every scale of length as likely.

    Half rotate the stretch, which moves an item or a run of items. The others reverse it, or
    swap its ends.
    """
    span = (size ** rng.random((count, 1))).astype(int).clip(1, size - 1)
    first = rng.integers(size - span)
    at, kind = np.arange(size) - first, rng.integers(4, size=(count, 1))
    turn = np.where(rng.random((count, 1)) < 0.2, rng.integers(span) + 1, np.where(kind, span, 1))
    mirrored = np.where((kind == 2) | (at == 0) | (at == span), span - at, at)
    inside = np.where(kind < 2, (at + turn) % (span + 1), mirrored)
    return first + np.where((at >= 0) & (at <= span), inside, at)
