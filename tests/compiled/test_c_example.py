import json
import shutil
import subprocess


def test_the_c_example_finds_the_optimum_of_queueing_theory(root, cli, tmp_path):
    shutil.copytree(root / "examples" / "program", tmp_path, dirs_exist_ok=True)
    subprocess.run(["cc", "-O2", "-o", "queue", "queue.c", "-lm"], check=True)
    result = json.loads(cli("run", "queue.toml", "--seed", 1, "--workers", 2, "--json").stdout)
    rate = result["x"]["rate"]
    assert rate + 1 / (rate - 1) < 3.05  # The steady-state cost, which is 3 at its least.
    assert result["constraints"]["late"]["mean"] < 0.11
