import numpy as np
import pytest
from scipy import stats

import noisyea as ne
from noisyea import ranking as r
from noisyea.ranking.nonparametric import sign_evidence


def minimize(table, procedure, budget):
    rows = [iter(row) for row in np.asarray(table, dtype=float).tolist()]
    result = ne.select_best(
        lambda i, rng: next(rows[i]),
        range(len(rows)),
        direction="minimize",
        procedure=procedure,
        budget=budget,
        rng=0,
    )
    return result, [each.n for each in result.alternatives]


def constant(*means):
    return np.repeat(np.c_[list(means)], 200, axis=1)


def test_known_thresholds():
    # For k = 5 and P* = 0.8 they are 3.539868 σ at n = 1, 1.774798 at 5 and 0.962344 at 20.
    means = 0, 0, 2 * 0.9624, 2 * 1.7749, 2 * 3.5399
    _, counts = minimize(constant(*means), r.SMCB(0.8, sigma=2), 100)
    assert counts == [37, 37, 20, 5, 1]
    _, counts = minimize(constant(*np.multiply(means, 0.9998)), r.SMCB(0.8, sigma=2), 100)
    assert counts[2:] == [21, 6, 2]


def test_unknown_thresholds():
    # The differences alternate by ±1, so H = 1 at even n; h is 25.438593 at 2 and 1.069443 at 20.
    swing = np.c_[[0, 0, 1, 1, 1]] * np.tile([-1, 1], 100)
    _, counts = minimize(constant(0, 0, 1.0695, 25.43, 25.44) + swing, r.SMCB(0.8), 100)
    assert counts[2:] == [20, 3, 2]


def test_a_constant_difference_is_no_evidence():
    table = np.random.default_rng(0).integers(2, size=200) + np.c_[[0, 1, 1]]
    result, counts = minimize(table, r.SMCB(0.8, keep=1), 90)
    assert counts == [30, 30, 30]
    assert "few distinct values" in result.statement


def test_the_best_of_the_dropped_is_reprieved_unless_one_is_enough():
    result, counts = minimize(constant(30, 0, 10, 20), r.SMCB(0.9, sigma=1), 51)
    assert (result.selected, counts) == ((1, 2), [1, 24, 24, 1])
    result, counts = minimize(constant(30, 0, 10, 20), r.SMCB(0.9, sigma=1, keep=1), 51)
    assert (result.selected, counts) == ((1,), [1, 1, 1, 1])
    assert "the one survivor is the best" in result.statement


def test_the_observations_of_another_procedure_are_used_and_the_budget_too(tmp_path):
    def select(procedure, budget):
        return ne.select_best(
            lambda x, rng: rng.normal(x, 1 + (x > 9)),
            [0, 1, 100],
            direction="minimize",
            procedure=procedure,
            budget=budget,
            rng=1,
            store=tmp_path / "run.db",
        )

    first = select(r.Rinott(1, 0.9), 200)
    second = select(r.SMCB(0.9, sigma=2), 200)
    assert second.guaranteed
    assert second.nfev >= 199
    assert second.alternatives[2].n == first.alternatives[2].n > 10


def test_a_circle_of_defeats_removes_none():
    dice = [np.tile(np.roll([0, 1, 2], shift), 100) for shift in range(3)]
    assert sign_evidence(200, 100) > np.log(2 / 0.2)
    result, counts = minimize(dice, r.SignElimination(0.8, keep=1, batch=30), 900)
    assert (len(result.selected), counts) == (3, [300] * 3)


def test_sign_test():
    evidence = np.exp(sign_evidence(np.array([5, 7, 8]), np.array([0, 0, 2])))
    assert evidence == pytest.approx([10.5, 31.875, 4.002020])
    # (k − 1)/α = 20 lies between E(6, 0) and E(7, 0), and ties do not count.
    _, counts = minimize(constant(0, 0, 1, 1, 1), r.SignElimination(0.8), 100)
    assert counts[2:] == [7, 7, 7]


def test_multinomial_rule():
    bets = np.arange(1, 10) / 10
    expected = next(n for n in range(1, 50) if np.mean((1 + bets / 3) ** n) >= 1 / 0.1)
    _, counts = minimize(constant(0, 1, 2, 3), r.MultinomialElimination(0.9, keep=1), 200)
    assert counts == [expected] * 4


@pytest.mark.parametrize(("last", "stages"), [(2.5, 5), (1.5, 10)])
def test_mann_whitney_needs_a_u_of_23_at_the_first_look(last, stages):
    table = np.arange(200) + np.c_[[0, 0.01, 0.02, 0.03, 1000.5]]
    table[4, 4] = last  # Two, or three, of the others' first five are larger.
    _, counts = minimize(table, r.MannWhitneyElimination(0.8), 100)
    assert counts[4] == stages


def test_interval_rule():
    # b is 2.601752 for k = 5 and P* = 0.8, so at n = 1 the intervals part at twice that.
    _, counts = minimize(constant(0, 0, 0, 5.2034, 5.2036), r.IntervalElimination(0.8, 1), 50)
    assert counts[3:] == [2, 1]


def test_bayes_with_a_known_sigma_is_the_interval_rule():
    table = np.random.default_rng(4).normal(np.c_[[0, 0.5, 1, 1.5, 2]], 1, (5, 200))
    _, counts = minimize(table, r.BayesElimination(0.95, sigma=1), 200)
    assert len(set(counts)) > 2
    assert (
        counts
        == minimize(table, r.IntervalElimination(z=stats.norm.ppf(0.95**0.5), sigma=1), 200)[1]
    )


def test_bayes_finds_the_best_dividing_point():
    table = np.random.default_rng(5).normal(np.c_[[0, 1]], np.c_[[0.3, 2]], (2, 200))

    def chance(n):
        good, bad = (stats.t(n - 1, row.mean(), stats.sem(row)) for row in table[:, :n])
        points = np.linspace(-1, 3, 2001)
        return (good.cdf(points) * bad.sf(points)).max()

    expected = next(n for n in range(2, 200) if chance(n) >= 0.97)
    assert minimize(table, r.BayesElimination(0.97, keep=1), 400)[1] == [expected] * 2
