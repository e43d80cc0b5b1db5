"""Sequential elimination against equal sampling, under a budget (Gonen 2004)."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from noisyea.checks import whole
from noisyea.experiments import missile
from noisyea.experiments.study import Finding, Study
from noisyea.ranking.contest import Contest, Procedure
from noisyea.ranking.elimination import SMCB
from noisyea.requests import Reply, Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RUNS = 1_000
"""About as many as Gonen seems to have used, going by the steps between his figures."""

SEPARATIONS = tuple(step / 10 for step in range(1, 11))
GRADUAL, HALF_AND_HALF = np.array([0, 1, 2, 3, 4]), np.array([0, 1, 1, 4, 4])
METHODS = {
    "known σ, P* = 0.8": SMCB(0.8, sigma=1),
    "known σ, P* = 0.99": SMCB(0.99, sigma=1),
    "unknown σ, P* = 0.8": SMCB(0.8),
    "unknown σ, P* = 0.99": SMCB(0.99),
}
# A row for each method and a column for each separation.
TABLE_1 = (
    (-1, 0, 3, 4, 3, 2, 1, 0, 0, 0),
    (-1, -1, 0, 0, 1, 2, 1, 0, 0, 0),
    (-1, 0, 1, 0, 0, 1, 0, 0, 0, 0),
    (0, 0, 0, 0, 0, 1, 0, 0, 0, 0),
)
TABLE_2 = (
    (29, -22, -85, -137, -99, -136, -104, -24, 17, 20),
    (52, 23, 33, -79, -149, -160, -139, -80, -37, -30),
    (1, -7, 18, -62, -42, -63, -54, 0, 35, 20),
    (-2, 0, 3, -8, -25, -36, -34, -39, -19, -10),
)
# For each budget a row for known and one for unknown σ, and a column for each scenario.
TABLE_3 = {
    50: ((22, -9, 24, 137, 5, 20, 30, 55, 47, 21), (-5, 0, -16, -34, 0, -5, -4, 0, -8, -10)),
    100: ((106, 27, 146, 316, 1, 4, 22, 10, 32, 3), (6, -9, -13, -2, 2, -13, -1, -18, 6, -8)),
}

Outputs: TypeAlias = Callable[[int], np.ndarray]
"""Returns a row of that many outputs for each option."""
Curves: TypeAlias = dict[str, list[Finding]]


def choice(procedure: Procedure, outputs: np.ndarray, budget: int, rng: np.random.Generator) -> int:
    """Return the option that `procedure` selects, if it reads its replications from `outputs`."""
    run = Run(rng, budget, sign=-1.0)
    steps, read = procedure._select(Contest(run, len(outputs), budget)), 0
    try:
        batch = next(steps)
        while batch.counts:  # All the survivors are sampled equally.
            values = outputs[batch.candidates, read : read + batch.counts[0]]
            read, run.spent = read + batch.counts[0], run.spent + values.size
            batch = steps.send(Reply(-values.ravel()))
    except StopIteration as stop:
        return stop.value.index
    raise AssertionError("An elimination procedure asked for a batch without counts.")


def against_equal(
    procedures: Sequence[Procedure],
    outputs: Outputs,
    scores: np.ndarray,
    budget: int,
    runs: int,
    rng: np.random.Generator,
) -> list[tuple[float, float]]:
    """Return each procedure's mean score less that of equal sampling, and the standard error.

    ``scores[i]`` is the score for selecting option i. All see the same outputs in a run.
    """
    differences = np.empty((len(procedures), runs))
    for column in differences.T:
        table = outputs(budget // 2)
        base = table[:, : budget // len(table)].mean(axis=1).argmin()
        column[:] = scores[[choice(each, table, budget, rng) for each in procedures]] - scores[base]
    return [(row.mean(), row.std(ddof=1) / math.sqrt(runs)) for row in differences]


def _normal(means: np.ndarray, rng: np.random.Generator, size: int) -> np.ndarray:
    return means[:, None] + rng.standard_normal((len(means), size))


def _beta(least: float, means: np.ndarray, rng: np.random.Generator, size: int) -> np.ndarray:
    """Draw Beta outputs with σ = 0.1 and means from `least` up, and give them in units of σ."""
    mean = least + 0.1 * means[:, None]
    total = mean * (1 - mean) / 0.1**2 - 1
    return rng.beta(mean * total, (1 - mean) * total, (len(means), size)) / 0.1


def _missiles(options: list[missile.Defence], rng: np.random.Generator, size: int) -> np.ndarray:
    return np.array([option.damage(rng, size) for option in options])


def _normal_tables(runs: int, rng: np.random.Generator) -> tuple[Curves, Curves]:
    tables: tuple[Curves, Curves] = {name: [] for name in METHODS}, {name: [] for name in METHODS}
    for column, separation in enumerate(SEPARATIONS):
        for curves, printed, pattern, scores in [
            (tables[0], TABLE_1, GRADUAL, 100.0 * (GRADUAL == 0)),
            (tables[1], TABLE_2, HALF_AND_HALF, 1e4 * separation * HALF_AND_HALF),
        ]:
            outputs = partial(_normal, separation * pattern, rng)
            found = against_equal(list(METHODS.values()), outputs, scores, 100, runs, rng)
            for name, row, result in zip(METHODS, printed, found, strict=True):
                curves[name].append(Finding(f"{name}, Δ = {separation}", row[column], *result))
    return tables


def _beta_table(runs: int, rng: np.random.Generator) -> Curves:
    names = [name for name, method in METHODS.items() if method.p_star == 0.8]
    curves: Curves = {}
    for least in (0.5, 0.1):
        for separation in SEPARATIONS[::2]:
            means = separation * HALF_AND_HALF
            outputs, methods = partial(_beta, least, means, rng), [METHODS[name] for name in names]
            found = against_equal(methods, outputs, 1e4 * means, 100, runs, rng)
            for name, result in zip(names, found, strict=True):
                curve = f"{name.split(',')[0]}, means from {least}"
                finding = Finding(f"{curve}, Δ = {separation}", None, *result)
                curves.setdefault(curve, []).append(finding)
    return curves


def _missile_table(runs: int, rng: np.random.Generator) -> list[Finding]:
    methods = {"σ = 0.5": SMCB(0.8, sigma=0.5), "unknown σ": SMCB(0.8)}
    findings = []
    for number, options in enumerate(missile.scenarios()):
        outputs = partial(_missiles, options, rng)
        scores = 1e4 * outputs(min(400 * runs, 200_000)).mean(axis=1)
        for budget, printed in TABLE_3.items():
            found = against_equal(list(methods.values()), outputs, scores, budget, runs, rng)
            for name, row, result in zip(methods, printed, found, strict=True):
                quantity = f"scenario {number + 1}, budget {budget}, {name}"
                findings.append(Finding(quantity, row[number], *result))
    return findings


def _agreement(table: str, findings: list[Finding], runs: int) -> str:
    """Say which entries differ by over two standard errors of both studies, after rounding."""
    apart = [
        quantity
        for quantity, published, measured, error in (vars(each).values() for each in findings)
        if abs(published - measured) > 0.5 + 2 * error * math.sqrt(1 + runs / RUNS)
    ]
    count = f"{len(findings) - len(apart)} of the {len(findings)} entries of {table}"
    missed = f" Not reproduced: {'; '.join(apart)}." if apart else ""
    if runs < RUNS:
        missed += " With so few runs the standard errors are themselves unreliable."
    return f"{count} agree within two standard errors, if Gonen made {RUNS:,} runs.{missed}"


def study(*, runs: int | None = None, seed: int = 0) -> Study:
    """Measure what SMCB gains over equal sampling, for normal, Beta and missile outputs."""
    runs = RUNS if runs is None else whole("runs", runs, 2, 1_000_000)
    rng = np.random.default_rng(whole("seed", seed, 0))
    correct, loss = _normal_tables(runs, rng)
    beta, missiles = _beta_table(runs, rng), _missile_table(max(runs // 2, 2), rng)
    table_1, table_2, beta_rows = (
        [finding for curve in curves.values() for finding in curve]
        for curves in (correct, loss, beta)
    )
    known = [float(finding.measured) for finding in missiles[::2]]
    return Study(
        f"SMCB minus equal sampling (Gonen 2004): five options, {runs:,} paired runs",
        {
            "Table 1: correct selections in percentage points; gradual means, budget 100": table_1,
            "Table 2: mean loss in 0.0001 σ; half-and-half means, budget 100": table_2,
            "Beta outputs with σ = 0.1, as Table 2 with P* = 0.8: mean loss in 0.0001 σ": beta_rows,
            "Table 3, on a reconstruction of the missile model: mean loss in 0.0001": missiles,
        },
        [
            _agreement("Table 1", table_1, runs),
            _agreement("Table 2", table_2, runs),
            "Gonen draws his Beta results but prints no numbers. He finds them much worse than for "
            "normal outputs, whose σ is ten times as large; here both are in units of σ.",
            "Table 3 cannot be reproduced, since Gonen gives none of his model's numbers; the "
            "reconstruction follows his description, with half the runs. With σ = 0.5 he prints "
            f"losses of up to {max(TABLE_3[100][0])}; here they lie between {min(known):.0f} and "
            f"{max(known):.0f}.",
        ],
        {
            "smcb": partial(_draw_tables, correct, loss),
            "smcb-beta": partial(_draw_beta, loss, beta),
        },
    )


def _points(curve: list[Finding]) -> tuple[Sequence[float], list[float], list[float]]:
    """Return the separations, the measured values and their standard errors."""
    separations = SEPARATIONS[:: len(SEPARATIONS) // len(curve)]
    return separations, [float(f.measured) for f in curve], [f.standard_error or 0 for f in curve]


def _draw_tables(correct: Curves, loss: Curves, figure: "Figure") -> None:
    """Draw Figures 10 and 11 of the source."""
    labels = ["Gain in correct selections, points", "Change in mean loss, 0.0001 σ"]
    for axes, curves, label in zip(figure.subplots(1, 2), (correct, loss), labels, strict=True):
        for number, (name, curve) in enumerate(curves.items()):
            axes.errorbar(*_points(curve), c=f"C{number}", lw=1.3, label=name)
            axes.plot(SEPARATIONS, np.array([f.published for f in curve]), "x", c=f"C{number}")
        axes.set(xlabel="Separation Δ, in σ", ylabel=label)
        axes.grid(alpha=0.3)
    figure.axes[0].legend(fontsize="small")
    figure.suptitle("SMCB minus equal sampling: measured (lines) and published (crosses)")


def _draw_beta(loss: Curves, beta: Curves, figure: "Figure") -> None:
    """Draw Figure 17 of the source, in units of σ."""
    panels = figure.subplots(1, 2, sharey=True)
    for axes, method in zip(panels, ("known σ", "unknown σ"), strict=True):
        axes.errorbar(*_points(loss[f"{method}, P* = 0.8"]), lw=1.3, label="normal")
        for name, curve in beta.items():
            if name.startswith(method):
                axes.errorbar(*_points(curve), lw=1.3, label=name.replace(method, "Beta"))
        axes.set(xlabel="Separation Δ, in σ", title=f"SMCB with {method}, P* = 0.8")
        axes.grid(alpha=0.3)
    panels[0].set(ylabel="Change in mean loss, 0.0001 σ")
    panels[0].legend(fontsize="small")
