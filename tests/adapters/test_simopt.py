import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from mrg32k3a.mrg32k3a import MRG32k3a
from simopt.base import Solution
from simopt.directory import problem_directory
from simopt.experiment import ProblemSolver, single
from simopt.experiment.run_solver import run_solver

import noisyea as ne
from noisyea.adapters.simopt import NoisyEASolver, SimOptModel


def problem_of(name, **factors):
    return problem_directory[name](fixed_factors=factors)


def native(problem, vector, replications):
    solution = Solution(vector, problem)
    solution.attach_rngs([MRG32k3a(s_ss_sss_index=[0, i, 0]) for i in range(problem.model.n_rngs)])
    problem.simulate(solution, replications)
    return solution


# The one left out reads a data file that SimOpt does not install.
@pytest.mark.parametrize("name", sorted(set(problem_directory) - {"ERM-EXAMPLE-1"}))
def test_every_problem_of_simopt_becomes_a_model(name):
    model = SimOptModel(name)
    problem = model.problem
    for variable, low, high in zip(
        model.space.values(), problem.lower_bounds, problem.upper_bounds, strict=True
    ):
        assert low <= variable.low < variable.high <= high
    x = model.x0 or {"x1": 0.2}
    assert (model.x0 is None) == (name == "CNTNEWS-1")  # It starts from an infeasible point.
    outputs = model.simulate(x, np.random.default_rng(1))
    assert np.isfinite(outputs["objective"] if model.constraints else outputs)


def test_replications_have_the_distribution_of_simopts_own():
    model, rng = SimOptModel("CONTAM-2"), np.random.default_rng(1)
    x = dict.fromkeys(model.space, 0.6)
    outputs = [model.simulate(x, rng) for _ in range(500)]
    ours = np.array([[output[name] for name in model.constraints] for output in outputs])
    theirs = native(model.problem, model.vector(x), 500).stoch_constraints
    error = np.sqrt((ours.var(axis=0) + theirs.var(axis=0)) / 500)
    assert np.all(error > 0)
    assert np.all(np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) < 4 * error)


def test_equal_streams_are_common_random_numbers():
    model = SimOptModel("SAN-1")
    nearby = model.x0 | {"x1": 7.5}
    values = [
        [model.simulate(x, np.random.default_rng(seed)) for seed in range(50)]
        for x in (model.x0, model.x0, nearby)
    ]
    assert values[0] == values[1] != values[2]
    assert len(set(values[0])) == 50
    assert np.corrcoef(values[0], values[2])[0, 1] > 0.99


def test_the_newsvendor_ends_near_its_closed_form_optimum():
    model = SimOptModel("CNTNEWS-1", bounds=(0, 1))
    state = random.getstate()
    result = model.optimize(budget=2000, rng=1)
    factors = model.problem.model.factors
    price = factors["sales_price"]
    fractile = (price - factors["purchase_price"]) / (price - factors["salvage_price"])
    optimum = ((1 - fractile) ** (-1 / factors["Burr_k"]) - 1) ** (1 / factors["Burr_c"])
    assert result.x["x1"] == pytest.approx(optimum, abs=0.05)
    assert result.nfev <= 2000
    assert random.getstate() == state


def test_threads_give_the_same_run():
    model = SimOptModel("PARAMESTI-1")
    alone = model.optimize(budget=300, rng=1)
    with ThreadPoolExecutor(3) as threads:
        shared = model.optimize(budget=300, rng=1, workers=threads)
    assert (shared.x, shared.fun) == (alone.x, alone.fun)


def test_deterministic_constraints_are_never_broken():
    problem, seen = problem_of("RMITD-1"), []
    replicate = problem.replicate
    problem.replicate = lambda x: seen.append(x) or replicate(x)
    result = SimOptModel(problem).optimize(budget=300, rng=1)
    assert len(seen) == result.nfev
    assert all(first >= second >= third for first, second, third in seen)
    assert {type(value) for x in seen for value in x} == {int}


def test_stochastic_constraints_are_limits_on_simopts_left_hand_sides():
    model = SimOptModel("FACSIZE-1")
    result = model.optimize(budget=1000, rng=1)
    judged = native(model.problem, model.vector(result.x), 500)
    assert judged.stoch_constraints_mean[0] <= 0.05  # Building nothing would give 0.95.
    assert list(result.constraints) == ["constraint1"]


