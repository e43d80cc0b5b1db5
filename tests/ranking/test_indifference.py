import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import noisyea as ne
from noisyea import ranking as r
from noisyea.experiments.testbeds import rpi1
from noisyea.ranking import paired
from noisyea.ranking.contest import Contest
from noisyea.requests import Run


def replay(table, procedure, direction="maximize", **options):
    """Select among the rows of a table, each read from left to right."""
    rows = [iter(row) for row in table.tolist()]
    return ne.select_best(
        lambda i, rng: next(rows[i]),
        range(len(table)),
        direction=direction,
        procedure=procedure,
        rng=0,
        **options,
    )


def counts(result):
    return [each.n for each in result.alternatives]


@pytest.fixture
def table():
    rng = np.random.default_rng(3)
    return np.c_[[0, 1, 2, 2.5]] + np.c_[[1, 3, 2, 0.1]] * rng.standard_normal((4, 2000))


def test_two_stage_sizes(table):
    first = table[:, :10]
    rinott = np.maximum(np.ceil(3.476290**2 * first.var(axis=1, ddof=1)), 10)
    assert counts(replay(table, r.Rinott(1, 0.95))) == rinott.tolist()
    # The residual variance of a two-way layout is half the mean variance of the differences.
    variances = (first[:, None] - first).var(axis=2, ddof=1)[np.triu_indices(4, 1)]
    spherical = math.ceil(2.157155**2 * variances.mean())
    assert counts(replay(table, r.NelsonMatejcik(1, 0.95))) == [spherical] * 4
    worst = math.ceil(2.509587**2 * variances.max())
    assert counts(replay(table, r.Bonferroni(1, 0.95))) == [worst] * 4
    pooled = math.ceil(3.3577**2 * first.var(axis=1, ddof=1).mean())
    assert counts(replay(table, r.BechhoferTurnbull(1, 0.9, standard=0))) == [pooled] * 4
    assert counts(replay(table, r.Bechhofer(1.2, 0.95, sigma=2))) == [24] * 4


@pytest.mark.parametrize(("direction", "best"), [("maximize", max), ("minimize", min)])
def test_intervals_against_the_best(table, direction, best):
    result = replay(table, r.Rinott(1, 0.95), direction)
    means = [each.mean for each in result.alternatives]
    for i, each in enumerate(result.alternatives):
        lead = means[i] - best(means[:i] + means[i + 1 :])
        assert each.against_best == pytest.approx((min(0, lead - 1), max(0, lead + 1)))


@pytest.mark.parametrize("kind", [r.NelsonMatejcik, r.Bonferroni])
def test_common_noise_cancels(kind):
    result = ne.select_best(
        lambda x, rng: x + 100 * rng.normal(),
        [0, 1, 2],
        direction="minimize",
        procedure=kind(1, 0.9),
    )
    assert (result.best, result.nfev) == (0, 30)


@pytest.mark.parametrize("direction", ["maximize", "minimize"])
def test_the_standard_is_kept_as_often_as_promised(direction):
    results = [
        ne.select_best(
            lambda x, rng, size: rng.normal(50, 2, size),
            range(3),
            direction=direction,
            procedure=r.BechhoferTurnbull(1, 0.9, n0=4, standard=50, p0=0.7),
            vectorized=True,
            rng=seed,
        )
        for seed in range(200)
    ]
    low, high = stats.binom.interval(0.998, 200, 0.7)
    assert low <= sum(result.best is None for result in results) <= high
    assert (results[0].details["cutoff"] > 50) == (direction == "maximize")


@pytest.mark.parametrize("delta", [1e-4, 1e-300])
def test_a_second_stage_beyond_the_cap_is_not_started(table, delta):
    result = replay(table, r.Rinott(delta, 0.95))
    assert (result.nfev, result.guaranteed) == (40, False)
    assert result.details["needed"] > 10**7
    assert "cap" in result.statement


def test_a_larger_budget_finishes_the_run_in_the_file(tmp_path):
    options = {"direction": "maximize", "procedure": r.Rinott(0.5, 0.9), "rng": 4}
    options["store"] = tmp_path / "run.db"

    def simulate(x, rng):
        return rng.normal(x)

    short = ne.select_best(simulate, [0, 1, 2], budget=40, **options)
    full = ne.select_best(simulate, [0, 1, 2], budget=short.details["needed"], **options)
    assert (short.guaranteed, full.guaranteed, full.nfev) == (False, True, short.details["needed"])


