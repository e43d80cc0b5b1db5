"""What each model says of its true values is checked against its own simulator."""

import functools
import itertools
import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import noisyea as ne
from noisyea.space import Space

FOLDER = Path(__file__).parents[2] / "problems"
NAMES = sorted(path.stem for path in FOLDER.glob("*.py"))


@functools.cache
def load(name):
    return SimpleNamespace(**runpy.run_path(str(FOLDER / f"{name}.py")))


def agrees(samples, mean):
    return abs(np.mean(samples) - mean) <= 4 * np.std(samples) / np.sqrt(len(samples)) + 1e-9


def neighbours(space, genome):
    """Yield the genomes that are one small move away."""
    for _, variable, genes in space.parts:
        places = range(genes.start, genes.stop)
        if isinstance(variable, ne.Permutation):
            for source, target in itertools.permutations(places, 2):
                yield np.insert(np.delete(genome, source), target, genome[source])
            continue
        low, high = variable.bounds
        step = (high - low) / 1000 if isinstance(variable, ne.Real) else 1
        for place, move in itertools.product(places, [-step, step]):
            if low <= genome[place] + move <= high:
                yield genome + move * (np.arange(len(genome)) == place)


@pytest.mark.parametrize("name", NAMES)
def test_the_command_line_takes_the_model_as_it_is(name, cli):
    run = cli("run", FOLDER / f"{name}.py", "--budget", 60, "--seed", 1, "--json")
    result = json.loads(run.stdout)
    assert 0 < result["nfev"] <= 60
    Space(load(name).space).encode(result["x"])  # Raises for a point outside the space.


@pytest.mark.parametrize("name", [name for name in NAMES if name != "call_centre"])
def test_the_true_value_is_the_mean_of_the_simulator(name):
    model, rng = load(name), np.random.default_rng(1)
    space = Space(model.space)
    replications = {"production_line": 500, "flood": 10_000}.get(name, 2000)
    for x in [model.best_x, space.decode(space.sample(rng, 1)[0])]:
        assert agrees([model.simulate(x, rng) for _ in range(replications)], model.true_value(x))


@pytest.mark.parametrize("x", [[8, 6, 9, 4], [4, 3, 6, 2]])
def test_the_call_centres_markov_chain_agrees_with_simpy(x):
    model, rng = load("call_centre"), np.random.default_rng(1)
    x = dict(zip(model.space, x, strict=True))
    outputs = [model.simulate(x, rng) for _ in range(100)]
    assert agrees([output["late"] for output in outputs], model.true_late(x))
    assert {output["objective"] for output in outputs} == {model.true_value(x)}


@pytest.mark.parametrize("name", [name for name in NAMES if name != "call_centre"])
def test_no_small_move_improves_on_the_best_known(name):
    model = load(name)
    space, sign = Space(model.space), 1 if model.direction == "maximize" else -1
    best = model.true_value(model.best_x)
    assert best == pytest.approx(model.best_value, abs=1e-4)
    for genome in neighbours(space, space.encode(model.best_x)):
        assert sign * model.true_value(space.decode(genome)) <= sign * best + 1e-9


def test_no_cheaper_staffing_meets_the_service_level():
    model = load("call_centre")
    agents, teams = np.arange(1, 21), model.TEAMS.values()
    wages = sum(np.ix_(*(team.wage * agents for team in teams)))
    late = sum(np.ix_(*([model.late_calls(team, count) for count in agents] for team in teams)))
    limit = model.constraints["late"].limit
    assert wages[late / model.EXPECTED_CALLS <= limit].min() == model.best_value
    assert model.true_value(model.best_x) == model.best_value
    assert model.true_late(model.best_x) <= limit


@pytest.mark.parametrize(
    ("name", "cancels"),
    [("bowl", False), ("onemax", False), ("banana", True), ("knapsack", True), ("inventory", True)],
)
def test_common_random_numbers_cancel_the_noise_of_some_models_only(name, cancels):
    model = load(name)
    space = Space(model.space)
    nearby = space.decode(next(neighbours(space, space.encode(model.best_x))))
    values = [
        [model.simulate(x, np.random.default_rng(seed)) for seed in range(400)]
        for x in (model.best_x, nearby)
    ]
    correlation = np.corrcoef(values)[0, 1]
    assert correlation > 0.7 if cancels else abs(correlation) < 4 / np.sqrt(400)


def test_the_inventory_answer_is_near_the_optimum_that_brute_force_finds():
    model = load("inventory")

    def cheapest(reorder_points, tops):
        pairs = itertools.product(reorder_points, tops)
        policies = [{"reorder_point": low, "order_up_to": top} for low, top in pairs]
        return min(filter(model.feasible, policies), key=model.true_value)

    low, top = cheapest(range(0, 201, 10), range(10, 401, 10)).values()
    optimum = cheapest(range(low - 10, low + 11), range(top - 10, top + 11))
    assert optimum == model.best_x

    result = ne.minimize(
        model.simulate, model.space, budget=model.budget, feasible=model.feasible, rng=1
    )
    assert model.true_value(result.x) <= 1.01 * model.true_value(optimum)
    assert abs(result.fun - model.true_value(result.x)) <= 4 * result.standard_error
