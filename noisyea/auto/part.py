"""What the search asks of the distribution over one kind of variable."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from noisyea.auto.noise import Noise
from noisyea.space import Genome


class Lesson(NamedTuple):
    """A generation as one part sees it. Values are relative to the mean of their block.

    Attributes
    ----------
    genomes : array
    outputs : array
        A row for each genome: its value less what the other parts explain, then its slacks.
    prices : array
        Weights that turn outputs into the merit which is to be raised.
    errors : array
        What no part had predicted of the merit.
    block : int
        How many genomes in a row shared a stream.
    scales : array
        For each block, the factor on the spread with which it was drawn.
    is_hemmed : bool
        Whether the edge of the feasible region is in the way.
    is_patient : bool
        Whether there is still time to average over ripples, and not yet to climb one.
    noise : Noise
    budget : int
        The replications that this climb may spend.
    progress : float
        The share of them that is spent.
    """

    genomes: np.ndarray
    outputs: np.ndarray
    prices: np.ndarray
    errors: np.ndarray
    block: int
    scales: np.ndarray
    is_hemmed: bool
    is_patient: bool
    noise: Noise
    budget: int
    progress: float

    @property
    def merits(self) -> np.ndarray:
        """The outputs at their prices."""
        return self.outputs @ self.prices


class Part(ABC):
    """A distribution over some genes, with a regression model of what they add to the merit."""

    genes: np.ndarray

    @abstractmethod
    def draw(self, rng: np.random.Generator, scales: np.ndarray) -> np.ndarray:
        """Return a row of genes for each of `scales`, which widen or narrow a spread."""

    @abstractmethod
    def centre(self) -> np.ndarray:
        """Return the genes that seem best."""

    @abstractmethod
    def features(self, genomes: np.ndarray) -> np.ndarray:
        """Return a row of regressors for each genome."""

    @abstractmethod
    def predict(self, genomes: np.ndarray) -> np.ndarray:
        """Return what the genes add to the merit, up to a constant."""

    @abstractmethod
    def learn(self, lesson: Lesson) -> None:
        """Refit the model, and move the distribution."""

    @abstractmethod
    def is_settled(self) -> bool:
        """Tell whether the distribution can hardly become narrower."""

    @abstractmethod
    def blend(
        self, rng: np.random.Generator, anchor: Genome, genomes: np.ndarray, shares: np.ndarray
    ) -> np.ndarray:
        """Return genes that lie `shares` (a column) of the way from `anchor` to `genomes`."""
