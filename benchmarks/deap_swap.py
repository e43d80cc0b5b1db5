"""True quality of DEAP scripts before and after the swap of their import, at equal replications.

    python benchmarks/deap_swap.py [--seeds 30] [--first-seed 0]

The swapped script runs with its defaults. DEAP then gets as many generations as it takes to spend
at least as many replications, once with one evaluation of each individual and once with the mean
of five. It is credited with the better of its hall of fame and the best of its last population.
"""

import argparse
import random
import statistics

import deap_scripts
import numpy as np
from deap import algorithms, tools

from noisyea.adapters import deap as noisy
from noisyea.text import Table, figure


def evolve(module, script, generations, hall):
    """Run a script's algorithm from a module, and return how many evaluations it logged."""
    _, logbook = getattr(module, script.algorithm)(
        script.population,
        script.toolbox,
        ngen=generations,
        halloffame=hall,
        verbose=False,
        **script.settings,
    )
    return sum(logbook.select("nevals"))


def swapped(script):
    """Return the regret of the hall of fame, and the replications."""
    hall = tools.HallOfFame(1)
    spent = evolve(noisy, script, script.generations, hall)
    return script.regret(hall[0]), spent


def with_selector(script):
    """Return the same for DEAP's own loop with a noise-aware selector, and a race at the end."""
    select = script.toolbox.select
    selector = noisy.Selector(script.toolbox, select.func)
    script.toolbox.register("select", selector, **select.keywords)
    spent = evolve(algorithms, script, script.generations, None)
    return script.regret(selector.best(script.population)[0]), spent + selector.nevals


def before(script, budget, repeats):
    """Return the regrets of the hall of fame and of the best of the last population."""
    evaluate, hall, spent = script.toolbox.evaluate, tools.HallOfFame(1), 0
    script.toolbox.register(
        "evaluate", lambda one: (statistics.fmean(evaluate(one)[0] for _ in range(repeats)),)
    )
    while spent < budget:  # DEAP's loops keep no state, so this is one long run.
        spent += repeats * evolve(algorithms, script, 1, hall)
    return script.regret(hall[0]), script.regret(tools.selBest(script.population, 1)[0])


def summary(regrets):
    error = np.std(regrets, ddof=1) / len(regrets) ** 0.5
    return f"{figure(np.mean(regrets), error)} ± {error:.2g}"


def row(make, noise, after, seeds):
    def script(seed):
        random.seed(seed)
        return make(noise)

    regrets, spent = zip(*(after(script(seed)) for seed in seeds), strict=True)
    cells = [f"{np.mean(spent):,.0f}"]
    for repeats in (1, 5):
        both = np.array([before(script(s), n, repeats) for s, n in zip(seeds, spent, strict=True)])
        cells.append(summary(both[:, both.mean(axis=0).argmin()]))
    return [*cells, summary(regrets)]


CASES = {
    "onemax, σ = 2": (deap_scripts.onemax, 2, swapped),
    "onemax, σ = 8": (deap_scripts.onemax, 8, swapped),
    "(10, 60) strategy, σ = 0.3": (deap_scripts.comma, 0.3, swapped),
    "(10, 60) strategy, σ = 3": (deap_scripts.comma, 3, swapped),
    "(10 + 60) strategy, σ = 1": (deap_scripts.plus, 1, swapped),
    "symbolic regression, σ = 0.3": (deap_scripts.regression, 0.3, swapped),
    "onemax, σ = 2, with a Selector": (deap_scripts.onemax, 2, with_selector),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    print(f"Mean true regret over {len(seeds)} seeds, with its standard error.\n")
    header = ["Script", "Replications", "DEAP", "DEAP, mean of 5", "noisyea"]
    print(Table(header, [[name, *row(*case, seeds)] for name, case in CASES.items()]))


if __name__ == "__main__":
    main()
