"""Advice on the mistakes that users make, each said once."""

import numpy as np

from noisyea.results import Record
from noisyea.space import Integer, Real, Space

_EQUAL = (
    "Every replication of the answer gave the same value. That is right for a model without noise. "
    "If the simulator fixes its own seed, the interval means nothing: draw from the rng or the "
    "seed that it is given."
)
_PROGRAM = (
    "The command has no {seed}. Unless the program reads its seed from standard input, this run "
    "cannot be repeated."
)
_GLOBAL = (
    "The simulator ignores rng and draws on the global generators. They were seeded for each call, "
    "but on threads they cannot be, and the run could not be repeated. Draw from rng."
)
_UNSEEDED = (
    "The simulator ignores rng and has randomness of its own, so this run cannot be repeated and "
    "designs cannot share random numbers. Draw every random number from rng."
)


def on_randomness(values_differ: bool, habits: set[str]) -> list[str]:
    """Advise on where the simulator's noise comes from, given two or more values of one design."""
    if not values_differ:
        return [_EQUAL]
    if "probed" not in habits or habits & {"rng", "unseeded"}:
        return []
    return [_PROGRAM if "program" in habits else _GLOBAL if "global" in habits else _UNSEEDED]


def on_search(record: Record, space: Space, habits: set[str]) -> list[str]:
    """Advise on the result of a search."""
    advice = []
    if record["objective"]["n"] > 1:
        estimates = [
            record["objective"],
            *record["constraints"].values(),
            *record["outputs"].values(),
        ]
        if any(found["standard_error"] for found in estimates):
            advice += on_randomness(True, habits)
        elif len(set(record["objective"]["confidence_interval"])) == 1:  # Not so for 0/1 outputs.
            advice += on_randomness(False, habits)
    if names := _on_bounds(np.array(record["x"]), space):
        shown = ", ".join(names[:5]) + (", …" if len(names) > 5 else "")
        advice.append(f"The solution lies on a bound of {shown}. If you can, widen that range.")
    unclear = 0
    for runner_up in record["runners_up"]:
        low, high = runner_up["behind"]["confidence_interval"]
        unclear += low is None or low < 0 < high
    if unclear:
        advice.append(
            f"The budget was too small to tell {unclear} of the runners-up from the solution. If "
            "a difference within their intervals matters, raise the budget."
        )
    return advice


def _on_bounds(genome: np.ndarray, space: Space) -> list[str]:
    names = []
    for name, variable, genes in space.parts:
        if isinstance(variable, Real) and variable.low < variable.high:
            scale = np.log if variable.log else np.asarray
            low, high = scale(variable.bounds)
            values, margin = scale(genome[genes]), 0.002 * (high - low)
        elif isinstance(variable, Integer) and variable.high - variable.low > 1:
            (low, high), values, margin = variable.bounds, genome[genes], 0
        else:
            continue
        if min(values.min() - low, high - values.max()) <= margin:
            names.append(name or "x")
    return names
