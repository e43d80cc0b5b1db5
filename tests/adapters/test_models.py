import contextlib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import noisyea as ne
from noisyea.adapters.models import parse_toml, read_model

MODEL = """# Größe
command = "{python} -c 'print(1)' {stock}"
budget = 50

[space]
stock = { type = "integer", low = 0, high = 200 }
supplier = { type = "categorical", choices = ["nah", "Übersee"] }

[constraints]
late = { at_most = 0.05 }
"""


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_model_reads_the_same_however_it_was_saved(tmp_path, encoding, ending):
    (tmp_path / "m.toml").write_bytes(MODEL.replace("\n", ending).encode(encoding))
    assert read_model(tmp_path / "m.toml") == {
        "simulate": ne.Command(["{python}", "-c", "print(1)", "{stock}"], folder=tmp_path),
        "budget": 50,
        "space": {"stock": ne.Integer(0, 200), "supplier": ne.Categorical(["nah", "Übersee"])},
        "constraints": {"late": ne.AtMost(0.05)},
    }


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("budget", "buget", "'buget'. Did you mean 'budget'"),
        ("high", "hihg", "space.stock has the unknown key 'hihg'. Did you mean 'high'"),
        ("integer", "intger", "Did you mean 'integer'"),
        ("at_most", "atmost", "Did you mean 'at_most'"),
        ("low = 0, ", "", "space.stock: .*'low'"),
        ("low = 0", "low = 300", "space.stock: .*reversed"),
        ("[space]", "[space]\ntimeout = 5", "above the first"),
        ("= 50", "= 5 0", "line 3"),
        ("= 50", "=\xa050", "no-break"),
        ("command", "# command", "is missing"),
    ],
)
def test_mistakes_are_named(old, new, words):
    with pytest.raises(ne.ArgumentError, match=words):
        parse_toml(MODEL.replace(old, new), Path())


VALUES = [
    "[]",
    "{}",
    "nan",
    "-1",
    "true",
    "1979-05-27",
    '""',
    '"\\u0000"',
    "[[1], {a = 1}]",
    "1e999",
]


@settings(max_examples=300)
@given(
    st.sampled_from(['"integer"', "200", "0.05", '["nah", "Übersee"]', "[space]", '"{python}']),
    st.sampled_from(VALUES) | st.text(max_size=5),
)
def test_only_our_errors_come_out(old, new):
    with contextlib.suppress(ne.ArgumentError):
        assert isinstance(parse_toml(MODEL.replace(old, new), Path())["simulate"], ne.Command)
