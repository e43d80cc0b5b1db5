"""Single tournaments under noise: rules, tables and sequential plans (Schmidt 2007, chapter 4)."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from noisyea.checks import whole
from noisyea.evolution.nats import NATS, AlphaC, TwoSystemKN, acceptance_table
from noisyea.evolution.nats.curves import stochastic_tournament
from noisyea.evolution.pool import Member, Pool, Tally
from noisyea.experiments.study import Finding, Study
from noisyea.ranking.samplers import Fixed
from noisyea.reports import acceptance
from noisyea.requests import Reply, Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GAMMA = 0.2
RUNS = 100_000
TABLE_4_1 = {1: 0.582, 10: 0.720, 20: 0.765, 30: 0.784, 40: 0.792, 50: 0.796}
ONE_PERCENT_GAPS = {40: 0.35, 20: 0.5, 10: 0.7, 5: 1.0}
GAPS = np.linspace(0, 3, 301)
PLAYED_GAPS = (0.1, 0.25, 0.5)
GAMMAS = (0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4)
PLAN, RIVAL = AlphaC(), TwoSystemKN(sigma=1)

# Noise with mean 0 and variance 1, given for each sample a side: 1 if of the better, else −1.
Noise = Callable[[np.random.Generator, np.ndarray], np.ndarray]
NOISES: dict[str, Noise] = {
    "Gaussian": lambda rng, side: rng.standard_normal(len(side)),
    "exponential": lambda rng, side: rng.standard_exponential(len(side)) - 1,
    "Student t(3)": lambda rng, side: rng.standard_t(3, len(side)) / math.sqrt(3),
    "opposite skews": lambda rng, side: side * (rng.standard_exponential(len(side)) - 1),
    "opposite 2% events": lambda rng, side: side * ((rng.random(len(side)) < 0.02) - 0.02) / 0.14,
}
PLAYERS = {
    "α_c": NATS(GAMMA, PLAN, shared=False),
    "Fixed(20)": NATS(GAMMA, Fixed(20), shared=False),
}


def share_won(
    selection: NATS, gap: float, noise: Noise, count: int, rng: np.random.Generator
) -> float:
    """Play `count` tournaments through the operator, and return the share that the better wins."""
    won = 0
    for start in range(0, count, 20_000):
        pool = Pool(Run(rng, 10**9), [Member(gap * math.sqrt(2), Tally()), Member(0.0, Tally())])
        steps = selection._play(pool, pool.candidates, min(count - start, 20_000))
        try:
            batch = next(steps)
            while True:
                means = np.repeat(batch.candidates, batch.counts or 1)
                batch = steps.send(Reply(means + noise(rng, np.where(means > 0, 1, -1))))
        except StopIteration as end:
            won += int(np.count_nonzero(end.value == 0))
    return won / count


def saving_by_area(gamma: float) -> float:
    """Return the percent that the step table saves at n = 20, by the method of §4.3.2.

    The standard rule gets the number of samples that leaves the least area between the two curves.
    """
    achieved, sizes = acceptance_table(10, gamma, target="step").probability(GAPS), _sizes()
    areas = abs(stochastic_tournament(gamma, 1, np.sqrt(sizes)[:, None] * GAPS) - achieved).sum(1)
    return 100 - 100 * 10 / sizes[areas.argmin()]


def saving_by_match(gamma: float) -> float:
    """Return the percent saved at n = 20 if the standard curve must be matched within 0.005."""
    sizes = _sizes()
    low, high = 0, len(sizes)
    while high - low > 1:
        middle = (low + high) // 2
        target: Any = partial(stochastic_tournament, gamma, sizes[middle])
        misfit = acceptance_table(10, target=target).probability(GAPS[::3]) - target(GAPS[::3])
        low, high = (middle, high) if abs(misfit).max() <= 0.005 else (low, middle)
    return 100 - 100 * 10 / sizes[low]


def _sizes() -> np.ndarray:
    """Return the samples a contestant of the standard rule, for savings of 0%, 1%, … 95%."""
    return 10 / (1 - np.arange(96) / 100)


def _standard_rule() -> dict[str, list[Finding]]:
    table_4_1, near = [], []
    for samples, published in TABLE_4_1.items():
        chance = acceptance_table(samples, GAMMA, rule="standard").probability(0.35)
        table_4_1.append(Finding(f"{samples} a contestant", published, _rounded(chance, 4)))
    for samples, published in ONE_PERCENT_GAPS.items():
        chances = acceptance_table(samples, GAMMA, rule="standard").probability(GAPS[:120])
        gap = np.interp(0.99 * (1 - GAMMA), chances, GAPS[:120])
        near.append(Finding(f"n = {2 * samples}", published, _rounded(gap, 3)))
    return {
        "Table 4.1: p(0.35) of the standard tournament": table_4_1,
        "The true gap at which it comes within 1% of 1 − γ": near,
    }


def _fixed_tables() -> list[Finding]:
    step = acceptance_table(10, GAMMA, target="step")
    always = step.edges[(step.edges >= 0) & (step.values[0, 1:] < 0.99)][0]
    trough = step.edges[(step.edges >= 0) & (step.values[0, 1:] < 0.01)][0]
    findings = [
        Finding("Step table, n = 20: always takes the leader up to d", 0.35, _rounded(always, 2)),
        Finding("Step table, n = 20: first takes the other at d", 0.47, _rounded(trough, 2)),
        Finding("Step table, n = 20: most off the standard with 2n", "close", _misfit(step, 20)),
    ]
    for samples in (5, 10, 20, 40):
        misfit = _misfit(acceptance_table(samples, GAMMA), 2 * samples)
        findings.append(Finding(f"Default table, n = {2 * samples}: the same", "close", misfit))
    peak = acceptance_table(20, GAMMA, rule="corrected").probability(GAPS).max()
    return [*findings, Finding("Simple correction, n = 40: peak", "above 0.8", _rounded(peak, 3))]


def _plans() -> list[Finding]:
    cost = PLAN.mean_samples(GAPS)[GAPS <= 2]
    saving = 100 - 100 * cost / RIVAL.mean_samples(GAPS)[GAPS <= 2]
    error, rival_error = (np.interp(0.188, GAPS, plan.error_rate(GAPS)) for plan in (PLAN, RIVAL))
    return [
        Finding("α_c", None, _rounded(PLAN.alpha_c, 4)),
        Finding("Error at δ = 0.188", 0.2, _rounded(error, 3)),
        Finding("The same of KN++", "no lower", _rounded(rival_error, 3)),
        Finding("Mean samples at δ = 0", 29, _rounded(cost[0], 1)),
        Finding("Mean samples at δ = 2", 8, _rounded(cost[-1], 1)),
        Finding("Percent saved over KN++", "14 to 24", f"{saving.min():.0f} to {saving.max():.0f}"),
        Finding("Most off the standard with n = 80", "close", _misfit(acceptance_table(PLAN), 40)),
    ]


def _misfit(table: Any, samples: int) -> float:
    standard = stochastic_tournament(GAMMA, samples, GAPS)
    return _rounded(abs(table.probability(GAPS) - standard).max(), 3)


def _rounded(value: Any, digits: int) -> float:
    return round(float(value), digits)


def study(*, runs: int | None = None, seed: int = 0) -> Study:
    """Compute the chapter's curves, and play `runs` real tournaments at each of a few gaps."""
    runs = RUNS if runs is None else whole("runs", runs, 2, 100_000_000)
    rng = np.random.default_rng(whole("seed", seed, 0))
    played, skewed = [], []
    for name, selection in PLAYERS.items():
        for kind, noise in NOISES.items():
            for gap in PLAYED_GAPS:
                share = share_won(selection, gap, noise, runs, rng)
                error = math.sqrt(share * (1 - share) / runs)
                target = _rounded(selection.table.target(np.array(gap)), 4)
                if kind == "Gaussian":
                    played.append(Finding(f"{name}, δ = {gap:g}", target, share, error))
                else:
                    skewed.append(Finding(f"{name}, {kind}, δ = {gap:g}", target, share, error))
    savings = np.array([[saving_by_area(g), saving_by_match(g)] for g in GAMMAS]).round()
    return Study(
        f"Noise-adjusted tournaments (Schmidt 2007, chapter 4), {runs:,} played at each gap",
        {
            **_standard_rule(),
            "Tables for n samples a tournament": _fixed_tables(),
            "α_c sequential sampling": _plans(),
            "Percent saved at n = 20: by least area, and with p matched within 0.005": [
                Finding(f"γ = {g:g}", {0: "0", GAMMA: "50"}.get(g), f"{area:.0f} and {match:.0f}")
                for g, (area, match) in zip(GAMMAS, savings, strict=True)
            ],
            "Share won in real tournaments, beside the standard curve with n = 80": played,
            "The same under noise that is not Gaussian": skewed,
        },
        [
            f"γ is {GAMMA} unless stated. Figures for fixed samples are exact. Those of the "
            "sequential plans come from 200,000 simulated pairs, and are good to about 0.001 in a "
            "probability and 0.05 in a mean. KN++ is told the true variance.",
            "With opposite skews or events, the better contestant has the lucky tail and the worse "
            "the unlucky one, so a typical sample points the wrong way.",
            "Not reproduced: the two landmarks of the step table (Figure 4.4), and that it follows "
            "the standard curve at twice the samples. The default table, which is fitted to that "
            "curve, does. Partly reproduced: α_c saves less over KN++, and does not err less.",
        ],
        {
            "nats-probability": _draw_probabilities,
            "nats-tables": _draw_tables,
            "nats-sequential": _draw_plans,
            "nats-saving": partial(_draw_savings, savings),
        },
    )


