"""From columns with known roles to each alternative's values."""

import numpy as np

from noisyea.adapters.tables.cells import clean, is_number
from noisyea.adapters.tables.columns import Column, Groups, Table, group
from noisyea.adapters.tables.numbers import read_numbers
from noisyea.adapters.tables.roles import Roles
from noisyea.adapters.tables.sheet import Reading, letters
from noisyea.checks import brief
from noisyea.ranking.summaries import LARGEST_VALUE, MOST_ALTERNATIVES

_MOST_CELLS_QUOTED = 5


def extract_samples(table: Table, roles: Roles, reading: Reading) -> dict[str, np.ndarray]:
    """Return each alternative's values; paired ones are in the same order of replications."""
    values = read_numbers(table, roles.values, reading)
    extract = {"wide": _wide, "long": _long, "rows": _rows}[roles.layout]
    names, samples = extract(table, roles, values, reading)
    seen: dict[str, str] = {}
    for name in names:
        if (twin := seen.get(name.casefold())) == name:
            reading.refuse(f"two alternatives are called {brief(name)}. Rename one of them.")
        if twin is not None:
            reading.note(f"{brief(twin)} and {brief(name)} count as different alternatives.")
        seen[name.casefold()] = name
    if reading.hints.paired and len(set(map(len, samples))) == 1:
        complete = np.logical_and.reduce([_usable(sample) for sample in samples])
        if not complete.all():
            _lose_pairs(names, samples, complete, reading)
        return {name: sample[complete] for name, sample in zip(names, samples, strict=True)}
    return {name: sample[_usable(sample)] for name, sample in zip(names, samples, strict=True)}


def _wide(
    table: Table, roles: Roles, values: list[np.ndarray], reading: Reading
) -> tuple[list[str], list[np.ndarray]]:
    in_use = np.logical_or.reduce([~np.isnan(numbers) for numbers in values])
    for column in roles.replications:
        if not column.is_text:
            for position in np.flatnonzero(np.isnan(column.numbers(".")) & in_use)[:1]:
                _check_label(table, column, position, reading)
    faults = []
    for column, numbers in zip(roles.values, values, strict=True):
        unusable = ~_usable(numbers)
        if unusable.any():  # Empty cells at the foot only mean that the column is shorter.
            unusable &= _up_to_last(_filled(column))
        faults.append(unusable)
    _report(table, roles.values, faults, reading)
    _note_unlabelled_summary(table, values, reading)
    return [column.name or letters(column.index) for column in roles.values], values


def _rows(
    table: Table, roles: Roles, values: list[np.ndarray], reading: Reading
) -> tuple[list[str], list[np.ndarray]]:
    labels, codes = _names(table, roles, reading)
    matrix = np.array(values)
    expected = _up_to_last(np.array([_filled(column) for column in roles.values]))
    _report(table, roles.values, list(expected & ~_usable(matrix)), reading)
    return [labels[code] for code in codes], list(matrix.T)


def _long(
    table: Table, roles: Roles, values: list[np.ndarray], reading: Reading
) -> tuple[list[str], list[np.ndarray]]:
    labels, codes = _names(table, roles, reading)
    _report(table, roles.values, [~_usable(values[0])], reading)
    counts = np.bincount(codes)
    if counts.min() < 2:
        position = int(np.argmax(counts[codes] < 2))
        reading.refuse(
            f"{table.quote(roles.names[0], position)}, an alternative that no other row has. "
            "Each needs at least two values: check its spelling, or delete the row."
        )
    if reading.hints.paired and (column := _pairing_column(roles, reading)):
        return labels, _align(table, Groups(labels, codes), column, values[0], reading)
    return labels, np.split(values[0][np.argsort(codes, kind="stable")], counts.cumsum()[:-1])


def _names(table: Table, roles: Roles, reading: Reading) -> Groups:
    """Return the alternative of each row."""
    for column in roles.names:
        if column.groups and "" in column.groups.labels:
            position = int(np.argmax(column.groups.codes == column.groups.labels.index("")))
            reading.refuse(f"{table.quote(column, position)}. Name the alternative in every row.")
    groups = roles.names[0].groups
    if len(roles.names) > 1:
        combined = (", ".join(map(clean, cells)) for cells in zip(*roles.names, strict=True))
        groups = group(combined, MOST_ALTERNATIVES)
    if groups is None:
        reading.refuse(
            f"{roles.names[0]} names more than the limit of {MOST_ALTERNATIVES:,} alternatives."
        )
    return groups


def _pairing_column(roles: Roles, reading: Reading) -> Column | None:
    """Return the column whose labels recur under each alternative, seeds before all others."""
    for column in sorted(roles.replications, key=lambda each: "seed" not in each.name.casefold()):
        is_seed = "seed" in column.name.casefold()
        if is_seed or reading.hints.replication or _has_twins(column):
            return column
    reading.note("Paired the values of the alternatives in the order of their rows.")
    return None


