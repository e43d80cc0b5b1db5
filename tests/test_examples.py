import json
import subprocess
import sys
from pathlib import Path

import pytest
from scipy import stats

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_an_example_runs_and_prints_its_answer(script, tmp_path):
    command = [sys.executable, "-W", "error::RuntimeWarning", script]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    assert run.stdout.strip()


def test_the_shell_example_finds_the_critical_quantile(cli):
    model = EXAMPLES / "program" / "newsvendor.toml"
    result = json.loads(cli("run", model, "--seed", 1, "--workers", 2, "--json").stdout)
    assert result["x"]["stock"] == pytest.approx(stats.gamma(4, scale=10).ppf(5 / 7), abs=15)
