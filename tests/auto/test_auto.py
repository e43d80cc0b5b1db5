"""The default algorithm through the front door, against optima that are known in closed form."""

import math

import numpy as np
import pytest
from scipy import stats

import noisyea as ne

TARGET = np.array([1.0, -2.0, 0.5, 3.0, -1.0])


def bowl(x):
    return float((x - TARGET) @ (x - TARGET))


def with_own_noise(value, deviation, seed=0):
    """Return a simulator whose noise common random numbers cannot cancel."""
    own = np.random.default_rng(seed)
    return lambda x, rng: value(x) + deviation * own.normal()


def answers(simulator, space, budget, runs=1, **options):
    return [ne.minimize(simulator, space, budget=budget, rng=s, **options).x for s in range(runs)]


def test_noise_is_averaged_far_below_its_own_size():
    found = answers(with_own_noise(bowl, 3), ne.Real(-5, 5, size=5), 2000, runs=3)
    assert np.mean([bowl(x) for x in found]) < 0.1


def test_skewed_costs_lead_to_the_best_mean_and_not_the_best_median():
    def cost(stock, rng):
        demand = rng.gamma(4, 10)
        return 2 * max(stock - demand, 0) + 5 * max(demand - stock, 0)

    demand = stats.gamma(4, scale=10)
    assert demand.ppf(5 / 7) > demand.median() + 10
    found = answers(cost, ne.Integer(0, 200), 2000, runs=5)
    assert np.mean(found) == pytest.approx(demand.ppf(5 / 7), abs=3)


def test_a_rare_disaster_is_part_of_the_mean():
    def cost(height, rng):
        return height + 100 * (rng.random() < 0.1 * math.exp(-height / 1.5))

    def mean(height):
        return height + 10 * math.exp(-height / 1.5)

    best = mean(1.5 * math.log(10 / 1.5))
    regrets = [mean(x) - best for x in answers(cost, ne.Real(0, 10), 4000, runs=6)]
    assert np.mean(regrets) < 0.1 * (mean(0) - best)  # On a typical day, 0 is the cheapest.


def test_an_optimum_just_inside_a_generous_box_is_found():
    def cost(lots):  # Economic order quantities, at 5, 10 and 20.
        return (np.array([25, 100, 400]) / lots + lots).sum()

    own = np.random.default_rng(0)
    found = answers(lambda x: cost(x) * own.gamma(25, 0.04), ne.Real(0.1, 1000, size=3), 500, 40)
    # This median is 81 with a standard error of 2.3. A search that never narrows ends near 220.
    assert np.median([cost(x) for x in found]) < 81 + 5 * 2.3


def test_ripples_are_averaged_over_before_one_is_climbed():
    def rastrigin(x):
        return bowl(x) + 10 * (5 - np.cos(2 * np.pi * (x - TARGET)).sum())

    found = answers(with_own_noise(rastrigin, 1), ne.Real(-5, 5, size=5), 5000, runs=3)
    assert np.median([rastrigin(x) for x in found]) < 0.9  # The second-best peak has 0.995.


def broad_hill_and_higher_peak(x):
    hill, peak = x - [2, 2, -1], x - [-2.5, -2, 2]
    return -max(6 * math.exp(-(hill @ hill) / 30), 10 * math.exp(-(peak @ peak) / 4))


@pytest.mark.parametrize("batch", [1, 16])
def test_scouts_find_the_peak_that_a_broad_hill_draws_the_climb_from(batch, monkeypatch):
    def peaks_found():
        simulator = with_own_noise(broad_hill_and_higher_peak, 0.3)
        found = answers(simulator, ne.Real(-5, 5, size=3), 4000, 8, algorithm=ne.Auto(batch=batch))
        return sum(broad_hill_and_higher_peak(x) < -9.5 for x in found)

    assert peaks_found() >= 6
    monkeypatch.setattr("noisyea.auto.scouts._is_time", lambda climb: False)
    assert peaks_found() <= 3


@pytest.mark.parametrize("deviation", [0, 20])
def test_a_scan_finds_the_best_of_many_hills_along_each_variable(deviation, monkeypatch):
    def schwefel(x):  # Zero at 420.97. The next best hill of each variable is 118 worse.
        return 418.983 * len(x) - x @ np.sin(np.sqrt(np.abs(x)))

    def solved():
        found = answers(with_own_noise(schwefel, deviation), ne.Real(-500, 500, size=5), 5000, 4)
        return sum(schwefel(x) < 20 for x in found)

    assert solved() >= 3
    monkeypatch.setattr("noisyea.auto.scan._STOPS", (1, 0))
    assert solved() <= 1


