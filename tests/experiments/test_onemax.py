import random

import numpy as np
import pytest

from noisyea.experiments import onemax


def test_bits_flip_at_one_in_their_number(monkeypatch):
    monkeypatch.setattr(onemax, "random", random.Random(1))
    flips = np.array([onemax._flip_bits([0] * 4)[0] for _ in range(10_000)])
    assert flips.mean(axis=0) == pytest.approx(0.25, abs=0.015)
    assert np.mean(flips.sum(axis=1) == 0) == pytest.approx(0.75**4, abs=0.015)


@pytest.mark.parametrize(("name", "effort"), [("NATS, fresh", 17.2), ("NATS, shared", 9.5)])
def test_nats_keeps_up_for_a_fraction_of_the_samples(name, effort):
    fitness, spent = onemax.evolve(onemax.METHODS[name], 100, seed=1)
    # Without noise, generation 100 has 608.9 ones, and single runs have a deviation of 9.
    assert fitness[100] == pytest.approx(608.9, abs=27)
    assert spent.mean() == pytest.approx(effort, abs=1.5)


def test_the_study_reports_and_draws(tmp_path):
    study = onemax.study(runs=2, generations=2)
    standard, *_, fresh, shared = list(study.findings.values())[-1]
    assert standard.measured == pytest.approx(100, abs=5)
    assert shared.measured < fresh.measured < 19
    assert "at most 19" in str(study)
    assert [path.stat().st_size > 10_000 for path in study.draw(tmp_path)] == [True]
