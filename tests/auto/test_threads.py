import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

import noisyea as ne


def test_the_result_does_not_depend_on_the_blas_threads_and_the_simulator_keeps_its_own():
    def run(threads):
        own, seen = np.random.default_rng(0), []

        def simulate(x, rng):
            seen.append(threadpool_info() if len(seen) == 500 else None)
            return x @ x + own.normal()

        with threadpool_limits(threads, user_api="blas"):
            result = ne.minimize(simulate, ne.Real(-4, 6, size=20), budget=1000, rng=1)
            assert seen[500] == threadpool_info()
        return result

    ne.minimize(lambda x, rng: x + rng.normal(), ne.Real(0, 1), budget=99)  # Loads SciPy's BLAS.
    assert run(1) == run(2)
