import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import noisyea as ne
from noisyea.evolution.deme import Deme, Scheme, migrate
from noisyea.ranking.comparisons import Judge, count_distinct

P = 10
RANKS = np.arange(1, P + 1)  # Slot i holds rank i + 1, and the last is the best.
SELECTIONS = [
    ne.RandomSelection(),
    ne.Tournament(3),
    ne.LatinTournament(2),
    ne.LocalTournament(3),
    ne.StochasticTournament(0.2),
    ne.StochasticTournament(0.2, latin=True),
    ne.LinearRanking(1.5),
    ne.ExponentialRanking(0.7),
    ne.ExponentialRanking(0.7, exact=False),
    ne.Truncation(4),
    ne.StochasticUniversalSampling(1.5),
]


def distinct(judge):
    return {(better, worse) for better, worse in judge.pairs.tolist() if better != worse}


def play(selection, count=P, seed=0):
    judge = Judge.of(RANKS)
    return selection.choose(selection.draw(P, count, np.random.default_rng(seed)), judge), judge


def test_the_tournaments_of_schmidts_table_3_2():
    groups = [[1, 6, 10], [3, 6, 7], [3, 7, 9], [2, 7, 8], [3, 6, 7]]
    groups += [[5, 7, 10], [2, 5, 7], [3, 6, 10], [3, 7, 8], [4, 6, 8]]
    judge = Judge.of(RANKS)
    parents = ne.Tournament(3).choose(np.array(groups) - 1, judge) + 1
    assert sorted(parents) == [7, 7, 7, 8, 8, 8, 9, 10, 10, 10]
    assert count_distinct(judge.pairs) == 16


def linear(pressure):
    return (2 - pressure + 2 * (pressure - 1) * (RANKS - 1) / (P - 1)) / P


def best_of(size):
    return np.array([math.comb(rank - 1, size - 1) for rank in RANKS]) / math.comb(P, size)


@pytest.mark.parametrize(
    ("selection", "chances"),
    [
        (ne.RandomSelection(), linear(1)),
        (ne.Tournament(3), best_of(3)),
        (ne.LatinTournament(4), best_of(4)),
        (ne.StochasticTournament(0.2), linear(1.6)),
        (ne.StochasticTournament(0.1, latin=True), linear(1.8)),
        (ne.LinearRanking(1.3), linear(1.3)),
        (ne.StochasticUniversalSampling(1.7), linear(1.7)),
        (ne.ExponentialRanking(0.7), 0.7 ** (P - RANKS) * 0.3 / (1 - 0.7**P)),
        (ne.ExponentialRanking(0.7, exact=False), best_of(3)),
        (ne.Truncation(4), (RANKS > 6) / 4),
    ],
)
def test_each_rank_is_chosen_with_its_published_probability(selection, chances):
    count = 20_000
    shares = np.bincount(play(selection, count)[0], minlength=P) / count
    assert (np.abs(shares - chances) <= 4 * np.sqrt(chances * (1 - chances) / count)).all()


@pytest.mark.parametrize("selection", SELECTIONS, ids=repr)
def test_any_order_that_agrees_on_the_pairs_gives_the_same_parents(selection):
    rng = np.random.default_rng(2)
    for _ in range(10):
        lots, judge = selection.draw(P, 4, rng), Judge.of(RANKS)
        parents, pairs = selection.choose(lots, judge), distinct(judge)
        scores = rng.random(P)
        for better, worse in sorted(pairs):  # Lift each winner just above those that it beat.
            scores[better] = max(scores[better], scores[worse] + 0.01)
        assert selection.choose(lots, Judge.of(scores)).tolist() == parents.tolist()


def test_pairs_of_the_operators_that_need_none_some_or_all():
    assert not distinct(play(ne.RandomSelection())[1])
    assert not distinct(play(ne.StochasticTournament(0.5))[1])
    assert distinct(play(ne.Truncation(3))[1]) == {(i, j) for i in (7, 8, 9) for j in range(7)}
    for selection in (ne.ExponentialRanking(), ne.StochasticUniversalSampling()):
        assert len(distinct(play(selection)[1])) == 45


def test_a_share_of_two_gamma_of_stochastic_tournaments_is_blind():
    pairs = play(ne.StochasticTournament(0.2), 10_000)[1].pairs
    assert np.mean(pairs[:, 0] == pairs[:, 1]) == pytest.approx(0.4, abs=4 * 0.0049)


