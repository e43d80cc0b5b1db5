"""The peers' results, in one JSON file for each problem.

A file holds the problem's fingerprint and, under "budget method", what each seed's answer is truly
worth. Results with another fingerprint are from a different problem and are ignored.
"""

import json
import os
from pathlib import Path

FOLDER = Path(__file__).parent / "results"


class Cache:
    def __init__(self, problem, fingerprint, folder=FOLDER):
        self.path, self.fingerprint = folder / f"{problem}.json", fingerprint

    def read(self, budget, method):
        """Return a dict from seed to result."""
        results = self._entries().get(f"{budget} {method}", {})
        return {int(seed): result for seed, result in results.items()}

    def write(self, budget, method, results):
        entries = self._entries() | {f"{budget} {method}": dict(sorted(results.items()))}
        lines = [
            f"{json.dumps(key)}: {json.dumps(entries[key], separators=(',', ':'))}"
            for key in sorted(entries, reverse=True)
        ]
        self.path.parent.mkdir(exist_ok=True)
        draft = self.path.with_suffix(f".{os.getpid()}")  # An interruption leaves the old file.
        draft.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
        draft.replace(self.path)

    def _entries(self):
        empty = {"fingerprint": self.fingerprint}
        entries = json.loads(self.path.read_text(encoding="utf-8")) if self.path.exists() else empty
        return entries if entries["fingerprint"] == self.fingerprint else empty
