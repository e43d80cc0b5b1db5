"""The multinomial procedures' exact performance (Goldsman and Schruben 1983), and their tables."""

import functools
import math
from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from noisyea.checks import whole
from noisyea.experiments.study import Finding, Study
from noisyea.optimize import select_best
from noisyea.ranking.constants import bem_pcs, ramey_alam
from noisyea.ranking.multinomial import A1, A2, BEM, BK, BKS, PS, BechhoferGoldsman, RameyAlam
from noisyea.ranking.winners import Multinomial

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RUNS = 1_000
# The survey's PCS of BEM for k = 3, by θ, at n = 1 to 6.
BEM_PCS = {
    3.0: (0.600, 0.600, 0.696, 0.734, 0.769, 0.804),
    2.0: (0.500, 0.500, 0.563, 0.594, 0.617, 0.646),
    1.5: (0.429, 0.429, 0.464, 0.484, 0.496, 0.515),
    1.1: (0.355, 0.355, 0.362, 0.367, 0.370, 0.374),
}
# Its PCS and expected observations for k = 3 and P* = 0.75.
PERFORMANCE = {
    BEM(3, 0.75): (0.769, 5),
    BK(3, 0.75): (0.769, 3.95),
    BKS(3, 0.75): (0.842, 4.526),
    RameyAlam(3, 0.75): (0.796, 3.68),
    RameyAlam(2.4, 0.75): (0.760, 4.70),
    RameyAlam(2, 0.75): (0.756, 8.80),
    RameyAlam(1.6, 0.75): (0.757, 18.24),
    BechhoferGoldsman(3, 0.75): (0.757, 3.48),
    BechhoferGoldsman(2.4, 0.75): (0.760, 5.59),
    BechhoferGoldsman(2, 0.75): (0.751, 8.18),
    BechhoferGoldsman(1.6, 0.75): (0.752, 17.80),
    A1(3, 0.75): (0.757, 3.24),
    A2(3, 0.75): (0.757, 3.12),
}
RAMEY_ALAM = {3.0: (2, 3), 2.4: (2, 5), 2.0: (4, 5), 1.6: (4, 12)}
SPLITTING = ((3, PS(3, 0.75, n0=3)), (3, PS(2, 0.9)), (4, PS(2, 0.9)))
# By P* and θ, the n of BEM and the n_T of Bechhofer–Goldsman for k = 2 to 5 in Ündeğer's slides.
SIZES = {
    (0.75, 3.0): ((1, 5, 8, 11), (1, 5, 9, 13)),
    (0.75, 2.0): ((5, 12, 20, 29), (5, 13, 24, 34)),
    (0.75, 1.8): ((5, 17, 29, 41), (7, 18, 35, 50)),
    (0.75, 1.6): ((9, 26, 46, 68), (9, 32, 57, 86)),
    (0.75, 1.4): ((17, 52, 92, 137), (19, 71, 124, 184)),
    (0.75, 1.2): ((55, 181, 326, 488), (67, 285, 495, 730)),
    (0.9, 3.0): ((7, 11, 16, 21), (10, 12, 19, 24)),
    (0.9, 2.0): ((15, 29, 43, 58), (15, 34, 53, 71)),
    (0.9, 1.8): ((19, 40, 61, 83), (27, 50, 75, 104)),
    (0.9, 1.6): ((31, 64, 98, 134), (41, 83, 126, 172)),
    (0.9, 1.4): ((59, 126, 196, 271), (78, 170, 274, 374)),
    (0.9, 1.2): ((189, 437, 692, 951), (267, 670, 1050, 1460)),
    (0.95, 3.0): ((9, 17, 23, 29), (11, 20, 26, 34)),
    (0.95, 2.0): ((23, 42, 61, 81), (27, 52, 74, 98)),
    (0.95, 1.8): ((33, 59, 87, 115), (38, 71, 106, 142)),
    (0.95, 1.6): ((49, 94, 139, 185), (59, 125, 180, 240)),
    (0.95, 1.4): ((97, 185, 278, 374), (151, 266, 380, 510)),
    (0.95, 1.2): ((327, 645, 979, 1331), (453, 960, 1500, 2000)),
}


@functools.cache
def performance(procedure: Multinomial, k: int) -> tuple[float, float]:
    """Return the PCS and the expected real observations in the slippage configuration.

    It follows the distribution of the counts through the procedure's own rules. Cell 0 is the
    best, and those that sit out pass their chances on in proportion.
    """
    weights = np.array([procedure.theta] + [1.0] * (k - 1))
    live, correct, size = {(0,) * k: 1.0}, 0.0, 0.0
    to_go = functools.cache(lambda state: procedure._to_go(np.array(state)))
    while live:
        following: dict[tuple[int, ...], float] = defaultdict(float)
        for state, mass in live.items():
            idle, pseudo = procedure._idle(np.array(state)) or (np.zeros(k, dtype=bool), 0.0)
            size += mass * (1 - pseudo)
            real = (1 - pseudo) * weights / weights[~idle].sum()
            chances = np.where(idle, pseudo / max(idle.sum(), 1), real)
            for counts, chance in zip(state + np.eye(k, dtype=int), mass * chances, strict=True):
                best, *others = counts.tolist()
                if to_go(after := (best, *sorted(others))):
                    following[after] += chance
                else:
                    counts = np.where(procedure._eligible(idle), counts, -1)
                    correct += chance * (counts[0] == counts.max()) / (counts == counts.max()).sum()
        live = {state: mass for state, mass in following.items() if mass > 1e-14}
    return float(correct), float(size)


def _name(procedure: Multinomial) -> str:
    return f"{type(procedure).__name__}, θ = {procedure.theta:g}"


