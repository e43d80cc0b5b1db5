import itertools
import math
import subprocess
import sys
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import noisyea as ne
from noisyea.ranking import constants as c
from noisyea.ranking.constants import single_stage, truncation

INF = math.inf


@pytest.mark.parametrize(
    ("function", "arguments", "expected", "digits"),
    [
        (c.studentized_range, (4, 20, 0.95), 3.958294, 6),
        (c.studentized_range, (2, 1, 0.95), 17.969287, 6),
        (c.studentized_range, (5, INF, 0.95), 3.857656, 6),
        (c.studentized_range, (100, 5, 0.95), 10.693500, 6),
        (c.multivariate_t, (3, 20, 0.95), 2.192283, 6),
        (c.multivariate_t, (9, INF, 0.95), 2.4170, 4),
        (c.multivariate_t, (9, 5, 0.99), 5.029579, 6),
        (c.multivariate_t, (999, 20, 0.95), 3.929526, 6),
        (c.rinott_h, (2, 2, 0.95), 2 * math.tan(0.45 * math.pi), 8),
        (c.rinott_h, (2, 10, 0.95), 2.614119, 6),
        (c.rinott_h, (10, 20, 0.95), 3.875277, 6),
        (c.rinott_h, (1000, 10, 0.95), 7.731403, 6),
        (c.rinott_h, (1000, 2, 0.95), 6250.35, 2),
        (c.rinott_h, (800_000, 51, 0.975), 8.3533, 4),
        (c.rinott_h, (5, INF, 0.9), 2**0.5 * stats.norm.ppf(0.9**0.25), 8),
        (c.bechhofer_h, (4, 0.99), 3.796956, 6),
        (c.bechhofer_h, (1000, 0.95), 4.992570, 6),
        (c.bechhofer_turnbull, (2, 2, 0.95, 0.95), (7.1779, 4.0750), 4),
        (c.bechhofer_turnbull, (5, 10, 0.95, 0.95), (4.1067, 2.3997), 4),
        (c.bechhofer_turnbull, (4, INF, 0.95, 0.95), (3.9003, 2.2340), 4),
        (c.bechhofer_turnbull, (3, 10, 0.95, 0.90), (3.5650, 2.2302), 4),
        (c.smcb_b, (5, 0.8), 2.503065, 6),
        (c.smcb_b, (9, 0.95), 3.295810, 6),
        (c.smcb_a, (5, 0.8), 25.438593, 6),
        (c.smcb_a, (5, 0.99), 509.294509, 6),
        (c.bem_pcs, (3, 1.4, 185), 0.950325, 6),
        (c.bem_pcs, (3, 1.4, 184), 0.949766, 6),
        (single_stage.sobel_huyett_pcs, (4, 0.1, 212), 0.950118, 6),
        (single_stage.sobel_huyett_pcs, (10, 0.05, 1800), 0.989988, 6),
    ],
)
def test_reference_values(function, arguments, expected, digits):
    assert function(*arguments) == pytest.approx(expected, abs=0.6 * 10**-digits)


@pytest.mark.parametrize(
    ("function", "arguments", "expected"),
    [
        (c.bechhofer_n, (3, 0.9, 0.5), 20),
        (c.bechhofer_n, (4, 0.99, 0.2), 361),
        (c.bechhofer_n, (1000, 0.95, 0.5), 100),
        (c.sobel_huyett_n, (2, 0.95, 0.1), 135),
        (c.sobel_huyett_n, (3, 0.9, 0.2), 31),
        (c.sobel_huyett_n, (10, 0.99, 0.05), 1801),
        (c.sobel_huyett_n, (3, 0.9, 1), 1),
        (c.bem_n, (2, 0.75, 3), 1),
        (c.bem_n, (2, 0.9, 1.2), 199),
        (c.bem_n, (5, 0.9, 1.2), 959),
        (c.bem_n, (10, 0.95, 1.2), 3252),
        (c.bg_truncation, (2, 0.75, 3), 1),
        (c.bg_truncation, (2, 0.9, 3), INF),
        (c.bg_truncation, (2, 0.95, 1.2), 455),
        (c.bg_truncation, (3, 0.75, 3), 5),
        (c.bg_truncation, (3, 0.9, 1.2), 672),
        (c.bg_truncation, (4, 0.95, 1.4), 381),
        (c.bg_truncation, (5, 0.75, 3), 12),
        (c.bg_truncation, (5, 0.9, 1.6), 172),
        (c.ramey_alam, (3, 0.75, 3), (2, 3)),
        (c.ramey_alam, (3, 0.75, 2.4), (2, 5)),
        (c.ramey_alam, (3, 0.75, 2), (4, 5)),
        (c.ramey_alam, (3, 0.75, 1.6), (4, 12)),
    ],
)
def test_reference_sizes(function, arguments, expected):
    assert function(*arguments) == expected


