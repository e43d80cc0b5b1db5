"""What the steps of reading a table share: the user's hints, the limits and the rows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

from noisyea.checks import one_of, whole
from noisyea.errors import ArgumentError

MOST_BYTES = 500 * 10**6
MOST_ROWS = 10**7
MOST_COLUMNS = 10**5
MOST_CELLS = 5 * 10**7
HEAD = 200  # The separator and the header are sought in this many filled rows.

Row = tuple[int, list[str]]  # Its number, as a spreadsheet shows it, and its cells.


@dataclass(frozen=True)
class Hints:
    """What the user says about a table; each is the flag of that name in ``noisyea compare``."""

    layout: str | None = None
    names: Sequence[str] = ()
    values: Sequence[str] = ()
    replication: str | None = None
    ignore: Sequence[str] = ()
    header_row: int | None = None
    sheet: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_missing: bool = False
    paired: bool = False

    def __post_init__(self) -> None:
        if self.layout is not None:
            one_of("--layout", self.layout, ("wide", "long", "rows"))
        if self.decimal is not None:
            one_of("--decimal", self.decimal, ("point", "comma", ".", ","))
        if self.header_row is not None:
            whole("--header-row", self.header_row, least=0)
        if self.names and self.layout == "wide":
            raise ArgumentError("A wide table has its names in the header, so drop --names.")


class Reading(NamedTuple):
    """One reading of one file."""

    source: str
    hints: Hints
    note: Callable[[str], object]

    def refuse(self, message: str) -> NoReturn:
        """Stop, and say why."""
        raise ArgumentError(f"{self.source}: {message}") from None


class Sheet(NamedTuple):
    """The rows that are not empty, and what separated their cells (None in a workbook)."""

    rows: Iterator[Row]
    separator: str | None


def letters(index: int) -> str:
    """Return the letters by which a spreadsheet calls the column with this index from 0."""
    return (letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
