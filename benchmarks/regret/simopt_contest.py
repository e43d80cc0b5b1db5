"""noisyea against SimOpt's solvers on SimOpt's problems, at their default budgets.

The peers run with their default factors through SimOpt's own experiment code. Every answer is
then judged on the same fresh post-replications.
"""

import logging
import os
import sys
import time

# The same random numbers as the default back end, sooner. It is chosen when first imported.
os.environ.setdefault("MRG32K3A_BACKEND", "rust")

import numpy as np
from mrg32k3a.mrg32k3a import MRG32k3a
from simopt.directory import problem_directory, solver_directory
from simopt.experiment.run_solver import run_solver  # ProblemSolver would leave folders behind.
from simopt.problem import Solution

from regret.cache import Cache
from regret.methods import algorithm_named
from regret.report import table
from regret.suite import digest

PEERS = ["ASTRODF", "NELDMD", "STRONG", "RNDSRCH"]
# Each problem's post-replications for an answer.
DEVELOPMENT = {
    "SSCONT-1": 1000,
    "SAN-1": 2000,
    "DYNAMNEWS-1": 1000,
    "CNTNEWS-1": 5000,
    "IRONORECONT-1": 300,
}
HELD_OUT = {"PARAMESTI-1": 2000, "RMITD-1": 2000}
POST_REPLICATIONS = DEVELOPMENT | HELD_OUT
SETS = {
    "development": list(DEVELOPMENT),
    "held-out": list(HELD_OUT),
    "all": list(POST_REPLICATIONS),
}
BATCHES = 10


def judge(name, vector, replications=None):
    """Return the means of ten batches of post-replications, which no solver has seen."""
    problem = problem_directory[name]()
    solution = Solution(tuple(vector), problem)
    # SimOpt keeps stream 0 for post-replications.
    solution.attach_rngs([MRG32k3a(s_ss_sss_index=[0, i, 0]) for i in range(problem.model.n_rngs)])
    problem.simulate(solution, replications or POST_REPLICATIONS[name])
    return [float(f"{mean:.7g}") for mean in solution.objectives.reshape(BATCHES, -1).mean(axis=1)]


def _cache(name):
    """Return a problem's cache, and its budget."""
    factors = problem_directory[name]().factors
    behaviour = [f"{mean:.5g}" for mean in judge(name, factors["initial_solution"], BATCHES)]
    return Cache(name, digest([behaviour, POST_REPLICATIONS[name]])), factors["budget"]


def fill(name, peer, seeds, again):
    """Run a SimOpt solver for as many macroreplications as there are seeds, if it is suited."""
    (cache, budget), problem = _cache(name), problem_directory[name]()
    solver, started = solver_directory[peer](), time.process_time()
    suited = solver.constraint_type.value >= problem.constraint_type.value and (
        solver.variable_type.name in ("MIXED", problem.variable_type.name)
    )
    if suited and (again or len(cache.read(budget, peer)) < len(seeds)):
        logging.disable(logging.WARNING)  # STRONG warns of every flat step.
        steps, _ = run_solver(solver, problem, len(seeds), n_jobs=1)
        answers = steps.groupby("mrep")["solution"].last()
        cache.write(budget, peer, {s: judge(name, x) for s, x in zip(seeds, answers, strict=True)})
        print(f"{name} {peer}: {time.process_time() - started:.1f} s", file=sys.stderr)


def run(name, method, seeds, use_x0):
    from noisyea.adapters.simopt import SimOptModel

    model, started = SimOptModel(name), time.process_time()
    options = {"x0": model.x0 if use_x0 else None, "progress": False}
    results = [model.optimize(algorithm=algorithm_named(method), rng=s, **options) for s in seeds]
    values = [judge(name, model.vector(result.x)) for result in results]
    print(f"{name} {method}: {time.process_time() - started:.1f} s", file=sys.stderr)
    return np.array(values)


def run_error(values):
    """Return the standard error of a method's mean that is due to the luck of its runs."""
    return values.mean(axis=1).std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan


def lead(ours, theirs):
    """Return the difference of two methods' means and its standard error.

    Each has a row for a run and a column for a batch. The runs are independent, and the batches
    are shared, so only the noise of their differences counts.
    """
    gaps = ours.mean(axis=0) - theirs.mean(axis=0)
    variance = run_error(ours) ** 2 + run_error(theirs) ** 2 + gaps.var(ddof=1) / len(gaps)
    return gaps.mean(), np.sqrt(variance)


def describe(names, methods, seeds, use_x0):
    """Run `methods`, and return a Markdown table that sets them beside the cached peers."""
    rows = []
    for name in names:
        (cache, budget), sign = _cache(name), problem_directory[name].minmax[0]
        peers = {p: np.array([*known.values()]) for p in PEERS if (known := cache.read(budget, p))}
        if not peers:
            print(f"Left out {name}: no peer is cached (--fill).", file=sys.stderr)
            continue
        best = max(peers.values(), key=lambda values: sign * values.mean())
        row = [name + " *" * (name in HELD_OUT), "max" if sign > 0 else "min", f"{budget:,}"]
        row += [_cell(peers[peer]) if peer in peers else "" for peer in PEERS]
        for method in methods:
            values = run(name, method, seeds, use_x0)
            gap, error = lead(sign * values, sign * best)
            row += [_cell(values), f"{gap:+.3g} ± {error:.2g}"]
        rows.append(row)
    header = ["problem", "goal", "budget", *PEERS, *(t for m in methods for t in (m, "lead"))]
    return table(header, rows) + (
        "\n\nMeans ± standard errors over runs, on shared post-replications. The lead is over the "
        "best peer, positive is better, and its error includes that of the post-replications. A "
        "blank is a solver that does not take the problem. A problem marked * is held out."
    )


def _cell(values):
    return f"{values.mean():.5g} ± {round(run_error(values), 9):.2g}"
