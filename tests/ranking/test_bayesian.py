"""The Bayesian procedures through `select_best`."""

import math

import numpy as np
import pytest
from scipy import stats

import noisyea as ne
from noisyea.ranking import LL, LL1, OCBA, Equal, Prior, ZeroOne, ZeroOne1, bayesian
from noisyea.ranking.allocation import Evidence
from noisyea.ranking.comparisons import top_pairs
from noisyea.stats.moments import Moments

KINDS = [Equal, OCBA, ZeroOne, LL, ZeroOne1, LL1]
MEANS = [0.0, 3.0, -4.0, 2.0, 1.0]


def normal(mean, rng):
    return rng.normal(mean)


def select(procedure, simulator=normal, means=MEANS, **options):
    options = {"direction": "maximize", "rng": 1, **options}
    return ne.select_best(simulator, means, procedure=procedure, **options)


def counts(result):
    return [alternative.n for alternative in result.alternatives]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("top", "selected"), [(1, ()), (2, (1, 3)), ("all", (1, 3, 4, 0, 2))])
def test_every_allocation_serves_every_goal_and_rule(kind, top, selected):
    spent = select(kind(top=top, batch=7), budget=200)
    sure = select(kind(ne.PGS(0.999, delta=0.1), top=top))
    cheap = select(kind(ne.EOC(1e-4), top=top))
    assert spent.nfev == 200
    assert sure.probability >= 0.999
    assert cheap.details["eoc"] <= 1e-4
    for result in (spent, sure, cheap):
        assert (result.index, result.selected) == (1, selected)
        assert result.success
        assert not result.guaranteed
        assert "estimated" in result.statement
        assert "not guaranteed" in result.statement


@pytest.mark.parametrize("kind", KINDS)
def test_direction_and_units_change_no_decision(kind):
    def run(scale, direction):
        prior = Prior(mean=scale, eta=0.5, alpha=3, beta=2 * scale**2)
        procedure = kind(ne.EOC(abs(scale) / 2000), prior=prior)
        return counts(select(procedure, lambda m, rng: scale * normal(m, rng), direction=direction))

    expected = run(1.0, "maximize")
    assert sum(expected) > 30
    assert run(-(2.0**60), "minimize") == run(2.0**-60, "maximize") == expected


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("chances", [[0.0, 1.0, 1.0], [0.0, 0.5, 0.97, 1.0]])
def test_outputs_without_variance_are_borne(kind, chances):
    result = select(kind(), lambda p, rng: float(rng.random() < p), chances, budget=150)
    assert result.nfev == 150
    assert result.best > 0.9
    assert "no noise" in result.statement


def source_shares(moments, tau, is_linear):
    """Follow steps 4a to 4d of the source literally."""
    n, mean, variance = moments.n, moments.mean, moments.variance
    best, live = mean.argmax(), np.ones(len(n), bool)
    while True:
        a, b = variance / n, live[best] * variance[best] / n[best]
        df = (a + b) ** 2 / (a**2 / (n - 1) + b**2 / (n[best] - 1))
        z = (mean[best] - mean) / np.sqrt(a + b)
        factor = (df + z**2) / (df - 1) / np.sqrt(a + b) if is_linear else z / (a + b)
        gamma = live * factor * stats.t.pdf(z, df)
        gamma[best] = live[best] * (gamma.sum() - gamma[best])
        weights = np.sqrt(variance * gamma) if live.sum() > 1 else live
        shares = live * ((tau + n[live].sum()) * weights / weights.sum() - n)
        if (shares >= 0).all():
            return shares
        live &= shares > 0


def random_evidence(seed):
    rng, moments = np.random.default_rng(seed), Moments(6)
    indices = np.repeat(range(6), rng.integers(4, 30, 6))
    moments.extend(indices, rng.normal(indices / 5, 1 + indices % 3))
    return moments, Evidence(moments, top_pairs, None, None)


@pytest.mark.parametrize("kind", [ZeroOne, LL])
@pytest.mark.parametrize("tau", [1, 10, 500])
def test_large_sample_allocations_follow_the_source(kind, tau):
    for seed in range(8):
        moments, evidence = random_evidence(seed)
        shares = kind()._allocate(evidence, tau)
        assert sum(shares.values()) == tau
        expected = source_shares(moments, tau, kind is LL)
        assert [shares.get(i, 0) for i in range(6)] == pytest.approx(expected, abs=0.99)


