"""Run the replications on a Dask cluster. For a real one, use Client("tcp://scheduler:8786")."""

import time

from distributed import Client, LocalCluster

import noisyea as ne


def simulate(x, rng):
    time.sleep(0.01)  # A slow model.
    return (x["a"] - 2) ** 2 + (x["b"] + 1) ** 2 + rng.normal()


if __name__ == "__main__":
    space = {"a": ne.Real(-5, 5), "b": ne.Real(-5, 5)}
    cluster = LocalCluster(
        n_workers=1, threads_per_worker=16, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        # A batch of a few replications for each thread keeps them all busy.
        algorithm = ne.Auto(batch=48)
        print(ne.minimize(simulate, space, budget=600, algorithm=algorithm, workers=client, rng=1))
