"""What each column is for: names, replication numbers, values or nothing."""

import re
from collections.abc import Sequence
from typing import NamedTuple, NoReturn

import numpy as np

from noisyea.adapters.tables import cells as words
from noisyea.adapters.tables.cells import alike, clean, is_number
from noisyea.adapters.tables.columns import Column, Table
from noisyea.adapters.tables.sheet import Reading, letters
from noisyea.checks import brief, suggest

_FRACTION = re.compile(r"[.,]\d*[1-9]\d*$")
_SURELY_A_COUNT = 10  # No output runs 1, 2, 3, … for this many rows by chance.
_MOST_FACTORS = 30  # A table with more numeric columns than this is not searched for factors.


class Roles(NamedTuple):
    """The layout of a table ("wide", "long" or "rows") and the columns that matter in it."""

    layout: str
    names: list[Column]
    values: list[Column]
    replications: list[Column]


def assign_roles(table: Table, reading: Reading) -> Roles:
    """Follow the user's hints, infer the rest where it is plain, and otherwise ask."""
    hints = reading.hints
    names, values, ignored = (
        list(dict.fromkeys(_named(table, word, reading) for word in given))
        for given in (hints.names, hints.values, hints.ignore)
    )
    taken = {*names, *values, *ignored}
    free = [column for column in table.columns if column not in taken and column.first]
    if hints.replication is None:
        replications = [column for column in free if _labels_replications(column, reading)]
    elif hints.replication == "none":
        replications = []
    else:
        replications = [_named(table, hints.replication, reading)]
    free = [column for column in free if column not in replications]

    layout = hints.layout
    if layout is None and not names and len(values) > 1:
        layout = "wide"
    if layout != "wide" and not names:
        names = _name_columns(free, values, replications, reading)
    free = [column for column in free if column not in names]
    if layout is None and names:
        has_runs = not values and sum(not column.is_text for column in free) > 1
        layout = "rows" if has_runs and not any(map(_repeats, names)) else "long"
    layout = layout or "wide"
    if not values:
        values = [column for column in free if _holds_values(column, layout)]
        if hints.replication is None and layout != "rows" and (names or not replications):
            replications += _unnamed_count(values, names, reading)
        values = [column for column in values if column not in replications]

    roles = Roles(layout, names, values, replications)
    _check(roles, table, reading)
    used = {*names, *values, *replications, *ignored}
    unused = [c for c in table.columns if c not in used and (c.name or c.first)]
    if hints.replication is None and not all(
        words.REPLICATION.fullmatch(column.name) and column.first[0] in ("0", "1")
        for column in replications
    ):
        reading.note(f"Took {_listed(replications)} to label the replications.")
    if unused and not hints.values:
        reading.note(f"Left out {_listed(unused)}: no values to compare.")
    return roles


def _named(table: Table, word: str, reading: Reading) -> Column:
    """Return the column that a flag names by its header, its position or its letter."""
    wanted = clean(word)
    for matches in (
        lambda column: column.name == wanted,
        lambda column: column.name.casefold() == wanted.casefold(),
        lambda column: wanted in (str(column.index + 1), letters(column.index)),
    ):
        if column := next(filter(matches, table.columns), None):
            return column
    known = [column.name or letters(column.index) for column in table.columns]
    reading.refuse(f"there is no column {brief(word)}. {suggest(word, known)}")


def _labels_replications(column: Column, reading: Reading) -> bool:
    if words.REPLICATION.fullmatch(column.name):
        if column.is_text:
            return column.name.casefold() != "id" or not _repeats(column)
        if words.MAYBE_REPLICATION.fullmatch(column.name):
            return column.first[0] in ("0", "1") and len(set(column.first)) > 2
        return not any(_FRACTION.search(cell) for cell in column.first if is_number(cell))
    if not column.name and reading.hints.header_row != 0 and _counts(column):
        return True
    return all(map(words.NUMBERED_REPLICATION.fullmatch, column.first)) and not _repeats(column)


