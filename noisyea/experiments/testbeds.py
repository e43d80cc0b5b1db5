"""The test beds of Schmidt (2007, §2.4): normal alternatives with known means. Larger is better."""

from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from noisyea.requests import Reply, Run, Steps

T = TypeVar("T")


class Instance(NamedTuple):
    """The true means and standard deviations of some alternatives."""

    means: np.ndarray
    deviations: np.ndarray

    def serve(self, steps: Steps[T], run: Run) -> T:
        """Answer a generator's batches, whose candidates are indices, and return its result.

        It stands in for the driver where a study makes millions of replications. The noise comes
        from ``run.rng``, and is independent whatever the streams.
        """
        means, deviations = self.means.tolist(), self.deviations.tolist()
        noise = _normals(run.rng)
        try:
            batch = next(steps)
            while True:
                if batch.counts is None and len(batch.candidates) == 1:
                    index = batch.candidates[0]
                    values = np.array([means[index] + deviations[index] * next(noise)])
                else:
                    which = np.repeat(batch.candidates, batch.counts or 1)
                    draws = run.rng.standard_normal(len(which))
                    values = self.means[which] + self.deviations[which] * draws
                run.spent += len(values)
                batch = steps.send(Reply(values))
        except StopIteration as stop:
            return stop.value


def _normals(rng: np.random.Generator) -> Iterator[float]:
    while True:
        yield from rng.standard_normal(64).tolist()


def slippage(k: int, delta: float, rho: float = 1.0) -> Instance:
    """Return SC: all others lie `delta` behind the first, whose variance is `rho` times theirs."""
    return _structured(np.minimum(np.arange(k), 1), delta, rho)


def monotone(k: int, delta: float, rho: float = 1.0) -> Instance:
    """Return MDM: each lies `delta` ahead of the next, and has `rho` times its variance."""
    return _structured(np.arange(k), delta, rho)


def _structured(steps: np.ndarray, delta: float, rho: float) -> Instance:
    # This keeps the variance of the difference between the first two at 2, for every rho.
    first = 2 * rho / (1 + rho)
    return Instance(-float(delta) * steps, np.sqrt(first / float(rho) ** steps))


def rpi1(k: int, rng: np.random.Generator, eta: float = 1.0, alpha: float = 100.0) -> Instance:
    """Draw RPI1: σ² ~ InvGamma(alpha, alpha − 1), and a mean from Normal(0, σ² / eta)."""
    deviations = _deviations(k, rng, alpha)
    return Instance(rng.normal(0, deviations / eta**0.5), deviations)


def rpi2(
    k: int,
    rng: np.random.Generator,
    eta: float = 1.0,
    alpha: float = 100.0,
    *,
    negative: bool = True,
) -> Instance:
    """Draw RPI2: variances as in RPI1, and means that are ± exponential with mean σ / √eta.

    With `negative` means many alternatives are close to the best, and otherwise few.
    """
    deviations = _deviations(k, rng, alpha)
    means = rng.exponential(deviations / eta**0.5)
    return Instance(-means if negative else means, deviations)


def _deviations(k: int, rng: np.random.Generator, alpha: float) -> np.ndarray:
    return np.sqrt((alpha - 1) / rng.gamma(alpha, size=k))
