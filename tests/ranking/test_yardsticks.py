import itertools
import math

import numpy as np
import pytest
from scipy import stats

import noisyea as ne
from noisyea.ranking import Oracle, exact_eoc, exact_pgs


@pytest.mark.parametrize("errors", [(1, 1), (1e-3, 2), (2, 1e-3), (0.2, 0.1)])
def test_two_normal_posteriors_have_a_closed_form(errors):
    error = math.hypot(*errors)
    pgs = exact_pgs([5, 6], errors, direction="minimize", delta=0.3)
    eoc = error * stats.norm.pdf(1 / error) - stats.norm.sf(1 / error)
    assert pgs == pytest.approx(stats.norm.cdf(1.3 / error), abs=1e-8)
    assert exact_eoc([5, 6], errors, direction="minimize") == pytest.approx(eoc, rel=1e-5)


@pytest.mark.parametrize("k", [4, 40])
def test_student_posteriors_agree_with_draws_from_them(k):
    rng, draws = np.random.default_rng(k), 800_000 // k
    means, errors, df = rng.normal(size=k), rng.uniform(0.1, 1, k), rng.integers(4, 12, k)
    truths = means + errors * rng.standard_t(df, (draws, k))
    costs = truths.max(axis=1) - truths[:, means.argmax()]
    pgs = exact_pgs(means, errors, df, direction="maximize", delta=0.2)
    assert pgs == pytest.approx((costs <= 0.2).mean(), abs=2 / draws**0.5)
    eoc = exact_eoc(means, errors, df, direction="maximize")
    assert eoc == pytest.approx(costs.mean(), abs=4 * stats.sem(costs))


def test_the_oracle_matches_an_exhaustive_search():
    means, deviations = [1.0, 0.4, 0.0], np.array([1.0, 1.5, 0.7])

    def pcs(counts):
        return exact_pgs(means, deviations / np.sqrt(counts), direction="maximize")

    splits = [
        (a, b, 20 - a - b) for a, b in itertools.product(range(4, 13), repeat=2) if a + b < 20
    ]
    result = ne.select_best(
        lambda i, rng: rng.normal(means[i], deviations[i]),
        range(3),
        direction="maximize",
        procedure=Oracle(means, deviations),
        budget=20,
    )
    assert tuple(a.n for a in result.alternatives) == max(splits, key=pcs)
    assert result.probability == pytest.approx(max(map(pcs, splits)))


def test_between_two_the_oracle_follows_the_deviations_at_any_budget():
    counts = Oracle([0, 1], [1, 3]).allocation(10**7, direction="minimize")
    assert counts.sum() == 10**7
    assert counts[1] / counts[0] == pytest.approx(3, rel=0.05)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: exact_pgs([1], [1], direction="maximize"), "list of 2 to"),
        (lambda: exact_pgs([1, 2], [1, 1, 1], direction="maximize"), "one number, or 2"),
        (lambda: exact_eoc([1, 2], [1, 0], direction="maximize"), "above 0"),
        (lambda: exact_eoc([1, 2], 1, 1, direction="maximize"), "at least 2"),
        (lambda: Oracle([1, 1], 1).allocation(9, direction="maximize"), "tied"),
        (
            lambda: ne.select_best(abs, [1, 2], direction="minimize", procedure=Oracle([1, 2], 1)),
            "budget",
        ),
    ],
)
def test_bad_arguments_are_refused(make, message):
    with pytest.raises(ne.ArgumentError, match=message):
        make()
