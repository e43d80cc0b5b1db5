"""How good is the answer? The true regret of noisyea and its peers on the models in problems/.

Regret is how far the true value of the returned solution falls short of the best known. A
problem's ratio is a method's mean regret over that of the best peer on that problem, each raised
to the problem's floor (regret/suite.py). The score is the geometric mean of the ratios: lower is
better, and 1 is level with the best peer of every problem. regret/methods.py sets the peers up.

Their results are cached in regret/results/, so only noisyea is run. While working on it, keep to
the development problems and to the development seeds, which are the default. Costs are rough CPU
times on one core::

    python benchmarks/quality.py --set development                             # 1 min
    python benchmarks/quality.py --problems bowl flood --budgets 500 --seeds 20
    python benchmarks/quality.py --set development --methods auto "EA(population=50)"
    python benchmarks/quality.py --set noise-free                              # 20 s
    python benchmarks/quality.py --simopt --set development [--no-x0]          # 1 min

The published figures add the held-out problems and use the twelve report seeds::

    python benchmarks/quality.py --report --budgets 500 5000 50000 --plot quality.png   # 8 min
    python benchmarks/quality.py --report --set noise-free                     # 1 min
    python benchmarks/quality.py --report --simopt                             # 4 min

``--fill`` runs peers on the report seeds, and only what the cache lacks, so it can be interrupted.
A change in a problem's behaviour voids its results. After a change to a peer, add ``--again``::

    python benchmarks/quality.py --fill deap-1 deap-5 deap-20                  # 2 min
    python benchmarks/quality.py --fill cma cma-noise cma-8x cma-8x-shared     # 10 min
    python benchmarks/quality.py --fill tbpsa                                  # 9 min
    python benchmarks/quality.py --fill ea-ocba ea-nats --again                # 3 min
    python benchmarks/quality.py --fill --simopt                               # 7 min

NGOpt and TPE are slow, and have fewer seeds at 5,000. Only a few problems and peers are cached at
50,000. The tables say how many problems and seeds stand behind each figure.
"""

import argparse
import functools
import itertools
import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(1, str(Path(__file__).parents[1]))  # For problems/, which is not installed.

from regret import report
from regret.cache import Cache
from regret.methods import PEERS, method_named
from regret.suite import (
    FIRST_DEVELOPMENT_SEED,
    FLOORS,
    NOISE_FREE,
    REPORT_SEEDS,
    SETS,
    Task,
    fingerprint,
    regrets,
)

from noisyea.checks import suggest


def run(problem, budget, method, seeds):
    """Return the true value of the method's answer for each seed."""
    started, solve, values = time.process_time(), method_named(method), {}
    for seed in seeds:
        task = Task(problem, budget, seed)
        values[seed] = float(f"{task.true_value(solve(task)):.9g}")
    print(f"{problem} {budget} {method}: {time.process_time() - started:.1f} s", file=sys.stderr)
    return values


def fill(budget, peer, problem, seeds, again):
    """Run a peer on the seeds that the cache lacks."""
    cache = Cache(problem, fingerprint(problem))
    known = {} if again else cache.read(budget, peer)
    if missing := [seed for seed in seeds if seed not in known]:
        cache.write(budget, peer, known | run(problem, budget, peer, missing))


def standing(problems, budget, methods, seeds):
    """Run `methods`, and set their regrets beside the cached peers'."""
    table = {}
    for problem in problems:
        cache = Cache(problem, fingerprint(problem))
        values = {peer: known for peer in PEERS if (known := cache.read(budget, peer))}
        if not values:
            print(f"Left out {problem} at {budget}: no peer is cached (--fill).", file=sys.stderr)
            continue
        values |= {m: run(problem, budget, m, seeds) for m in methods if m not in PEERS}
        table[problem] = {m: regrets(problem, known.values()) for m, known in values.items()}
    return report.Standing(budget, table)