def _simulated(procedure: Multinomial, runs: int, rng: np.random.Generator) -> list[Finding]:
    """Run the procedure as a user would. Gumbel outputs win in proportion to exp(location)."""
    results = [
        select_best(
            lambda location, rng: rng.gumbel(location),
            [math.log(procedure.theta), 0.0, 0.0],
            direction="maximize",
            procedure=procedure,
            rng=seed,
            progress=False,
        )
        for seed in rng.integers(2**62, size=runs).tolist()
    ]
    rows = np.array([(result.index == 0, result.details["rounds"]) for result in results]).T
    return [
        Finding(f"{_name(procedure)}, {what}", printed, row.mean(), row.std(ddof=1) / runs**0.5)
        for what, printed, row in zip(("PCS", "size"), PERFORMANCE[procedure], rows, strict=True)
    ]


def _sizes(kind: type[Multinomial], place: int, symbol: str) -> tuple[list[Finding], str]:
    """Return one of the slides' tables beside the computed values, and a remark on it."""
    findings, short, exact, simulated = [], [], 0, 0
    for (p_star, theta), tables in SIZES.items():
        for k, printed in enumerate(tables[place], 2):
            _, size, inexact = kind(theta, p_star)._plan(k)
            quantity = f"k = {k}, P* = {p_star}, θ = {theta:g}"
            shown = f"≈{size} ({inexact})" if inexact else "∞" if size == math.inf else size
            findings.append(Finding(quantity, printed, shown))
            simulated += bool(inexact)
            exact += not inexact and printed == size
            if not inexact and printed < size:
                short.append(f"{printed} ({quantity})")
    remark = (
        f"Of the {len(findings) - simulated} printed {symbol} that can be checked exactly, {exact} "
        f"are right. These miss P*: {'; '.join(short)}. The rest are larger than needed."
    )
    return findings, remark


def study(*, runs: int | None = None, seed: int = 0) -> Study:
    """Compute the published probabilities and sizes, and simulate the survey's running example."""
    runs = RUNS if runs is None else whole("runs", runs, 2, 1_000_000)
    rng = np.random.default_rng(whole("seed", seed, 0))
    single = [
        Finding(f"θ = {theta:g}, n = {n}", printed, bem_pcs(3, theta, n))
        for theta, row in BEM_PCS.items()
        for n, printed in enumerate(row, 1)
    ]
    correct, observations = (
        [Finding(_name(p), row[place], performance(p, 3)[place]) for p, row in PERFORMANCE.items()]
        for place in (0, 1)
    )
    pairs = [
        Finding(f"θ = {theta:g}", str(printed), str(ramey_alam(3, 0.75, theta)))
        for theta, printed in RAMEY_ALAM.items()
    ]
    splitting = [
        Finding(
            f"k = {k}, P* = {p.p_star}, θ = {p.theta:g}, n0 = {p.n0}", None, performance(p, k)[0]
        )
        for k, p in SPLITTING
    ]
    simulated = [row for p in PERFORMANCE if p.theta == 3 for row in _simulated(p, runs, rng)]
    (n, on_n), (n_t, on_n_t) = _sizes(BEM, 0, "n"), _sizes(BechhoferGoldsman, 1, "n_T")
    apart = [
        f"{_name(p)} ({row[1]} against {performance(p, 3)[1]:.4f})"
        for p, row in PERFORMANCE.items()
        if abs(row[1] - performance(p, 3)[1]) > 0.01
    ]
    return Study(
        "Multinomial selection (Goldsman and Schruben 1983), in the slippage configuration",
        {
            "PCS of BEM for k = 3": single,
            "PCS for k = 3 and P* = 0.75": correct,
            "Expected observations for k = 3 and P* = 0.75": observations,
            "Ramey and Alam's (r, N) for k = 3 and P* = 0.75": pairs,
            f"The survey's example through select_best, {runs:,} runs": simulated,
            "PCS of the heuristic PS with A1's stopping rule": splitting,
            "The n of BEM, against Ündeğer's slides": n,
            "The n_T of Bechhofer and Goldsman, against Ündeğer's slides": n_t,
        },
        [
            f"Expected observations that did not reproduce: {'; '.join(apart)}. The survey "
            "simulated the one of BKS, with a standard error of 0.051.",
            on_n,
            on_n_t,
        ],
        {"multinomial": _draw},
    )


def _draw(figure: "Figure") -> None:
    """Draw the PCS of BEM, and what the other procedures save on it."""
    left, right = figure.subplots(1, 2)
    sizes = range(1, 21)
    for theta, printed in BEM_PCS.items():
        left.plot(sizes, [bem_pcs(3, theta, n) for n in sizes], lw=1.3, label=f"θ = {theta:g}")
        left.plot(sizes[: len(printed)], printed, "kx")
    left.set(xlabel="Observations n", ylabel="Probability of a correct selection", title="BEM")
    left.set_xticks(sizes[4::5])
    thetas = sorted(RAMEY_ALAM)
    for kind in (BK, BKS, RameyAlam, BechhoferGoldsman, A1, A2):
        shares = [performance(kind(t, 0.75), 3)[1] / BEM(t, 0.75)._plan(3).most for t in thetas]
        right.plot(thetas, shares, ".-", lw=1.3, label=kind.__name__)
    for procedure, (_, size) in PERFORMANCE.items():
        if type(procedure) is not BEM:
            right.plot(procedure.theta, size / BEM(procedure.theta, 0.75)._plan(3).most, "kx")
    right.set(xlabel="θ", ylabel="Expected observations, as a share of BEM's", title="P* = 0.75")
    right.set_ylim(0.6, 1.08)  # Room for the legend.
    for axes in (left, right):
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small", ncols=2)
    figure.suptitle("Three alternatives: exact (lines) and published (crosses)")
