"""The results of runs. Each is built from a record of JSON data, as the run file keeps it."""

from typing import Any

from noisyea.results.base import Record
from noisyea.results.search import Intermediate, Result
from noisyea.results.selection import SelectionResult
from noisyea.space import Space
from noisyea.space.labels import from_json

__all__ = ["Intermediate", "Record", "Result", "SelectionResult", "restore"]


def restore(record: Record, identity: Record, objects: Any = None) -> Result | SelectionResult:
    """Build a result. `objects` is the user's own space or alternatives, if they are at hand."""
    if identity["kind"] == "search":
        return Result._from_record(record, identity, objects or Space.from_json(identity["space"]))
    alternatives = objects or [from_json(item) for item in identity["alternatives"]]
    return SelectionResult._from_record(record, identity, alternatives)
