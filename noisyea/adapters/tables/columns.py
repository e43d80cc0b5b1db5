"""The body of a table, held compactly column by column."""

import math
import re
from array import array
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain, dropwhile, islice, pairwise, zip_longest
from typing import NamedTuple

import numpy as np

from noisyea.adapters.tables import cells as words
from noisyea.adapters.tables.cells import STORED, clean, is_number, parse
from noisyea.adapters.tables.header import split_header
from noisyea.adapters.tables.sheet import (
    HEAD,
    MOST_CELLS,
    MOST_COLUMNS,
    Reading,
    Row,
    Sheet,
    letters,
)
from noisyea.checks import brief
from noisyea.ranking.summaries import MOST_ALTERNATIVES

_CELLS_AT_ONCE = 200_000
_FOOT = 12  # Rows of totals are sought among this many last rows.
_BARE = {
    ".": re.compile(rf"[-+0-9eE. \0{STORED}]*"),
    ",": re.compile(r"[-+0-9eE, \0]*"),
}


class Groups(NamedTuple):
    """The distinct texts of a column in order of appearance, and which of them each row has."""

    labels: list[str]
    codes: np.ndarray


def group(cells: Iterable[str], most: float = math.inf) -> Groups | None:
    """Group the cells that look the same; None if that gives more than `most` groups."""
    labels: dict[str, int] = {}
    seen: dict[str, int] = {}
    codes = array("i")
    for cell in cells:
        if cell not in seen:
            seen[cell] = labels.setdefault(clean(cell), len(labels))
            if len(labels) > most:
                return None
        codes.append(seen[cell])
    return Groups(list(labels), np.array(codes))


class Column:
    """One column. Its cells are joined in blocks, which take a tenth of the memory of a list."""

    def __init__(self, index: int, name: str) -> None:
        self.index = index
        self.name = name
        self.blocks: list[str] = []

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(block.split("\0") for block in self.blocks)

    def __str__(self) -> str:
        return f"column {letters(self.index)}" + (f" ({brief(self.name)})" if self.name else "")

    @property
    def argument(self) -> str:
        """How a flag names this column, in a form that is safe to paste into a shell."""
        return self.name if re.fullmatch(r"\w[\w.-]{0,40}", self.name) else str(self.index + 1)

    @cached_property
    def first(self) -> list[str]:
        """The first few cells that are not empty."""
        return list(islice(filter(None, map(clean, self)), 15))

    @cached_property
    def is_text(self) -> bool:
        """Whether words outnumber numbers in it; the signs of a missing value are neither."""
        votes = [is_number(cell) for cell in self.first if not words.MISSING.fullmatch(cell)]
        return 2 * sum(votes) < len(votes)

    @cached_property
    def groups(self) -> Groups | None:
        """Its groups, unless they are too many to be alternatives."""
        return group(self, MOST_ALTERNATIVES + 1)

    def numbers(self, mark: str, units: dict[str, int] | None = None) -> np.ndarray:
        """Return the values, with NaN for other cells; add to `units` where each first occurs."""
        values = array("d")
        units = {} if units is None else units
        for block in self.blocks:
            if bare := _bare_numbers(block, mark):
                if "" not in units and (known := np.flatnonzero(~np.isnan(bare))).size:
                    units[""] = len(values) + int(known[0])
                values += bare
                continue
            for cell in block.split("\0"):
                value, unit = parse(cell, mark)
                if not math.isnan(value):
                    units.setdefault(unit, len(values))
                values.append(value)
        return np.frombuffer(values)


def _bare_numbers(block: str, mark: str) -> "array[float] | None":
    """Read a block quickly, if all its cells are empty or plain numbers."""
    if not _BARE[mark].fullmatch(block):
        return None
    try:
        return array("d", [float(cell or "nan") for cell in block.replace(",", ".").split("\0")])
    except ValueError:
        return None


class Table(NamedTuple):
    """Columns of equal length, the row number of each position, and the sheet's separator."""

    columns: list[Column]
    rows: "array[int]"
    separator: str | None

    def place(self, column: Column, position: int) -> str:
        """Say where a cell is."""
        return f"row {self.rows[position]}, {column}"

    def quote(self, column: Column, position: int) -> str:
        """Say where a cell is and what it holds."""
        cell = clean(next(islice(column, position, None)))
        return f"{self.place(column, position)} " + (f"holds {brief(cell)}" if cell else "is empty")


