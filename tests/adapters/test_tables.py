import contextlib
import io
import re
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from noisyea.adapters import tables
from noisyea.adapters.tables import Hints, columns, read_samples
from noisyea.errors import ArgumentError

CLEAN = {"old": [1204.5, 1210.25, 1198.0], "new": [998.5, 1003.0, 1011.75]}
WIDE = "old,new\n1204.5,998.5\n1210.25,1003\n1198,1011.75\n"
BODY = WIDE.split("\n", 1)[1]
LONG = "design,rep,cost\n" + "".join(
    f"{name},{i + 1},{value}\n" for name, values in CLEAN.items() for i, value in enumerate(values)
)
PAIRS = re.sub(r",(rep|\d),", ",", LONG)
ROWS = [["old", "new"], *zip(*CLEAN.values(), strict=True)]


def read(content, notes=None, **hints):
    data = content.encode() if isinstance(content, str) else content
    notes = [] if notes is None else notes
    samples = read_samples(io.BytesIO(data), "data", Hints(**hints), notes.append)
    return {name: values.tolist() for name, values in samples.items()}


def labelled(*labels, text=WIDE):
    return "".join(f"{a},{b}\n" for a, b in zip(labels, text.splitlines(), strict=True))


def appended(*cells, text=WIDE):
    return "".join(f"{b},{a}\n" for a, b in zip(cells, text.splitlines(), strict=True))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def patched(data, old, new):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as source,
        zipfile.ZipFile(file := io.BytesIO(), "w") as to,
    ):
        for name in source.namelist():
            to.writestr(name, re.sub(old, new, source.read(name)))
    return file.getvalue()


