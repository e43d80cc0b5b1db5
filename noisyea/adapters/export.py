"""A run file's replications as CSV or JSON."""

import contextlib
import csv
import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from noisyea.optimize import load
from noisyea.results import Result, SelectionResult
from noisyea.running.choice import Alternatives
from noisyea.running.store import RunFile
from noisyea.space.labels import label
from noisyea.text import plain

_OWN_COLUMNS = ("replication", "phase", "seed", "objective", "error")


def export(path: Path, open_output: Callable[[], Any], *, as_json: bool) -> None:
    """Write every replication of a run file. The output is opened once the file proves sound."""
    result = load(path)
    with contextlib.closing(RunFile(path)) as file, open_output() as output:
        records = _records(file, result)
        if as_json:
            _write_json(output, result, records)
        else:
            is_bare = isinstance(result, Result) and result._space.parts[0].name is None
            _write_csv(output, records, file.output_names(), is_bare)


def _records(file: RunFile, result: Result | SelectionResult) -> Iterator[dict[str, Any]]:
    packed, x = None, None
    for row in file.replications():
        if row.x != packed and isinstance(result, Result):
            x = result._space.decode(result._space.unpack(row.x))
        elif row.x != packed and isinstance(result, SelectionResult):
            chosen = result.alternatives[Alternatives.unpack(row.x)]
            x = {"index": chosen.index, "alternative": chosen.name}
        packed = row.x
        yield {
            "replication": row.number,
            "phase": row.phase,
            "x": x,
            "seed": row.seed,
            "objective": row.value,
            "outputs": json.loads(row.outputs) if row.outputs else {},
            "error": row.error,
        }


def _write_json(output: TextIO, result: Any, records: Iterator[dict[str, Any]]) -> None:
    output.write(f'{{"result": {json.dumps(result.to_dict())},\n"replications": [')
    for count, record in enumerate(records):
        output.write(f"{',' if count else ''}\n{json.dumps({**record, 'x': plain(record['x'])})}")
    output.write("\n]}\n")


def _write_csv(
    output: TextIO, records: Iterator[dict[str, Any]], outputs: list[str], is_bare: bool
) -> None:
    writer = csv.writer(output)
    for count, record in enumerate(records):
        x = _flat({"x": record["x"]} if is_bare else record["x"])
        if not count:
            names = [f"x.{name}" if name in _OWN_COLUMNS else name for name in x]
            others = [f"output.{n}" if n in (*_OWN_COLUMNS, *names) else n for n in outputs]
            header = ["replication", "phase", *names, "seed", "objective", *others, "error"]
            writer.writerow(map(_cell, header))
        row = [
            record["replication"],
            record["phase"],
            *x.values(),
            record["seed"],
            record["objective"],
        ]
        writer.writerow(map(_cell, [*row, *map(record["outputs"].get, outputs), record["error"]]))


def _flat(x: Mapping[str, Any]) -> dict[str, Any]:
    cells = {}
    for name, value in x.items():
        if isinstance(value, np.ndarray):
            cells.update({f"{name}[{i}]": item for i, item in enumerate(value.tolist())})
        else:
            cells[name] = value
    return cells


def _cell(value: Any) -> Any:
    """Keep text from being taken for a formula by a spreadsheet."""
    if value is None or isinstance(value, int | float):
        return value
    text = value if isinstance(value, str) else label(value)
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if is_formula else text
