"""Time and peak memory along each axis of size, and the refusals past the limits.

    python benchmarks/scale.py [WORD]

Each case runs in a process of its own, capped at 4 GB and ten minutes (so it needs a POSIX system).
A word picks the cases whose names contain it.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import noisyea as ne
from noisyea.cli import main as command_line


def reals(size, budget, **options):
    space = ne.Real(-5, 5, size=size)
    ne.minimize(lambda x, rng: x @ x + rng.normal(), space, budget=budget, rng=1, **options)


def bits(size, budget, **options):
    ne.maximize(
        lambda x, rng: x.sum() + rng.normal(), ne.Binary(size), budget=budget, rng=1, **options
    )


def select(k, budget, **options):
    means = np.random.default_rng(0).normal(size=k).tolist()
    ne.select_best(
        lambda m, rng: m + 3 * rng.normal(),
        means,
        direction="maximize",
        budget=budget,
        rng=1,
        **options,
    )


def compare(rows, folder):
    with Path(folder, "data.csv").open("w") as file:
        file.write("design,cost\n")
        file.writelines(f"d{i % 10},{i % 10 + (i * 0.618) % 1:.6f}\n" for i in range(rows))
    command_line(["compare", file.name, "--minimize", "--json"])


CASES = {
    "replications, Auto": ([100_000, 1_000_000], lambda n, _: reals(10, n)),
    "replications, Auto with a run file": (
        [100_000, 1_000_000],
        lambda n, d: reals(10, n, store=Path(d, f"{n}.db")),
    ),
    "replications, EA": ([100_000, 1_000_000], lambda n, _: reals(10, n, algorithm=ne.EA())),
    "replications, select_best": (
        [100_000, 1_000_000],
        lambda n, _: select(100, n, procedure=ne.OCBA()),
    ),
    "bits, Auto, budget 10,000": ([1000, 10_000], lambda n, _: bits(n, 10_000)),
    "bits, EA, budget 10,000": ([1000, 10_000], lambda n, _: bits(n, 10_000, algorithm=ne.EA())),
    "reals, Auto, budget 10,000": ([100, 1000], lambda n, _: reals(n, 10_000)),
    "population, EA, budget 100 each": (
        [100, 1000],
        lambda n, _: bits(100, 100 * n, algorithm=ne.EA(population=n)),
    ),
    "alternatives, budget 30 each": ([1000, 10_000], lambda n, _: select(n, 30 * n)),
    "rows, compare": ([100_000, 1_000_000], compare),
    "past the limit: bits": ([10**12], lambda n, _: bits(n, 100)),
    "past the limit: a full ranking": (
        [10**6],
        lambda n, _: select(n, 10 * n, procedure=ne.OCBA(top="all")),
    ),
    "past the limit: endless output": (
        [1],
        lambda n, _: ne.minimize(ne.Command("yes"), ne.Real(0, 1), budget=99),
    ),
}


def run_case(name: str, size: int) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30, 4 * 2**30))
    start, ending = time.perf_counter(), ""
    with tempfile.TemporaryDirectory() as folder:
        try:
            CASES[name][1](size, folder)
        except ne.NoisyEAError as error:
            ending = str(error).splitlines()[0][:90]
        except SystemExit as status:
            ending = f"exit status {status.code}" if status.code else ""
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )
    print(
        f"{name:38}{size:>18,}{time.perf_counter() - start:8.1f} s{megabytes:6.0f} MB  {ending}",
        file=sys.stderr,
    )


if __name__ == "__main__":
    if len(sys.argv) == 3:
        run_case(sys.argv[1], int(sys.argv[2]))
    else:
        for name, (sizes, _) in CASES.items():
            for size in sizes if "".join(sys.argv[1:]) in name else []:
                command = [sys.executable, __file__, name, str(size)]
                subprocess.run(command, check=True, timeout=600, stdout=subprocess.DEVNULL)