def test_a_scan_runs_no_infeasible_point():
    def is_feasible(x):
        return abs(x[0]) > 1 and x.sum() < 2

    def cost(x, rng):
        assert is_feasible(x)
        return (x**4 - 16 * x**2 + 5 * x).sum() + rng.normal()

    space = ne.Real(-5, 5, size=2)
    result = ne.minimize(cost, space, budget=2000, x0=[2.7, -2.9], feasible=is_feasible, rng=0)
    assert result.x == pytest.approx([-2.9035, -2.9035], abs=0.05)


def test_a_category_that_is_good_only_with_numbers_of_its_own(monkeypatch):
    centres, prices = (
        {"usual": [0, 0], "odd": [3.5, -3.5], "poor": [-1, 1]},
        {"usual": 2, "odd": 0, "poor": 3},
    )

    def cost(x):
        return prices[x["kind"]] + ((x["size"] - centres[x["kind"]]) ** 2).sum()

    def regrets():
        space = {"kind": ne.Categorical(list(prices)), "size": ne.Real(-5, 5, size=2)}
        return np.array([cost(x) for x in answers(with_own_noise(cost, 1), space, 2000, runs=6)])

    assert (regrets() < 0.2).sum() >= 5
    monkeypatch.setattr("noisyea.auto.scouts._is_time", lambda climb: False)
    assert (regrets() < 0.2).sum() <= 2


def test_a_run_that_is_stopped_among_scouts_answers_from_the_main_climb():
    simulator, space = with_own_noise(broad_hill_and_higher_peak, 0.3), ne.Real(-5, 5, size=3)
    history = ne.minimize(simulator, space, budget=4000, rng=0).history
    estimates = [entry["estimate"] for entry in history]
    among = next(i for i in range(2, len(history)) if estimates[i] == estimates[i - 2])
    simulator = with_own_noise(broad_hill_and_higher_peak, 0.3)
    stop = lambda state: state.nfev >= history[among]["nfev"]  # noqa: E731
    result = ne.minimize(simulator, space, budget=4000, rng=0, callback=stop)
    assert result.nfev < 3000
    assert broad_hill_and_higher_peak(result.x) < -5.8


def test_a_concave_landscape_gets_no_scouts():
    result = ne.minimize(with_own_noise(bowl, 0.5), ne.Real(-5, 5, size=5), budget=4000, rng=0)
    estimates = [entry["estimate"] for entry in result.history]
    assert len(set(estimates)) == len(estimates)  # Scouts repeat the main climb's.


def test_a_pass_or_fail_outcome_with_mixed_variables():
    def chance(x):
        loss = (x["heat"] - 2) ** 2 + (x["washes"] - 4) ** 2 / 8 + "bca".index(x["kind"])
        return 0.9 * math.exp(-loss / 2)

    space = {
        "heat": ne.Real(-1, 4),
        "washes": ne.Integer(0, 9),
        "kind": ne.Categorical(list("abc")),
    }
    result = ne.maximize(lambda x, rng: rng.random() < chance(x), space, budget=2000, rng=1)
    assert chance(result.x) > 0.8


def test_bits_whose_worth_is_a_fifth_of_the_noise():
    (found,) = answers(with_own_noise(np.sum, 5), ne.Binary(60), 3000)
    assert found.sum() <= 1


def test_a_tour_and_a_schedule_each_find_the_view_that_suits_them():
    angles = np.random.default_rng(0).permutation(10) * 2 * np.pi / 10
    weights = np.arange(1.0, 11)

    def tour(order):
        return np.abs(np.diff(np.exp(1j * angles[[*order, order[0]]]))).sum()

    def waiting(order):
        return weights[order] @ np.arange(10)

    (order,) = answers(with_own_noise(tour, 0.5), ne.Permutation(10), 1000)
    assert tour(order) == pytest.approx(20 * math.sin(math.pi / 10))
    (order,) = answers(with_own_noise(waiting, 2), ne.Permutation(10), 1000)
    assert waiting(order) <= waiting(np.arange(10)[::-1]) + 1


def test_a_log_scale_is_searched_evenly():
    simulator = with_own_noise(lambda rate: (math.log10(rate) + 6) ** 2, 1)
    (rate,) = answers(simulator, ne.Real(1e-9, 1, log=True), 400)
    assert math.log10(rate) == pytest.approx(-6, abs=0.2)


