import numpy as np
import pytest
from scipy import stats

from noisyea.ranking.race import _expected_excess, race
from noisyea.requests import Reply, Run


def run_race(simulate, size, budget, seed=0, **rules):
    """Race finalists 0, 1, …; `simulate` takes one and a stream's row of uniform numbers."""
    run = Run(np.random.default_rng(seed), budget)
    uniforms = np.random.default_rng(seed).random((budget, size + 1))
    steps, sizes = race(run, range(size), **rules), []
    try:
        batch = next(steps)
        while True:
            calls = [(i, s + j) for i, s, n in zip(*batch, strict=True) for j in range(n)]
            assert 0 < len(calls) <= run.remaining
            run.spent += len(calls)
            sizes.append(len(calls))
            rows = np.array([np.atleast_1d(simulate(i, uniforms[s])) for i, s in calls], float)
            batch = steps.send(Reply(rows[:, 0], rows[:, 1:] if rows.shape[1] > 1 else None))
    except StopIteration as stop:
        return stop.value, sizes


def logistic(u):
    """Return noise of variance 1."""
    return np.log(u / (1 - u)) * 3**0.5 / np.pi


def test_it_loses_far_less_than_equal_allocation():
    means = -0.1 * np.arange(20)
    losses = [
        -means[run_race(lambda i, u: means[i] + logistic(u[i]), 20, 600, seed)[0].order[0]]
        for seed in range(100)
    ]
    equal = np.random.default_rng(0).normal(means, 30**-0.5, (20_000, 20)).argmax(axis=1)
    assert np.mean(losses) + 2 * stats.sem(losses) < -means[equal].mean()


def test_values_are_paired_so_that_shared_noise_cancels():
    (order, values), _ = run_race(lambda i, u: i / 1000 + 100 * u[-1], 5, 60, favourite=True)
    assert order == [4, 3, 2, 1, 0]
    pairs = min(len(values[4]), len(values[0]))
    assert values[4][:pairs] - values[0][:pairs] == pytest.approx(0.004)


def test_equals_seldom_overturn_the_favourite_and_a_better_one_does():
    def winners(lead):
        def simulate(i, u):
            return lead * (i == 2) + logistic(u[i])

        return [run_race(simulate, 4, 100, s, favourite=True)[0].order[0] for s in range(100)]

    assert winners(0).count(0) >= 80
    assert winners(1.5).count(2) >= 90


def test_a_few_equal_zeros_and_ones_are_no_certainty():
    chances = [0.9, 0.9, 0.99, 0.9]
    winners = [run_race(lambda i, u: u[i] < chances[i], 4, 600, s)[0].order[0] for s in range(30)]
    assert winners.count(2) >= 28


def test_without_noise_it_stops_early_and_the_lucky_one_may_win():
    (order, _), sizes = run_race(lambda i, u: [1, 3, 2][i], 3, 300, favourite=True, lucky=1)
    assert order == [1, 2, 0]
    assert sum(sizes) < 200


def test_amid_noise_the_lucky_one_cannot_win():
    (order, _), _ = run_race(lambda i, u: i + u[i], 2, 100, favourite=True, lucky=1)
    assert order[0] == 0


def test_a_known_disaster_outweighs_a_short_calm():
    def winner(disaster):
        return run_race(lambda i, u: i + u[-1], 2, 30, favourite=True, disaster=disaster)[0].order[
            0
        ]

    assert (winner(0), winner(100)) == (1, 0)


def test_stages_fill_a_batch():
    _, sizes = run_race(lambda i, u: u[i], 3, 400, batch=48)
    assert min(sizes) >= 48
    assert sum(sizes) == 400


@pytest.mark.parametrize(("fresh", "expected"), [(20, 2), (2000, 1)])
def test_the_winner_has_the_slack_that_the_fresh_estimate_needs(fresh, expected):
    slacks = [-0.3, 0.25, 1.0, 2.0]

    def simulate(i, u):
        return -i, slacks[i] + logistic(u[i])

    winners = [run_race(simulate, 4, 800, s, fresh=fresh)[0].order[0] for s in range(10)]
    assert winners.count(expected) >= 9


def test_if_none_is_feasible_the_nearest_wins():
    assert run_race(lambda i, u: (-i, i - 5), 3, 30)[0].order == [2, 1, 0]


def test_too_small_an_allowance_keeps_the_first():
    (order, _), sizes = run_race(lambda i, u: i, 3, 3)
    assert (order, sizes) == ([0], [])


@pytest.mark.parametrize(("gap", "df"), [(-1.5, 3), (0, 8), (0.7, 40)])
def test_the_expected_excess_agrees_with_quadrature(gap, df):
    expected = stats.t(df, gap, 2).expect(lambda x: x, lb=0)
    assert _expected_excess(*np.array([[gap], [2], [df]])) == pytest.approx([expected])