def _has_twins(column: Column) -> bool:
    seen = set()
    for cell in column:
        if cell in seen:
            return True
        seen.add(cell)
    return False


def _align(
    table: Table, names: Groups, column: Column, values: np.ndarray, reading: Reading
) -> list[np.ndarray]:
    """Return each alternative's values by replication, with NaN where it lacks one."""
    keys = group(column)
    assert keys is not None
    if "" in keys.labels:
        position = int(np.argmax(keys.codes == keys.labels.index("")))
        reading.refuse(f"{table.quote(column, position)}, so --paired cannot match that row.")
    slots = names.codes.astype(np.int64) * len(keys.labels) + keys.codes
    order = np.argsort(slots, kind="stable")
    if (twice := order[1:][np.diff(slots[order]) == 0]).size:
        reading.refuse(
            f"{table.quote(column, twice[0])} for the second time under "
            f"{brief(names.labels[names.codes[twice[0]]])}, so --paired cannot match that row."
        )
    complete = np.bincount(keys.codes) == len(names.labels)
    if not complete.all():
        position = int(np.argmin(complete[keys.codes]))
        present = set(names.codes[keys.codes == keys.codes[position]].tolist())
        absent = next(name for code, name in enumerate(names.labels) if code not in present)
        cause = f"{table.quote(column, position)}, a replication that {brief(absent)} lacks"
        _allow_incomplete(cause, complete, reading)
    order = order[complete[keys.codes[order]]]
    return list(values[order].reshape(len(names.labels), -1))


def _lose_pairs(
    names: list[str], samples: list[np.ndarray], complete: np.ndarray, reading: Reading
) -> None:
    partly = ~complete & np.logical_or.reduce([_usable(sample) for sample in samples])
    if partly.any():
        at = int(partly.argmax())
        name = next(n for n, s in zip(names, samples, strict=True) if not _usable(s[at]))
        _allow_incomplete(f"{brief(name)} lacks replication {at + 1}", ~partly, reading)


def _allow_incomplete(cause: str, complete: np.ndarray, reading: Reading) -> None:
    if not reading.hints.skip_missing:
        reading.refuse(
            f"{cause}, so the values cannot all be paired. Drop --paired, or add --skip-missing "
            "to use only the replications that every alternative has."
        )
    reading.note(f"Left out incomplete replications ({(~complete).sum():,}): {cause}.")


def _check_label(table: Table, column: Column, position: int, reading: Reading) -> None:
    cell = next(cell for at, cell in enumerate(column) if at == position)
    if clean(cell) and not is_number(cell):
        reading.refuse(
            f"{table.quote(column, position)}, which is no replication number. Delete the row if "
            f"it is a summary; otherwise add --ignore {column.argument}."
        )


def _report(
    table: Table, columns: list[Column], faults: list[np.ndarray], reading: Reading
) -> None:
    """Name the cells that should hold a number and do not; stop unless they may be skipped."""
    total = sum(int(fault.sum()) for fault in faults)
    if not total:
        return
    first = sorted(
        (int(position), index)
        for index, fault in enumerate(faults)
        for position in np.flatnonzero(fault)[:_MOST_CELLS_QUOTED]
    )[:_MOST_CELLS_QUOTED]
    places = "; ".join(table.quote(columns[index], position) for position, index in first)
    places += f"; and {total - len(first):,} more" if total > len(first) else ""
    if not reading.hints.skip_missing:
        remedy = "Correct such cells, or add --skip-missing to leave them out."
        if all(fault[0] and not fault[1:].any() for fault in faults):
            remedy += f" If that row is the header, add --header-row {table.rows[0]}."
        reading.refuse(f"not a number that can be compared: {places}. {remedy}")
    reading.note(f"Left out cells without a number ({total:,}): {places}.")


def _note_unlabelled_summary(table: Table, values: list[np.ndarray], reading: Reading) -> None:
    if len(table.rows) < 5 or not all(_usable(numbers).all() for numbers in values):
        return
    for word, summary in (("sum", np.sum), ("mean", np.mean)):
        if all(
            abs(numbers[-1] - summary(numbers[:-1])) < 1e-3 * np.ptp(numbers[:-1])
            for numbers in values
        ):
            reading.note(
                f"Row {table.rows[-1]} equals the {word} of the rows above it, and counts as a "
                "replication. Delete it if it is a summary."
            )


def _usable(values: np.ndarray) -> np.ndarray:
    return np.abs(values) <= LARGEST_VALUE


def _filled(column: Column) -> np.ndarray:
    return np.fromiter((bool(cell.strip()) for cell in column), bool)


def _up_to_last(filled: np.ndarray) -> np.ndarray:
    """Mark the positions up to the last filled one, along the first axis."""
    return np.logical_or.accumulate(filled[::-1])[::-1]
