"""Finding the row of column names, under any titles and details and above any units."""

from functools import cached_property
from itertools import pairwise

from noisyea.adapters.tables import cells as words
from noisyea.adapters.tables.cells import alike, clean, is_number
from noisyea.adapters.tables.sheet import Reading, Row
from noisyea.checks import brief

_MOST_DETAILS = 30


class _Line:
    """A row near the top of the table."""

    def __init__(self, row: Row) -> None:
        self.number, self._cells = row

    @cached_property
    def filled(self) -> dict[int, str]:
        return {index: text for index, cell in enumerate(self._cells) if (text := clean(cell))}

    @cached_property
    def numbers(self) -> set[int]:
        return {index for index, text in self.filled.items() if is_number(text)}

    @property
    def texts(self) -> list[str]:
        return list(self.filled.values())

    @property
    def width(self) -> int:
        return max(self.filled, default=-1) + 1

    @property
    def label(self) -> str | None:
        """The first cell, if that is text."""
        first = next(iter(self.filled), None)
        return None if first is None or first in self.numbers else self.filled[first]

    @property
    def has_header_words(self) -> bool:
        return any(map(_is_header_word, self.texts)) or any(
            alike(*pair) for pair in pairwise(self.texts)
        )

    def __str__(self) -> str:
        return f"row {self.number} ({brief(', '.join(self.texts[:20]))})"


def split_header(head: list[Row], reading: Reading) -> tuple[list[str], list[Row]]:
    """Return the names of the columns, and those of the first rows that hold data."""
    if row := reading.hints.header_row:  # The rows above it are already gone.
        if not head or head[0][0] != row:
            reading.refuse(f"row {row}, named by --header-row, is empty.")
    elif not head:
        reading.refuse("the table is empty.")
    if reading.hints.header_row == 0:
        return [], head
    lines = [_Line(row) for row in head]
    at = 0 if row else _find(lines, reading)
    if at:
        others = f" to row {lines[at - 1].number}" if at > 1 else ""
        reading.note(
            f"Took row {lines[at].number} as the header and left out {lines[0]}{others}; "
            "--header-row names another."
        )
    start = at + 1
    while start < len(lines) and _is_units(lines[start], lines[at]):
        reading.note(f"Left out {lines[start]} as units.")
        start += 1
    if start == len(lines):
        reading.refuse(f"there are no values under the header in {lines[at]}.")
    names = [lines[at].filled.get(index, "") for index in range(lines[at].width)]
    if names and names[0].startswith("# ") and not words.REPLICATION.fullmatch(names[0]):
        names[0] = names[0][2:]  # NumPy writes the header as a comment.
    return names, head[start:]


def _find(lines: list[_Line], reading: Reading) -> int:
    """Return the position of the last row that can be the header, before the data begin."""
    found = None
    details: list[_Line] = []  # Rows such as "Seed, 42" since then, which may also be data.
    for at, line in enumerate(lines):
        below = lines[at + 1 :]
        header = None if found is None else lines[found]
        if len(line.filled) < 2 and (header is None or not line.numbers):
            continue
        if not line.numbers:
            if header is None or _replaces(line, header, details, below):
                found, details = at, []
        elif (header is None or line.width > header.width) and _has_numeric_names(line, below):
            found, details = at, []
        elif line.label in [None, *(row.label for row in details)] or len(details) > _MOST_DETAILS:
            break
        else:
            details.append(line)
    if found is None:
        widest = max(lines, key=lambda line: len(line.filled))
        if len(widest.filled) < 2:
            reading.refuse(
                f"there is only one column, from {lines[0]} on, and a comparison needs two. "
                "If there are more, name what separates them with --separator."
            )
        reading.refuse(
            f"found no header: {widest} holds numbers. If they name the alternatives, add "
            f"--header-row {widest.number}; if the table has no header, add --header-row 0; if "
            "the cells are split wrongly, add --separator."
        )
    return found


def _replaces(line: _Line, header: _Line, details: list[_Line], below: list[_Line]) -> bool:
    """Return whether a row of text is the header, and what seemed so was only a title."""
    if not any(row.numbers for row in below[:5]) and not line.has_header_words:
        return line.width > header.width
    if _is_units(line, header) or any(map(words.MISSING.fullmatch, line.texts)):
        return False
    if line.width > max(row.width for row in [header, *details]):
        return True
    if any(row.filled.get(index) == text for row in below for index, text in line.filled.items()):
        return False  # It names an alternative, and its value is faulty.
    if details:
        after_gap = line.number > details[-1].number + 1
        return after_gap or line.has_header_words or (bool(below) and below[0].label is None)
    if line.has_header_words or line.number > header.number + 1:
        return True
    is_title = len(set(header.texts)) < len(header.texts) or any(" " in t for t in header.texts)
    return is_title and not header.has_header_words and line.width == header.width


def _has_numeric_names(line: _Line, below: list[_Line]) -> bool:
    """Return whether a row with numbers is a header, as "run, 10, 20" or "none, 1, 2" may be."""
    if not below:
        return False
    if 0 not in line.filled and below[0].filled.get(0) in ("0", "1"):
        return True  # The blank corner above the row numbers.
    texts = {index: text for index, text in line.filled.items() if index not in line.numbers}
    return any(
        not words.MISSING.fullmatch(text)
        and (index in below[0].numbers or (_is_header_word(text) and line.width > 2))
        for index, text in texts.items()
    )


def _is_units(line: _Line, header: _Line) -> bool:
    if line.numbers or line.width > header.width or any(map(words.MISSING.fullmatch, line.texts)):
        return False
    texts = [text for text in line.texts if not _is_header_word(text)]
    repeats = len(texts) > 1 and len(set(texts)) == 1 and not any(map(str.isdigit, texts[0]))
    return bool(texts) and (repeats or all(map(words.UNIT.fullmatch, texts)))


def _is_header_word(text: str) -> bool:
    return bool(words.REPLICATION.fullmatch(text) or words.ALTERNATIVE.fullmatch(text))
