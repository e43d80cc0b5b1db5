"""The Bernoulli and multinomial procedures."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import noisyea as ne
from noisyea import ranking as r
from noisyea.experiments.multinomial import performance
from noisyea.ranking.counting import until_odds_suffice, until_out_of_reach


def replay(rows, procedure, direction="maximize"):
    rows = [itertools.cycle(row) for row in rows]
    return ne.select_best(
        lambda i, rng: next(rows[i]),
        range(len(rows)),
        direction=direction,
        procedure=procedure,
        rng=0,
    )


@pytest.mark.parametrize("direction", ["maximize", "minimize"])
@pytest.mark.parametrize("procedure", [r.SobelHuyett(0.1, 0.9), r.BechhoferKieferSobel(2, 0.9)])
@pytest.mark.parametrize("output", [0.5, -1, 2])
def test_other_outputs_than_0_and_1_are_refused_after_one_round(procedure, direction, output):
    calls = []
    with pytest.raises(ne.ArgumentError, match=f"0 or 1, but the simulator returned {output}"):
        ne.select_best(
            lambda x, rng: calls.append(x) or x,
            [1, output],
            direction=direction,
            procedure=procedure,
        )
    assert len(calls) == 2


def test_curtailment_stops_when_the_runner_up_can_at_best_tie():
    # The margin after m rounds is ⌈m/2⌉, and n is 135.
    assert replay([[1], [0, 1]], r.SobelHuyett(0.1, 0.95)).details["rounds"] == 90
    assert replay([[1], [0, 1]], r.SobelHuyett(0.1, 0.95, curtail=False)).nfev == 270


def test_odds_that_meet_the_threshold_exactly_suffice():
    result = replay([[0], [1], [1]], r.BechhoferKieferSobel(2, 0.8), "minimize")
    assert (result.index, result.nfev) == (0, 9)  # Z = 2·2⁻³ = (1 − P*)/P*


@given(st.lists(st.lists(st.booleans(), min_size=3, max_size=3), min_size=30, max_size=30))
@settings(max_examples=40)
def test_rounds_that_are_asked_for_together_skip_no_stop(rounds):
    counts = np.cumsum([[0, 0, 0], *rounds], axis=0)
    for to_go in (
        [until_odds_suffice(row, 1.5, 0.8) for row in counts],
        [until_out_of_reach(row, 30 - done) for done, row in enumerate(counts)],
    ):
        for done, wait in enumerate(to_go):
            assert all(to_go[done : done + int(wait)])


@pytest.mark.parametrize(("direction", "sign"), [("maximize", 1), ("minimize", -1)])
def test_the_surveys_inventory_example(direction, sign):
    profits = [[356, 411, 374, 368], [422, 378, 393, 374], [297, 314, 380, 378]]
    result = replay((sign * np.array(profits)).tolist(), r.A1(3, 0.75), direction)
    assert (result.index, result.nfev, result.details["wins"]) == (1, 12, [1, 2, 1])


def test_the_most_frequent_winner_is_chosen_and_not_the_best_mean():
    assert replay([[1], [0, 0, 0, 100]], r.BK(1.5, 0.9)).index == 0


@pytest.mark.parametrize(
    ("procedure", "k", "correct", "size"),
    [
        (r.BK(3, 0.75), 3, 0.76896, 3.9504),
        (r.BKS(3, 0.75), 3, 0.841861, 4.45995),
        (r.BechhoferGoldsman(2.4, 0.75), 3, 0.760185, 5.5863),
        (r.A1(2, 0.75), 3, 0.751195, 7.9660),
        (r.RameyAlam(2, 0.75), 3, 0.755558, 8.80874),
        (r.A2(3, 0.75), 3, 0.757440, 3.1392),
        (r.PS(3, 0.75, n0=3), 3, 0.740160, 2.8960),
    ],
    ids=repr,
)
def test_exact_performance_and_that_the_loop_has_it(procedure, k, correct, size):
    assert performance(procedure, k) == pytest.approx((correct, size), rel=2e-5)
    rng, runs = np.random.default_rng(0), 600
    chances = np.array([procedure.theta, 1, 1]) / (procedure.theta + 2)
    tallies = [
        procedure.tally(rng.choice(3, 200, p=chances), range(3), rng=rng) for _ in range(runs)
    ]
    share = np.mean([tally.best == 0 for tally in tallies])
    assert share == pytest.approx(correct, abs=3 * (correct * (1 - correct) / runs) ** 0.5)


def test_a2_is_right_as_often_as_a1_because_the_hopeless_take_no_tie():
    assert performance(r.A2(1.8, 0.75), 3)[0] == pytest.approx(0.750264, abs=1e-6)


def test_a2_does_not_simulate_the_hopeless():
    result = replay([[2, 1, 2], [1, 2, 1], [0]], r.A2(3, 0.75))
    assert result.alternatives[2].n == 3 < result.alternatives[0].n


def test_batches_stop_at_the_truncation():
    result = replay([[1, 0], [0, 1], [0]], r.A1(2, 0.75, batch=5))
    assert (result.details["rounds"], result.guaranteed) == (13, True)


def test_no_truncation_exists_so_the_open_rule_is_used():
    result = r.A1(3, 0.9).tally("ab" * 50 + "bb", "ab")
    assert (result.best, result.used, result.guaranteed) == ("b", 102, True)


def test_simulated_constants_earn_no_guarantee():
    result = replay([[1]] + [[0]] * 29, r.RameyAlam(1000, 0.99))
    assert (result.index, result.success, result.guaranteed) == (0, True, False)
    assert "simulated" in result.statement


def test_tally_reads_no_more_than_it_needs():
    winners = iter("babcbb")
    result = r.A1(3, 0.75).tally(winners, "abc")
    assert (result.best, result.counts, result.used) == ("b", {"a": 1, "b": 2, "c": 1}, 4)
    assert list(winners) == ["b", "b"]
    assert str(result).startswith("Best: b, after 4 observations")


def test_totals_suit_only_a_fixed_number_of_observations():
    totals, names = {"a": 53, "b": 110, "c": 22}, ["c", "b", "a"]
    result = r.BEM(1.4, 0.95).tally(totals, names)
    assert (result.best, result.used, result.guaranteed) == ("b", 185, True)
    assert "184 of 185" in r.BEM(1.4, 0.95).tally(totals | {"c": 21}, names).statement
    with pytest.raises(ne.ArgumentError, match="For totals, use BEM"):
        r.A1(1.4, 0.95).tally(totals, names)


def test_too_few_winners_earn_no_guarantee():
    result = r.BEM(2, 0.9).tally(["tea", "milk", "tea"], ["milk", "tea", "cola"])
    assert (result.best, result.used, result.reached, result.guaranteed) == ("tea", 3, False, False)
    assert "winners ran out" in result.statement


@pytest.mark.parametrize(
    ("winners", "alternatives", "reason"),
    [
        (["tea", "colla"], ["tea", "cola"], "Winner number 2.*Did you mean 'cola'"),
        ([["tea"]], ["tea", "cola"], "none of the alternatives"),
        ({"tea": -1, "cola": 110}, ["tea", "cola"], "wins of 'tea' must be at least 0"),
        (["tea"], ["tea", "tea"], "same name"),
        (["tea"], ["tea"], "at least 2"),
        (3, ["tea", "cola"], "list of winners"),
    ],
)
def test_tally_refusals(winners, alternatives, reason):
    with pytest.raises(ne.ArgumentError, match=reason):
        r.BEM(2, 0.9).tally(winners, alternatives)
