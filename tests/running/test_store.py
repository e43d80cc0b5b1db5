import contextlib
import random
import shutil
import sqlite3
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import noisyea as ne
from noisyea.running.store import RunFile

SPACE = {"a": ne.Real(-5, 5), "bits": ne.Binary(3), "kind": ne.Categorical(["=1+1", (1, 2)])}
FIXTURES = Path(__file__).parent / "run_files"


class Model:
    def __init__(self, fails_at=None):
        self.calls, self.fails_at = 0, fails_at

    def __call__(self, x, rng):
        self.calls += 1
        if self.calls == self.fails_at:
            raise MemoryError
        return x["a"] ** 2 + x["bits"].sum() + (x["kind"] != "=1+1") + rng.normal()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a run's file?.db"


def run(model, store=None, space=SPACE, **options):
    return ne.minimize(model, space, **{"budget": 400, "rng": 1, "store": store, **options})


def stop_at(path, call, **options):
    with pytest.raises(ne.SimulatorError):
        run(Model(call), path, **options)


def sql(path, statement):
    with contextlib.closing(sqlite3.connect(path)) as db, db:
        return db.execute(statement).fetchall()


def test_a_finished_run_answers_without_simulating(path):
    first, model = run(Model(), path), Model()
    assert first == run(Model()) == run(model, path) == run(model, path, rng=None) == ne.load(path)
    assert model.calls == 0
    assert sql(path, "SELECT count(*) FROM replications") == [(first.nfev,)]
    assert [file.name for file in path.parent.iterdir()] == [path.name]


@pytest.mark.parametrize("call", [2, 150, 395])
def test_a_run_that_a_failure_ended_resumes(path, call):
    stop_at(path, call)
    assert not ne.load(path).finished
    model = Model()
    assert run(model, path) == run(Model())
    assert model.calls == ne.load(path).nfev - (call - 1)


def test_vectorized_calls_with_outputs_and_skipped_failures_resume(path):
    def make(interrupt_at):
        def simulate(x, rng, size):
            if next(calls) == interrupt_at:
                raise GeneratorExit
            values = x["a"] ** 2 + rng.normal(size=size)
            return None if rng.random() < 0.1 else {"objective": values, "high": values > 2}

        calls = iter(range(10**6))
        return simulate

    options = {"vectorized": True, "on_error": "skip", "constraints": {"high": ne.AtMost(0.5)}}
    with pytest.raises(GeneratorExit):
        run(make(60), path, **options)
    assert run(make(None), path, **options) == run(make(None), **options)


def test_a_larger_budget_goes_on_from_what_was_learnt(path):
    space, seen = ne.Real(-100, 100, size=5), []

    def simulate(x, rng):
        seen.append(x @ x)
        return x @ x + rng.normal(size=100)[len(seen) % 100]

    first = run(simulate, path, space, budget=1500)
    second = run(simulate, path, space, budget=3000)
    assert second.nfev == len(seen) <= 3000
    assert np.median(seen[first.nfev : first.nfev + 50]) < np.median(seen[:50]) / 100
    assert second.history[: first.nit] == first.history
    assert second == ne.load(path)
    with pytest.raises(ne.RunFileError, match="at least 30"):
        run(simulate, path, space, budget=3001)


def test_a_selection_with_a_larger_budget_reuses_every_observation(path):
    calls = []

    def choose(budget, store):
        def simulate(mean, rng):
            calls.append(mean)
            return mean + 3 * rng.normal()

        procedure = ne.ranking.KNPlusPlus(0.2, 0.95)
        return ne.select_best(
            simulate,
            [0, 0.2, 0.4],
            direction="maximize",
            procedure=procedure,
            budget=budget,
            rng=1,
            store=store,
        )

    assert not choose(60, path).guaranteed
    second = choose(100_000, path)
    assert second.guaranteed
    assert second.nfev == len(calls)


@pytest.mark.parametrize("change", ["release", "algorithm"])
def test_a_run_that_asks_for_other_samples_keeps_the_old_ones(path, change):
    stop_at(path, 200)
    if change == "release":
        sql(path, "UPDATE replications SET seed = seed + 1 WHERE number > 50")
    before, model = sql(path, "SELECT * FROM replications"), Model()
    with pytest.warns(ne.NoisyEAWarning, match="200 replications are kept"):
        result = run(model, path, algorithm=ne.Annealing() if change == "algorithm" else None)
    assert result.finished
    assert result.nfev == 200 + model.calls <= 400
    assert sql(path, "SELECT * FROM replications")[:200] == before


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda path: run(Model(), path, {**SPACE, "a": ne.Real(-5, 6)}), "different space.*6.0"),
        (lambda path: run(Model(), path, rng=2), "different seed"),
        (lambda path: run(Model(), path, constraints={"c": ne.AtMost(1)}), "different constraints"),
        (lambda path: ne.maximize(Model(), SPACE, budget=400, store=path), "different direction"),
        (
            lambda path: ne.select_best(
                Model(), [1, 2], direction="minimize", budget=99, store=path
            ),
            "kind",
        ),
    ],
)
def test_another_run_is_refused_and_the_file_stays_as_it_was(path, attempt, words):
    stop_at(path, 100)
    before = path.read_bytes()
    with pytest.raises(ne.RunFileError, match=words):
        attempt(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: path.write_text("notes\n" * 100), "not a noisyea run file"),
        (lambda path: path.write_text("x"), "not a noisyea run file"),
        (lambda path: sql(path, "PRAGMA application_id = 0"), "not a noisyea run file"),
        (lambda path: sql(path, "PRAGMA user_version = 2"), "Upgrade"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
        (lambda path: sql(path, "UPDATE legs SET result = '{}'"), "damaged"),
    ],
)
def test_other_files_are_refused_and_stay_as_they_were(path, spoil, words):
    run(Model(), path)
    spoil(path)
    before = path.read_bytes()
    for attempt in (ne.load, lambda path: run(Model(), path)):
        with pytest.raises(ne.RunFileError, match=words):
            attempt(path)
    assert path.read_bytes() == before


