"""Schmidt's sample counts, through `select_best`."""

from functools import partial

import pytest

from noisyea.experiments import selection
from noisyea.experiments.testbeds import rpi1
from noisyea.ranking import EOC, OCBA, PGS, Equal, KNPlusPlus


@pytest.mark.parametrize(
    ("published", "tolerance", "procedures", "runs"),
    [
        (291, 0.10, [Equal(budget=n, batch=n) for n in (230, 360)], 350),
        (164, 0.15, [OCBA(budget=n) for n in (130, 200)], 300),
        (94, 0.10, [OCBA(EOC(cost)) for cost in (0.02, 0.008)], 350),
        (79, 0.10, [OCBA(EOC(cost), prior=selection.TRUE_PRIOR) for cost in (0.02, 0.008)], 350),
    ],
)
def test_the_samples_for_a_true_cost_of_a_hundredth(published, tolerance, procedures, runs):
    curve = [selection.opportunity_cost(procedure, 0, runs) for procedure in procedures]
    samples, error = selection.samples_for(0.01, curve)
    assert error < 0.08 * published
    assert samples == pytest.approx(published, abs=max(tolerance * published, 2.5 * error))


@pytest.mark.parametrize(
    ("published", "procedure", "runs"),
    [(57, OCBA(PGS(0.99, delta=0.4), "eoc"), 1000), (161, KNPlusPlus(0.4, 0.99), 400)],
)
def test_the_samples_at_a_target_of_one_per_cent(published, procedure, runs):
    point = selection.bad_choices(selection.Bed(partial(rpi1, 5), 0.4, 0.4), procedure, 0.01, runs)
    assert point.samples == pytest.approx(
        published, abs=max(0.03 * published, 2.5 * point.samples_error)
    )
    assert point.loss < 0.02


def test_a_line_through_the_logarithms_gives_the_samples():
    curve = [selection.Point(0, n, 0, 3 / n, 0.3 / n) for n in (150, 600)]
    assert selection.samples_for(0.01, curve) == pytest.approx((300, 30 / 2**0.5))


def test_the_study_prints_and_draws(tmp_path):
    study = selection.study(runs=2)
    published = [found.published for rows in study.findings.values() for found in rows]
    assert [count for count in published if count] == [291, 164, 94, 79, 57, 161]
    assert all(path.stat().st_size > 10_000 for path in study.draw(tmp_path))
