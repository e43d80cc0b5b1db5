import json
import sys
import time

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

import noisyea as ne
from noisyea.running import command
from noisyea.running.outputs import Failure

NASTY = 'a b; echo "$x"'


@pytest.fixture
def program(tmp_path):
    def write(source, *arguments):
        (tmp_path / "sim.py").write_text(f"import json, os, sys, time\n{source}")
        return ne.Command([sys.executable, "-IS", "sim.py", *arguments], folder=tmp_path)

    return write


def choose(simulator, alternatives=(1, 2), **options):
    return ne.select_best(
        simulator,
        alternatives,
        direction="maximize",
        procedure=ne.Equal(n0=4),
        budget=8,
        rng=1,
        **options,
    )


def test_values_arrive_whole_in_a_scratch_folder(program, tmp_path):
    source = """
seen = [sys.argv[1:], json.load(sys.stdin), os.getcwd(), os.listdir()]
open("litter", "w").close()
print(json.dumps(seen), file=open(os.path.join(os.path.dirname(__file__), "log"), "a"))
print("warming up\\n", len(sys.argv[1]), "\\n")
print("a complaint", file=sys.stderr)
"""
    simulator = program(source, "{kind}", "--seed={seed}", "{w}", "w={w:.1f}", "{{w}}")
    space = {"kind": ne.Categorical([NASTY, "{seed}"]), "w": ne.Real(0.5, 0.5, size=2)}
    result = ne.maximize(simulator, space, budget=30, rng=1, workers=2)
    assert (result.x["kind"], result.fun) == (NASTY, len(NASTY))
    calls = [json.loads(line) for line in (tmp_path / "log").read_text().splitlines()]
    assert len({folder for _, _, folder, _ in calls}) == len(calls) == result.nfev
    for arguments, given_, _, files in calls:
        seed = given_["seed"]
        assert arguments == [given_["kind"], f"--seed={seed}", "0.5", "0.5", "w=0.5,0.5", "{w}"]
        assert 0 <= seed < 2**31
        assert files == []


def test_a_failure_shows_the_call_the_status_and_the_output(program):
    simulator = program("print('step 1'); sys.exit('out of licences')", "{x}")
    with pytest.raises(ne.SimulatorError) as caught:
        choose(simulator, [NASTY, "b"])
    for part in [f"sim.py '{NASTY}'", "Exit status: 1", "step 1", "out of licences"]:
        assert part in str(caught.value)


def test_a_time_out_ends_the_children_too(program, tmp_path):
    source = f"""
import subprocess
child = subprocess.Popen([sys.executable, "-IS", "-c", "import time; time.sleep(600)"])
open({str(tmp_path / "pid")!r}, "w").write(str(child.pid))
child.wait()
"""
    with pytest.raises(ne.SimulatorError, match="timed out"):
        choose(program(source), timeout=1.5)
    pid = int((tmp_path / "pid").read_text())
    for _ in range(100):
        if not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
            return
        time.sleep(0.05)
    pytest.fail("The child is still running.")


def test_endless_output_is_cut_off(program, monkeypatch):
    monkeypatch.setattr(command, "MOST_OUTPUT", 2**20)
    with pytest.raises(ne.SimulatorError, match="printed more than 1 MB"):
        choose(program("while True: print('y' * 999)"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("./no-such-program {x}", "neither in"),
        ("{python} {sede}", "Did you mean 'seed'"),
        ("{python} {x:q}", "cannot write"),
        ("{python} 'open", "closing quotation"),
        ("", "must be text or a list"),
    ],
)
def test_bad_commands_are_refused(text, words):
    with pytest.raises(ne.ArgumentError, match=words):
        choose(ne.Command(text))


@pytest.mark.parametrize(
    ("printed", "expected"),
    [
        ("log\r\n 12.5 \r\n\r\n", 12.5),
        ("10%\r100%\r-3e2", -300),
        ("0.15D+02", 15),
        ('{"objective": 1, "late": true, "note": "x"}', {"objective": 1, "late": 1}),
    ],
)
def test_the_last_line_is_the_result(printed, expected):
    assert command.parse_output(printed, ()) == expected


@pytest.mark.parametrize(
    "printed",
    ["", "12,5", "nan", "1 2", "1_0", '{"a":' * 100_000, '{"objective": 1' + "0" * 5000 + "}"],
)
def test_other_lines_are_failures(printed):
    assert isinstance(command.parse_output(printed, ()), Failure)


JSON = st.recursive(st.none() | st.booleans() | st.integers() | st.floats() | st.text(), st.lists)


@given(
    st.text() | st.dictionaries(st.sampled_from(["objective", "late", ""]), JSON).map(json.dumps)
)
def test_any_output_is_a_value_or_a_failure(printed):
    outcome = command.parse_output(printed, ["late"])
    assert isinstance(outcome, Failure) or {"objective", "late"} <= outcome.keys()
