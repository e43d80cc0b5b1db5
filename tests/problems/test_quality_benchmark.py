"""The benchmark's own bookkeeping. Of the peers only DEAP is a dependency of the tests."""

import importlib
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def part(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return lambda name: importlib.import_module(f"regret.{name}")


def test_the_fast_call_centre_has_the_waits_of_the_simpy_model(part):
    staffing = part("staffing")
    centre = staffing.call_centre
    for seed in range(10):
        x = dict(zip(centre.space, np.random.default_rng(seed).integers(1, 11, 4), strict=True))
        slow = centre.simulate(x, np.random.default_rng(seed))
        priced = slow["objective"] + staffing.LATE_PRICE * slow["late"] * centre.EXPECTED_CALLS
        assert staffing.simulate(x, np.random.default_rng(seed)) == pytest.approx(priced)


def test_each_seed_moves_the_optimum_and_keeps_its_value(part):
    suite = part("suite")
    for name in ["onemax", "rugged", "bowl", "valley", "many_peaks", "banana"]:
        first, second = suite.Task(name, 0, seed=1), suite.Task(name, 0, seed=2)
        values = [second.true_value(second.model.best_x), second.true_value(first.model.best_x)]
        at_own, at_other = suite.regrets(name, values)
        assert at_own == pytest.approx(0)
        assert at_other > 0


def test_a_task_counts_every_replication_and_allows_no_more(part):
    suite = part("suite")
    task = suite.Task("newsvendor", 7, seed=1)
    x = task.model.best_x
    task.loss(x, 3)
    first, second = task.shared_losses([x, x]), task.shared_losses([x, x])
    assert first[0] == first[1] != second[0] == second[1]
    with pytest.raises(suite.BudgetSpentError):
        task.loss(x)


def test_the_cube_gives_every_value_an_equal_share(part):
    space = part("suite").Task("redundancy", 0, seed=1).space
    cube = part("encoding").Cube(space)
    xs = [cube.decode(point) for point in np.random.default_rng(1).random((1200, cube.dimension))]
    for name, values in [("pump_units", 6), ("pump_make", 4)]:
        _, counts = np.unique([x[name] for x in xs], return_counts=True)
        assert counts == pytest.approx([1200 / values] * values, abs=4 * np.sqrt(1200 / values))


def test_the_cache_adds_results_and_forgets_them_when_the_problem_changes(part, tmp_path):
    cache = part("cache").Cache
    cache("bowl", "old", tmp_path).write(500, "cma", {1: 0.5})
    cache("bowl", "old", tmp_path).write(5000, "cma", {1: 0.1})
    assert cache("bowl", "old", tmp_path).read(500, "cma") == {1: 0.5}
    assert cache("bowl", "new", tmp_path).read(500, "cma") == {}


def test_every_problem_has_current_peers(part):
    suite, cache = part("suite"), part("cache").Cache
    for name in suite.SETS["all"]:
        results = cache(name, suite.fingerprint(name)).read(5000, "cma-8x")
        assert list(results) == list(suite.REPORT_SEEDS), f"Run quality.py --fill for {name}."


def test_the_score_is_the_geometric_mean_of_floored_ratios_to_the_best_peer(part):
    report, floor = part("report"), part("suite").FLOORS["onemax"]
    regrets = {
        "bowl": {"cma": [8, 8], "tbpsa": [1, 3], "auto": [4, 4]},
        "onemax": {"cma": [8 * floor], "tbpsa": [50], "auto": [0]},
    }
    arrays = {name: {m: np.array(row[m]) for m in row} for name, row in regrets.items()}
    ratios = report.Standing(500, arrays).ratios("auto")
    assert ratios == pytest.approx({"bowl": 2, "onemax": 1 / 8})
    assert report.score(ratios.values()) == pytest.approx(0.5)
