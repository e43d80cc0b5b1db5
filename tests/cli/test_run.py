import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import pytest

import noisyea as ne

HEAD = "import noisyea as ne\n"
SIMULATE = "def simulate(x, rng):\n    return x + rng.normal()\n"


def write(text, name="model.py"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def test_init_writes_a_model_that_runs_and_never_overwrites(cli):
    assert cli("init").returncode == 0
    run = cli("run", "model.py", "--seed", 1, "--store", "run.db", "--report", "run.html")
    assert run.returncode == 0
    assert "Best design: stock=" in run.stdout
    assert "\x1b" not in run.stdout + run.stderr
    assert "noisyea run model.py --seed 1" in Path("run.html").read_text(encoding="utf-8")
    write("# mine")
    again = cli("init")
    assert (again.returncode, Path("model.py").read_text()) == (2, "# mine")
    assert "exists already" in again.stderr


def test_init_writes_a_toml_model_that_runs(cli):
    assert json.loads(cli("init", "--toml", "--json").stdout) == {"model": "model.toml"}
    result = json.loads(cli("run", "model.toml", "--budget", 30, "--workers", 2, "--json").stdout)
    assert set(result["x"]) == {"stock", "price"}


def test_json_is_all_that_reaches_standard_output(tmp_path):
    model = HEAD + "import os\nprint('loading')\nspace = ne.Real(0, 1)\n"
    (tmp_path / "model.py").write_text(model + "def simulate(x):\n    return os.write(1, b'noise')")
    command = [sys.executable, "-m", "noisyea", "run", "model.py", "--json", "--budget", "30"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert json.loads(run.stdout)["fun"] == 5
    assert "loading" in run.stderr


def test_a_model_of_alternatives_needs_a_direction(cli):
    write(SIMULATE + "alternatives = [0, 5, 10]\nbudget = 60")
    assert "--minimize or --maximize" in cli("run", "model.py").stderr
    assert json.loads(cli("run", "model.py", "--maximize", "--json").stdout)["best"] == 10
    assert "does not apply" in cli("run", "model.py", "--maximize", "--batch", 9).stderr


@pytest.mark.parametrize(
    ("model", "status", "words"),
    [
        (HEAD + "space = ne.Real(5, 1)", 2, "line 2, in <module>\n    space = ne.Real(5, 1)"),
        (HEAD + "def simulate(x:\n", 2, "SyntaxError"),
        (HEAD + "import no_such_module", 2, "line 2"),
        (HEAD + "space = ne.Real(0, 1)", 2, "must define a function simulate"),
        (SIMULATE, 2, "defines neither"),
        (
            HEAD + SIMULATE + "space = ne.Real(0, 1)\nbudget = 99\nfeasible = lambda x: x.y",
            2,
            "line 6",
        ),
        (
            HEAD + "space = ne.Real(0, 1)\nbudget = 99\ndef simulate(x):\n    return x.y",
            1,
            "return x.y",
        ),
    ],
)
def test_a_mistake_shows_the_users_line_and_not_our_stack(cli, root, model, status, words):
    run = cli("run", write(model), "--json")
    assert (run.returncode, run.stdout) == (status, "")
    assert words in run.stderr
    assert str(root / "noisyea") not in run.stderr


@pytest.mark.filterwarnings("default::noisyea.errors.NoisyEAWarning")
def test_a_misspelt_setting_is_pointed_out(cli):
    write(HEAD + SIMULATE + "space = ne.Real(0, 1)\nbudget = 40\ndirecton = 'maximize'")
    assert "Did you mean 'direction'?" in cli("run", "model.py").stderr


def test_a_report_that_cannot_be_written_is_refused_before_the_run(cli):
    write(HEAD + "space = ne.Real(0, 1)\nsimulate = None")
    assert "overwrite" in cli("run", "model.py", "--store", "a", "--report", "a").stderr
    assert "folder that exists" in cli("run", "model.py", "--report", "no/page.html").stderr


def test_export_keeps_text_as_text(cli):
    def simulate(x, rng):
        return {"objective": -x["seed"][0] - rng.random(), "@late": 1} if x["=kind"] else None

    space = {"=kind": ne.Categorical(["=1+1", "-a,\nb", ""]), "seed": ne.Integer(-3, -1, size=2)}
    result = ne.minimize(simulate, space, budget=80, rng=1, store="run.db", on_error="skip")
    rows = list(csv.DictReader(io.StringIO(cli("export", "run.db").stdout, newline="")))
    assert len(rows) == result.nfev
    assert {row["'=kind"] for row in rows} == {"'=1+1", "'-a,\nb", ""}
    assert sum(bool(row["error"]) for row in rows) == result.failures
    row = next(row for row in rows if not row["error"])
    assert float(row["objective"]) == -int(row["seed[0]"]) - ne.generator(int(row["seed"])).random()
    assert float(row["'@late"]) == 1

    assert cli("export", "run.db", "-o", "run.json").returncode == 0
    exported = json.loads(Path("run.json").read_text())
    assert exported["result"] == result.to_dict()
    assert "=1+1" in {entry["x"]["=kind"] for entry in exported["replications"]}
    assert "overwrite" in cli("export", "run.db", "-o", "run.db").stderr


def test_an_unknown_study_is_refused(cli):
    assert "Did you mean 'onemax'" in cli("reproduce", "onemix").stderr
    assert "does not apply" in cli("reproduce", "multinomial", "--generations", 5).stderr


def test_help_and_import_load_nothing_heavy():
    script = """
import sys
from noisyea.cli import main
for command in ([], ["run"], ["compare"], ["report"]):
    try:
        main([*command, "--help"])
    except SystemExit:
        pass
sys.exit(" ".join({"scipy", "numba", "matplotlib", "deap"} & set(sys.modules)) or 0)
"""
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert (run.returncode, run.stderr) == (0, "")
    assert "--on-error" in run.stdout
