import math

import numpy as np
import pytest
from scipy import stats

import noisyea as ne
from noisyea.experiments import generation, testbeds
from noisyea.experiments.generation import SCENARIOS, Curve, efficiency


def test_the_structured_test_beds():
    means, deviations = testbeds.slippage(3, 0.5, rho=3)
    assert means.tolist() == [0, -0.5, -0.5]
    assert deviations**2 == pytest.approx([1.5, 0.5, 0.5])
    means, deviations = testbeds.monotone(3, 0.5, rho=3)
    assert means.tolist() == [0, -0.5, -1]
    assert deviations**2 == pytest.approx([1.5, 0.5, 0.5 / 3])


def test_the_random_test_beds_have_their_distributions():
    rng = np.random.default_rng(0)
    means, deviations = testbeds.rpi1(5000, rng, eta=4, alpha=2.5)
    assert stats.kstest(deviations**2, stats.invgamma(2.5, scale=1.5).cdf).pvalue > 0.001
    assert stats.kstest(2 * means / deviations, "norm").pvalue > 0.001
    means, deviations = testbeds.rpi2(5000, rng, eta=4, alpha=2.5)
    assert stats.kstest(-2 * means / deviations, "expon").pvalue > 0.001


def test_a_stricter_sampler_carries_on_as_if_it_had_run_alone(monkeypatch):
    # Noise that is drawn in blocks would be used up differently.
    monkeypatch.setattr(testbeds, "_normals", lambda rng: iter(rng.standard_normal, None))
    samplers = [ne.OCBA(ne.PGG(p, delta=0.2)) for p in (0.5, 0.8)]
    for seed in range(10):
        ladder, alone = (
            efficiency(SCENARIOS["(5, 10)"].scheme, chosen, 1, np.random.default_rng(seed))
            for chosen in (samplers, samplers[1:])
        )
        assert (ladder.samples[0, 1], ladder.bad[0, 1]) == (alone.samples[0, 0], alone.bad[0, 0])


@pytest.mark.parametrize("name", ["(5, 10)", "steady state"])
def test_ocba_is_as_sure_as_equal_sampling_for_the_published_share_of_the_samples(name):
    scheme, _, equal, ocba = SCENARIOS[name]
    runs, rng = 250, np.random.default_rng(0)
    curve = efficiency(scheme, [ne.OCBA(ne.PGG(0.98, delta=0.2))], runs, rng)
    assert abs(curve.samples.mean() - ocba) < 0.15 * ocba + 3 * stats.sem(curve.samples)
    for found in (curve, efficiency(scheme, [ne.Fixed(equal // 10)], runs, rng)):
        assert found.bad.mean() < 0.02 + 3 * math.sqrt(0.02 * 0.98 / runs)


def test_a_curve_is_read_on_a_logarithmic_scale():
    bad = np.arange(100)[:, None] < [30, 4, 1]
    samples = np.tile([10.0, 100, 200], (100, 1))
    assert Curve(samples, bad).needs() == pytest.approx(150)
    assert math.isnan(Curve(samples[:, :2], bad[:, :2]).needs())


def test_a_small_study_shows_the_published_figures_and_draws(tmp_path):
    study = generation.study(runs=4)
    assert all(figure in str(study) for figure in ("1160", "385", "845", "240", "more runs"))
    assert [path.stat().st_size > 10_000 for path in study.draw(tmp_path)] == [True]
