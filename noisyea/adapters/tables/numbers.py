"""The numbers in the columns of values, under one decimal mark and one unit."""

import re
from itertools import compress

import numpy as np

from noisyea.adapters.tables.cells import STORED, is_number, marks
from noisyea.adapters.tables.columns import Column, Table
from noisyea.adapters.tables.sheet import Reading

_MARK_NAMES = {".": "point", ",": "comma"}
_EITHER_WAY = re.compile(r"\D*[1-9]\d{0,2}([.,])\d{3}\D*")


def read_numbers(table: Table, columns: list[Column], reading: Reading) -> list[np.ndarray]:
    """Return the values of each column, with NaN for each cell that holds no number."""
    given = reading.hints.decimal
    mark = {"point": ".", "comma": ","}.get(given, given) if given else None
    mark = mark or _decimal_mark(table, columns, reading)
    values = []
    units: dict[str, tuple[Column, int]] = {}
    for column in columns:
        found: dict[str, int] = {}
        values.append(column.numbers(mark, found))
        units = {unit: (column, position) for unit, position in found.items()} | units
        # A number with the other mark is not missing, so --skip-missing must not pass over it.
        for position, cell in compress(enumerate(column), np.isnan(values[-1]).tolist()):
            if cell and is_number(cell):
                reading.refuse(
                    f"{table.quote(column, position)}, which is not a number with a decimal "
                    f"{_MARK_NAMES[mark]}. Use one decimal mark throughout; --decimal names it."
                )
    if len(units) > 1:
        first, second = (table.quote(*place) for place in list(units.values())[:2])
        reading.refuse(f"{first}, but {second}. Give all values the same unit, or none.")
    return values


def _decimal_mark(table: Table, columns: list[Column], reading: Reading) -> str:
    """Return the mark of the first number that can be read in only one way."""
    if table.separator == "," and not any("," in b for column in columns for b in column.blocks):
        return "."
    doubtful: dict[str, tuple[Column, int]] = {}
    has_whole_numbers = False
    for column in columns:
        for position, cell in enumerate(column):
            if cell.endswith(STORED):
                has_whole_numbers = True
            elif cell.isascii() and "." not in cell and "," not in cell:
                has_whole_numbers = has_whole_numbers or cell.strip()[-1:].isdigit()
            elif either := _EITHER_WAY.fullmatch(cell):
                doubtful.setdefault(either[1], (column, position))
            elif len(possible := marks(cell)) == 1:
                return possible[0]
    if not doubtful:
        return "."
    # If every number has the same doubtful mark, the two readings differ only by a factor of 1000.
    (mark, place), *others = doubtful.items()
    if not others and not has_whole_numbers and (mark == "." or table.separator == ";"):
        reading.note(f"Read the {_MARK_NAMES[mark]} as a decimal mark; --decimal names another.")
        return mark
    reading.refuse(
        f"{table.quote(*place)}, where the {_MARK_NAMES[mark]} may mark decimals or thousands. "
        "Name the decimal mark with --decimal point or --decimal comma."
    )
