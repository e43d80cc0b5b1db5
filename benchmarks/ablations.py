"""What is each part of the default algorithm worth? Its score with one part switched off.

It runs the development problems on development seeds. See quality.py for the score::

    python benchmarks/ablations.py --budget 5000 --seeds 3                     # 2 min
"""

import argparse
import itertools
from unittest import mock

import numpy as np
from quality import standing
from regret.report import score, table
from regret.suite import FIRST_DEVELOPMENT_SEED, SETS

from noisyea.auto import climb, gaussian, scouts
from noisyea.auto.effects import Effects
from noisyea.auto.noise import Noise
from noisyea.requests import Batch

UNUSED_STREAMS = itertools.count(2**29)


def unshared(candidates, streams):
    return Batch(candidates, [next(UNUSED_STREAMS) for _ in streams])


def no_disasters(noise):
    return np.inf


ABLATIONS = {
    "nothing": mock.patch.dict({}),
    "common random numbers": mock.patch.object(climb, "Batch", unshared),
    "the surface (separable CMA-ES is left)": mock.patch.object(gaussian, "_MOST_CORRELATED", 0),
    "the models of choices and orders": mock.patch.object(Effects, "learn", lambda *_: None),
    "probes: all errors count as real": mock.patch.object(Noise, "real", 1.0),
    "probes: all errors count as noise": mock.patch.object(Noise, "real", 0.0),
    "the allowance for disasters": mock.patch.object(Noise, "_far_out", no_disasters),
    "scouts": mock.patch.object(scouts, "_MOST_VARIABLES", 0),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--budget", type=int, default=5000)
    parser.add_argument("--seeds", type=int, default=4)
    options = parser.parse_args()
    seeds = range(FIRST_DEVELOPMENT_SEED, FIRST_DEVELOPMENT_SEED + options.seeds)
    rows, whole = [], {}
    for name, patch in ABLATIONS.items():
        with patch:
            ratios = standing(SETS["development"], options.budget, ["auto"], seeds).ratios("auto")
        whole = whole or ratios
        hurt = max(ratios, key=lambda problem: ratios[problem] / whole[problem])
        most = f"{hurt}, {ratios[hurt] / whole[hurt]:.1f} times" if rows else ""
        rows.append([name, f"{score(ratios.values()):.2f}", most])
    print(table(["switched off", "score", "regret that grows most"], rows))


if __name__ == "__main__":
    main()