def test_a_second_writer_is_refused_but_a_reader_is_not(path):
    seen = []

    def meanwhile(state):
        if state.nit == 3:
            with pytest.raises(ne.RunFileError, match="in use"):
                run(Model(), path)
            seen.append(ne.load(path))

    assert run(Model(), path, callback=meanwhile) == run(Model())
    assert not seen[0].finished
    assert seen[0].nfev > 0


def test_a_full_disk_leaves_a_file_that_resumes(path, monkeypatch):
    write = RunFile.write

    def write_to_a_small_disk(self, *arguments):
        self._db.execute("PRAGMA max_page_count = 12")
        write(self, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(RunFile, "write", write_to_a_small_disk)
        with pytest.raises(ne.RunFileError, match="disk may be full"):
            run(Model(), path, budget=3000)
    assert run(Model(), path, budget=3000) == run(Model(), budget=3000)


def test_quick_results_are_saved_while_a_slow_one_runs(path):
    model, saved = Model(), []

    def simulate(x, rng):
        while model.calls == 100 and len(saved) < 100 and saved[-1:] != [100]:
            time.sleep(0.1)
            saved.append(ne.load(path).nfev)
        return model(x, rng)

    run(simulate, path)
    assert saved[-1] == 100


MODEL = """
import os, time
import noisyea as ne
space = {"a": ne.Real(-5, 5), "n": ne.Integer(0, 9)}
budget = 500
def simulate(x, rng):
    with open("calls", "a") as log:
        print(os.getpid(), file=log)
    time.sleep(float(os.environ.get("PAUSE", 0)))
    return x["a"] ** 2 + x["n"] + rng.normal()
"""


def launch(folder, until, *options):
    """Start the command line, and return once the simulator has been called so often."""
    command = [
        sys.executable,
        "-m",
        "noisyea",
        "run",
        "model.py",
        "--seed",
        "1",
        "--store",
        "run.db",
    ]
    process = psutil.Popen([*command, *options], cwd=folder, stdout=subprocess.PIPE, text=True)
    while len(calls_in(folder)) < until:
        assert process.poll() is None
        time.sleep(0.01)
    return process


def calls_in(folder):
    return (folder / "calls").read_text().split() if (folder / "calls").exists() else []


def test_kills_at_random_moments_change_nothing(tmp_path, cli, monkeypatch):
    (tmp_path / "model.py").write_text(MODEL)
    monkeypatch.setenv("PAUSE", "0.01")
    moments = sorted(random.Random(1).sample(range(20, 480), 4))
    for count, moment in enumerate(moments):
        process = launch(tmp_path, moment, "--workers", str(1 + count % 2))
        children = process.children(recursive=True)
        process.kill()
        process.communicate()
        _, alive = psutil.wait_procs(children, timeout=0.01)
        wait_until_gone(alive)
    monkeypatch.setenv("PAUSE", "0")
    saved, calls = ne.load("run.db").nfev, len(calls_in(tmp_path))
    resumed = cli("run", "model.py", "--seed", 1, "--store", "run.db", "--json")
    assert len(calls_in(tmp_path)) - calls == ne.load("run.db").nfev - saved
    assert saved > 0
    assert resumed.stdout == cli("run", "model.py", "--seed", 1, "--json").stdout


def wait_until_gone(processes):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            for _ in range(400):
                if process.status() == psutil.STATUS_ZOMBIE:
                    break
                time.sleep(0.05)
            else:
                pytest.fail(f"{process.cmdline()} was left behind.")


def test_ctrl_c_gives_the_answer_so_far_and_leaves_no_process(tmp_path, monkeypatch):
    (tmp_path / "model.py").write_text(MODEL)
    monkeypatch.setenv("PAUSE", "0.03")
    process = launch(tmp_path, 40, "--workers", "2")
    children = process.children(recursive=True)
    process.terminate()  # The command treats it as Ctrl-C, which a test runner may have masked.
    printed, _ = process.communicate()
    assert process.returncode == 130
    assert printed.startswith("Unfinished")
    assert "Best design: a=" in printed
    wait_until_gone(children)


def test_a_search_of_format_1_opens_whole_and_goes_on(tmp_path, cli):
    path = shutil.copy(FIXTURES / "search-format-1.db", tmp_path)
    result = ne.load(path)
    fresh = [v for (v,) in sql(path, "SELECT value FROM replications WHERE phase = 'estimate'")]
    assert (result.nfev, result.seed, result.finished, result.x["kind"]) == (100, 1, True, "=1+1")
    assert result.fun == pytest.approx(np.mean(fresh))
    assert len(cli("export", path).stdout.splitlines()) == 101
    assert cli("report", path).returncode == 0
    model = Model()
    assert run(model, path, budget=200).nfev == 100 + model.calls


def test_a_selection_of_format_1_opens_whole(tmp_path):
    result = ne.load(shutil.copy(FIXTURES / "selection-format-1.db", tmp_path))
    assert (result.best, result.index) == ({"servers": 3}, 2)
    assert sum(alternative.n for alternative in result.alternatives) == result.nfev == 30