def _name_columns(
    free: list[Column], values: list[Column], replications: list[Column], reading: Reading
) -> list[Column]:
    """Return the column that names the alternatives, or none if the table is wide."""
    layout = reading.hints.layout
    free = [column for column in free if not words.REMARK.fullmatch(column.name)]
    texts = [c for c in free if c.is_text and not all(map(words.DATE.fullmatch, c.first))]
    numeric = [column for column in free if not column.is_text]
    if not texts and layout is None and all(set(c.first) <= {"0", "1"} for c in numeric):
        return []  # Successes and failures repeat, but name nothing.
    titled = [c for c in free if words.ALTERNATIVE.fullmatch(c.name) and (c.is_text or _factor(c))]
    if layout == "rows":
        return (titled or texts or free)[:1]

    candidates = [c for c in free if (c in texts or c in titled) and _repeats(c) and _varies(c)]
    if len(candidates) > 1 or len(numeric) + len(values) > 1:  # A half-filled one is a remark.
        candidates = [c for c in candidates if c in titled or _factor(c)]
    if len(candidates) > 1:
        reading.refuse(
            f"{_listed(candidates)} could each name the alternatives. Choose with "
            f"--names {candidates[0].argument}, or repeat --names to combine them."
        )
    if candidates:
        return candidates
    is_long = layout == "long" or len(values) == 1
    if texts and (is_long or len(numeric) == 1) and not _factors(numeric):
        return (titled or texts)[:1]
    if factors := _factors(numeric) if len(numeric) + len(values) > 1 else []:
        if len(factors) == 1 and (is_long or any(map(_repeats, replications))):
            return factors
        reading.refuse(
            f"{factors[0]} repeats a few numbers. If they name the alternatives, add "
            f"--names {factors[0].argument}; if it is an alternative itself, add --layout wide."
        )
    if texts and texts[0] is free[0] and not _repeats(texts[0]):
        headers = [column.name for column in numeric if not words.SUMMARY.fullmatch(column.name)]
        if headers == [str(i + 1) for i in range(len(headers))] or all(
            map(words.NUMBERED_REPLICATION.fullmatch, headers)
        ):
            return texts[:1]
        if not any(words.WITH_UNIT.fullmatch(cell) for cell in texts[0].first):
            reading.refuse(
                f"{texts[0]} gives each row its own label. If each row is an alternative, add "
                "--layout rows; if each column is one, add --layout wide."
            )
    return []


def _holds_values(column: Column, layout: str) -> bool:
    """Return whether a column is meant to hold numbers, so that any other cell is a fault."""
    if words.REMARK.fullmatch(column.name):
        return False
    if layout == "rows" and words.SUMMARY.fullmatch(column.name):
        return False
    if not column.is_text:
        return True
    if all(map(words.WITH_UNIT.fullmatch, column.first)):
        return True
    return layout != "long" and any(map(is_number, column))


def _unnamed_count(values: list[Column], names: list[Column], reading: Reading) -> list[Column]:
    """Return the column that runs 1, 2, 3, … under a header that we do not know."""
    if len(values) < (2 if names else 3):
        return []
    for column in (values[0], values[-1]) if not names else values[:_MOST_FACTORS]:
        if not (_counts(column) or (names and _counts(column, names[0]))):
            continue
        if names:
            return [column]
        if any(alike(column.name, other.name) for other in values) or _counts(values[1]):
            continue
        if len(column.first) >= _SURELY_A_COUNT:
            return [column]
        reading.refuse(
            f"{column} counts the rows. If it numbers the replications, add --replication "
            f"{column.argument}; if it is an alternative, add --replication none."
        )
    return []


