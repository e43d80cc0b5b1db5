"""Real tournaments, played through the operator."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

import noisyea as ne
from noisyea.evolution.nats import Logistic, TwoSystemKN
from noisyea.evolution.pool import Member, Pool, Tally
from noisyea.requests import Reply, Run


def play(selection, means, sigma, count, budget=10**8, seed=1):
    """Return the winners' slots and the size of each batch."""
    run, noise, sizes = Run(np.random.default_rng(seed), budget), np.random.default_rng(99), []
    pool = Pool(run, [Member(mean, Tally()) for mean in means])
    steps, reply = selection._play(pool, pool.candidates, count), None
    try:
        while True:
            batch = steps.send(reply)
            values = noise.normal(np.repeat(batch.candidates, batch.counts), sigma)
            assert 0 < len(values) <= run.remaining
            run.spent += len(values)
            sizes.append(len(values))
            reply = Reply(values)
    except StopIteration as end:
        return end.value, sizes


def doubled(gap):
    return 0.2 + 0.6 * ndtr(gap * math.sqrt(40))


@pytest.mark.parametrize(
    ("options", "target", "misfit"),
    [
        ({"sampling": ne.AlphaC()}, doubled, 0.014),
        ({"sampling": TwoSystemKN(cap=40, sigma=3)}, doubled, 0.01),
        ({"sampling": ne.Fixed(20)}, doubled, 0.006),
        ({"sampling": ne.Fixed(40), "rule": "standard"}, doubled, 0),
        ({"sampling": ne.Fixed(10), "target": Logistic(0.4)}, Logistic(0.4), 0.001),
    ],
)
@pytest.mark.parametrize("gap", [0.1, 0.25, 0.5, 1.5])
def test_the_share_won_follows_the_target(options, target, misfit, gap):
    selection, count = ne.NATS(0.2, shared=False, **options), 20_000
    winners, _ = play(selection, [5 + gap * 3 * math.sqrt(2), 5], 3, count)
    assert np.mean(winners == 0) == pytest.approx(target(gap), abs=misfit + 3 * 0.45 / count**0.5)


def test_the_plan_costs_what_its_model_says():
    _, sizes = play(ne.NATS(shared=False), [0.35 * math.sqrt(2), 0], 1, 20_000)
    assert sum(sizes) / 20_000 == pytest.approx(ne.AlphaC().mean_samples(0.35), abs=0.4)
    assert len(sizes) == 27  # One batch a stage, for all tournaments.


@pytest.mark.parametrize("options", [{}, {"latin": True}, {"batch": 20_000}])
def test_shared_samples_leave_the_share_won_as_it_is(options):
    size, gap = 20_000, 0.25
    means = np.arange(size) % 2 * gap * math.sqrt(2)
    winners, sizes = play(ne.NATS(**options), means, 1, 2 * size)
    # Half of the tournaments are between equals.
    assert 2 * np.mean(winners % 2) - 0.5 == pytest.approx(doubled(gap), abs=0.025)
    assert sum(sizes) <= 30 * size
    assert min(sizes[:-3]) >= 0.5 * options.get("batch", 1)


def test_latin_tournaments_let_everyone_play_twice():
    winners, _ = play(ne.NATS(0, ne.Fixed(2), latin=True), np.arange(20.0), 0, 20)
    assert np.bincount(winners, minlength=20)[[0, -1]].tolist() == [0, 2]


@pytest.mark.parametrize("sampling", [ne.AlphaC(), ne.Fixed(4)])
@pytest.mark.parametrize(("means", "share"), [([0.3, 0.1], 0.8), ([0.1, 0.1], 0.5)])
def test_contestants_without_variance(sampling, means, share):
    winners, sizes = play(ne.NATS(0.2, sampling), means, 0, 20_000)
    assert np.mean(winners == 0) == pytest.approx(share, abs=0.012)
    assert sizes == [8]


@pytest.mark.parametrize("budget", [0, 1, 79, 80, 81, 130])
def test_a_budget_that_ends_in_mid_tournament(budget):
    winners, sizes = play(ne.NATS(latin=True, batch=30), np.zeros(20), 1, 20, budget)
    assert len(winners) == 20
    assert sum(sizes) == budget


def test_blind_selection_takes_no_samples():
    winners, sizes = play(ne.NATS(0.5), [1.0, 0.0], 1, 4000)
    assert sizes == []
    assert winners.mean() == pytest.approx(0.5, abs=0.03)


def onemax(x, rng, size):
    return x.sum() + rng.normal(0, 1, size)


def search(selection, simulator=onemax, budget=8000, space=None, **options):
    algorithm, space = ne.EA(selection=selection), space or ne.Binary(15)
    return ne.maximize(
        simulator, space, budget=budget, algorithm=algorithm, vectorized=True, rng=3, **options
    )


@pytest.mark.parametrize(
    "selection", [ne.NATS(), ne.NATS(0.1, ne.Fixed(4), latin=True, shared=False)]
)
def test_the_ea_finds_a_good_solution(selection):
    result = search(selection)
    assert result.x.sum() >= 14
    assert result.nfev <= 8000


@pytest.mark.parametrize("scale", [2.0**-60, 2.0**60])
def test_the_scale_changes_no_decision(scale):
    plain = search(ne.NATS(), budget=1500)
    scaled = search(ne.NATS(), lambda *args: scale * onemax(*args), budget=1500)
    assert scaled.fun == scale * plain.fun
    assert [h["nfev"] for h in scaled.history] == [h["nfev"] for h in plain.history]


@pytest.mark.parametrize("gamma", [0.2, 0.5])
@pytest.mark.parametrize("space", [ne.Binary(1), ne.Integer(3, 3, size=1), ne.Binary(8)])
def test_degenerate_problems_end_normally(gamma, space):
    result = search(ne.NATS(gamma), lambda x, rng, size: rng.random(size) < 0.05, 500, space)
    assert result.success


def test_stochastic_constraints():
    def simulate(x, rng, size):
        return {"objective": onemax(x, rng, size), "first": onemax(x[:6], rng, size)}

    result = search(ne.NATS(0.1), simulate, constraints={"first": ne.AtMost(2.5)})
    assert result.x[:6].sum() <= 2
    assert result.x.sum() >= 9


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: ne.NATS(-0.1), "gamma.*at least 0"),
        (lambda: ne.NATS(0.8), "gamma.*at most 0.5"),
        (lambda: ne.NATS(sampling=ne.Fixed(1)), "at least 2 samples"),
        (lambda: ne.NATS(sampling=ne.OCBA()), "how to sample two contestants"),
        (lambda: ne.NATS(sampling=ne.Fixed(5), target=lambda gap: 0.5 + gap), r"in \[0, 1\]"),
        (lambda: ne.NATS(sampling=ne.Fixed(5), target=lambda: 0.8), "must take one gap"),
        (lambda: ne.NATS(target=1.2), r"in \[0, 1\]"),
        (lambda: ne.NATS(latin="yes"), "True or False"),
        (lambda: ne.EA(selection=ne.NATS(), sampler=ne.Fixed(5)), "contradicts"),
        (lambda: ne.EA(selection=ne.NATS(), crn=True), "crn"),
        (lambda: search(ne.NATS(), budget=50), "budget=50 is too small"),
        (
            lambda: ne.maximize(
                onemax, ne.Binary(3), budget=500, algorithm=ne.EA(1, selection=ne.NATS())
            ),
            "population of at least 2",
        ),
    ],
)
def test_bad_input(call, reason):
    with pytest.raises(ne.ArgumentError, match=reason):
        call()