def gather(sheet: Sheet, reading: Reading) -> Table:
    """Read the rows under the header into columns, without any rows of totals at the foot."""
    rows = dropwhile(lambda row: row[0] < (reading.hints.header_row or 0), sheet.rows)
    names, head = split_header(_take(rows, HEAD, 10 * _CELLS_AT_ONCE, reading), reading)
    if names and all(
        len(cells) == len(names) + 1 and cells[0] == str(position) and cells[-1].strip()
        for position, (_, cells) in enumerate(head, 1)
    ):
        names.insert(0, "")  # R writes no name above its row numbers.
    table = Table([Column(*each) for each in enumerate(names)], array("i"), sheet.separator)
    rows_left: Iterator[Row] = chain(head, rows)
    held: list[Row] = []
    while batch := _take(rows_left, _CELLS_AT_ONCE // 10, _CELLS_AT_ONCE, reading):
        held += batch
        _extend(table, held[:-_FOOT], reading)
        held = held[-_FOOT:]
    if footnotes := _footnotes(held):
        reading.note(f"Left out the text under the table, from row {held[-footnotes][0]} on.")
        del held[-footnotes:]
    _extend(table, [row for row in held if not _is_summary(row, held, table, reading)], reading)
    if not table.rows:
        reading.refuse("there are no values under the header.")
    return table


def _take(rows: Iterator[Row], most_rows: int, most_cells: int, reading: Reading) -> list[Row]:
    batch = []
    for row in islice(rows, most_rows):
        if len(row[1]) > MOST_COLUMNS:
            reading.refuse(f"row {row[0]} has more than the limit of {MOST_COLUMNS:,} columns.")
        batch.append(row)
        most_cells -= len(row[1])
        if most_cells < 0:
            break
    return batch


def _extend(table: Table, rows: list[Row], reading: Reading) -> None:
    if not rows:
        return
    numbers, cells = zip(*rows, strict=True)
    columns, before = table.columns, len(table.rows)
    if table.separator == " ":
        width = len(columns) or len(cells[0])
        if uneven := next((row for row in rows if len(row[1]) != width), None):
            reading.refuse(
                f"row {uneven[0]} has {len(uneven[1])} cells between spaces, where {width} are "
                "expected. Separate the cells with commas or tabs, or name what separates them "
                "with --separator."
            )
    width = max(len(columns), *map(len, cells))
    if width * (before + len(rows)) > MOST_CELLS:
        reading.refuse(f"the table has more than the limit of {MOST_CELLS:,} cells.")
    for index in range(len(columns), width):
        columns.append(Column(index, ""))
        columns[-1].blocks += ["\0" * (before - 1)] if before else []
    blanks = ("",) * len(rows)
    transposed = zip_longest(*cells, fillvalue="")
    for column in columns:
        column.blocks.append("\0".join(next(transposed, blanks)))
    table.rows.extend(numbers)


def _footnotes(foot: list[Row]) -> int:
    """Count the last rows that stand apart from the table and hold one phrase each."""
    for count, (above, row) in enumerate(reversed(list(pairwise(foot))), 1):
        phrase, *others = [clean(cell) for cell in row[1] if cell.strip()]
        if others or " " not in phrase or not phrase.lstrip("*#( ")[:1].isalpha():
            break
        if row[0] > above[0] + 1:
            return count
    return 0


def _is_summary(row: Row, foot: list[Row], table: Table, reading: Reading) -> bool:
    """Return whether the row is labelled as a total or the like, by a word that no other has."""
    if reading.hints.layout == "rows":
        return False
    for index, cell in enumerate(row[1]):
        if not words.SUMMARY.fullmatch(cell.strip()):
            continue
        in_foot = sum(cells[index : index + 1] == [cell] for _, cells in foot)
        if in_foot == 1 and not any(cell in column for column in table.columns[index : index + 1]):
            reading.note(f"Left out row {row[0]} ({brief(clean(cell))}) as a summary.")
            return True
    return False
