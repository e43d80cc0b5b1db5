"""How good is the answer? The true regret of noisyea and its peers on the models in problems/.

Regret is how far the true value of the returned solution falls short of the best known. A
problem's ratio is a method's mean regret over that of the best peer on that problem, and the score
is the geometric mean of the ratios. Lower is better, and below 1 beats every peer.

The peers' results are cached in regret/results/, so only ``auto`` is run. While working on it, use
the development problems and seeds, and leave the held-out problems and the report seeds alone::

    python benchmarks/quality.py --set development                 # 4 seeds, both budgets
    python benchmarks/quality.py --problems bowl flood --budgets 500 --seeds 20
    python benchmarks/quality.py --set development --methods "Auto()" "EA(population=50)"
"""

import argparse
import sys
import time
from pathlib import Path

sys.path.insert(1, str(Path(__file__).parents[1]))  # For problems/, which is not installed.

from regret import report
from regret.cache import Cache
from regret.methods import PEERS, method_named
from regret.suite import (
    FIRST_DEVELOPMENT_SEED,
    FLOORS,
    REPORT_SEEDS,
    SETS,
    Task,
    fingerprint,
    regrets,
)


def run(problem, budget, method, seeds):
    """Return the true value of the method's answer for each seed."""
    started, solve, values = time.process_time(), method_named(method), {}
    for seed in seeds:
        task = Task(problem, budget, seed)
        values[seed] = float(f"{task.true_value(solve(task)):.9g}")
    print(f"{problem} {budget} {method}: {time.process_time() - started:.1f} s", file=sys.stderr)
    return values


def fill(problem, budget, peer, seeds, again):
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


def parse():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--set", choices=list(SETS), default="all", help="which problems (default: all)")
    add("--problems", nargs="+", choices=list(FLOORS), metavar="NAME", help="instead of a set")
    add("--budgets", nargs="+", type=int, default=[500, 5000])
    add("--methods", nargs="*", default=["auto"], help="auto, a peer, or an algorithm's call")
    add("--seeds", type=int, help="how many (default: 4 for development, 12 for a report)")
    add("--first-seed", type=int, default=FIRST_DEVELOPMENT_SEED, help="of the development seeds")
    add("--report", action="store_true", help="use the report seeds, as the peers do")
    add("--fill", nargs="+", choices=list(PEERS), metavar="PEER", help="run these into the cache")
    add("--again", action="store_true", help="with --fill, replace what is cached")
    add("--details", action="store_true", help="print every method's regret on every problem")
    add("--plot", type=Path, metavar="PNG")
    return parser.parse_args()


def main():
    options = parse()
    problems = options.problems or SETS[options.set]
    if options.report or options.fill:
        seeds = range(REPORT_SEEDS.start, REPORT_SEEDS.start + (options.seeds or len(REPORT_SEEDS)))
    else:
        seeds = range(options.first_seed, options.first_seed + (options.seeds or 4))
    if options.fill:
        for budget in options.budgets:
            for problem in problems:
                for peer in options.fill:
                    fill(problem, budget, peer, seeds, options.again)
        return
    standings = [standing(problems, budget, options.methods, seeds) for budget in options.budgets]
    standings = [each for each in standings if each.regrets]
    for each in standings:
        print(report.describe(each, options.methods), end="\n\n")
        if options.details:
            print(report.every_regret(each), end="\n\n")
    if options.plot and standings:
        report.plot(standings, options.methods, options.plot)


if __name__ == "__main__":
    main()
