"""The score, its tables and its plot, from each method's regrets."""

from typing import NamedTuple

import numpy as np

from regret.methods import PEERS
from regret.suite import FLOORS, HELD_OUT, REPORT_SEEDS


class Standing(NamedTuple):
    """Regrets at one budget: ``regrets[problem][method]`` has an entry for each seed."""

    budget: int
    regrets: dict[str, dict[str, np.ndarray]]

    @property
    def methods(self):
        return list(dict.fromkeys(method for row in self.regrets.values() for method in row))

    def mean(self, problem, method):
        return max(self.regrets[problem][method].mean(), FLOORS[problem])

    def best_peer(self, problem):
        peers = [method for method in self.regrets[problem] if method in PEERS]
        return min(peers, key=lambda method: self.mean(problem, method))

    def ratios(self, method):
        """Return the method's mean regret over the best peer's, on each problem that it ran."""
        return {
            problem: self.mean(problem, method) / self.mean(problem, self.best_peer(problem))
            for problem, row in self.regrets.items()
            if method in row
        }


def score(ratios):
    return float(np.exp(np.mean(np.log(list(ratios)))))


def describe(standing, focus):
    """Return Markdown: the `focus` methods problem by problem, and then every method's score."""
    header = ["problem", "best peer", "its regret"]
    header += [title for method in focus for title in (method, "ratio")]
    rows = []
    for problem, row in standing.regrets.items():
        peer = standing.best_peer(problem)
        few = f" ({len(row[peer])} seeds)" * (len(row[peer]) < len(REPORT_SEEDS))
        rows.append([_label(problem), peer + few, with_error(row[peer])])
        for method in focus:
            ratio = standing.ratios(method).get(problem)
            rows[-1] += [with_error(row[method]), f"{ratio:.2f}"] if ratio else ["", ""]
    return "\n\n".join(
        [
            f"## {standing.budget:,} replications",
            table(header, rows),
            _scores(standing),
            "Regrets are means ± standard errors. A problem marked * is held out from development.",
        ]
    )


def _scores(standing):
    rows = []
    for method in sorted(standing.methods, key=lambda m: score(standing.ratios(m).values())):
        ratios = standing.ratios(method)
        held_out = [ratio for problem, ratio in ratios.items() if problem in HELD_OUT]
        seeds = sorted({len(standing.regrets[problem][method]) for problem in ratios})
        worst = max(ratios, key=ratios.get)
        rows.append(
            [
                method,
                f"{score(ratios.values()):.2f}",
                f"{score(held_out):.2f}" if held_out else "",
                f"{ratios[worst]:.2f} ({worst})",
                f"{len(ratios)} of {len(standing.regrets)}",
                f"{seeds[0]} to {seeds[-1]}" if len(seeds) > 1 else str(seeds[0]),
            ]
        )
    text = table(["method", "score", "held out", "worst ratio", "problems", "seeds"], rows)
    missing = [peer for peer in PEERS if peer not in standing.methods]
    return text + (f"\n\nNot run at this budget: {', '.join(missing)}." if missing else "")


def every_regret(standing):
    """Return a Markdown table of each method's mean regret on each problem."""
    rows = [
        [_label(problem), *(f"{row[m].mean():.3g}" if m in row else "" for m in standing.methods)]
        for problem, row in standing.regrets.items()
    ]
    return table(["problem", *standing.methods], rows)


def with_error(values):
    error = np.std(values, ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
    return f"{np.mean(values):.3g} ± {error:.2g}"


def table(header, rows):
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _label(problem):
    return problem + " *" * (problem in HELD_OUT)


def plot(standings, focus, path):
    """Draw each method's ratio on each problem, with a panel for each budget."""
    from matplotlib.figure import Figure

    problems = list(dict.fromkeys(p for standing in standings for p in standing.regrets))
    size = (2 + 4 * len(standings), 1.8 + 0.27 * len(problems))
    figure = Figure(figsize=size, layout="constrained")
    panels = figure.subplots(1, len(standings), sharey=True, squeeze=False)[0]
    legend = {}
    for panel, standing in zip(panels, standings, strict=True):
        for method in standing.methods:
            ratios = standing.ratios(method)
            label, style = _style(method, focus)
            places = [problems.index(problem) for problem in ratios]
            legend[label] = panel.scatter(list(ratios.values()), places, **style)
        scores = [
            f"{method} scores {score(standing.ratios(method).values()):.2f}"
            for method in focus
            if method in standing.methods
        ]
        panel.set_title("; ".join([f"{standing.budget:,} replications", *scores]), fontsize=10)
        panel.set(xscale="log", xlabel="Regret over the best peer's (lower is better)")
        panel.xaxis.set_major_formatter("{x:g}")
        panel.axvline(1, color="black", linewidth=0.8, zorder=0)
        panel.grid(axis="y", color="0.92")
        panel.set_axisbelow(True)
    panels[0].set_yticks(range(len(problems)), map(_label, problems))
    panels[0].invert_yaxis()
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=6, frameon=False)
    figure.savefig(path, dpi=100)


def _style(method, focus):
    if method in focus:
        color = ["black", "crimson", "teal"][focus.index(method) % 3]
        return method, {"color": color, "marker": "D", "s": 36, "zorder": 3}
    families = {
        "deap": ("DEAP", "tab:orange", "o"),
        "cma": ("pycma", "tab:blue", "s"),
        "tbpsa": ("nevergrad", "tab:green", "^"),
        "ngopt": ("nevergrad", "tab:green", "^"),
        "tpe": ("Optuna", "tab:purple", "v"),
        "ea": ("ne.EA", "tab:brown", "P"),
    }
    label, color, marker = families[method.partition("-")[0]]
    return label, {"color": color, "marker": marker, "s": 18, "alpha": 0.55, "linewidths": 0}
