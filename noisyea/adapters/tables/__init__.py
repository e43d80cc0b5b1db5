"""Tables of finished replications, in CSV or xlsx, read as people save them.

`delimited` and `workbook` turn a file into rows of text, `header` finds the row of names, `columns`
holds what lies under it, `roles` says what each column is for, and `samples` reads the values.
"""

from collections.abc import Callable
from typing import BinaryIO

import numpy as np

from noisyea.adapters.tables.columns import gather
from noisyea.adapters.tables.delimited import delimited_sheet
from noisyea.adapters.tables.roles import assign_roles
from noisyea.adapters.tables.samples import extract_samples
from noisyea.adapters.tables.sheet import MOST_BYTES, Hints, Reading

__all__ = ["Hints", "read_samples"]

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"PAR1\x15": "a Parquet file",
    b"SQLite format 3": "a database or a run file (see `noisyea export`)",
}


def read_samples(
    file: BinaryIO, source: str, hints: Hints, note: Callable[[str], object]
) -> dict[str, np.ndarray]:
    """Return the values of each alternative in a table.

    Parameters
    ----------
    file : binary file
        Its content decides the format, whatever its name.
    source : str
        The name of the file, for messages.
    hints : Hints
        What the user has said about the table.
    note : callable
        Receives a sentence on each thing that was assumed or left out.
    """
    reading = Reading(source, hints, note)
    data = bytearray()
    while block := file.read(2**20):
        data += block
        if len(data) > MOST_BYTES:
            reading.refuse(f"the file is larger than the limit of {MOST_BYTES // 10**6:,} MB.")
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            reading.refuse(f"the file is {kind}. Save the table as CSV or plain xlsx.")
    if data.startswith(b"PK\x03\x04"):
        from noisyea.adapters.tables.workbook import workbook_sheet

        sheet = workbook_sheet(data, reading)
    else:
        sheet = delimited_sheet(data, reading)
    del data
    table = gather(sheet, reading)
    return extract_samples(table, assign_roles(table, reading), reading)
