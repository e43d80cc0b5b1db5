"""The final race: a few finalists on common random numbers."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from noisyea.requests import Batch, Run, Steps


class Standings(NamedTuple):
    """The outcome of a race.

    `order` has the positions of the finalists that ran, the winner first. ``values[i]`` has the
    values of finalist i; its j-th comes from the same stream as every other finalist's j-th.
    """

    order: list[int]
    values: list[np.ndarray]


def race(run: Run, finalists: Sequence[Any]) -> Steps[Standings]:
    """Spend up to ``run.remaining`` on finding the best of `finalists`, given in order of promise.

    Each stage samples the leader and the rivals that carry most of the expected opportunity cost.
    """
    from scipy import special

    size = min(len(finalists), run.remaining // 2)
    if size < 2:
        return Standings([0], [np.empty(0)])
    first_stream = run.fresh(run.remaining)
    rows: list[np.ndarray] = [np.empty((0, 0))] * size
    order = list(range(size))
    counts = dict.fromkeys(order, min(max(run.remaining // (2 * size), 2), 6))
    while counts and sum(counts.values()) <= run.remaining:
        streams = [first_stream + len(rows[i]) for i in counts]
        reply = yield Batch([finalists[i] for i in counts], streams, list(counts.values()))
        new = reply.values[:, None] if reply.slack is None else np.c_[reply.values, reply.slack]
        for i, part in zip(counts, np.split(new, np.cumsum(list(counts.values()))), strict=False):
            rows[i] = np.vstack([rows[i], part]) if len(rows[i]) else part
        longest = max(rows, key=len)
        gaps = [(row[:, 0] - longest[: len(row), 0]).mean() for row in rows]
        shortfalls = [-np.minimum(row[:, 1:].mean(axis=0), 0).sum() for row in rows]
        order.sort(key=lambda i: (shortfalls[i], -gaps[i]))
        leader, losses = rows[order[0]], {}
        for i in order[1:]:
            n = min(len(rows[i]), len(leader))
            differences = leader[:n, 0] - rows[i][:n, 0]
            if error := differences.std(ddof=1) / math.sqrt(n):
                losses[i] = error * special.stdtr(n - 1, -abs(differences.mean()) / error)
        rivals = [i for i, loss in losses.items() if loss > 0.3 * max(losses.values())]
        step = min(max(len(leader) // 4, 1), run.remaining // (len(rivals) + 1))
        counts = dict.fromkeys([order[0], *rivals], step) if rivals and step else {}
    return Standings(order, [row[:, 0] for row in rows])
