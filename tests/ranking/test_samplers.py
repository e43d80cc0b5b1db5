import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

from noisyea.errors import ArgumentError
from noisyea.ranking.allocation import Conjugate, Evidence, typical_noise
from noisyea.ranking.comparisons import count_distinct, ranking_pairs, top_pairs
from noisyea.ranking.contest import Contest
from noisyea.ranking.samplers import OCBA, Equal, Fixed
from noisyea.ranking.stopping import EOC, PGG
from noisyea.requests import Reply, Run
from noisyea.stats.moments import Moments

SETS = [top_pairs, partial(top_pairs, count=3), ranking_pairs]
MEANS = np.array([0.0, 0.3, 0.5, 0.9, 1.0, -2.0])


def settle(sampler, draw, k=6, compare=top_pairs, budget=5000, seed=0):
    """Return the outcome, the counts and the batches of a sampler on ``draw(rng, indices)``."""
    rng = np.random.default_rng(seed)
    run = Run(rng, budget)
    contest = Contest(run, k, budget)
    steps, reply, batches = sampler._settle(contest, compare), None, []
    while True:
        try:
            batch = steps.send(reply)
        except StopIteration as end:
            return end.value, contest.moments.n, batches
        batches.append(np.repeat(batch.candidates, batch.counts or 1).tolist())
        assert 0 < len(batches[-1]) <= run.remaining
        run.spent += len(batches[-1])
        reply = Reply(np.asarray(draw(rng, np.array(batches[-1])), float))


def normal(rng, indices):
    return rng.normal(MEANS[indices])


def moments_of(*samples):
    moments = Moments(len(samples))
    for index, values in enumerate(samples):
        for value in values:
            moments.add(index, float(value))
    return moments


def reference(moments, pairs, measure, delta, extra=None):
    """Return the loss by SciPy, with one more sample imagined for the candidate `extra`."""
    n = moments.n + (np.arange(len(moments.n)) == extra)
    i, j = pairs.T
    gap = moments.mean[i] - moments.mean[j]
    a, b = moments.variance[i] / n[i], moments.variance[j] / n[j]
    error, df = np.sqrt(a + b), (a + b) ** 2 / (a**2 / (n[i] - 1) + b**2 / (n[j] - 1))
    if measure == "eoc":
        z = gap / error
        return (error * ((df + z**2) / (df - 1) * stats.t.pdf(z, df) - z * stats.t.sf(z, df))).sum()
    gap = np.maximum(gap, delta) if measure == "max" else gap + delta
    return -stats.t.logcdf(gap / error, df).sum()


@pytest.mark.parametrize("compare", SETS)
@pytest.mark.parametrize("criterion", ["pgs", "eoc", "max"])
def test_running_losses_and_choices_match_a_computation_from_scratch(criterion, compare):
    rng = np.random.default_rng(1)
    moments = moments_of(*rng.normal(MEANS[:, None], rng.uniform(1, 3, (6, 1)), (6, 4)))
    evidence = Evidence(moments, compare, PGG(0.9, delta=0.2), criterion)
    for step in range(120):
        (chosen,) = evidence.most_useful(1)
        pairs = compare(moments.mean)
        assert set(map(tuple, evidence.pairs)) == set(map(tuple, pairs))
        if step % 12 == 0:
            assert evidence.pgg == pytest.approx(math.exp(-reference(moments, pairs, "pgs", 0.2)))
            assert evidence.eoc == pytest.approx(reference(moments, pairs, "eoc", 0))
            imagined = [reference(moments, pairs, criterion, 0.2, extra) for extra in range(6)]
            assert chosen == np.argmin(imagined)
        moments.add(chosen, rng.normal(MEANS[chosen], 2))
        evidence.update([chosen])