@pytest.mark.parametrize(
    ("simulate", "doubt"),
    [(lambda x, rng: 0.0, "showed no noise"), (lambda x, rng: rng.integers(3), "few distinct")],
)
def test_outputs_that_are_not_normal_are_pointed_out(simulate, doubt):
    result = ne.select_best(
        simulate, [0, 1], direction="maximize", procedure=r.Rinott(1, 0.9), rng=1
    )
    assert doubt in result.statement


def kn_by_the_book(table, delta, p_star, n0, batch, crn):
    k = len(table)
    beta = (1 - p_star) / (k - 1) if crn else 1 - p_star ** (1 / (k - 1))
    live, taken, n = list(range(k)), [0] * k, n0
    while len(live) > 1:
        h2 = ((2 * beta) ** (-2 / (n - 1)) - 1) * (n - 1)

        def beats(a, b, n=n, h2=h2):
            a, b = table[a, :n], table[b, :n]
            variance = (a - b).var(ddof=1) if crn else a.var(ddof=1) + b.var(ddof=1)
            return a.mean() - b.mean() > max(0, delta / (2 * n) * (h2 * variance / delta**2 - n))

        for i in live:
            taken[i] = n
        live, n = [i for i in live if not any(beats(j, i) for j in live)], n + batch
    return live[0], taken


@given(st.integers(0, 1000), st.integers(2, 7), st.integers(1, 4), st.booleans())
@settings(max_examples=30)
def test_kn_follows_the_book(seed, k, batch, crn):
    rng = np.random.default_rng(seed)
    table = rng.normal(rng.random((k, 1)), rng.uniform(0.3, 1.5, (k, 1)), (k, 400))
    table += crn * 5 * rng.standard_normal(400)
    result = replay(table, r.KNPlusPlus(0.7, 0.9, batch=batch, crn=crn))
    assert (result.index, counts(result)) == kn_by_the_book(table, 0.7, 0.9, 6, batch, crn)


def test_kn_takes_the_published_161_samples():
    rng, spent = np.random.default_rng(0), []
    for _ in range(300):
        run = Run(rng, 10**6)
        rpi1(5, rng).serve(r.KNPlusPlus(0.4, 0.99)._select(Contest(run, 5, None)), run)
        spent.append(run.spent)
    assert np.mean(spent) == pytest.approx(161, abs=3 * stats.sem(spent))


@pytest.mark.parametrize("crn", [False, True])
def test_kn_with_thousands_of_alternatives(crn):
    table = np.random.default_rng(1).normal(-np.arange(3000)[:, None] / 10, 1, (3000, 150))
    result = replay(table, r.KNPlusPlus(1, 0.95, crn=crn))
    assert result.guaranteed
    assert result.index < 10
    assert result.nfev < 3000 * 10


@pytest.mark.parametrize("crn", [False, True])
def test_kn_ends_on_identical_twins(table, crn):
    result = replay(table[[0, 2, 2]], r.KNPlusPlus(1, 0.9, crn=crn))
    assert result.success
    assert result.index in (1, 2)


def test_paired_squares_in_tiles_and_from_the_matrix(monkeypatch):
    monkeypatch.setattr(paired, "_TILE", 4)
    monkeypatch.setattr(paired, "_MOST_KEPT", 9)
    rng = np.random.default_rng(2)
    table = 1e6 + 1e3 * rng.standard_normal(12) + rng.standard_normal((14, 12))
    pairs, live = paired.PairedSquares(14), np.arange(14)
    for n in (3, 6, 9, 12):
        pairs.add(live, table[live, n - 3 : n])
        seen = table[live, :n]
        squares, means = n * (seen[:, None] - seen).var(axis=2), seen.mean(axis=1)
        assert pairs.largest() == pytest.approx(squares.max())
        expected = (means - means[:, None] > squares / 30).any(axis=1)
        assert (pairs.beaten(means, lambda squares: squares / 30) == expected).all()
        live = np.delete(live, [1, 3, 4])


def test_wald_stops_at_the_first_decisive_likelihood(table):
    def share(n):
        means, parts = table[:, :n].mean(axis=1), table[:, :n].var(axis=1, ddof=1) / n
        total = parts[:, None] + parts
        df = total**2 * (n - 1) / (parts[:, None] ** 2 + parts**2)
        densities = stats.t.pdf(np.minimum(means[:, None] - means - 0.5, 0) / total**0.5, df)
        likelihoods = densities.prod(axis=1, where=~np.eye(4, dtype=bool))
        return likelihoods[means.argmax()] / likelihoods.sum()

    expected = next(n for n in range(6, 2000) if share(n) >= 0.99)
    assert expected > 10
    assert counts(replay(table, r.Wald(0.5, 0.99))) == [expected] * 4
