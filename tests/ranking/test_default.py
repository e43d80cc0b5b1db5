"""`select_best` with no procedure named."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import noisyea as ne
from noisyea.ranking import PairedOCBA
from noisyea.ranking.contest import Contest
from noisyea.ranking.leads import Panel
from noisyea.requests import Reply, Run


def model(means, rho=0.0):
    """Return a simulator of the alternatives 0, 1, … with unit variance and correlation `rho`."""

    def simulate(i, rng):
        noise = rng.standard_normal(len(means) + 1)
        return means[i] + rho**0.5 * noise[-1] + (1 - rho) ** 0.5 * noise[i]

    return simulate


def select(simulator, k, **options):
    return ne.select_best(simulator, range(k), **{"direction": "maximize", "rng": 0, **options})


def counts(result):
    return [alternative.n for alternative in result.alternatives]


def leads_of(rows):
    contest = Contest(Run(np.random.default_rng(0), 0), len(rows), None)
    for i, row in enumerate(rows):
        contest.values[i].extend(row)
        contest.moments.extend(np.full(len(row), i), row)
    return Panel(contest).leads()


@pytest.mark.parametrize("rho", [0.0, 0.6, 0.98])
def test_a_lead_from_unequal_counts_is_as_precise_as_regression_allows_and_says_so(rho):
    rng, found = np.random.default_rng(1), []
    for _ in range(400):
        rows = rho**0.5 * rng.normal(size=200) + (1 - rho) ** 0.5 * rng.normal(size=(2, 200))
        leads = leads_of([rows[0] + 5, rows[1, :40]])
        found.append((leads.unit * leads.gap[1] - 5, (leads.unit * leads.error[1]) ** 2))
    misses, stated = np.array(found).T
    least = (1 - rho**2) / 40 + (1 - rho) ** 2 / 200
    assert np.mean(misses**2) == pytest.approx(least, rel=3 * math.sqrt(2 / 400))
    assert stated.mean() == pytest.approx(least, rel=0.1)


def test_with_equal_counts_the_evidence_is_that_of_a_paired_test():
    rng = np.random.default_rng(2)
    rows = 3 * rng.normal(size=300) + rng.normal([[0.2], [0]], 1, (2, 300))
    leads, test = leads_of(rows), stats.ttest_rel(*rows)
    error = stats.sem(rows[0] - rows[1])
    gap = stats.t(299, abs(test.statistic) * error, error)
    assert 1 - leads.pgs(0) == pytest.approx(test.pvalue / 2, rel=0.1)
    assert leads.eoc() == pytest.approx(gap.expect(lambda x: -x, ub=0), rel=0.1)


@pytest.mark.parametrize("rho", [0.0, 0.9])
def test_a_budget_goes_to_the_contenders_and_beats_equal_allocation(rho):
    step, runs = 0.22 * math.sqrt(1 - rho), 40
    means = [-10 * step] * 18 + [0, -step]
    results = [select(model(means, rho), 20, budget=400, rng=seed) for seed in range(runs)]
    equal = stats.norm.cdf(0.22 * math.sqrt(20 / 2))  # Even if it were paired too.
    assert np.mean([result.index == 18 for result in results]) > equal
    assert np.mean([sum(counts(result)[18:]) for result in results]) > 200  # Not 40.
    assert np.mean([r.details["correlation"] for r in results]) == pytest.approx(rho, abs=0.1)
    assert results[0].statement.startswith("PairedOCBA was picked")
    assert not any(result.guaranteed for result in results)


def test_noise_that_all_share_drops_out_and_leaves_comparable_means():
    result = select(lambda i, rng: 1000 * rng.normal() - abs(i - 3) / 1000, 6, budget=60)
    assert (result.index, counts(result)) == (3, [10] * 6)
    assert result.probability > 0.9999


def test_a_vectorized_simulator_stays_paired():
    def simulate(i, rng, size):
        noise = rng.standard_normal((7, size))
        return 10 * noise[6] + noise[i] + i / 10

    result = select(simulate, 6, budget=1500, vectorized=True)
    assert len(set(counts(result))) > 2
    assert result.details["correlation"] > 0.97


def test_several_entries_of_one_alternative_all_count():
    contest = Contest(Run(np.random.default_rng(0), 9), 2, 9)
    steps = contest.observe([0, 1, 0], [1, 2, 3])
    next(steps)
    with pytest.raises(StopIteration):
        steps.send(Reply(np.array([1.0, 7, 9, 2, 3, 6])))
    assert (contest.moments.n.tolist(), contest.moments.mean.tolist()) == ([4, 2], [3, 8])


def test_common_random_numbers_are_given_up_where_they_harm():
    result = select(lambda i, rng: (-1) ** i * rng.normal(), 2, budget=400)
    assert "given up" in result.statement
    assert result.details["correlation"] > -0.4


def test_ten_thousand_alternatives_on_two_replications_each():
    means = np.random.default_rng(0).normal(size=10_000)
    noise = np.random.default_rng(1)
    result = select(lambda i, rng: noise.normal(means[i]), 10_000, budget=20_000)
    assert result.nfev == 20_000
    assert means[result.index] >= np.sort(means)[-5]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    means=st.lists(st.sampled_from([0.0, 0.1, 0.5, 1.0]), min_size=2, max_size=7),
    extra=st.integers(0, 90),
    kind=st.sampled_from(["normal", "binary", "added", "exact"]),
    aim=st.sampled_from(["budget", "delta", "p_star"]),
    power=st.sampled_from([-60, 60]),
)
def test_budget_direction_and_scale_are_respected(means, extra, kind, aim, power):
    simulate = {
        "normal": model(means, 0.5),
        "binary": lambda i, rng: 3.0 * (rng.random() < means[i]),
        "added": lambda i, rng: rng.normal(means[i]),
        "exact": lambda i, rng: means[i] + 2,
    }[kind]

    def run(scale, direction):
        options = {"budget": {}, "delta": {"delta": abs(scale) / 2}, "p_star": {"p_star": 0.9}}[aim]
        options |= {"direction": direction, "budget": len(means) + extra}
        return select(lambda i, rng: scale * simulate(i, rng), len(means), **options)

    plain, mirrored = run(1.0, "maximize"), run(-(2.0**power), "minimize")
    assert plain.nfev <= len(means) + extra
    assert plain.nfev == len(means) + extra or aim != "budget"
    assert plain.probability is None or 0 <= plain.probability <= 1
    assert (plain.index, counts(plain)) == (mirrored.index, counts(mirrored))


@pytest.mark.parametrize(
    ("simulator", "k", "delta"),
    [
        (model([0.5, 0, 0]), 3, 0.5),
        (model([0.2, 0], 0.9), 2, 0.2),
        (lambda i, rng: float(rng.random() < (0.55, 0.5)[i]), 2, 0.05),
    ],
)
def test_a_delta_earns_a_guarantee_that_holds(simulator, k, delta):
    runs = 100
    results = [select(simulator, k, delta=delta, p_star=0.9, rng=seed) for seed in range(runs)]
    assert all(result.guaranteed and result.probability == 0.9 for result in results)
    assert np.mean([result.index == 0 for result in results]) > 0.9 - 2.5 * math.sqrt(0.09 / runs)
    assert results[0].statement.startswith("KN++")


@pytest.mark.parametrize("budget", [8, 45, 300])
def test_a_budget_too_small_for_the_guarantee_claims_none_and_is_still_spent_well(budget):
    result = select(model([0, 0.01, -0.5, -9]), 4, delta=0.01, budget=budget)
    assert (result.guaranteed, result.success, result.nfev) == (False, False, budget)
    assert "nothing is guaranteed" in result.statement
    assert counts(result)[3] < budget / 4


def test_a_delta_too_small_for_the_cap_ends_soon():
    result = select(model([0, 1]), 2, delta=1e-12)
    assert (result.index, result.guaranteed) == (1, False)
    assert result.nfev < 100
    assert "cap of 10,000,000" in result.statement


def test_a_rule_ends_the_run_before_the_budget():
    by_chance = select(model([0, 0.5, 1]), 3, budget=5000, p_star=0.999)
    by_cost = select(model([0, 0.5, 1]), 3, procedure=PairedOCBA(ne.EOC(1e-4), batch=8))
    assert by_chance.probability >= 0.999
    assert by_cost.details["eoc"] <= 1e-4
    assert 30 < by_chance.nfev < 1000
    assert by_chance.success and by_cost.success


@pytest.mark.parametrize("later", [{"budget": 500}, {"delta": 0.3}, {"delta": 0.01, "budget": 300}])
def test_a_run_file_is_taken_further_without_waste(tmp_path, later):
    calls, simulate = [], model([0, 0.8, 1, -3], 0.5)
    for options in [{"budget": 100}, later]:
        result = select(
            lambda i, rng: calls.append(i) or simulate(i, rng), 4, store=tmp_path / "run", **options
        )
    assert len(calls) == result.nfev == later.get("budget", result.nfev)
    assert result.guaranteed == ("budget" not in later)
    assert result.probability is not None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give a budget"),
        ({"p_star": 0.9}, "give a budget"),
        ({"budget": 2}, "at least 3"),
        ({"budget": "many", "delta": 1}, "whole number"),
        ({"delta": 0}, "above 0"),
        ({"delta": 1, "p_star": 0.3}, "above 1/k"),
        ({"budget": 50, "p_star": 95}, "below 1"),
    ],
)
def test_bad_arguments_are_refused_before_any_simulation(options, message):
    with pytest.raises(ne.ArgumentError, match=message):
        select(lambda i, rng: 1 / 0, 3, **options)