SPELLINGS = {
    "wide": WIDE,
    "long": LONG,
    "long without replication numbers": PAIRS,
    "long with an unknown word for them": LONG.replace("design,rep", "Was,Durchgang"),
    "long in reverse": "".join(",".join(x.split(",")[::-1]) + "\n" for x in LONG.splitlines()),
    "long with a constant column": appended("site", *["Oslo"] * 6, text=LONG),
    "long with remarks": appended("why", "", "rerun", "", "rerun", "", "slow", text=LONG),
    "long with a total": LONG + "Total,12,6626\n",
    "long under details": "Model,queue\nSeed,42\nWarm-up,100\n\n" + PAIRS,
    "long with units": LONG.replace("cost\n", "cost\n,,EUR\n"),
    "long with currency": re.sub(r",([\d.]+)\n", r",$\1\n", LONG),
    "long with padded names": LONG.replace("old,2", "\x1b[1m old\xa0\x1b[0m,2"),
    "rows": "design,run 1,run 2,run 3\nold,1204.5,1210.25,1198\nnew,998.5,1003,1011.75\n",
    "numbered rows": "design,1,2,3\nold,1204.5,1210.25,1198\nnew,998.5,1003,1011.75\n",
    "rows with means": ",r1,r2,r3,mean\nold,1204.5,1210.25,1198,1204\nnew,998.5,1003,1011.75,1004",
    "utf-16 with tabs": WIDE.replace(",", "\t").encode("utf-16"),
    "old Mac line ends": WIDE.replace("\n", "\r"),
    "semicolons": WIDE.replace(",", ";"),
    "decimal commas": WIDE.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": LONG.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": 'old,new\n"1204,5","998,5"\n"1210,25",1003\n1198,"1011,75"',
    "thousands commas": 'old,new\n"1,204.5",998.5\n"1,210.25","1,003"\n"1,198","1,011.75"',
    "thousands points": "old;new\n1.204,5;998,5\n1.210,25;1.003\n1.198;1.011,75",
    "thousands spaces": "old;new\n1\xa0204,5;998,5\n1\u202f210,25;1 003\n1’198;1 011,75",
    "exponents": WIDE.replace("1204.5", "1.2045E+03"),
    "full-width digits": WIDE.replace("1204.5", "１２０４．５"),
    "aligned with spaces": "  old     new\n" + BODY.replace(",", "   "),
    "aligned with tabs after commas": WIDE.replace(",", ",\t"),
    "declared separator": "sep=:\n" + WIDE.replace(",", ":"),
    "Markdown": "```\n| old | new |\n|---|--:|\n"
    + re.sub(r"(.+),(.+)", r"| \1 | \2 |", BODY)
    + "```",
    "title": "Results\n\n" + WIDE,
    "title with a comma": "Results, second study\n" + WIDE,
    "title with a year": "Results, 2024\n\n" + WIDE,
    "title with a semicolon": "Study; 7\n" + WIDE,
    "title that is a number": "2024\n" + WIDE,
    "details": "Seed,42\nRuns,3\n" + WIDE,
    "group names": "Cost,Cost\n" + WIDE,
    "units": "old,new\n(min),(min)\n" + BODY,
    "empty rows and columns": "\n,,,\n" + re.sub(r"(.+)\n", r",\1,\n \n", WIDE),
    "replication numbers": labelled("Replication No.", 1, 2, 3),
    "seeds": labelled("seed", 8841, 17, 5003),
    "labelled rows": labelled("", "Run 1", "Run 2", "Run 3"),
    "seeds under a longer name": labelled("base_seed", 8841, 17, 5003),
    "footnote": WIDE + "\nSource: second model\n* all in minutes\n",
    "long with a footnote": LONG + "\nSource: second model\n",
    "days": labelled("day", 1, 2, 3),
    "dates": labelled("when", "2024-01-01", "2024-01-02", "2024-01-03"),
    "remarks": appended("Remarks", "ok", "ok", "3"),
    "summary rows": labelled("run", 1, 2, 3) + "\nMean,1204.25,1004.4\nStd. dev.,6.1,6.7\n",
    "pandas": pd.DataFrame(CLEAN).to_csv(),
    "pandas melted": pd.DataFrame(CLEAN).melt().to_csv(),
    "NumPy": "# old new\n" + BODY.replace(",", " "),
    "R": '"old" "new"\n"1" 1204.5 998.5\n"2" 1210.25 1003\n"3" 1198 1011.75\n',
    "xlsx": workbook(data=ROWS),
    "xlsx after notes": workbook(notes=[["Made in", 2024]], data=[["Title"], [], *ROWS]),
    "xlsx with text": workbook(data=[ROWS[0], ["1.204,5", 998.5], *ROWS[2:]]),
    "xlsx with dates": workbook(
        data=[["on", *ROWS[0]], *([date(2024, 1, i), *ROWS[i]] for i in (1, 2, 3))]
    ),
    "xlsx with averages": workbook(data=[*ROWS, ["=AVERAGE(A2:A4)", "=AVERAGE(B2:B4)"]]),
    "xlsx with a formula": patched(
        workbook(data=[*ROWS[:2], ["=A2+5.75", 1003], ROWS[3]]),
        rb"<v ?/>|<v></v>",
        b"<v>1210.25</v>",
    ),
    "xlsx with a wrong size": patched(workbook(data=ROWS), rb'ref="A1:B4"', b'ref="A1:A1"'),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_each_spelling_gives_the_clean_result(name):
    assert read(SPELLINGS[name]) == CLEAN


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a,b,c\n1,5,9\n2,7,8\n3,,9\n4\n", {"a": [1, 2, 3, 4], "b": [5, 7], "c": [9, 8, 9]}),
        ("a;b\n1,5;2,5\n1,6;2\n1,7\n1,8\n1,9\n", {"a": [1.5, 1.6, 1.7, 1.8, 1.9], "b": [2.5, 2]}),
        ("Model,b\n0,1\n0,0\n1,1\n1,0\n", {"Model": [0, 0, 1, 1], "b": [1, 0, 1, 0]}),
        ("run,10,20\n1,4.5,5\n2,4,6\n", {"10": [4.5, 4], "20": [5, 6]}),
        (",0.5,1.5\n0,4.5,5\n1,4,6\n", {"0.5": [4.5, 4], "1.5": [5, 6]}),
        ("base,10\n4.5,5\n4,6\n", {"base": [4.5, 4], "10": [5, 6]}),
        ("servers,rep,wait\n2,1,9\n2,2,8\n3,1,4\n3,2,5\n", {"2": [9, 8], "3": [4, 5]}),
        ("design,wait\n2,9\n3,4\n3,5\n2,8\n", {"2": [9, 8], "3": [4, 5]}),
        ("policy,y\nMin,1\nMin,2\nMax,3\nMax,4\n", {"Min": [1, 2], "Max": [3, 4]}),
        ("design,y\nNone,1\nNA,3\nNone,2\nNA,4\n", {"None": [1, 2], "NA": [3, 4]}),
        ("Batch,Flow,Pull\n41,5,9\n47,7,8\n", {"Batch": [41, 47], "Flow": [5, 7], "Pull": [9, 8]}),
        ("a,b\n12%,50 %\n−25%,1%\n", {"a": [0.12, -0.25], "b": [0.5, 0.01]}),
        ("a;b\n1,125;2,250\n1,375;2,500\n", {"a": [1.125, 1.375], "b": [2.25, 2.5]}),
        ("a\tb\n1.125\t2.250\n1.375\t2.500\n", {"a": [1.125, 1.375], "b": [2.25, 2.5]}),
        ('"a, b","c;d"\n1,2\n3,4\n', {"a, b": [1, 3], "c;d": [2, 4]}),
        ("x,y\nCafe\u0301,1\nCafé,2\nb,3\nb,4\n", {"Café": [1, 2], "b": [3, 4]}),
        (workbook(s=[["a", "b"], [1.125, "2,5"], [3, 4]]), {"a": [1.125, 3], "b": [2.5, 4]}),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_tables_that_invite_a_misreading(content, expected):
    assert read(content) == expected


@pytest.mark.parametrize(
    ("content", "flag", "hints", "expected"),
    [
        ("a\tb\n1,234\t987\n1,250\t990", "--decimal", {"decimal": "point"}, [1234, 1250]),
        ("a;b\n1.234;987\n1.250;990", "--decimal", {"decimal": "comma"}, [1234, 1250]),
        ("10,20\n4,5\n3,6\n", "--header-row 1", {"header_row": 1}, [4, 3]),
        ("4.5,5\n3,6\n", "--header-row 0", {"header_row": 0}, [4.5, 3]),
        ("k,old,new\n1,4,5\n2,3,6\n3,4,4", "--replication k", {"replication": "k"}, [4, 3, 4]),
        (
            "k,old,new\n1,4,5\n2,3,6\n3,4,4",
            "--replication none",
            {"replication": "none"},
            [1, 2, 3],
        ),
        ("size,wait\n2,9\n2,8\n3,4\n3,5\n", "--names size", {"names": ["size"]}, [9, 8]),
        ("size,wait\n2,9\n2,8\n3,4\n3,5\n", "--layout wide", {"layout": "wide"}, [2, 2, 3, 3]),
        ("x,cost,wait\na,7,9\na,6,8\nb,5,4\nb,9,5", "--values wait", {"values": ["C"]}, [9, 8]),
        (
            "x,y,z\na,u,1\na,u,2\na,v,3\nb,v,4\nb,v,5\na,v,6",
            "--names",
            {"names": ["x", "y"]},
            [1, 2],
        ),
        ("x,first,second\na,4,5\nb,3,6\n", "--layout rows", {"layout": "rows"}, [4, 5]),
        (
            "a,b,Difference\n4,5,-1\n3,6,-3",
            "--ignore Difference",
            {"ignore": ["difference"]},
            [4, 3],
        ),
        ("a,b\n4,5\nn/a,1\n3,6\n", "--skip-missing", {"skip_missing": True}, [4, 3]),
        ("Склад,b\n4,5\n3,6".encode("cp1251"), "--encoding", {"encoding": "cp1251"}, [4, 3]),
        ("a b\n4,5 5,5\n3,5 6,5\n", "--separator", {"separator": "space"}, [4.5, 3.5]),
        ("Model,queue\nold,new\n4,5\n3,6\n", "--header-row 2", {"header_row": 2}, [4, 3]),
        ("n,A,B\n1,4,5\n2,3,6\n3,4,4", "--replication n", {"replication": "n"}, [4, 3, 4]),
        ("s,y\n2,9\n3,4.5\n3,5\n2,8\n2,7\n3,6", "--names s", {"names": ["s"]}, [9, 8, 7]),
        ("a~b\n4~5\n3~6\n", "--separator", {"separator": "~"}, [4, 3]),
        (workbook(one=ROWS, two=[["a", "b"], [4, 5], [3, 6]]), "--sheet", {"sheet": "2"}, [4, 3]),
    ],
    ids=lambda value: value if isinstance(value, str) and value.startswith("--") else "",
)
def test_an_ambiguity_names_the_flag_that_settles_it(content, flag, hints, expected):
    with pytest.raises(ArgumentError, match=flag):
        read(content)
    assert next(iter(read(content, **hints).values())) == expected


@pytest.mark.parametrize(
    "cell", ["n/a", "NaN", "inf", "1e999", "#DIV/0!", "oops", "1_0", "5²", "3 s"]
)
@pytest.mark.parametrize("row", [2, 3, 4])
@pytest.mark.parametrize("text", [WIDE, LONG, PAIRS], ids=["wide", "long", "pairs"])
def test_a_cell_that_is_no_number_is_reported_by_row_and_column(text, row, cell):
    lines = text.splitlines()
    lines[row - 1] = lines[row - 1].rpartition(",")[0] + "," + cell
    with pytest.raises(ArgumentError, match=rf"row {row}, column [BC] \('(new|cost)'\) holds"):
        read("\n".join(lines))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no values under the header"),
        ("a\n1\n2\n", "only one column"),
        ("a,b\n1,2\n,3\n4,5\n", r"row 3, column A \('a'\) is empty"),
        ("\nTitle\n\na,b\n1,2\n\nx,3\n", "row 7, column A"),
        ("a,b\nfailed,failed\n1,2\n3,4\n", "row 2, column A"),
        ("a,b\nwhat,else\n1,2\n3,4\n", "row 2, column A"),
        ("old,new\nabc,def\n1,2\n3,4\n", "row 2, column A"),
        ("a,b\n1,2\n3,4\na,b\n5,6\n", "row 4, column A"),
        ("a,b,c\n1.5,2,x\n3,4,y\n5,6,7\n", "row 2, column C"),
        ("a,b,c\n1.5,2,3 min\n3,4,4 min\n", "row 2, column C"),
        ("a,b\n1 min,2 min\n3 min,4 min\n", "row 2, column B.*'2 min'"),
        ("design,mean,sd\na,4,1\nb,5,2\n", "needs the value of each replication"),
        ("x,y,z\n1,0,1\n2,1e999,1e999\n1e999,3,1\n1e999,3,2", "row 3, column B"),
        ("design,mean\na,4\nb,5\n", "at least two values"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "row 2, column C holds '2', but has no header"),
        ("a;b\n1.5;2\n3,5;4\n", "row 3, column A.*decimal point"),
        ("a,b\n1%,2\n3%,4\n", "same unit"),
        ("a,b,a\n7,2,3\n4,5,6\n", "two alternatives are called 'a'"),
        ('a,b,note\n1,2,\n3,4,"open\n5,6,\n', "row 3 opens a quotation mark"),
        ("a b\n1 2\n3 4\n5\n", "row 4 has 1 cells"),
        ("run,a,b\n1,1,2\n2,3,4\nall,4,6\n", "row 4, column A.*no replication number"),
        (LONG.replace("old,2", ",2"), "row 3, column A.*Name the alternative"),
        (LONG.replace("old,2", "odl,2"), "row 3, column A.*spelling"),
        (workbook(s=[*ROWS, ["=A2+1", 3]]), "row 5, column A.*never-calculated"),
        (workbook(s=[*ROWS, [date(2024, 1, 2), 3]]), "row 5, column A"),
        (workbook(s=ROWS)[:900], "damaged"),
        (patched(workbook(s=ROWS), b"</sheetData>", b""), "damaged"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "old .xls"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "bytes",
)
def test_a_faulty_table_is_refused_with_the_cause(content, message):
    with pytest.raises(ArgumentError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "remark"),
    [
        (SPELLINGS["title"], "left out row 1 ('Results')"),
        (SPELLINGS["remarks"], "Left out column C ('Remarks')"),
        (SPELLINGS["long with a total"], "Left out row 8 ('Total')"),
        (SPELLINGS["footnote"], "under the table, from row 6"),
        (SPELLINGS["seeds"], "column A ('seed')"),
        ("a,b\n1,2\n3,5\n2,2\n6,3\n3,3\n", "Row 6 equals the mean"),
        ("x,y\na,1\na,2\nA,3\nA,4\n", "'a' and 'A' count as different"),
    ],
)
def test_what_is_left_out_or_doubtful_is_noted(content, remark):
    read(content, notes := [])
    assert remark in " ".join(notes)