def _draw_probabilities(figure: "Figure") -> None:
    """Draw Figures 4.3 and 4.5, and Figures 4.1 and 4.6, of the source."""
    left, right = figure.subplots(1, 2, sharey=True)
    rules: dict[str, dict[str, Any]] = {
        "standard": {"rule": "standard"},
        "simple correction": {"rule": "corrected"},
        "step table": {"target": "step"},
        "default table": {},
    }
    for label, options in rules.items():
        left.plot(GAPS, acceptance_table(10, GAMMA, **options).probability(GAPS), label=label)
    for samples in (5, 10, 20, 40, 80):
        (line,) = right.plot(GAPS, stochastic_tournament(GAMMA, samples, GAPS), "k", lw=0.6)
    line.set_label("standard, n = 10 to 160")
    for samples in (5, 10, 20, 40):
        chances = acceptance_table(samples, GAMMA).probability(GAPS)
        right.plot(GAPS, chances, "--", lw=2, label=f"NATS, n = {2 * samples}")
    left.set(title="Four rules, n = 20", xlim=(0, 1.5), ylabel="Selection probability p(δ)")
    right.set(title="NATS halves the samples", xlim=(0, 1))
    for ax in (left, right):
        ax.axhline(1 - GAMMA, color="grey", ls=":")
        _finish(ax, "True gap δ")