def test_variables_with_a_fixed_total_are_searched_as_weights():
    model = SimOptModel("NETWORK-1")
    for weights in np.random.default_rng(1).random((20, 10)):
        x = dict(zip(model.space, weights, strict=True))
        assert model.feasible(x)
        assert model.vector(x) == pytest.approx(weights / weights.sum())
    assert not model.feasible(dict.fromkeys(model.space, 0.0))


def test_an_open_box_is_closed_at_twice_the_typical_range():
    assert SimOptModel("SAN-1").space["x1"].bounds == pytest.approx((0.01, 15.99), rel=0.3)
    low, high = SimOptModel("EXAMPLE-1").space["x1"].bounds  # Standard normal, and x0 is 2.
    assert (low, high) == pytest.approx((-1.645 * 1.5 - 1, 3 + 1.645 / 2), abs=0.5)


def test_given_bounds_narrow_the_problems_own():
    model = SimOptModel("SSCONT-1", bounds=[(-5, 100), (50, 900)])
    assert [variable.bounds for variable in model.space.values()] == [(0, 100), (50, 900)]
    assert model.x0 is None


def test_an_answer_at_an_end_that_nobody_gave_is_pointed_out():
    problem = problem_of("EXAMPLE-1")
    problem.minmax = (1,)  # Now the further out the better.
    with pytest.warns(ne.NoisyEAWarning, match="wider bounds="):
        SimOptModel(problem).optimize(budget=1000, rng=1)
    result = SimOptModel(problem, bounds=(-3, 3)).optimize(budget=1000, rng=1)
    assert abs(result.x["x1"]) > 2.5


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: SimOptModel("SSCONT"), "Did you mean 'SSCONT-1'"),
        (lambda: SimOptModel(problem_directory["SAN-1"]), "an instance of"),
        (lambda: SimOptModel("SSCONT-1", bounds=[(0, 1)] * 3), "or 2 such pairs"),
        (lambda: SimOptModel("SSCONT-1", bounds="wide"), "pair of numbers"),
        (lambda: SimOptModel("SSCONT-1", bounds=(-9, -1)), "no room for x1"),
        (lambda: SimOptModel("SSCONT-1", bound=(0, 1)), "Did you mean 'bounds'"),
        (lambda: NoisyEASolver(fixed_factors={"crn_across_solutions": 0}), "crn_across_solns"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ne.ArgumentError, match=message):
        make()


def test_the_solver_runs_in_an_experiment_of_simopt(tmp_path, monkeypatch):
    monkeypatch.setattr(single, "EXPERIMENT_DIR", tmp_path)
    experiment = ProblemSolver(solver=NoisyEASolver(), problem=problem_of("PARAMESTI-1"))
    assert experiment.check_compatibility() == ""
    experiment.run(n_macroreps=2, n_jobs=1)
    first, second = experiment.all_recommended_xs
    assert first[0] == second[0] == (1, 1)
    assert first[-1] != second[-1]
    for xs, budgets in zip((first, second), experiment.all_intermediate_budgets, strict=True):
        assert 3 <= len(budgets) <= 23
        assert budgets == sorted(set(budgets))
        assert (budgets[0], budgets[-1]) == (0, 1000)
        assert native(experiment.problem, xs[-1], 500).objectives_mean[0] > -6  # It starts at -9.
    experiment.run(n_macroreps=1, n_jobs=1)
    assert experiment.all_recommended_xs == [first]


@pytest.mark.parametrize("common", [True, False])
def test_the_solver_keeps_to_simopts_budget_and_to_its_choice_of_streams(common, monkeypatch):
    problem, states = problem_of("CNTNEWS-1", budget=300), []
    monkeypatch.setattr(
        type(problem),
        "before_replicate",
        lambda _, rngs: states.append(rngs[0].get_current_state()),
    )
    solver = NoisyEASolver(fixed_factors={"crn_across_solns": common}, algorithm=ne.EA(crn=True))
    run_solver(solver, problem, n_macroreps=1, n_jobs=1)
    assert 250 < len(states) <= 300
    assert (len(set(states)) < len(states)) == common


def test_simopt_can_tell_solvers_apart():
    assert NoisyEASolver() == NoisyEASolver() != NoisyEASolver(bounds=[(0, 1)])
    assert len({NoisyEASolver(), NoisyEASolver(algorithm=ne.EA())}) == 2
