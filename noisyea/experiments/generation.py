"""The cost of one good generation, with OCBA and with equal sampling (Schmidt 2007, §3.6)."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from noisyea.checks import whole
from noisyea.evolution.deme import Scheme
from noisyea.evolution.loop import Evolution
from noisyea.evolution.replacement import Comma, Elitism, Generational, Plus
from noisyea.evolution.selection import RandomSelection, StochasticUniversalSampling, Tournament
from noisyea.experiments.study import Finding, Study
from noisyea.experiments.testbeds import rpi2
from noisyea.ranking.samplers import OCBA, Fixed, Sampler
from noisyea.ranking.stopping import PGG
from noisyea.reports.style import BLUE, GREY, ORANGE, frame
from noisyea.requests import Run
from noisyea.text import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

K, DELTA, TARGET = 10, 0.2, 0.02
ALPHAS = (0.5, 0.3, 0.2, 0.1, 0.06, 0.04, 0.028, 0.02, 0.014, 0.01)
SIZES = (6, 12, 25, 45, 70, 100, 135, 180, 240, 320)
RUNS = 10_000


class Scenario(NamedTuple):
    """What a generation must decide, its share of the runs, and the samples published for it."""

    scheme: Scheme
    share: float
    equal: int | None = None
    ocba: int | None = None


SCENARIOS = {
    "(5, 10)": Scenario(Scheme(5, 10, RandomSelection(), Comma()), 1, equal=1160, ocba=385),
    "steady state": Scenario(Scheme(9, 2, Tournament(2), Plus()), 1, equal=845, ocba=240),
    "best only": Scenario(Scheme(K, K, RandomSelection(), Elitism()), 1 / 4),
    "full ranking": Scenario(Scheme(K, K, StochasticUniversalSampling(), Generational()), 1 / 12),
}


class Curve(NamedTuple):
    """An efficiency curve, with a row for each run and a column for each strictness."""

    samples: np.ndarray
    bad: np.ndarray

    def needs(self, weights: np.ndarray | None = None) -> float:
        """Return the mean samples at which `TARGET` of the generations are bad, or NaN.

        It is read off the line between the last point above the target and the next.
        """
        samples, rates = (np.average(column, axis=0, weights=weights) for column in self)
        (above,) = np.nonzero(rates > TARGET)
        if not len(above) or above[-1] == len(rates) - 1:
            return math.nan
        around = [above[-1] + 1, above[-1]]
        logs = np.log(np.maximum(rates[around], 0.5 / len(self.bad)))
        return float(np.interp(math.log(TARGET), logs, samples[around]))

    def error(self, rng: np.random.Generator) -> float:
        """Return the standard error of `needs`, by resampling the runs."""
        runs = len(self.bad)
        again = [self.needs(rng.multinomial(runs, np.full(runs, 1 / runs))) for _ in range(200)]
        found = [value for value in again if not math.isnan(value)]
        return float(np.std(found, ddof=1)) if len(found) > 1 else math.nan


def efficiency(
    scheme: Scheme, samplers: Sequence[Sampler], runs: int, rng: np.random.Generator
) -> Curve:
    """Run the first generation of an EA on random individuals, with ever stricter samplers.

    A stopping rule does not change where samples go, so each sampler carries on from the last:
    the samples and the decisions are those that it would have come to alone.
    """
    curve = Curve(np.empty((runs, len(samplers))), np.empty((runs, len(samplers))))
    for row in range(runs):
        instance, run = rpi2(K, rng), Run(rng, budget=10**9)
        evolution = Evolution(run, scheme, key=int)
        evolution.open([range(K)])
        for column, sampler in enumerate(samplers):
            evolution.sampler = sampler
            instance.serve(evolution.settle(), run)
            better, worse = instance.means[evolution.pairs.T]
            curve.samples[row, column] = run.spent
            curve.bad[row, column] = (worse - better > DELTA).any()
    return curve


def study(*, runs: int | None = None, seed: int = 0) -> Study:
    """Measure the samples that a generation needs if only 2% of generations may go wrong."""
    runs = RUNS if runs is None else whole("runs", runs, 2, 1_000_000)
    rng = np.random.default_rng(whole("seed", seed, 0))
    samplers: dict[str, Sequence[Sampler]] = {
        "Equal": [Fixed(size) for size in SIZES],
        "OCBA": [OCBA(PGG(1 - alpha, delta=DELTA)) for alpha in ALPHAS],
    }
    curves, needs, savings = {}, [], []
    for name, (scheme, share, *published) in SCENARIOS.items():
        size = max(round(share * runs), 2)
        found = []
        for (method, ladder), figure in zip(samplers.items(), published, strict=True):
            if figure or method == "OCBA":
                curve = curves[name, method] = efficiency(scheme, ladder, size, rng)
                found.append((curve.needs(), curve.error(rng)))
                needs.append(Finding(f"{name}, {method}", figure, *found[-1]))
        if (equal := published[0]) and (ocba := published[1]):
            ratio = found[1][0] / found[0][0]
            error = ratio * math.hypot(*(error / value for value, error in found))
            savings.append(
                Finding(name, round(100 - 100 * ocba / equal), 100 - 100 * ratio, 100 * error)
            )
    kept = []
    for (name, method), curve in curves.items():
        if method == "OCBA":
            bad = 100 * curve.bad[:, ALPHAS.index(TARGET)]
            kept.append(Finding(name, None, bad.mean(), bad.std(ddof=1) / len(bad) ** 0.5))
    remarks = [
        f"A generation of {K} individuals is bad if one of its pairs is wrong by more than "
        f"{DELTA}. The source ran 100,000. The best only has a quarter of the runs here, and "
        "the full ranking, which the source finds the most costly, a twelfth."
    ]
    if any(math.isnan(curve.needs()) for curve in curves.values()):
        remarks.append("A dash means that a curve did not cross the target. Ask for more runs.")
    return Study(
        f"The cost of a good generation (Schmidt 2007, §3.6), {runs:,} runs",
        {
            f"Mean samples for {percent(TARGET)} bad generations": needs,
            "Samples that OCBA saves, in percent": savings,
            f"Bad generations in percent, when OCBA stops at a PGG of {1 - TARGET}": kept,
        },
        remarks,
        {"generation": partial(_draw, curves)},
    )


def _draw(curves: dict[tuple[str, str], Curve], figure: "Figure") -> None:
    """Draw the efficiency curves and the target curves (Figures 3.6 and 3.7 of the source)."""
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=[3, 2])
    colours = dict(zip(SCENARIOS, [BLUE, ORANGE, GREY, "black"], strict=True))
    for (name, method), curve in curves.items():
        colour, rates = colours[name], curve.bad.mean(axis=0)
        errors = curve.bad.std(axis=0, ddof=1) / len(curve.bad) ** 0.5
        line = "-" if method == "OCBA" else "--"
        samples = curve.samples.mean(axis=0)
        left.errorbar(samples, rates, errors, c=colour, ls=line, lw=1.3, label=f"{name}, {method}")
        if method == "OCBA":
            right.errorbar(ALPHAS, rates, errors, c=colour, lw=1.3)
    published = [n for scenario in SCENARIOS.values() for n in scenario[2:] if n]
    left.plot(published, [TARGET] * len(published), "kx", label="published", zorder=5)
    left.set(xlabel="Mean samples", ylabel="Share of bad generations", title="Efficiency")
    left.set(yscale="log", xlim=(0, 1800), ylim=(0.005, 1))
    left.legend(fontsize="small")
    right.plot([0.01, 0.6], [0.01, 0.6], "k:", label="as asked")
    right.set(xscale="log", xlabel="Error rate asked for, α*", title="Target")
    right.legend(fontsize="small")
    for axes in (left, right):
        frame(axes, grid="xy")
