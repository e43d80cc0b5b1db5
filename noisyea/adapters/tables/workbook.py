"""Rows from an xlsx workbook."""

import io
import re
import sys
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from itertools import islice
from typing import Any

import openpyxl

from noisyea.adapters.tables.cells import STORED, is_number
from noisyea.adapters.tables.sheet import HEAD, MOST_BYTES, Reading, Row, Sheet, letters
from noisyea.checks import brief, suggest
from noisyea.errors import ArgumentError

_ROWS_OF_A_SHEET = 2**20
_AGGREGATE = re.compile(
    r"=(?:_xlfn\.)?(?:SUM|AVERAGE|MEDIAN|MIN|MAX|COUNT|STDEV|VAR)[.A-Z]*"
    r"\(\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)"
)


def workbook_sheet(data: bytes | bytearray, reading: Reading) -> Sheet:
    """Return the rows of the sheet that the user names, or else of the only one with numbers."""
    data = bytes(data)
    with _guarded(reading):
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > 2 * MOST_BYTES:
            reading.refuse(f"it unpacks to more than the limit of {2 * MOST_BYTES // 10**6:,} MB.")
        sheets = _sheets(data, computed=False)
        title = _choose(sheets, reading)
    return Sheet(_rows(data, sheets[title], reading), None)


@contextmanager
def _guarded(reading: Reading) -> Iterator[None]:
    """Turn whatever a damaged file raises in openpyxl into our error, and mute its warnings."""
    try:
        with warnings.catch_warnings(), redirect_stdout(sys.stderr):  # It prints some faults.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except (ArgumentError, MemoryError):
        raise
    except Exception as error:
        reading.refuse(
            f"this is no xlsx workbook, or a damaged one ({brief(error)}). "
            "Save the table as xlsx or CSV."
        )


def _sheets(data: bytes, *, computed: bool) -> dict[str, Any]:
    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=computed, keep_links=False
    )
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs declare too few rows.
    return {sheet.title: sheet for sheet in book.worksheets}


def _choose(sheets: dict[str, Any], reading: Reading) -> str:
    titles = list(sheets)
    if (wanted := reading.hints.sheet) is not None:
        by_position = {str(position): title for position, title in enumerate(titles, 1)}
        by_title = {title.casefold(): title for title in titles}
        if title := (by_position | by_title).get(wanted.casefold()):
            return title
        reading.refuse(f"there is no sheet {brief(wanted)}. {suggest(wanted, titles)}")
    visible = [title for title in titles if sheets[title].sheet_state == "visible"] or titles
    if len(visible) == 1:
        return visible[0]
    tables = [title for title in visible if _has_numbers(sheets[title])] or visible[:1]
    if len(tables) > 1:
        reading.refuse(f"the sheets {brief(tables)} all hold numbers. Name one with --sheet.")
    reading.note(f"Read the sheet {brief(tables[0])}; --sheet names another.")
    return tables[0]


def _has_numbers(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(values_only=True), HEAD)
    counts = [sum(_is_formula(value) or is_number(_text(value)) for value in row) for row in rows]
    return sum(counts) >= 4 and max(counts) < sum(counts)


def _rows(data: bytes, sheet: Any, reading: Reading) -> Iterator[Row]:
    rows = _all_rows(data, sheet, reading)
    while True:
        with _guarded(reading):  # In batches, so that the guard never spans a yield.
            batch = list(islice(rows, HEAD))
        if not batch:
            return
        yield from batch


def _all_rows(data: bytes, sheet: Any, reading: Reading) -> Iterator[Row]:
    # Results alone would show a formula that was never calculated as an empty cell. So formulas
    # are read, and from the first one on, the results beside them.
    results = None
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > _ROWS_OF_A_SHEET:
            reading.refuse(f"the sheet has more than the {_ROWS_OF_A_SHEET:,} rows of xlsx.")
        cells = [_text(value) for value in values]
        formulas = [index for index, value in enumerate(values) if _is_formula(value)]
        if formulas and results is None:
            results = _sheets(data, computed=True)[sheet.title].iter_rows(min_row=number)
        computed = () if results is None else next(results)
        if any(_sums_up_own_column(cells[index], index) for index in formulas):
            reading.note(f"Left out row {number}, whose formulas sum up their columns.")
            continue
        for index in formulas:
            result = computed[index]
            is_known = result.value is not None or result.data_type == "str"
            cells[index] = _text(result.value) if is_known else "#formula-never-calculated"
        if "".join(cells).strip():
            yield number, cells


def _is_formula(value: Any) -> bool:
    return value.startswith("=") if isinstance(value, str) else hasattr(value, "ref")


def _sums_up_own_column(formula: str, index: int) -> bool:
    match = _AGGREGATE.match(formula)
    return match is not None and match[1] == letters(index)


def _text(value: Any) -> str:
    if type(value) in (int, float):
        return repr(value).removesuffix(".0") + STORED
    return "" if value is None else str(value)
