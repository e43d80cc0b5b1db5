import numpy as np
import pytest

import noisyea as ne
from noisyea.experiments import missile, smcb


def test_the_study_has_every_table_and_figure(tmp_path):
    study = smcb.study(runs=2)
    assert [len(rows) for rows in study.findings.values()] == [40, 40, 20, 40]
    assert "reconstruction" in str(study)
    assert [path.name for path in study.draw(tmp_path)] == ["smcb.png", "smcb-beta.png"]


@pytest.mark.parametrize("procedure", smcb.METHODS.values(), ids=smcb.METHODS)
def test_the_study_selects_what_select_best_does(procedure):
    rng = np.random.default_rng(0)
    for _ in range(5):
        table = rng.normal(0.3 * smcb.HALF_AND_HALF[:, None], 1, (5, 50))
        rows = dict(enumerate(map(iter, table)))
        result = ne.select_best(
            lambda i, rng, rows=rows: next(rows[i]),
            range(5),
            direction="minimize",
            procedure=procedure,
            budget=100,
        )
        assert smcb.choice(procedure, table, 100, rng) == result.index


def test_a_reference_entry_of_table_2():
    rng, means = np.random.default_rng(1), 0.5 * smcb.HALF_AND_HALF
    [(change, error)] = smcb.against_equal(
        [ne.ranking.SMCB(0.8, sigma=1)],
        lambda size: rng.normal(means[:, None], 1, (5, size)),
        1e4 * means,
        100,
        1000,
        rng,
    )
    assert change == pytest.approx(-249, abs=3 * error)
    assert change < -3 * error


@pytest.mark.parametrize("least", [0.1, 0.5])
def test_beta_outputs_have_the_means_and_the_deviation_asked_for(least):
    outputs = smcb._beta(least, np.array([0, 3.6]), np.random.default_rng(0), 40_000)
    assert outputs.mean(axis=1) == pytest.approx(10 * least + np.array([0, 3.6]), abs=0.02)
    assert outputs.std(axis=1) == pytest.approx(1, abs=0.03)


def test_missile_means():
    rng, size = np.random.default_rng(0), 20_000
    means = [options[-1].damage(rng, size).mean() for options in missile.scenarios()[:6]]
    expected = [0.282, 0.152, 0.190, 0.390, 0.083, 0.535]
    assert means == pytest.approx(expected, abs=3 * 0.5 / size**0.5)