def _draw_tables(figure: "Figure") -> None:
    """Draw Figure 4.4 of the source, and the table of α_c sampling."""
    tables = {
        "Step target, n = 20": acceptance_table(10, GAMMA, target="step"),
        "α_c sampling": acceptance_table(PLAN, GAMMA),
    }
    for ax, (title, table) in zip(figure.subplots(1, 2), tables.items(), strict=True):
        acceptance.acceptance_table(table, ax=ax).set_title(title, pad=24)


def _draw_plans(figure: "Figure") -> None:
    """Draw Figures 4.9 to 4.11 of the source."""
    errors, costs, chances = figure.subplots(1, 3)
    errors.plot(GAPS, 1 - stochastic_tournament(0, 20, GAPS), "k", lw=0.8, label="fixed, n = 40")
    costs.axhline(40, color="black", lw=0.8, label="fixed, n = 40")
    chances.plot(
        GAPS, stochastic_tournament(GAMMA, 40, GAPS), "k", lw=0.8, label="standard, n = 80"
    )
    for label, plan in [("α_c", PLAN), ("KN++", RIVAL)]:
        errors.plot(GAPS, plan.error_rate(GAPS), label=label)
        costs.plot(GAPS, plan.mean_samples(GAPS), label=label)
    chances.plot(GAPS, acceptance_table(PLAN, GAMMA).probability(GAPS), label="NATS, α_c")
    chances.plot(GAPS, acceptance_table(20, GAMMA).probability(GAPS), "C2--", label="NATS, n = 40")
    errors.set(title="Error probability", xlim=(0, 0.8))
    costs.set(title="Mean samples", xlim=(0, 2), ylim=(0, 42))
    chances.set(title="Selection probability", xlim=(0, 1))
    for ax in (errors, costs, chances):
        _finish(ax, "True gap δ")


def _draw_savings(savings: np.ndarray, figure: "Figure") -> None:
    """Draw Figure 4.7 of the source, and what merely skipping the blind tournaments saves."""
    ax = figure.subplots()
    ax.plot(GAMMAS, savings[:, 0], "o-", label="step table, by least area (the source's method)")
    ax.plot(GAMMAS, savings[:, 1], "s-", label="standard curve matched within 0.005")
    ax.plot(GAMMAS, 200 * np.array(GAMMAS), "k:", label="no table: decide a share of 2γ blindly")
    ax.plot(GAMMA, 50, "kx", ms=10, label="published")
    ax.set(title="Samples saved at n = 20", ylabel="Percent")
    _finish(ax, "γ")


def _finish(ax: Any, xlabel: str) -> None:
    ax.set_xlabel(xlabel)
    ax.grid(alpha=0.3)
    ax.legend(fontsize="small")
