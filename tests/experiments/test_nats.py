import numpy as np
import pytest

from noisyea.experiments import nats


def test_the_study_meets_the_published_figures(tmp_path, monkeypatch):
    monkeypatch.setattr(nats, "GAMMAS", (0.2,))
    study = nats.study(runs=1000)
    table_4_1, gaps, _, _, (saving,), played, _ = study.findings.values()
    for findings, tolerance in [(table_4_1, 0.001), (gaps, 0.01)]:
        for finding in findings:
            assert finding.measured == pytest.approx(finding.published, abs=tolerance)
    for finding in played:
        assert abs(finding.measured - finding.published) < 0.014 + 3 * finding.standard_error
    assert [int(word) for word in saving.measured.split(" and ")] == pytest.approx([64, 48], abs=2)
    assert "Not reproduced" in str(study)
    assert [path.stat().st_size > 10_000 for path in study.draw(tmp_path)] == [True] * 4


@pytest.mark.parametrize("name", nats.NOISES)
def test_each_noise_is_standardised(name):
    noise = nats.NOISES[name](np.random.default_rng(1), np.ones(200_000))
    assert noise.mean() == pytest.approx(0, abs=0.01)
    assert noise.std() == pytest.approx(1, abs=0.05)
