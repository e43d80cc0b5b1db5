"""Selecting a selection procedure (Schmidt 2007, §2.5): efficiency and target curves."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from noisyea.experiments.study import Finding, Study
from noisyea.experiments.testbeds import Instance, monotone, rpi1, rpi2, slippage
from noisyea.optimize import select_best
from noisyea.ranking.contest import Procedure
from noisyea.ranking.information import LL, LL1
from noisyea.ranking.prior import Prior
from noisyea.ranking.samplers import OCBA, Equal
from noisyea.ranking.sequential import KNPlusPlus
from noisyea.ranking.stopping import EOC, PGS
from noisyea.reports import style
from noisyea.results import SelectionResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TRUE_PRIOR = Prior(mean=0, eta=1, alpha=100, beta=99)
_ALPHAS = (0.25, 0.1, 0.04)
_LOSS = 0.01
_COLOURS = (style.GREY, style.PALE_BLUE, style.BLUE, "#2e8b57", "#8e5ea2", style.ORANGE)


class Bed(NamedTuple):
    """A test bed, with the δ* of its PGS rule, which also defines a bad choice, and of KN++."""

    draw: Callable[[np.random.Generator], Instance]
    delta: float
    zone: float


BEDS = {
    "SC (k = 10, δ = 0.5)": Bed(lambda _: slippage(10, 0.5), 0.0, 0.5),
    "MDM (k = 10, δ = 0.5)": Bed(lambda _: monotone(10, 0.5), 0.0, 0.5),
    "RPI1 (k = 5, δ* = 0.2)": Bed(partial(rpi1, 5), 0.2, 0.2),
    "RPI2 (k = 5, δ* = 0.2)": Bed(partial(rpi2, 5), 0.2, 0.2),
}


class Point(NamedTuple):
    """The mean samples and the mean loss at one value of a stopping parameter."""

    parameter: float
    samples: float
    samples_error: float
    loss: float
    loss_error: float

    @classmethod
    def of(cls, parameter: float, outcomes: Iterable[tuple[float, float]]) -> "Point":
        """Average the samples and the loss of some runs."""
        rows = np.array(list(outcomes), float)
        means, errors = rows.mean(axis=0), rows.std(axis=0, ddof=1) / math.sqrt(len(rows))
        return cls(parameter, means[0], errors[0], means[1], errors[1])


Curves = dict[str, list[Point]]


def selections(
    draw: Callable[[np.random.Generator], Instance], procedure: Procedure, runs: int, seed: int
) -> Iterator[tuple[Instance, SelectionResult]]:
    """Run `select_best` on one instance after another."""
    rng = np.random.default_rng(seed)
    for _ in range(runs):
        instance = draw(rng)
        systems = list(zip(instance.means.tolist(), instance.deviations.tolist(), strict=True))
        result = select_best(
            _simulate, systems, direction="maximize", procedure=procedure, rng=rng, progress=False
        )
        yield instance, result


def _simulate(system: tuple[float, float], rng: np.random.Generator) -> float:
    return rng.normal(*system)


def bad_choices(bed: Bed, procedure: Procedure, alpha: float, runs: int) -> Point:
    """Measure the mean samples, and how often the choice is worse than the best by over δ*."""
    return Point.of(
        alpha,
        (
            (result.nfev, truth.means.max() - truth.means[result.index] > bed.delta)
            for truth, result in selections(bed.draw, procedure, runs, seed=1)
        ),
    )


def opportunity_cost(procedure: Procedure, parameter: float, runs: int, seed: int = 0) -> Point:
    """Measure the mean samples and the true EOC on RPI1 with k = 5.

    The instances come from a known prior. So each run's cost is averaged over instances drawn from
    its posterior, which leaves the mean as it is and removes most of the noise.
    """
    rng = np.random.default_rng([seed, 1])
    _, eta, alpha, beta = TRUE_PRIOR._folded(1.0)

    def cost(result: SelectionResult) -> float:
        n, mean, s = np.array([(a.n, a.mean, a.standard_deviation) for a in result.alternatives]).T
        scale = beta + ((n - 1) * s**2 + eta * n / (eta + n) * mean**2) / 2
        df = 2 * alpha + n
        errors = np.sqrt(2 * scale / df / (eta + n))
        means = n * mean / (eta + n) + errors * rng.standard_t(df, (100, len(n)))
        return float((means.max(axis=1) - means[:, result.index]).mean())

    results = selections(partial(rpi1, 5), procedure, runs, seed)
    return Point.of(parameter, ((result.nfev, cost(result)) for _, result in results))


def samples_for(loss: float, curve: list[Point]) -> tuple[float, float]:
    """Read the samples for a loss off a line through the logarithms, with their standard error."""
    _, samples, samples_error, losses, loss_error = np.array(curve).T
    if not losses.all():
        return math.nan, math.nan
    x, y = np.log(losses / loss), np.log(samples)
    slopes, weights = np.linalg.pinv(np.c_[x, np.ones(len(x))])
    errors = np.hypot(samples_error / samples, (slopes @ y) * loss_error / losses)
    return math.exp(weights @ y), math.exp(weights @ y) * math.hypot(*(weights * errors))


def _savings(runs: int) -> tuple[Curves, list[Finding]]:
    """Repeat Figure 2.19."""
    costs = (0.03, 0.02, 0.013, 0.008)
    steps: dict[str, tuple[int, Callable[..., Procedure], tuple[float, ...]]] = {
        "Equal, budget": (291, lambda n: Equal(budget=n, batch=n), (200, 260, 320, 400)),
        "OCBA_LL, budget": (164, lambda n: OCBA(budget=n), (110, 145, 180, 230)),
        "OCBA_LL, EOC rule": (94, lambda cost: OCBA(EOC(cost)), costs),
        "The same, true prior": (79, lambda cost: OCBA(EOC(cost), prior=TRUE_PRIOR), costs),
    }
    curves = {
        name: [opportunity_cost(make(value), value, runs, i) for i, value in enumerate(values)]
        for name, (_, make, values) in steps.items()
    }
    return curves, [Finding(n, steps[n][0], *samples_for(_LOSS, c)) for n, c in curves.items()]


def _against_kn(runs: int) -> list[Finding]:
    bed, findings = Bed(partial(rpi1, 5), 0.4, 0.4), []
    for name, published, procedure in [
        ("OCBA_LL, PGS rule", 57, OCBA(PGS(0.99, delta=0.4), "eoc")),
        ("KN++", 161, KNPlusPlus(0.4, 0.99)),
    ]:
        point = bad_choices(bed, procedure, 0.01, runs)
        findings += [
            Finding(f"{name}: samples", published, point.samples, point.samples_error),
            Finding(f"{name}: share of bad choices", None, point.loss, point.loss_error),
        ]
    return findings


def _curves(bed: Bed, runs: int) -> Curves:
    curves: Curves = {}
    for alpha in _ALPHAS:
        stop = PGS(1 - alpha, delta=bed.delta)
        procedures = {
            "Equal": Equal(stop),
            "OCBA_δ*": OCBA(stop),
            "OCBA_LL": OCBA(stop, "eoc"),
            "LL": LL(stop),
            "LL₁": LL1(stop),
            "KN++": KNPlusPlus(bed.zone, 1 - alpha),
        }
        for name, procedure in procedures.items():
            curves.setdefault(name, []).append(bad_choices(bed, procedure, alpha, runs))
    return curves


def study(*, runs: int | None = None) -> Study:
    """Run the study, with `runs` selections for each point of a curve."""
    runs = runs or 600
    savings, counts = _savings(2 * runs)
    against_kn = _against_kn(6 * runs)
    beds = {name: _curves(bed, runs) for name, bed in BEDS.items()}
    at_one_target = [
        Finding(f"{bed.split()[0]}, {name} ({p.loss:.1%} bad)", None, p.samples, p.samples_error)
        for bed, curves in beds.items()
        for name, curve in curves.items()
        for p in curve
        if p.parameter == _ALPHAS[-1]
    ]
    return Study(
        f"Selection procedures (Schmidt 2007, §2.5), with n0 = 6 and {runs:,} runs or more a point",
        {
            f"Mean samples for a true EOC of {_LOSS} (RPI1, k = 5, η = 1, α = 100)": counts,
            "Stopping at α* = 0.01 with δ* = 0.4, on the same test bed": against_kn,
            f"Mean samples when stopping at α* = {_ALPHAS[-1]}": at_one_target,
        },
        [
            _verdict([*counts, *against_kn]),
            "The source has 100,000 runs a point. Here, error rates below "
            f"{min(10 / runs, 1):.1%} rest on fewer than ten bad choices.",
        ],
        {
            "selection-savings": partial(_draw_savings, savings),
            "selection-efficiency": partial(_draw_beds, beds, False),
            "selection-target": partial(_draw_beds, beds, True),
        },
    )


def _verdict(findings: list[Finding]) -> str:
    missed = [
        found.quantity
        for found in findings
        if found.published is not None
        and not abs(float(found.measured) - float(found.published))
        <= 3 * (found.standard_error or 0)
    ]
    if not missed:
        return "Every published count lies within three standard errors of the measured one."
    return f"More than three standard errors from the published count: {'; '.join(missed)}."


def _lines(ax: "Axes", curves: Curves, is_target: bool) -> None:
    style.frame(ax, grid="xy")
    for (name, curve), colour, marker in zip(curves.items(), _COLOURS, "osD^vx", strict=False):
        shown = [point for point in curve if point.loss]
        x = [point.parameter if is_target else point.samples for point in shown]
        ax.plot(x, [p.loss for p in shown], color=colour, marker=marker, markersize=4, label=name)
    if is_target:
        ax.plot(_ALPHAS, _ALPHAS, color="black", linestyle=":", linewidth=1)
        ax.set_xscale("log")
        ax.set_xticks(_ALPHAS, map(str, _ALPHAS))
        ax.set_xticks([], minor=True)


def _draw_savings(curves: Curves, figure: "Figure") -> None:
    ax = figure.subplots()
    _lines(ax, curves, False)
    ax.axhline(_LOSS, color="black", linestyle=":", linewidth=1)
    ax.set(xlabel="Mean samples", ylabel="True expected opportunity cost", yscale="log")
    style.tidy_log(ax.yaxis)
    figure.legend(loc="outside upper center", ncols=len(curves), frameon=False)


def _draw_beds(beds: dict[str, Curves], is_target: bool, figure: "Figure") -> None:
    axes = figure.subplots(1, len(beds), sharey=True)
    for ax, (name, curves) in zip(axes, beds.items(), strict=True):
        _lines(ax, curves, is_target)
        ax.set_title(name, fontsize="medium")
        ax.set_xlabel("Target α*" if is_target else "Mean samples")
    axes[0].set(ylabel="Share of bad choices", ylim=(0.001, 0.4), yscale="log")
    style.tidy_log(axes[0].yaxis)
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False
    )
