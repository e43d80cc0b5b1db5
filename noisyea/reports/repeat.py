"""The command or the call that repeats a run."""

import ast
import shlex
from typing import Any

import noisyea
from noisyea import ranking
from noisyea.results import Result, SelectionResult
from noisyea.space.labels import label

_LONGEST_LITERAL = 400


def repetition(result: Result | SelectionResult) -> str:
    """Return the shell command that began the run, or else a call in the user's own names."""
    if command := result._origin["command"]:
        return shlex.join(command)
    options = {name: repr(value) for name, value in result._origin["options"].items()}
    if isinstance(result, Result):
        function, second = result.direction, "space"
        options["algorithm"] = _source(result.algorithm) or "algorithm"
        if result.x0 is not None:
            options["x0"] = _source(_literal(result.x0)) or "x0"
        if "feasible" in options:
            options["feasible"] = "feasible"
        if result.constraints:
            options["constraints"] = "constraints"
    else:
        function, second = "select_best", "alternatives"
        options["direction"] = repr(result.direction)
        options["procedure"] = _source(result.procedure) or "procedure"
    if result.confidence_level != 0.95:
        options["confidence_level"] = repr(result.confidence_level)
    first = {"budget": result.budget, "rng": result.seed}
    keywords = [
        f"{name}={value}" for name, value in {**first, **options}.items() if value is not None
    ]
    arguments = "".join(f"    {argument},\n" for argument in ["simulate", second, *keywords])
    return f"result = ne.{function}(\n{arguments})"


def _literal(x: Any) -> str:
    if type(x) is dict:
        return "{" + ", ".join(f"{name!r}: {label(value)}" for name, value in x.items()) + "}"
    return label(x)


def _source(written: str) -> str | None:
    """Turn a repr into code, or return None if it holds more than literals and our own classes."""
    try:
        tree = ast.parse(written, mode="eval") if len(written) <= _LONGEST_LITERAL else None
    except (SyntaxError, ValueError):
        tree = None
    if tree is None:
        return None
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            if node.id not in (*dir(noisyea), *dir(ranking)):
                return None
            node.id = f"ne.{node.id}" if node.id in dir(noisyea) else f"ne.ranking.{node.id}"
    return ast.unparse(tree)
