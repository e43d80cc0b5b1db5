"""Rows from text whose cells are separated by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice

from noisyea.adapters.tables.cells import STORED, is_number
from noisyea.adapters.tables.sheet import HEAD, MOST_ROWS, Reading, Row, Sheet
from noisyea.checks import brief
from noisyea.errors import ArgumentError
from noisyea.running.decoding import decode

# In the order of trust: commas and spaces also occur inside numbers and names.
_SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
_LONGEST_LINE = 10**7
_LINE = re.compile(r"[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n")
_DECLARED = re.compile(r'"?sep=([^"\r\n])"?(?=[\r\n])', re.IGNORECASE)


def delimited_sheet(data: bytes | bytearray, reading: Reading) -> Sheet:
    """Decode the text, find its separator and return its rows."""
    hints = reading.hints
    if hints.sheet is not None:
        reading.refuse("this is a text file, which has no sheets. Drop --sheet.")
    text = decode(data, reading.source, hints.encoding, flag="--encoding", note=reading.note)
    # Fixed-width exports pad with NUL, and DOS ended a file with Ctrl-Z.
    text = text.replace("\0", "").replace(STORED, " ").removesuffix("\x1a")
    separator = hints.separator
    if declared := _DECLARED.match(text):  # Excel's way to name the separator.
        text, separator = text[declared.end() :], separator or declared[1]
    if separator is None:
        separator = max(_SEPARATORS.values(), key=lambda each: _fit(text, each, reading))
    separator = (_SEPARATORS | {"\\t": "\t"}).get(separator, separator)
    if len(separator) != 1 or separator in '"\r\n\0':
        raise ArgumentError(
            f"--separator must be one character or one of {', '.join(_SEPARATORS)}, "
            f"not {brief(separator)}."
        )
    return Sheet(_rows(text, separator, reading), separator)


def _fit(text: str, separator: str, reading: Reading) -> tuple[bool, int]:
    """Return whether the separator gives rows of numbers, and else how many rows it splits."""
    rows: list[list[str]] = []
    try:
        for _, cells in islice(_rows(text, separator, reading), HEAD):
            rows.append(cells[:20])
    except ArgumentError:
        pass  # The rows before the fault still count; it is reported if this separator wins.
    numeric = [cells for cells in rows if any(map(is_number, cells))]
    split = [cells for cells in numeric if len(cells) > 1 and not cells[0].endswith((",", ";"))]
    if separator == " ":
        split = [cells for cells in split if all(is_number(c) or "," not in c for c in cells)]
    # A line or two of details above the table may hold any separator.
    if len(split) >= 2 and any(map(is_number, chain.from_iterable(rows[-1 - len(rows) // 3 :]))):
        return True, 0
    return False, sum(len(cells) > 1 for cells in rows) if separator != " " else 0


def _rows(text: str, separator: str, reading: Reading) -> Iterator[Row]:
    number = 0
    cells: list[str] = []
    # The added line comes out as an empty row, unless an open quote swallows it.
    lines = chain(_lines(text, separator, reading), ["\n"])
    try:
        for number, cells in enumerate(
            csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
        ):
            if number > MOST_ROWS + 2:
                reading.refuse(f"the table has more than the limit of {MOST_ROWS:,} rows.")
            if cells and cells[-1].endswith("\n\n") and next(lines, None) is None:
                break
            if "".join(cells).strip():
                yield number, cells
    except csv.Error:
        reading.refuse(
            f"row {number + 1} has an endless cell. Close its quotation mark, or name the "
            "separator with --separator."
        )
    if cells:
        reading.refuse(f"row {number} opens a quotation mark that is never closed.")


def _lines(text: str, separator: str, reading: Reading) -> Iterator[str]:
    for match in _LINE.finditer(text):
        line = match[0]
        if len(line) > _LONGEST_LINE:
            reading.refuse(f"a line is longer than the limit of {_LONGEST_LINE:,} characters.")
        if line.startswith("```"):  # The fence around a table copied from Markdown.
            line = "\n"
        yield line.strip().removeprefix("# ") + "\n" if separator == " " else line