@settings(max_examples=40)
@given(st.integers(1, 30), st.integers(0, 29), st.integers(0, 99))
def test_contestants_are_distinct_and_latin_ones_play_equally_often(population, size, seed):
    size, rng = size % population + 1, np.random.default_rng(seed)
    for kind in (ne.Tournament, ne.LocalTournament, ne.LatinTournament):
        groups = kind(size).draw(population, population, rng)
        assert all(len(set(group)) == size for group in groups.tolist())
    assert (np.bincount(groups.ravel()) == size).all()


def test_local_tournaments_are_between_neighbours():
    assert (play(ne.LocalTournament(3))[0] + 1).tolist() == [10, 3, 4, 5, 6, 7, 8, 9, 10, 10]


def test_universal_sampling_is_never_off_by_a_whole_parent():
    for seed in range(20):
        counts = np.bincount(play(ne.StochasticUniversalSampling(2), seed=seed)[0], minlength=P)
        assert (np.abs(counts - P * linear(2)) < 1).all()


def second_generation(replacement, parents, offspring):
    """Return an open deme, and its members: just their fitness, so that they can be recognised."""
    deme = Deme(Scheme(len(parents), 2, ne.RandomSelection(), replacement))
    rng, members = np.random.default_rng(0), []
    deme.open(members, parents, rng)
    decide(deme, members, members)
    deme.close(members)
    members = []
    deme.open(members, offspring, rng)
    return deme, members


def decide(deme, members, scores):
    judge = Judge.of(np.array(scores))
    deme.replace(judge)
    deme.select(judge)
    pairs = {(members[better], members[worse]) for better, worse in distinct(judge)}
    return [members[seat] for seat in deme.seats], pairs


@pytest.mark.parametrize(
    ("replacement", "parents", "offspring", "population", "pairs"),
    [
        (ne.Comma(), [8, 9], [1, 4, 2, 3], [4, 3], {(4, 1), (4, 2), (3, 1), (3, 2)}),
        (ne.Plus(), [2, 9], [1, 4], [4, 9], {(4, 1), (4, 2), (9, 1), (9, 2)}),
        (ne.Plus(), [5, 2, 9], [4], [5, 4, 9], {(5, 2), (4, 2), (9, 2)}),
        (ne.Plus(), [5], [4], [5], {(5, 4)}),
        (ne.Generational(), [8, 9], [2, 1], [2, 1], set()),
        (ne.Elitism(), [5, 7, 6], [8, 1], [8, 7, 1], {(8, 7), (8, 1)}),
    ],
)
def test_replacements_keep_the_right_ones_on_the_right_pairs(
    replacement, parents, offspring, population, pairs
):
    deme, members = second_generation(replacement, parents, offspring)
    assert decide(deme, members, members) == (population, pairs)


def test_who_enters_takes_the_slot_of_who_leaves():
    deme, members = second_generation(ne.Comma(), [0, 0, 0], [1, 7, 8, 9])
    assert decide(deme, members, members)[0] == [7, 8, 9]
    assert decide(deme, members, [10, 7, 0, 9])[0] == [7, 1, 9]


def test_migrants_are_the_best_and_replace_the_worst_of_the_next_island():
    demes = [Deme(Scheme(4, 2, ne.RandomSelection(), ne.Generational())) for _ in range(3)]
    for index, deme in enumerate(demes):
        deme.seats = np.arange(4) + 4 * index
    judge = Judge.of(np.arange(12))
    migrate(demes, judge, 1)
    assert [deme.seats.tolist() for deme in demes] == [[11, 1, 2, 3], [3, 5, 6, 7], [7, 9, 10, 11]]
    first = {pair for pair in distinct(judge) if pair[0] < 4}
    assert first == {(3, 0), (3, 1), (3, 2), (2, 0), (1, 0)}


@pytest.mark.parametrize("exponent", [1.001, 1.5, 2, 10, 1000])
def test_the_advised_error_rate_makes_the_most_progress_for_a_sample(exponent):
    alphas = np.geomspace(1e-6, 1 - 1e-6, 200_000)
    best = alphas[(exponent * np.log1p(-alphas) - np.log(-np.log(alphas))).argmax()]
    assert ne.error_rate_per_generation(exponent) == pytest.approx(best, rel=1e-3)


def test_the_advised_error_rate_at_the_ends_of_its_range():
    assert ne.error_rate_per_generation(0.5) == ne.error_rate_per_generation(1) == 1
    assert ne.error_rate_per_generation(1 + 1e-15) == pytest.approx(1)
    assert 0 < ne.error_rate_per_generation(1e100) < 1e-100
    with pytest.raises(ne.ArgumentError, match="above 0"):
        ne.error_rate_per_generation(0)