@pytest.mark.parametrize("kind", [ZeroOne1, LL1])
def test_small_sample_allocations_follow_the_source(kind):
    for seed in range(12):
        moments, evidence = random_evidence(seed)
        n, df, (second, first) = moments.n, moments.n - 1, np.sort(moments.mean)[-2:]
        spread = np.sqrt(3 * moments.variance / (n * (n + 3)))
        z = np.maximum(first - moments.mean, first - second) / spread
        psi = (df + z**2) / (df - 1) * stats.t.pdf(z, df) - z * stats.t.sf(z, df)
        value = spread * psi if kind is LL1 else stats.t.sf(z, df)
        assert kind()._allocate(evidence, 3) == {value.argmax(): 3}


def test_the_probability_is_the_product_of_welchs_chances():
    result = select(OCBA(ne.PGS(0.99, delta=0.1)), means=[0.0, 0.5, 0.2])
    best, *rivals = sorted(result.alternatives, key=lambda a: -a.mean)
    tests = [
        stats.ttest_ind_from_stats(
            *(best.mean + 0.1, best.standard_deviation, best.n),
            *(rival.mean, rival.standard_deviation, rival.n),
            equal_var=False,
            alternative="less",
        )
        for rival in rivals
    ]
    assert result.probability == pytest.approx(math.prod(test.pvalue for test in tests))


def test_a_tie_ends_at_the_cap_or_the_budget_and_says_so(monkeypatch):
    monkeypatch.setattr(bayesian, "cap", lambda k: 500)
    procedure = OCBA(ne.PGS(1 - 1e-9, delta=0))
    capped, spent = select(procedure, means=[0, 0]), select(procedure, means=[0, 0], budget=700)
    assert (capped.nfev, capped.success, spent.nfev, spent.success) == (512, False, 700, False)
    assert capped.statement.startswith("The cap of 512 replications was hit")
    assert spent.statement.startswith("The budget ran out")


def test_a_larger_budget_goes_on_from_the_run_file(tmp_path):
    calls = []
    for procedure, budget in [(Equal(), 100), (OCBA(), 130)]:
        simulator = lambda mean, rng: calls.append(mean) or normal(mean, rng)  # noqa: E731
        result = select(procedure, simulator, budget=budget, store=tmp_path / "run.db")
    assert len(calls) == result.nfev == 130
    assert result.success
    assert min(counts(result)) == 20


def test_a_long_list_is_sampled_in_longer_stages():
    sizes = []

    def simulate(mean, rng, size):
        sizes.append(size)
        return rng.normal(mean, 1, size)

    result = select(OCBA(n0=4), simulate, [*[0.0] * 2999, 3.0], budget=12_600, vectorized=True)
    assert (result.index, result.nfev) == (2999, 12_600)
    assert max(sizes[3000:]) > 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: select(OCBA(top=5)), "top='all'"),
        (lambda: select(OCBA(top="all"), means=range(2001)), "full ranking of 2,000"),
        (lambda: select(LL(), budget=29), "at least 30"),
        (lambda: select(LL(budget=29)), "at least 30"),
        (lambda: OCBA(top="best"), "unless it is 'all'"),
        (lambda: OCBA(prior=(0, 1, 2, 3)), "Prior"),
        (lambda: OCBA(prior=Prior(0, 1), pooling=5), "only one"),
        (lambda: LL(n0=1, prior=Prior(0, 1)), "n0 must be at least 2"),
        (lambda: Prior(mean=3), "mean and eta together"),
        (lambda: Prior(alpha=2, beta=0), "above 0"),
        (lambda: Prior(), "needs"),
        (
            lambda: ne.minimize(
                normal, ne.Real(0, 1), budget=5000, algorithm=ne.EA(sampler=OCBA(top=2))
            ),
            "for select_best",
        ),
    ],
)
def test_bad_settings_are_refused(make, message):
    with pytest.raises(ne.ArgumentError, match=message):
        make()
