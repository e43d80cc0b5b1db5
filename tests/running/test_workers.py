import multiprocessing
import os
import random
import re
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import noisyea as ne

LINE = ne.Real(-5, 5)


def run(simulate, **options):
    return ne.minimize(simulate, LINE, **{"budget": 200, "rng": 1, **options})


@pytest.fixture
def noisy():
    """A lambda, which only cloudpickle can send."""
    return lambda x, rng: x * x + rng.normal()


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_processes_give_the_serial_result_and_are_gone_afterwards(noisy, tmp_path):
    def simulate(x, rng):
        (tmp_path / str(os.getpid())).touch()
        return noisy(x, rng)

    assert run(simulate, workers=2) == run(noisy)
    pids = {int(path.name) for path in tmp_path.iterdir()}
    assert os.getpid() not in pids
    assert not any(map(psutil.pid_exists, pids))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    "simulate",
    [lambda x: x * x + random.random(), lambda x, rng: x * x + np.random.normal()],  # noqa: NPY002
)
def test_forked_workers_do_not_repeat_the_global_noise(simulate):
    context = multiprocessing.get_context("fork" if hasattr(os, "fork") else "spawn")
    with ProcessPoolExecutor(2, mp_context=context) as executor:
        result = run(lambda *a: simulate(*a[: simulate.__code__.co_argcount]), workers=executor)
    assert result == run(simulate)
    assert len(set(result.values)) == len(result.values)


def test_threads_warn_of_the_global_generators():
    with (
        ThreadPoolExecutor(2) as executor,
        pytest.warns(ne.NoisyEAWarning, match="Threads") as caught,
    ):
        run(lambda x: x * x + random.random(), workers=executor)
    assert len(caught) == 1


def test_the_simulator_travels_once_and_quick_calls_go_in_chunks(noisy):
    class Counting(ProcessPoolExecutor):
        payloads = tasks = 0

        def submit(self, function, task, payload):
            self.tasks += 1
            self.payloads += payload is not None
            return super().submit(function, task, payload)

    with Counting(1, mp_context=multiprocessing.get_context("spawn")) as executor:
        result = run(noisy, workers=executor, budget=2000)
    assert executor.payloads == 1
    assert executor.tasks < result.nfev / 3


def test_what_cannot_be_pickled_is_refused():
    lock = threading.Lock()
    with pytest.raises(ne.ArgumentError, match="cannot be sent"):
        run(lambda x, rng: lock.locked(), workers=2)


def test_a_dead_worker_is_a_failure_of_the_call_that_killed_it(tmp_path):
    def simulate(x, rng):
        if x == 4:
            os._exit(1)
        return x + rng.normal()

    options = {"direction": "maximize", "budget": 60, "rng": 1, "workers": 2}
    with pytest.raises(ne.SimulatorError, match="crashed") as caught:
        ne.select_best(simulate, [0, 4], **options)
    assert caught.value.x == 4


@pytest.mark.parametrize("trouble", ["crash", "hang"])
def test_a_run_goes_on_past_a_crash_or_a_hang(noisy, tmp_path, trouble):
    def simulate(x, rng):
        if not (tmp_path / "once").exists():
            (tmp_path / "once").touch()
            os._exit(1) if trouble == "crash" else time.sleep(600)
        return noisy(x, rng)

    result = run(simulate, timeout=2, on_error="skip", budget=60)
    assert result.failures == 1
    assert re.search({"crash": "crashed", "hang": "timed out"}[trouble], result.first_failure)
    assert result.success


def test_an_executor_leaves_a_hanging_call_behind():
    release = threading.Event()
    with ThreadPoolExecutor(2) as executor, pytest.raises(ne.SimulatorError, match="timed out"):
        run(lambda x, rng: release.wait(60), workers=executor, timeout=0.05)
    release.set()


def test_progress_says_when_the_batch_limits_the_speed(noisy, capsys):
    with ThreadPoolExecutor(64) as executor:
        run(noisy, workers=executor, progress=True)
        assert capsys.readouterr().err.count("batch size limits") == 1
        run(noisy, workers=executor, progress=True, budget=1000, algorithm=ne.Auto(batch=128))
        assert "batch size limits" not in capsys.readouterr().err


@pytest.mark.xdist_group("dask")
def test_a_dask_worker_killed_in_mid_run_changes_nothing(client, noisy):
    before = client.run(os.getpid)

    def kill(state):
        if state.nit == 2:
            psutil.Process(next(iter(before.values()))).kill()

    assert run(noisy, workers=client, callback=kill, budget=120) == run(noisy, budget=120)
    client.wait_for_workers(2)
    assert client.run(os.getpid) != before


@pytest.mark.xdist_group("dask")
def test_the_command_line_uses_a_scheduler(client, cli, tmp_path):
    (tmp_path / "model.py").write_text(
        "import random, noisyea as ne\nspace = ne.Real(-5, 5)\n"
        "simulate = lambda x: x * x + random.random()"
    )
    command = ["run", "model.py", "--budget", 60, "--seed", 1, "--json"]
    remote = cli(*command, "--scheduler", client.scheduler.address)
    assert (remote.returncode, remote.stdout) == (0, cli(*command).stdout)