def test_a_prior_gives_the_conjugate_posterior():
    samples = np.array([[1.0, 2.0, 4.0], [0.0, 1.0, 0.5]])
    prior = Conjugate(mean=1.0, eta=2.0, alpha=3.0, beta=4.0)
    evidence = Evidence(moments_of(*samples), top_pairs, PGG(delta=0), "pgs", prior=prior)
    means = (2 * 1.0 + samples.sum(axis=1)) / 5
    beta = 4 + (6 / 5 * (1 - samples.mean(axis=1)) ** 2 + 3 * samples.var(axis=1)) / 2
    spread = beta / 4.5 / 5
    df = 9 * spread.sum() ** 2 / (spread**2).sum()
    assert evidence.means == pytest.approx(means)
    assert evidence.pgg == pytest.approx(stats.t.cdf(-np.diff(means)[0] / spread.sum() ** 0.5, df))


def test_a_known_constant_gives_a_one_sample_t_test_and_is_never_sampled():
    values = [0.3, 1.2, -0.4, 0.9]
    moments = moments_of(values, [])
    moments.n[1] = math.inf
    evidence = Evidence(moments, top_pairs, PGG(delta=0), "pgs")
    assert evidence.pgg == pytest.approx(stats.ttest_1samp(values, 0, alternative="less").pvalue)
    assert evidence.most_useful(3) == evidence.least_sampled(3) == {0: 3}


def test_repeated_pairs_count_once_and_nobody_meets_itself():
    pairs = np.array([[2, 0], [2, 1], [2, 0], [1, 1], [1, 0], [2, 1]])
    evidence = Evidence(moments_of([0, 1], [1, 2], [2, 3]), lambda _: pairs, PGG(), "pgs")
    assert sorted(evidence.pairs.tolist()) == [[1, 0], [2, 0], [2, 1]]
    assert count_distinct(pairs) == 3


def test_the_set_is_rebuilt_only_when_one_of_its_pairs_is_overturned():
    moments, calls = moments_of([0, 1, 2], [1, 2, 3], [8, 9, 10]), []
    evidence = Evidence(moments, lambda means: calls.append(1) or top_pairs(means), PGG(), "pgs")
    for value, expected in [(9.0, 1), (90.0, 2)]:
        moments.add(0, value)
        evidence.update([0])
        assert len(calls) == expected
    assert set(evidence.pairs[:, 0]) == {0}


@pytest.mark.parametrize("criterion", ["pgs", "eoc"])
def test_the_closest_pair_is_sampled_when_every_probability_underflows(criterion):
    means = np.array([-4, -3, -1.2, 0])
    sampler = OCBA(criterion=criterion, n0=5000, budget=20_100)
    outcome, counts, _ = settle(sampler, lambda rng, i: rng.normal(means[i]), k=4, budget=10**5)
    assert outcome.evidence.eoc == 0
    assert counts[:2].tolist() == [5000, 5000]
    assert counts.sum() == 20_100


def test_the_imagined_samples_double_when_one_gains_nothing():
    moments = moments_of([0, 1], [0, 1], [0, 1])
    moments.n[:], moments.squares[:], moments.mean[:] = 1e15, 1e15, [-1, 0, 2e-8]
    assert set(Evidence(moments, top_pairs, None, "pgs").most_useful(1)) <= {1, 2}


def test_a_tie_without_an_indifference_zone_is_sampled_and_ends_at_the_budget():
    moments = moments_of([0, 0, 0, 0, 0, 1] * 5, [0, 1, 1] * 2, [1, 1, 0] * 2)
    tied = Evidence(moments, lambda _: np.array([[1, 2], [1, 0]]), PGG(delta=0), "pgs")
    assert 2 in tied.most_useful(30)
    outcome, counts, _ = settle(
        OCBA(PGG(0.999999, delta=0)), lambda rng, i: rng.normal(0 * i), budget=300
    )
    assert outcome.cut_short
    assert counts.sum() == 300


@pytest.mark.parametrize("stop", [PGG(0.99, delta=0), PGG(), EOC(), EOC(1e-9)])
@pytest.mark.parametrize("values", [MEANS, np.zeros(6)])
def test_without_noise_the_first_stage_settles_everything(stop, values):
    outcome, counts, _ = settle(OCBA(stop), lambda _, i: values[i], compare=ranking_pairs)
    assert (outcome.evidence.pgg, outcome.evidence.eoc, outcome.cut_short) == (1, 0, False)
    assert counts.sum() == 36