def _check(roles: Roles, table: Table, reading: Reading) -> None:
    layout, names, values, _ = roles
    hints = reading.hints
    if not values:
        _refuse_without_numbers(roles, table, reading)
    if layout != "wide" and not names:
        reading.refuse("found no column that names the alternatives. Give it with --names.")
    nameless = [column for column in values if not column.name and not hints.values]
    if nameless and hints.header_row != 0 and layout != "rows" and len(values) > 1:
        position = next(i for i, cell in enumerate(nameless[0]) if clean(cell))
        reading.refuse(
            f"{table.quote(nameless[0], position)}, but has no header. Name the column, or add "
            f"--ignore {nameless[0].argument}."
            + (" A comma inside a number needs quotes." if table.separator == "," else "")
        )
    if layout == "long" and len(values) > 1:
        reading.refuse(
            f"{names[0]} seems to name the alternatives, and {_listed(values)} all hold numbers. "
            f"Choose the output with --values {values[-1].argument}; or, if each column is an "
            "alternative, add --layout wide."
        )
    if layout == "wide" and len(values) < 2:
        reading.refuse(
            f"only {values[0]} holds values, and a comparison needs at least two alternatives. "
            "Give each a column, or add a column of names (--names)."
        )
    if layout == "wide" and not (hints.layout or hints.values):
        derived = [column for column in values if words.SUMMARY.fullmatch(column.name)]
        if derived and len(values) - len(derived) >= 2:
            reading.refuse(
                f"{derived[0]} seems to be worked out from the others. Leave it out with --ignore "
                f"{derived[0].argument}; or, if it is an alternative, add --layout wide."
            )


def _refuse_without_numbers(roles: Roles, table: Table, reading: Reading) -> NoReturn:
    used = {*roles.names, *roles.replications}
    others = [column for column in table.columns if column.first and column not in used]
    if others and not others[-1].is_text:
        reading.refuse(
            f"{_listed(others)} seem to hold summaries or remarks, but a comparison needs the "
            "value of each replication. If they do hold those, name them with --values."
        )
    example = f": {table.quote(others[-1], 0)}, which is not a number" if others else ""
    reading.refuse(
        f"found no column of values{example}. If the table is misread, see --separator, "
        "--header-row and --values."
    )


def _counts(column: Column, within: Column | None = None) -> bool:
    """Return whether the column counts its rows, or those of each group of another column."""
    if len(column.first) < 3 - (not column.name) or any(map(_FRACTION.search, column.first)):
        return False
    numbers = column.numbers(".")
    if not np.isfinite(numbers).all():
        return False
    codes = np.zeros(len(numbers)) if within is None or not within.groups else within.groups.codes
    order = np.argsort(codes, kind="stable")
    steps = np.diff(numbers[order])[np.diff(codes[order]) == 0]
    if len(steps) + 1 >= _SURELY_A_COUNT:  # It may start anywhere, and lack a few deleted rows.
        return bool((steps >= 1).all() and (steps == 1).mean() >= 0.8)
    return numbers[0] in (0, 1) and bool((steps == 1).all())


def _repeats(column: Column) -> bool:
    return column.groups is not None and len(column.groups.labels) < len(column.groups.codes)


def _varies(column: Column) -> bool:
    return column.groups is not None and sum(map(bool, column.groups.labels)) > 1


def _factor(column: Column) -> bool:
    """Return whether the column is full, and has several values that nearly all recur."""
    if column.groups is None or "" in column.groups.labels:
        return False
    return 2 <= len(column.groups.labels) <= (len(column.groups.codes) + 1) // 2


def _factors(numeric: list[Column]) -> list[Column]:
    """Return the numeric columns that seem to hold a setting, such as the number of servers."""
    if len(numeric) > _MOST_FACTORS:
        return []
    has_fractions = any(_FRACTION.search(cell) for column in numeric for cell in column.first)
    found = []
    for column in filter(_factor, numeric):
        assert column.groups is not None
        labels, codes = column.groups
        in_blocks = (np.diff(codes) >= 0).all()
        in_cycle = (codes == np.arange(len(codes)) % len(labels)).all()
        # A few whole numbers in any order are suspect too, beside an output with fractions.
        stands_out = has_fractions and 3 * len(labels) <= len(codes) and "".join(labels).isdigit()
        is_regular = (in_blocks or in_cycle or stands_out) and np.bincount(codes).min() > 1
        if is_regular and not any(alike(column.name, other.name) for other in numeric):
            found.append(column)
    return found


def _listed(columns: Sequence[Column]) -> str:
    more = f" and {len(columns) - 5:,} more" if len(columns) > 5 else ""
    return ", ".join(map(str, columns[:5])) + more
