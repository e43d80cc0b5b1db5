"""How well workers are used. Run it on a quiet machine: python benchmarks/parallel.py."""

import time

from distributed import Client, LocalCluster

import noisyea as ne

SPACE = ne.Real(-5, 5, size=10)
NAP = 0.1


def computing(x, rng):
    until = time.process_time() + 0.01
    while time.process_time() < until:
        sum(range(1000))
    return x @ x + rng.normal()


def sleeping(x, rng):
    time.sleep(NAP)
    return x @ x + rng.normal()


def timed(simulator, **options):
    start = time.perf_counter()
    result = ne.minimize(simulator, SPACE, rng=1, **options)
    return time.perf_counter() - start, result


def main():
    timed(computing, budget=50)
    (one, first), (two, second) = (timed(computing, budget=3000, workers=n) for n in (1, 2))
    print(f"10 ms of computing, 3,000 times: {one:.1f} s on one worker, {two:.1f} s on two.")
    print(f"  Two are {one / two:.2f} times as fast (target 1.8). Same result: {first == second}.")

    options = {"n_workers": 2, "threads_per_worker": 16, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        for batch in (64, 160, 320):
            seconds, result = timed(
                sleeping, budget=5000, workers=client, algorithm=ne.Auto(batch=batch)
            )
            busy = result.nfev * NAP / (32 * seconds)
            print(
                f"{NAP} s of sleep on 32 Dask threads, batch={batch}: {busy:.0%} busy (target 80%)."
            )


if __name__ == "__main__":
    main()