def test_equal_draws_are_no_certainty_while_others_show_noise():
    moments = moments_of([1] * 6, [1] * 6, [0, 1, 0, 0, 1, 0])
    evidence = Evidence(moments, lambda _: np.array([[0, 1]]), PGG(0.9, delta=0.05), "pgs")
    assert evidence.pgg < 0.75
    assert set(evidence.most_useful(1)) <= {0, 1}


def test_noise_that_shows_late_is_noticed_at_once():
    moments = moments_of([1] * 6, [0] * 6, [1] * 6)
    evidence = Evidence(moments, top_pairs, PGG(), "pgs")
    moments.add(1, 1.0)
    evidence.update([1])
    assert evidence.pgg < 0.75


def test_one_wild_candidate_does_not_set_the_noise():
    assert typical_noise(moments_of([0, 1], [0, 1], [0, 1], [0, 1e6])) < 2


@pytest.mark.parametrize(
    "sampler", [OCBA(PGG(0.95)), OCBA(EOC()), OCBA(n0=1, pooling=20), Equal(PGG(0.99))]
)
def test_shifts_and_scales_change_no_decision(sampler):
    expected = settle(sampler, normal)[2]
    assert len(expected) > 10
    for scale, shift in [(1e-18, 0), (1e18, 0), (2.0**-40, 0), (1, 1e4)]:
        moved = settle(sampler, lambda rng, i: normal(rng, i) * scale + shift)  # noqa: B023
        assert moved[2] == expected


def test_given_targets_are_in_the_units_of_the_objective():
    for small, large in [(PGG(0.9, 0.25), PGG(0.9, 256)), (EOC(1 / 64), EOC(16))]:
        scaled = settle(OCBA(large), lambda rng, i: 1024 * normal(rng, i))
        assert settle(OCBA(small), normal)[2] == scaled[2]
    assert 8 < scaled[0].evidence.eoc <= 16


def test_ocba_keeps_its_promise_with_fewer_samples_than_equal_allocation():
    spent, good = {}, {}
    for kind in (OCBA, Equal):
        runs = [settle(kind(PGG(0.9, delta=0.2)), normal, seed=seed) for seed in range(100)]
        assert all(outcome.evidence.pgg >= 0.9 for outcome, _, _ in runs)
        spent[kind] = np.mean([counts.sum() for _, counts, _ in runs])
        good[kind] = np.mean([outcome.evidence.means.argmax() in (3, 4) for outcome, _, _ in runs])
    assert good[OCBA] >= 0.9 - 3 * math.sqrt(0.09 / 100)
    assert spent[OCBA] < 0.75 * spent[Equal]


@pytest.mark.parametrize("kind", [OCBA, Equal])
def test_stages_have_the_size_of_the_batch_and_stop_at_the_samplers_budget(kind):
    outcome, counts, batches = settle(kind(batch=16, budget=204), normal)
    assert [len(batch) for batch in batches] == [36] + [16] * 10 + [8]
    assert not outcome.cut_short
    assert counts[5] < 10 if kind is OCBA else (counts == 34).all()


@pytest.mark.parametrize("sampler", [OCBA(), Fixed(6)])
def test_a_first_stage_that_cannot_be_paid_is_shared_out(sampler):
    outcome, counts, _ = settle(sampler, normal, budget=20)
    assert outcome.cut_short
    assert counts.tolist() == [3] * 6


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: OCBA(n0=1), "at least 2"),
        (lambda: OCBA(stop=0.9), "ne.PGG"),
        (lambda: OCBA(criterion="ll"), "'pgs' or 'eoc'"),
        (lambda: OCBA(EOC(), delta=1), "no indifference zone"),
        (lambda: OCBA(bacth=2), "'batch'"),
        (lambda: PGG(90), "below 1"),
        (lambda: PGG(0.9, delta=-1), "at least 0"),
        (lambda: EOC(0), "above 0"),
        (lambda: Fixed(0), "at least 1"),
        (lambda: ranking_pairs(np.zeros(10**6)), "limit"),
    ],
)
def test_bad_settings_are_refused(make, message):
    with pytest.raises(ArgumentError, match=message):
        make()