@pytest.mark.parametrize("content", [WIDE, LONG])
def test_a_clean_table_draws_no_notes(content):
    read(content, notes := [])
    assert notes == []


def test_a_column_named_twice_counts_once_and_may_be_empty():
    assert read(",a,b\n,1,2\n,3,4", values=["1", "a", "2"]) == {"A": [], "a": [1, 3]}


def test_a_long_count_under_any_name_numbers_the_replications():
    rows = [f"{i},{i % 7 + i / 100},{i / 8}" for i in range(101, 121) if i != 107]
    assert list(read("\n".join(["Numéro,old,new", *rows]), notes := [])) == ["old", "new"]
    assert "Numéro" in notes[0]


def test_pairs_are_matched_by_their_seed_not_by_their_order():
    text = "run,design,seed,y\n1,a,70,1\n2,a,80,2\n3,b,80,20\n4,b,70,10\n"
    assert read(text, paired=True) == {"a": [1, 2], "b": [10, 20]}
    with pytest.raises(ArgumentError, match=r"row 6.*second time"):
        read(text + "5,b,70,11\n", paired=True)


@pytest.mark.parametrize(
    "content",
    [
        "design,rep,y\na,1,1\na,2,2\na,3,3\nb,1,10\nb,3,30\n",
        "design,rep,y\na,1,1\na,2,2\na,3,3\nb,1,10\nb,2,n/a\nb,3,30\n",
        "a,b\n1,10\n2,\n3,30\n",
        "a,b\n1,10\n3,30\n2,\n",
    ],
)
def test_an_incomplete_pair_is_refused_or_left_out_whole(content):
    with pytest.raises(ArgumentError, match="--skip-missing"):
        read(content, paired=True)
    assert read(content, notes := [], paired=True, skip_missing=True) == {
        "a": [1, 3],
        "b": [10, 30],
    }
    assert "incomplete" in notes[-1]