@pytest.mark.parametrize(("k", "df", "p"), [(3, 10, 0.95), (10, 2.5, 0.5), (40, 300, 0.999)])
def test_range_matches_scipy(k, df, p):
    assert stats.studentized_range.cdf(c.studentized_range(k, df, p), k, df) == pytest.approx(p)


@given(st.floats(1, 1e9), st.floats(0.001, 0.999), st.floats(0, 0.999))
@settings(max_examples=25)
def test_one_variable_is_students(df, p, rho):
    assert c.multivariate_t(1, df, p, rho) == pytest.approx(stats.t.ppf(p, df), rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_multivariate_t_matches_scipy(rho):
    shape = np.full((4, 4), rho) + (1 - rho) * np.eye(4)
    law = stats.multivariate_t(shape=shape, df=7, seed=1)
    limit = c.multivariate_t(dim=4, df=7, p=0.9, rho=rho)
    assert law.cdf(np.full(4, limit), maxpts=20_000) == pytest.approx(0.9, abs=3e-4)


@given(st.integers(2, 5), st.floats(1.01, 30), st.integers(1, 7))
@settings(max_examples=25)
def test_bem_matches_enumeration(k, theta, n):
    counts = np.array([x for x in itertools.product(range(n + 1), repeat=k) if sum(x) == n])
    masses = stats.multinomial.pmf(counts, n, np.array([theta] + [1] * (k - 1)) / (theta + k - 1))
    leaders = counts == counts.max(axis=1, keepdims=True)
    assert c.bem_pcs(k, theta, n) == pytest.approx(masses @ (leaders[:, 0] / leaders.sum(axis=1)))


@pytest.mark.parametrize("n", [501, 2000, 100_001])
def test_bem_for_two_is_a_binomial_tail(n):
    theta = 1 + 2 / n**0.5
    law = stats.binom(n, theta / (1 + theta))
    assert c.bem_pcs(2, theta, n) == pytest.approx(law.sf(n / 2) + law.pmf(n / 2) / 2, abs=1e-10)


def test_large_bem_keeps_the_ripple_of_ties():
    n, theta = 600, 1.1
    best, second = np.mgrid[100:320, 100:320]
    counts = np.stack([best, second, n - best - second], axis=-1).reshape(-1, 3)
    counts = counts[counts[:, 2] >= 0]
    masses = stats.multinomial.pmf(counts, n, np.array([theta, 1, 1]) / (theta + 2))
    leaders = counts == counts.max(axis=1, keepdims=True)
    exact = masses @ (leaders[:, 0] / leaders.sum(axis=1))
    assert c.bem_pcs(3, theta, n) == pytest.approx(exact, abs=1e-10)


def test_sobel_huyett_worst_case_can_be_at_the_edge():
    # At p = 1 the best succeeds and ties with each rival that does.
    at_one = integrate.quad(lambda u: (0.5 + 0.5 * u) ** 2, 0, 1)[0]
    assert single_stage.sobel_huyett_pcs(3, 0.5, 1) == pytest.approx(at_one)


def ramey_alam_by_counts(k, theta, r, n):
    live, correct, size = {(0,) * k: 1.0}, 0.0, 0.0
    while live:
        size += sum(live.values())
        following = defaultdict(float)
        for (state, mass), cell in itertools.product(live.items(), range(k)):
            counts = [count + (i == cell) for i, count in enumerate(state)]
            mass *= (theta if cell == 0 else 1) / (theta + k - 1)
            *_, second, top = sorted(counts)
            if top >= n or top - second >= r:
                correct += mass * (cell == 0)
            else:
                following[counts[0], *sorted(counts[1:])] += mass
        live = following
    return correct, size


@pytest.mark.parametrize("case", [(2, 0.9, 3), (2, 0.9, 2), (3, 0.9, 3), (4, 0.75, 2.4)])
def test_ramey_alam_is_the_cheapest_pair_of_a_grid(case):
    k, p_star, theta = case
    grid = {(r, n): ramey_alam_by_counts(k, theta, r, n) for n in range(1, 11) for r in range(1, 7)}
    feasible = [pair for pair, (correct, _) in grid.items() if correct >= p_star]
    assert c.ramey_alam(*case) == min(feasible, key=lambda pair: round(grid[pair][1], 9))


def test_simulated_curves_match_the_exact_ones():
    # 1/W lies in [0, 1], so with 50,000 paths its mean has a standard error below 0.0023.
    exact = itertools.islice(truncation._exact_truncations(4, 0.9, 2), 60)
    simulated = itertools.islice(truncation._simulated_truncations(4, 0.9, 2), 60)
    assert list(simulated) == pytest.approx(list(exact), abs=0.005)
    curve = truncation._simulated_curves(3, 0.75, 2, 5)(3)
    for n, (correct, size) in enumerate(itertools.islice(curve, 8), 1):
        assert (correct, size) == pytest.approx(ramey_alam_by_counts(3, 2, 3, n), rel=0.015)


@pytest.mark.parametrize(
    ("function", "arguments", "word", "expected"),
    [
        (c.bg_truncation, (5, 0.95, 1.2), "simulated", 1971),
        (c.ramey_alam, (30, 0.99, 1000), "simulated", (2, 2)),
        (c.bem_n, (2, 0.95, 1.0001), "approximated", (1.644854 * 2.0001 / 0.0001) ** 2),
        (c.bem_pcs, (2, 1.001, 10**6), "approximated", stats.norm.cdf(1 / 2.001)),
        (c.sobel_huyett_n, (2, 0.95, 1e-4), "approximated", (1.644854 / 1e-4) ** 2 / 2),
    ],
)
def test_an_inexact_answer_says_so_every_time(function, arguments, word, expected):
    for _ in range(2):
        with pytest.warns(ne.NoisyEAWarning, match=word) as caught:
            answer = function(*arguments)
        assert answer == pytest.approx(expected, rel=0.05 if word == "simulated" else 1e-4)
        assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: c.rinott_h(4, 10, 0.25), "above 1/k"),
        (lambda: c.rinott_h(4, 10, 1), "below 1"),
        (lambda: c.rinott_h(4, 10, 1 - 1e-14), "too near 1"),
        (lambda: c.rinott_h(4, 1, 0.9), "n0 must be at least 2"),
        (lambda: c.rinott_h(4, 10, pstar=0.9), "Did you mean 'p_star'"),
        (lambda: c.bechhofer_h(1, 0.9), "at least 2"),
        (lambda: c.bechhofer_h([3], 0.9), "whole number"),
        (lambda: c.bechhofer_n(3, 0.9, 0), "above 0"),
        (lambda: c.bechhofer_turnbull(3, 10, 0.1, 0.9), "p0 must be above 2"),
        (lambda: c.studentized_range(3, 0, 0.9), "df"),
        (lambda: c.studentized_range(3, math.nan, 0.9), "df"),
        (lambda: c.multivariate_t(3, 5, 0.9, 1), "rho"),
        (lambda: c.sobel_huyett_n(3, 0.9, 1.5), "delta"),
        (lambda: c.bem_n(3, 0.9, 1), "theta must be above 1"),
        (lambda: c.bem_pcs(3, 2, 0), "n must be at least 1"),
        (lambda: c.bg_truncation(3, 0.9, 1.0001), "use BKS or BK"),
        (lambda: c.ramey_alam(3, 0.9, 1.0001), "use BKS or BK"),
        (lambda: c.smcb_a(2, 0.5), "above 1/k"),
    ],
)
def test_refusals(call, reason):
    with pytest.raises(ne.ArgumentError, match=reason):
        call()


def test_the_first_call_compiles_nothing():
    script = (
        "import sys; from noisyea.ranking.constants import *;"
        "bg_truncation(3, .9, 2), ramey_alam(3, .9, 2), bem_n(3, .9, 2), rinott_h(3, 5, .9);"
        "assert not {'numba', 'scipy.stats'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