def noise_free(problems, budgets, methods, seeds):
    """Return a table of plain CMA-ES beside `methods`, at its budget and at twice that."""

    def median(problem, values):  # These regrets differ by orders of magnitude from run to run.
        return f"{max(np.median(regrets(problem, values.values())), FLOORS[problem]):.1e}"

    rows = []
    for problem in problems:
        ours = functools.cache(functools.partial(run, problem, seeds=seeds))
        for budget in budgets:
            fill(budget, "cma", problem, REPORT_SEEDS, again=False)
            results = [Cache(problem, fingerprint(problem)).read(budget, "cma")]
            results += [ours(times * budget, method) for method in methods for times in (1, 2)]
            rows.append([problem, f"{budget:,}", *(median(problem, each) for each in results)])
    titles = [title for method in methods for title in (method, "with twice the budget")]
    return report.table(["problem", "budget", "cma", *titles], rows) + "\n\nMedian regrets."


def parser():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--simopt", action="store_true", help="SimOpt's problems and solvers, at their budgets")
    add("--set", choices=list(SETS), default="all", help="which problems (default: all)")
    add("--problems", nargs="+", metavar="NAME", help="instead of a set")
    add("--budgets", nargs="+", type=int, help="default: 500 5000")
    add("--methods", nargs="*", default=["auto"], help="auto, or a call such as 'EA()'")
    add("--seeds", type=int, help="how many (default: 4 for development, 12 for a report)")
    add("--first-seed", type=int, default=FIRST_DEVELOPMENT_SEED, help="of the development seeds")
    add("--report", action="store_true", help="use the report seeds, as the peers do")
    add("--no-x0", action="store_true", help="with --simopt, deny noisyea the initial solution")
    add("--details", action="store_true", help="print every method's regret on every problem")
    add("--plot", type=Path, metavar="PNG")
    add("--fill", nargs="*", metavar="PEER", help="run these peers, or all, into the cache")
    add("--again", action="store_true", help="with --fill, replace what is cached")
    return parser


def chosen(names, known):
    if unknown := [name for name in names if name not in known]:
        sys.exit(f"There is no {unknown[0]!r} here. {suggest(unknown[0], known)}")
    return names


def our_problems(options, seeds):
    problems = chosen(options.problems or SETS[options.set], FLOORS)
    is_exact = set(problems) <= set(NOISE_FREE)
    budgets = options.budgets or ([500, 1000, 2000] if is_exact else [500, 5000])
    if options.fill is not None:
        for cell in itertools.product(budgets, chosen(options.fill, PEERS) or PEERS, problems):
            fill(*cell, seeds, options.again)
        return
    if is_exact:
        print(noise_free(problems, budgets, options.methods, seeds))
        return
    standings = [standing(problems, budget, options.methods, seeds) for budget in budgets]
    standings = [each for each in standings if each.regrets]
    for each in standings:
        print(report.describe(each, options.methods), end="\n\n")
        if options.details:
            print(report.every_regret(each), end="\n\n")
    if options.plot and standings:
        report.plot(standings, options.methods, options.plot)


def simopt_problems(options, seeds):
    from regret import simopt_contest as contest

    names = options.problems or contest.SETS[chosen([options.set], contest.SETS)[0]]
    chosen(names, contest.POST_REPLICATIONS)
    if options.fill is None:
        print(contest.describe(names, options.methods, seeds, not options.no_x0))
        return
    for name, peer in itertools.product(
        names, chosen(options.fill, contest.PEERS) or contest.PEERS
    ):
        contest.fill(name, peer, seeds, options.again)


def main(arguments=None):
    options = parser().parse_args(arguments)
    if options.report or options.fill is not None:
        first, count = REPORT_SEEDS.start, len(REPORT_SEEDS)
    else:
        first, count = options.first_seed, 4
    seeds = range(first, first + (options.seeds or count))
    (simopt_problems if options.simopt else our_problems)(options, seeds)


if __name__ == "__main__":
    main()
