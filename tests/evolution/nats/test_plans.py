import subprocess
import sys

import numpy as np
import pytest
from scipy.special import ndtr

from noisyea.errors import ArgumentError
from noisyea.evolution.nats import AlphaC, TwoSystemKN, acceptance_table

GAPS = [0, 0.188, 0.35, 0.5, 0.7, 1, 2]


def test_calibration():
    plan = AlphaC()
    assert plan.alpha_c == pytest.approx(0.0175, abs=0.001)
    expected = [1.07, 0.77, 0.62, 0.52, 0.45, 0.39, 0.35, 0.32]
    assert plan.thresholds[:8] == pytest.approx(expected, abs=0.03)
    assert len(plan.thresholds) == 27
    assert plan.thresholds[-1] == 0
    assert plan.error_rate(0.188) == pytest.approx(0.2, abs=0.005)


def test_cost_and_saving_over_kn():
    cost = AlphaC().mean_samples(GAPS)
    assert cost[0] == pytest.approx(29, abs=1)
    assert cost[-1] == pytest.approx(8.1, abs=0.2)
    saving = 1 - cost / TwoSystemKN(sigma=1).mean_samples(GAPS)
    assert ((saving > 0.06) & (saving < 0.2)).all()


def test_the_table_of_a_plan_follows_80_fixed_samples():
    gaps = np.linspace(-3, 3, 121)
    table = acceptance_table(AlphaC())
    assert table.probability(gaps) == pytest.approx(0.2 + 0.6 * ndtr(gaps * 40**0.5), abs=0.018)
    with pytest.raises(ArgumentError, match="from 4 to 30"):
        table(0.3)


def test_a_plan_that_needs_only_its_first_stage():
    plan = AlphaC(reference_gap=1, cap=8)
    assert plan.thresholds.tolist() == [0]
    assert plan.mean_samples(0.3) == 8
    assert plan.error_rate(0.3) == pytest.approx(ndtr(-0.3 * 2), abs=0.004)


def test_calibration_is_the_same_in_another_process():
    code = "from noisyea.evolution.nats import AlphaC; print(AlphaC(0.2, 0.4, 8).thresholds)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert printed.strip() == str(AlphaC(0.2, 0.4, 8).thresholds)


@pytest.mark.parametrize("plan", [AlphaC, TwoSystemKN])
@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"cap": 20}, "cannot be reached with cap=20.*cap to at least 21"),
        ({"alpha": 0.01, "reference_gap": 0.01}, "Raise alpha or reference_gap"),
        ({"alpha": 0.5}, "below 0.5"),
        ({"reference_gap": 0}, "reference_gap must be"),
        ({"n0": 1}, "at least 2 samples"),
        ({"n0": 10, "cap": 5}, "cap must be at least 10"),
        ({"cap": 10**6}, "at most 200"),
        ({"alfa": 0.1}, "Did you mean 'alpha'"),
    ],
)
def test_bad_input(plan, options, reason):
    with pytest.raises(ArgumentError, match=reason):
        plan(**options)