def test_a_table_of_many_blocks_is_read_whole(monkeypatch):
    monkeypatch.setattr(columns, "_CELLS_AT_ONCE", 500)
    values = np.random.default_rng(0).normal(size=(3, 400))
    frame = pd.DataFrame({"design": np.tile([f"d{i}" for i in range(400)], 3), "y": values.ravel()})
    assert read(frame.to_csv()) == {f"d{i}": values[:, i].tolist() for i in range(400)}
    with pytest.raises(ArgumentError, match="row 1202, column D holds '5'"):
        read(frame.to_csv() + "1200,d0,1,5\n")


def test_limits_are_refused_clearly(monkeypatch):
    with pytest.raises(ArgumentError, match="limit of 100,000 columns"):
        read("a,b\n1,2\n3,4" + "," * 100_000)
    monkeypatch.setattr("noisyea.adapters.tables.workbook._ROWS_OF_A_SHEET", 100)
    with pytest.raises(ArgumentError, match="more than the 100 rows"):
        read(patched(workbook(s=ROWS), b'<row r="4"', b'<row r="999999999"'))
    monkeypatch.setattr(columns, "MOST_CELLS", 5)
    with pytest.raises(ArgumentError, match="limit of 5 cells"):
        read(WIDE)
    monkeypatch.setattr(tables, "MOST_BYTES", 10)
    with pytest.raises(ArgumentError, match="larger than the limit"):
        read(WIDE)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(st.lists(st.floats(-1e9, 1e9), min_size=2, max_size=6), min_size=2, max_size=4),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|."]),
    st.booleans(),
)
def test_what_pandas_writes_comes_back(values, marks, is_long):
    samples = {f"plan {i}": column for i, column in enumerate(values)}
    frame = pd.DataFrame({name: pd.Series(column) for name, column in samples.items()})
    frame = frame.melt().dropna() if is_long else frame
    assert read(frame.to_csv(sep=marks[0], decimal=marks[1], index=False)) == samples


PIECES = [*',;\t\n"', "1", "2", "2.5", "1,234", "a", "b", "run", "design", "Total", "n/a", " ", "%"]


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.sampled_from([WIDE, LONG]), st.integers(0, 90), st.lists(st.sampled_from(PIECES)))
def test_damage_gives_finite_values_or_our_own_error(text, at, pieces):
    with contextlib.suppress(ArgumentError):
        samples = read(text[:at] + "".join(pieces) + text[at + 3 :])
        assert all(np.isfinite(values).all() for values in samples.values())
