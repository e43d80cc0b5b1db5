"""Where KN++ and Wald's rule miss P*, and what 10,000 alternatives and the constants cost."""

import math
import time
import warnings

import numpy as np

import noisyea as ne
from noisyea.experiments.testbeds import slippage
from noisyea.ranking import KNPlusPlus, Wald, constants
from noisyea.ranking.contest import Contest
from noisyea.requests import Run


def attained(procedure, k, runs):
    rng, instance, correct = np.random.default_rng(0), slippage(k, procedure.delta), 0
    for _ in range(runs):
        run = Run(rng, 10**7)
        correct += instance.serve(procedure._select(Contest(run, k, None)), run).index == 0
    share = correct / runs
    print(f"{procedure}, k = {k}: {share:.3f} ± {math.sqrt(share * (1 - share) / runs):.3f}")


def wave(i, rng):
    """Return a unit of noise that common random numbers do not cancel; 0 leads by a half."""
    return 0.5 * (i == 0) + math.sqrt(2) * math.sin(math.tau * (i * rng.random() + rng.random()))


def main():
    warnings.simplefilter("ignore", ne.NoisyEAWarning)
    for name, *arguments in [
        ("rinott_h", 10, 20, 0.95),
        ("sobel_huyett_n", 10, 0.99, 0.05),
        ("bem_n", 10, 0.95, 1.2),
        ("bg_truncation", 4, 0.95, 1.2),
        ("bg_truncation", 5, 0.95, 1.2),
        ("ramey_alam", 3, 0.95, 1.2),
        ("ramey_alam", 5, 0.95, 1.2),
    ]:
        start = time.process_time()
        value = getattr(constants, name)(*arguments)
        print(f"{name}{tuple(arguments)} = {value}: {time.process_time() - start:.2f} s")
    for crn in (False, True):
        start, procedure = time.process_time(), KNPlusPlus(0.5, 0.95, crn=crn)
        result = ne.select_best(
            wave, range(10_000), direction="maximize", procedure=procedure, rng=0, progress=False
        )
        seconds = time.process_time() - start
        print(f"{procedure}, k = 10,000: {result.nfev:,} replications, {seconds:.0f} s")
    attained(Wald(0.5, 0.9), 2, 3000)
    attained(Wald(0.5, 0.9), 5, 3000)
    attained(KNPlusPlus(0.25, 0.95, crn=True), 2, 8000)


if __name__ == "__main__":
    main()