def test_an_optimum_on_a_bound_is_reached_exactly():
    (x,) = answers(with_own_noise(bowl, 0.5), ne.Real(-1.2, 2, size=5), 1500)
    assert (x[1], x[3]) == (-1.2, 2)


def test_a_spike_at_a_bound_does_not_pass_for_the_optimum():
    simulator = with_own_noise(lambda x: (x + 1 / x).sum(), 0.2)
    (x,) = answers(simulator, ne.Real(0.001, 20, size=3), 2000)
    assert (x + 1 / x).sum() < 6.3


def test_a_safe_plateau_is_left_for_the_narrow_ridge_that_pays():
    def profit(x, rng):
        if x[0] > 2:  # Doing nothing earns nothing, and nearly anything else loses.
            return 0.0
        return (1 - 4 * ((x - 1) ** 2).sum()) * rng.exponential()

    space = ne.Real(0, 10, size=2)
    found = [ne.maximize(profit, space, budget=1000, x0=[1.3, 1.3], rng=s).x for s in range(4)]
    assert np.median([((x - 1) ** 2).sum() for x in found]) < 0.05


class TestWithoutNoise:
    def test_an_ill_conditioned_bowl_is_solved_in_a_few_hundred_runs(self):
        turned = stats.ortho_group.rvs(5, random_state=0) * np.logspace(0, 3, 5)[:, None]
        (x,) = answers(lambda x: ((turned @ (x - TARGET)) ** 2).sum(), ne.Real(-5, 5, size=5), 400)
        assert x == pytest.approx(TARGET, abs=1e-5)

    def test_a_curved_valley_is_followed(self):
        def banana(x):
            return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()

        assert banana(*answers(banana, ne.Real(-3, 3, size=3), 1200)) < 1e-10

    def test_integers_end_on_the_optimum(self):
        (x,) = answers(lambda x: bowl(x / 4), ne.Integer(-50, 50, size=5), 500)
        assert x.tolist() == (4 * TARGET).tolist()
        assert answers(lambda x: abs(x - 123456789), ne.Integer(0, 10**12), 1000) == [123456789]

    def test_the_edges_of_steps_are_found(self):
        def cost(x):  # Any part of a unit counts as a whole one.
            return 5 * x.sum() - 9 * np.minimum(np.ceil(x), 3).sum()

        (x,) = answers(cost, ne.Real(0, 10, size=6), 700)
        assert cost(x) < 5 * 12 - 9 * 18 + 1

    @pytest.mark.parametrize("space", [ne.Real(0, 9, size=3), ne.Binary(12), ne.Permutation(7)])
    @pytest.mark.parametrize("budget", [30, 300])
    def test_the_answer_is_the_best_point_simulated(self, space, budget):
        seen = []

        def jagged(x):
            seen.append(math.sin(1e3 * (x @ np.sqrt(np.arange(2, len(x) + 2)))))
            return seen[-1]

        assert ne.minimize(jagged, space, budget=budget, rng=1).fun == min(seen)


class TestSmallSpaces:
    def test_choices_without_order_are_raced(self):
        means = np.random.default_rng(0).permutation(200) / 20
        (x,) = answers(with_own_noise(means.__getitem__, 1), ne.Categorical(range(200)), 4000)
        assert means[x] <= 0.15

    def test_one_point_is_only_estimated(self):
        result = ne.minimize(lambda x, rng: rng.normal(), ne.Integer(3, 3), budget=1000, rng=1)
        assert result.x == 3
        assert result.nfev < 200


class TestFeasibleRegions:
    def test_an_optimum_on_the_edge(self):
        space, simulator = ne.Real(-5, 5, size=5), with_own_noise(bowl, 0.2)
        (x,) = answers(simulator, space, 2000, feasible=lambda x: x.sum() <= -3.5)
        assert bowl(x) == pytest.approx(5, abs=0.3)  # Each variable gives way by 1.

    def test_a_fixed_total(self):
        wanted = np.array([1, 8, 3, 6, 2])
        simulator = with_own_noise(lambda x: ((x - wanted) ** 2).sum(), 1)
        (x,) = answers(simulator, ne.Integer(0, 20, size=5), 600, feasible=lambda x: x.sum() == 20)
        assert x.tolist() == wanted.tolist()

    def test_a_thin_region_is_followed_from_x0(self):
        def is_feasible(x):
            return abs(x[0] - x[1]) < 0.002

        space, options = ne.Real(-2, 2, size=2), {"x0": [-1, -1], "feasible": is_feasible}
        (x,) = answers(lambda x: ((x - 1) ** 2).sum(), space, 600, **options)
        assert x == pytest.approx([1, 1], abs=0.05)


