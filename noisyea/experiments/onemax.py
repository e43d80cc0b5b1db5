"""Noise-adjusted tournaments over whole runs on noisy onemax (Schmidt 2007, §4.3.3)."""

import dataclasses
import random
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from noisyea.checks import settings, whole
from noisyea.evolution.ea import EA
from noisyea.evolution.nats import NATS, AlphaC
from noisyea.evolution.pool import Pool
from noisyea.experiments.study import Finding, Study
from noisyea.optimize import maximize
from noisyea.ranking.samplers import Fixed
from noisyea.requests import Steps
from noisyea.space import Binary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BITS, POPULATION, GAMMA = 1000, 20, 0.2
STANDARD_EFFORT = 80 * POPULATION
RUNS, GENERATIONS = 5, 1000


class Method(NamedTuple):
    """A selection, the noise that it meets, and what the source says of its fitness and effort."""

    selection: NATS
    sigma: float
    fitness: str | None = None
    effort: float | str | None = None


_STANDARD = NATS(GAMMA, Fixed(40), rule="standard", shared=False)
NOISE_FREE = "noise-free"
METHODS = {
    NOISE_FREE: Method(NATS(GAMMA, Fixed(1), rule="standard"), 0),
    "standard, σ = 2": Method(_STANDARD, 2, "no visible gap", 100),
    "standard, σ = 5": Method(_STANDARD, 5, "behind", 100),
    "standard, σ = 10": Method(_STANDARD, 10, "behind", 100),
    "NATS, fresh": Method(NATS(GAMMA, AlphaC(), shared=False), 2, "no visible gap", "at most 19"),
    "NATS, shared": Method(NATS(GAMMA, AlphaC()), 2),
}


@settings
class _Watched(NATS):
    """NATS that notes the true mean fitness of each population, which no result could know."""

    fitness: list[float] = dataclasses.field(default_factory=list, repr=False)

    def _play(self, pool: Pool, members: np.ndarray, count: int) -> Steps[np.ndarray]:
        ones = np.array([member.individual.sum() for member in pool.distinct])
        self.fitness.append(ones[members].mean())
        return super()._play(pool, members, count)


def _flip_bits(bits: list[int]) -> tuple[list[int]]:
    """Flip each bit with probability 1/length, like DEAP's mutFlipBit but by skipping ahead."""
    rate = -np.log1p(-1 / len(bits))
    position = int(random.expovariate(rate))
    while position < len(bits):
        bits[position] ^= 1
        position += 1 + int(random.expovariate(rate))
    return (bits,)


def evolve(method: Method, generations: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the true mean fitness and the effort in percent, from the first population on."""
    from deap import tools

    def simulate(x: np.ndarray, rng: np.random.Generator, size: int) -> np.ndarray:
        return rng.normal(x.sum(), method.sigma, size)

    options = {f.name: getattr(method.selection, f.name) for f in dataclasses.fields(NATS)}
    selection = _Watched(**options)
    result = maximize(
        simulate,
        Binary(BITS),
        budget=2 * STANDARD_EFFORT * (generations + 1),
        algorithm=EA(
            POPULATION,
            selection=selection,
            mate=tools.cxOnePoint,
            crossover_rate=0.6,
            mutate=_flip_bits,
        ),
        vectorized=True,
        rng=seed,
        callback=lambda state: state.nit > generations,
        progress=False,
    )
    spent = np.array([entry["replications"] for entry in result.history])
    return np.array(selection.fitness), 100 * spent / STANDARD_EFFORT


def study(*, runs: int | None = None, generations: int = GENERATIONS, seed: int = 0) -> Study:
    """Run the source's genetic algorithm with each way of selecting, and compare the curves."""
    runs = RUNS if runs is None else whole("runs", runs, 2, 10_000)
    generations = whole("generations", generations, 1, 50_000)
    seeds = np.random.default_rng(whole("seed", seed, 0)).integers(2**31, size=(len(METHODS), runs))
    fitness, effort = {}, {}
    for (name, method), row in zip(METHODS.items(), seeds.tolist(), strict=True):
        curves = np.array([evolve(method, generations, own_seed) for own_seed in row])
        fitness[name], effort[name] = curves[:, 0], curves[:, 1]
    del effort[NOISE_FREE]

    reference, reference_error = _mean(fitness[NOISE_FREE].mean(axis=1))
    leads = []
    for name in effort:
        level, error = _mean(fitness[name].mean(axis=1))
        error = np.hypot(error, reference_error)
        leads.append(Finding(name, METHODS[name].fitness, level - reference, error))
    return Study(
        f"Onemax with {BITS} bits (Schmidt 2007, §4.3.3), {runs} runs of {generations:,} "
        "generations",
        {
            "True mean fitness of the last population": [
                Finding(name, None, *_mean(curves[:, -1])) for name, curves in fitness.items()
            ],
            "Lead over the noise-free curve in bits, averaged over the generations": leads,
            f"Samples in percent of {STANDARD_EFFORT:,} a generation": [
                Finding(name, METHODS[name].effort, *_mean(curves.mean(axis=1)))
                for name, curves in effort.items()
            ],
        },
        [
            "The standard tournament takes 40 samples of each contestant. NATS uses α_c sampling "
            "and meets σ = 2; sharing samples between tournaments is not in the source. A "
            "tournament between equal genomes is not sampled.",
            "The source shows fitness only in plots, of 40 runs. Onemax hides small errors of "
            "selection, so `noisyea reproduce nats` is the sharper test.",
        ],
        {"onemax": partial(_draw, fitness, effort)},
    )


def _mean(runs: np.ndarray) -> tuple[float, float]:
    """Return the mean over the first axis, and its standard error."""
    return runs.mean(axis=0), runs.std(axis=0, ddof=1) / len(runs) ** 0.5


def _draw(
    fitness: Mapping[str, np.ndarray], effort: Mapping[str, np.ndarray], figure: "Figure"
) -> None:
    """Draw Figures 4.8, 4.12 and 4.13 of the source, with bands of two standard errors."""
    standard = [name for name in METHODS if name.startswith("standard")]
    adjusted = [name for name in METHODS if name.startswith("NATS")]
    panels = [
        ("More noise", "True mean fitness", fitness, [NOISE_FREE, *standard]),
        ("Fewer samples, σ = 2", "True mean fitness", fitness, [NOISE_FREE, *adjusted]),
        ("Effort", "Samples in percent of the standard", effort, adjusted),
    ]
    axes = figure.subplots(1, 3)
    for ax, (title, quantity, curves, names) in zip(axes, panels, strict=True):
        for name in names:
            mean, error = _mean(curves[name])
            colour = "black" if name == NOISE_FREE else f"C{list(METHODS).index(name) - 1}"
            steps = np.arange(curves[name].shape[1])
            ax.fill_between(steps, mean - 2 * error, mean + 2 * error, fc=colour, alpha=0.25)
            ax.plot(steps, mean, color=colour, lw=1 if curves is fitness else 0.5, label=name)
        ax.set(title=title, xlabel="Generation", ylabel=quantity)
        ax.grid(alpha=0.3)
    axes[1].sharey(axes[0])
    axes[2].axhline(19, color="black", ls=":", label="published bound")
    axes[2].set_ylim(bottom=0)
    for ax in axes:
        ax.legend(loc="lower right", fontsize="small")
