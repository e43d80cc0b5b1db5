"""The library's own cost, each line beside its peer in the same run.

    python benchmarks/speed.py [NAME ...]

The names are the files in benchmarks/timing. It needs the ``benchmarks`` extra and a quiet machine.
"""

import importlib
import sys
from pathlib import Path

from noisyea.text import Table

NAMES = sorted({path.stem for path in Path(__file__).with_name("timing").glob("*.py")} - {"clock"})


def main() -> None:
    rows = []
    for name in sys.argv[1:] or NAMES:
        for row in importlib.import_module(f"timing.{name}").measure():
            peer = (
                [f"{row.theirs:,.1f}", f"{row.theirs / row.ours:.2f}"] if row.theirs else ["", ""]
            )
            rows.append([row.work, row.unit, f"{row.ours:,.1f}", row.peer, *peer, row.target])
    print(Table(["Work", "µs for each", "Ours", "Peer", "Theirs", "Theirs / ours", "Target"], rows))


if __name__ == "__main__":
    main()
