import io
import json
import sys
from pathlib import Path

import pytest

import noisyea as ne
from noisyea.cli import main

SAMPLES = {"old": [4.1, 3.9, 4.4], "new": [3.2, 3.1, 3.6]}
TABLE = "Waiting times\nold;new\n4,1;3,2\n3,9;3,1\n4,4;3,6\n"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data.csv").write_text(TABLE)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["compare", *arguments])
        return stop.value.code, *capsys.readouterr()

    return run


def test_the_summary_goes_to_standard_output_and_notes_to_standard_error(run):
    status, out, err = run("data.csv", "--minimize")
    assert (status, out) == (0, f"{ne.compare(SAMPLES, direction='minimize')}\n")
    assert "Waiting times" in err


def test_json_from_standard_input_is_the_library_result(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TABLE.encode("utf-16"))))
    flags = ["--maximize", "--json", "--paired", "--confidence-level", "0.9", "--delta", "0.1"]
    expected = ne.compare(
        SAMPLES, direction="maximize", paired=True, confidence_level=0.9, delta=0.1
    )
    assert json.loads(run("-", *flags)[1]) == expected.to_dict()
    assert expected.best == "old"


def test_plot(run):
    assert run("data.csv", "--minimize", "--plot", "plot.png")[0] == 0
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["data.csv"], "--minimize or --maximize"),
        (["absent.csv", "--minimize"], "Cannot read absent.csv"),
        ([".", "--minimize"], "Cannot read ."),
        (["data.csv", "--minimize", "--plot", "data.csv"], ".png"),
        (["data.csv", "--minimize", "--plot", "absent/plot.png"], "no folder absent"),
        (["data.csv", "--minimize", "--confidence-level", "95"], "--confidence-level"),
        (["data.csv", "--minimize", "--layout", "tall"], "'wide' or 'long' or 'rows'"),
        (["data.csv", "--minimize", "--values", "nwe"], "Did you mean 'new'"),
        (["data.csv", "--minimize", "--decimal", "point"], "row 3, column A"),
        (["data.csv", "--minimize", "--separator", "::"], "one character"),
        (["data.csv", "--minimize", "--header-row", "9"], "--header-row"),
        (["data.csv", "--minimize", "--sheet", "1"], "no sheets"),
        (["data.csv", "--minimize", "--encoding", "morse"], "no known text encoding"),
    ],
)
def test_bad_input_gives_a_message_and_no_output(run, arguments, message):
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    assert message in err
