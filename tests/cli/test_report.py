import html
import json
import re
import shlex
from pathlib import Path

import noisyea as ne

MODEL = """
import noisyea as ne
space = {"size": ne.Integer(0, 20)}
def simulate(x, rng):
    return (x["size"] - 7) ** 2 + rng.normal()
"""


def run(cli, store, *options):
    Path("my model.py").write_text(MODEL)
    return cli("run", "my model.py", "--budget", 30, "--store", store, "--json", *options)


def test_the_page_of_a_run_file_has_the_command_that_repeats_it(cli):
    first = run(cli, "run.db", "--report", "direct.html")
    assert cli("report", "run.db").stdout == "Wrote run.html\n"
    page = Path("run.html").read_text(encoding="utf-8")
    assert page == Path("direct.html").read_text(encoding="utf-8")
    _, *command = shlex.split(html.unescape(re.findall("<pre>(.*)</pre>", page)[0]))
    assert json.loads(cli(*command, "--json").stdout) == json.loads(first.stdout)


def test_json_gives_the_result_and_the_path(cli):
    run(cli, "run.db")
    ended = cli("report", "run.db", "-o", "out.html", "--json", "--objective", "weekly cost")
    assert json.loads(ended.stdout) == {**ne.load("run.db").to_dict(), "report": "out.html"}
    assert "expected weekly cost" in Path("out.html").read_text(encoding="utf-8")


def test_the_run_file_survives_any_name(cli):
    run(cli, "run.html")
    before = Path("run.html").read_bytes()
    assert cli("report", "run.html").stdout == "Wrote run.report.html\n"
    refused = cli("report", "run.html", "-o", "./run.html")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert Path("run.html").read_bytes() == before


def test_a_missing_or_foreign_file_is_bad_input(cli):
    Path("notes.txt").write_text("These are not the replications that you are looking for.")
    for name, message in [("gone.db", "no run file"), ("notes.txt", "not a noisyea run file")]:
        ended = cli("report", name)
        assert ended.returncode == 2
        assert message in ended.stderr
    assert not list(Path().glob("*.html"))
