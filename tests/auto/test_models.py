"""The default algorithm's measurements and regressions, against known truths."""

import numpy as np
import pytest

from noisyea.auto.effects import Effects
from noisyea.auto.gaussian import Gaussian
from noisyea.auto.noise import Noise, centred
from noisyea.auto.part import Lesson
from noisyea.auto.prices import binding_prices
from noisyea.auto.surface import Surface


def lesson(values, block):
    errors = centred(values, block)
    scales = np.ones(len(values) // block)
    state = False, True, Noise(1), 1000, 0.0
    return Lesson(np.empty(0), errors[:, None], np.ones(1), errors, block, scales, *state)


def test_the_surface_recovers_a_quadratic_whatever_each_stream_adds():
    rng = np.random.default_rng(0)
    slope, curvature = np.array([1.0, -2, 0.5]), np.array([[3.0, 1, 0], [1, 2, -1], [0, -1, 4]])
    gaussian = Gaussian(np.full(3, 0.5), np.full(3, 0.1), np.zeros(3))
    z = rng.normal(size=(120, 3))
    values = z @ slope - ((z @ curvature) * z).sum(axis=1) / 2 + np.repeat(rng.normal(0, 99, 30), 4)
    surface = Surface(3)
    for part in np.split(np.arange(120), 3):
        surface.learn(gaussian.spread(z[part]), lesson(values[part], 4), gaussian, 0)
    assert surface.slope == pytest.approx(slope, abs=1e-4)
    assert surface.curvature == pytest.approx(curvature, abs=1e-4)


def test_effects_learnt_in_pieces_are_those_of_one_ridge_regression():
    rng = np.random.default_rng(0)
    features, values = rng.normal(size=(300, 6)), rng.normal(size=300)
    effects = Effects(6, varying=8)
    for part in np.split(np.arange(300), [20]):
        effects.learn(features[part], lesson(values[part], 5), fade=0)
    within = centred(features, 5)
    expected = np.linalg.solve(within.T @ within + 4 * np.eye(6), within.T @ values)
    assert effects.values == pytest.approx(expected)


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_probes_measure_the_share_of_the_errors_that_is_real(share):
    rng, noise, estimates = np.random.default_rng(0), Noise(1), []

    def simulate(genomes):
        return share**0.5 * genomes[:, 0] + (1 - share) ** 0.5 * rng.normal(size=len(genomes))

    for _ in range(200):
        genomes = rng.normal(size=(100, 1))
        values = simulate(genomes)
        noise.note(values, 0 * values, centred(values, 10), 10)
        noise.plan(genomes, values, centred(values, 10), 10)
        if len(noise.probes):
            noise.hear(simulate(noise.probes), False)
        estimates.append(noise.real)
    # 600 probes, each with an error of about 0.3, and estimates that are cut off at zero.
    assert np.mean(estimates) == pytest.approx(share, abs=0.06)


def test_only_tails_that_are_balanced_are_clipped():
    rng = np.random.default_rng(0)

    def kept_variance(draw):
        noise, before, after = Noise(1), 0, 0
        noise.variance = 1
        for _ in range(30):
            errors = centred(draw(), 16)
            before += errors.var()
            after += noise.without_tails(errors, 16).var()
        return after / before

    assert kept_variance(lambda: rng.standard_t(3, 160)) < 0.7
    assert kept_variance(lambda: rng.normal(size=160) - 50 * (rng.random(160) < 0.02)) == 1


def test_binding_prices_meet_the_conditions_of_an_optimum():
    prices, slacks = np.array([1.0, 1.0]), np.array([-3.0, 5.0])
    response = np.array([[2.0, 0.5], [0.5, 1.0]])
    found = binding_prices(prices, slacks, response)
    after = slacks + response @ (found - prices)
    assert (after[0], found[1]) == pytest.approx((0, 0))
    assert after[1] > 0