class TestConstraints:
    def test_the_answer_is_near_the_limit_and_shown_to_be_within_it(self):
        def simulate(x, rng):
            return {"objective": x.sum() + rng.normal(), "size": x @ x + 0.5 * rng.normal()}

        space, limits = ne.Real(-3, 3, size=4), {"size": ne.AtMost(4)}
        results = [
            ne.minimize(simulate, space, budget=1500, constraints=limits, rng=s) for s in range(4)
        ]
        assert all(-4 <= result.x.sum() < -3.7 for result in results)
        assert sum(result.success for result in results) >= 3

    def test_a_limit_on_chosen_items(self):
        worth = np.arange(1.0, 13)

        def simulate(x, rng):
            return {"objective": worth @ x + rng.normal(), "load": x @ rng.uniform(0.5, 1.5, 12)}

        limits = {"load": ne.AtMost(4.5)}
        result = ne.maximize(simulate, ne.Binary(12), budget=1500, constraints=limits, rng=1)
        assert result.x.tolist() == [0] * 8 + [1] * 4

    def test_a_limit_that_cannot_be_met_is_said_to_be_violated(self):
        def simulate(x, rng):
            return {"objective": x, "late": 2 - x + 0.1 * rng.normal()}

        limits = {"late": ne.AtMost(0)}
        result = ne.minimize(simulate, ne.Real(0, 1), budget=300, constraints=limits, rng=1)
        assert "violated" in result.message
        assert result.x > 0.9


@pytest.mark.parametrize("factor", [2.0**-60, 2.0**60, -1.0])
def test_scaling_or_mirroring_the_objective_changes_no_decision(factor):
    space = {"x": ne.Real(-5, 5, size=5), "bits": ne.Binary(4), "order": ne.Permutation(4)}

    def cost(x, rng):
        return (bowl(x["x"]) + x["bits"].sum() + x["order"][0]) * rng.exponential()

    solve = ne.minimize if factor > 0 else ne.maximize
    plain = ne.minimize(cost, space, budget=200, rng=1)
    scaled = solve(lambda x, rng: factor * cost(x, rng), space, budget=200, rng=1)
    np.testing.assert_equal(scaled.x, plain.x)


def test_a_huge_penalty_or_failures_do_not_swamp_the_fit():
    noisy = with_own_noise(bowl, 0.3)

    def penalised(x, rng):
        return 1e12 if x[0] > 2.5 else noisy(x, rng)

    def failing(x, rng):
        return math.nan if x[0] > 2.5 else noisy(x, rng)

    assert bowl(*answers(penalised, ne.Real(-5, 5, size=5), 1000)) < 0.1
    assert bowl(*answers(failing, ne.Real(-5, 5, size=5), 1000, on_error="skip")) < 0.1


def test_a_thousand_reals_and_two_thousand_bits_make_headway():
    (x,) = answers(lambda x: ((x - 2) ** 2).sum(), ne.Real(-5, 5, size=1000), 2000)
    assert ((x - 2) ** 2).mean() < 0.6 * 4  # The middle of the box has 4.
    (bits,) = answers(with_own_noise(np.sum, 1), ne.Binary(2000), 1000)
    assert bits.mean() < 0.35


def test_batches_keep_32_workers_busy_to_the_end():
    space, simulate = ne.Real(-5, 5, size=5), with_own_noise(bowl, 3)
    optimizer, sizes = ne.Optimizer(space, budget=5000, algorithm=ne.Auto(batch=32), rng=1), []
    while not optimizer.done:
        requests = optimizer.ask()
        sizes.append(len(requests))
        for request in requests:
            optimizer.tell(request, simulate(request.x, request.rng))
    assert sum(sizes) / sum(32 * math.ceil(size / 32) for size in sizes) > 0.95
    assert bowl(optimizer.result().x) < 0.05


def test_the_interval_covers_the_mean_under_skewed_noise():
    def cost(x, rng):
        return (1 + (x - 1) ** 2) * rng.lognormal(-0.5, 1)

    covered = 0
    for seed in range(200):
        result = ne.minimize(cost, ne.Integer(0, 3), budget=400, rng=seed)
        low, high = result.confidence_interval
        covered += low <= 1 + (result.x - 1) ** 2 <= high
    assert covered >= 180


def test_a_bad_batch_is_refused():
    with pytest.raises(ne.ArgumentError, match="batch must be at least 1"):
        ne.Auto(batch=0)
