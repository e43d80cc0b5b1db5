"""The model p(δ) and the fitted tables. Many tables give the same p, so p is what is tested."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

import noisyea as ne
from noisyea.errors import ArgumentError
from noisyea.evolution.nats import Logistic, Metropolis, acceptance_table, selection_probability

GAPS = np.linspace(0, 4, 81)


def standard(samples, delta):
    return 0.2 + 0.6 * ndtr(delta * math.sqrt(samples))


def test_table_4_1():
    published = {1: 0.582, 10: 0.720, 20: 0.765, 30: 0.784, 40: 0.792, 50: 0.796}
    for samples, chance in published.items():
        table = acceptance_table(samples, rule="standard")
        assert table.probability(0.35) == pytest.approx(chance, abs=0.001)
        assert selection_probability(lambda d: 0.8, 0.35, samples) == table.probability(0.35)


@pytest.mark.parametrize(("samples", "gap"), [(40, 0.35), (20, 0.5), (10, 0.7), (5, 1.0)])
def test_where_the_standard_rule_comes_within_one_percent(samples, gap):
    before, after = acceptance_table(samples, rule="standard").probability([gap - 0.01, gap + 0.01])
    assert before < 0.99 * 0.8 < after


def test_the_simple_correction_overshoots():
    table = acceptance_table(ne.Fixed(20), rule="corrected")
    expected = [0.638, 0.745, 0.820, 0.825]
    assert table.probability([0.1, 0.2, 0.35, 0.5]) == pytest.approx(expected, abs=0.003)
    assert table.probability(GAPS).max() == pytest.approx(0.827, abs=0.003)


def test_the_step_table():
    table = acceptance_table(10, target="step")
    expected = [0.612, 0.709, 0.780, 0.836, 0.786]
    assert table.probability([0.1, 0.2, 0.3, 0.5, 1]) == pytest.approx(expected, abs=0.003)
    assert GAPS[1:][np.argmax(table(GAPS[1:]) < 0.99)] == pytest.approx(0.78, abs=0.05)


@pytest.mark.parametrize("samples", [5, 10, 20, 40])
def test_the_default_table_is_as_good_as_twice_the_samples(samples):
    gaps = np.append(GAPS, [30, 1e6, np.inf])
    assert acceptance_table(samples).probability(gaps) == pytest.approx(
        standard(2 * samples, gaps), abs=0.01
    )


@pytest.mark.parametrize(
    ("counts", "share"), [((10, 10), 0.5), ((10, 10), 1.0), ((8, 24), 0.8), ((24, 8), 0.3)]
)
def test_the_model_agrees_with_sampling(counts, share):
    rng, size, delta = np.random.default_rng(1), 40_000, 0.45
    a = rng.normal(delta, math.sqrt(share), (size, counts[0]))
    b = rng.normal(0, math.sqrt(1 - share), (size, counts[1]))
    observed = (a.mean(1) - b.mean(1)) / np.sqrt(a.var(1, ddof=1) + b.var(1, ddof=1))
    for rule in (acceptance_table(10), Metropolis(0.5), Logistic(0.2)):
        chances = rule(observed)
        modelled = selection_probability(rule, delta, counts, variance_share=share)
        assert modelled == pytest.approx(chances.mean(), abs=4 * chances.std() / size**0.5 + 0.001)


@pytest.mark.parametrize(
    ("target", "worst"), [(Metropolis(0.5), 0.120), (Metropolis(2), 0.030), (Logistic(0.25), 0)]
)
def test_a_table_beats_plugging_the_observed_gap_in(target, worst):
    gaps = np.linspace(-4, 4, 41)
    fitted = abs(acceptance_table(10, target=target).probability(gaps) - target(gaps)).max()
    assert fitted == pytest.approx(worst, abs=0.007)
    assert abs(selection_probability(target, gaps, 10) - target(gaps)).max() > fitted + 0.025


def test_a_target_of_ones_own():
    def rising(delta):
        assert delta > 0
        return 0.5 + 0.4 * math.tanh(delta)

    table = acceptance_table(10, target=rising)
    assert table.probability(-GAPS) == pytest.approx(0.5 - 0.4 * np.tanh(GAPS), abs=0.003)
    biased = acceptance_table(10, target=lambda d: 0.3 + 0.2 * math.tanh(d), symmetric=False)
    assert biased.probability(-GAPS) == pytest.approx(0.3 - 0.2 * np.tanh(GAPS), abs=0.003)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.sampled_from([2, 5, 40]), st.floats(0, 0.5), st.sampled_from(["doubled", "step"]))
def test_any_table_is_fair_and_ends_at_its_limit(samples, gamma, target):
    table = acceptance_table(samples, gamma, target=target)
    assert ((table.values >= 0) & (table.values <= 1)).all()
    assert table.probability(GAPS[::8]) + table.probability(-GAPS[::8]) == pytest.approx(1)
    assert table.probability(100) == pytest.approx(1 - gamma, abs=0.01)
    assert table([-np.inf, 0, np.inf]) == pytest.approx([gamma, 0.5, 1 - gamma])


def test_a_fit_is_cached_and_cannot_be_spoilt():
    table = acceptance_table(10, 0.2)
    assert acceptance_table(ne.Fixed(10), 0.2).values is table.values
    with pytest.raises(ValueError, match="read-only"):
        table.values[0, 0] = 1


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: acceptance_table(10, 0.6), "at most 0.5"),
        (lambda: acceptance_table(1), "at least 2 samples"),
        (lambda: acceptance_table(10, target=lambda d: 1.2), r"probability in \[0, 1\]"),
        (lambda: acceptance_table(10, target=lambda d: math.nan), "returned nan"),
        (lambda: acceptance_table(10, target=lambda d: None), "returned None"),
        (lambda: acceptance_table(10, target="steep"), "'doubled', 'step'"),
        (lambda: acceptance_table(10, rule="standard", target=Logistic(1)), "follows no target"),
        (lambda: acceptance_table(ne.AlphaC(), rule="corrected"), "fixed number"),
        (lambda: acceptance_table(10, gama=0.1), "Did you mean 'gamma'"),
        (lambda: selection_probability(Logistic(1), 0.1, (1, 5)), "at least 2 samples"),
        (lambda: selection_probability(Logistic(1), 0.1), "samples must be"),
        (lambda: selection_probability(Logistic(1), "big", 5), "delta must be"),
        (lambda: selection_probability(0.8, 0.1, 5), "rule must be"),
        (lambda: Metropolis(0), "above 0"),
    ],
)
def test_bad_input(call, reason):
    with pytest.raises(ArgumentError, match=reason):
        call()
