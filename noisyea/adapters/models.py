"""Model files: Python that defines ``simulate``, or TOML that describes a program."""

import contextlib
import difflib
import sys
import tomllib
import traceback
import types
import warnings
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from noisyea.checks import brief, suggest
from noisyea.errors import ArgumentError, NoisyEAError, NoisyEAWarning
from noisyea.running.command import Command
from noisyea.running.decoding import decode
from noisyea.running.outputs import AtLeast, AtMost
from noisyea.running.simulator import user_traceback
from noisyea.space.layout import KINDS

_LARGEST_FILE = 16 * 2**20
_SHARED = ("space", "alternatives", "direction", "budget", "constraints", "x0")
# Names such as timeout or delta are left out, since a Python model may well use them for itself.
_PYTHON_NAMES = ("simulate", *_SHARED, "feasible", "vectorized", "algorithm", "procedure")
_TOML_KEYS = ("command", *_SHARED, "on_error", "retries", "timeout", "delta", "p_star")
_LIMITS = {"at_most": AtMost, "at_least": AtLeast}


def read_model(path: Path) -> dict[str, Any]:
    """Return a model's ``simulate``, its ``space`` or ``alternatives``, and its settings."""
    if not path.is_file():
        raise ArgumentError(f"There is no model file {path}. Check the path, or run: noisyea init")
    if path.suffix.lower() not in (".py", ".toml"):
        raise ArgumentError(f"{path} is no model: its name must end in .py or .toml.")
    if path.stat().st_size > _LARGEST_FILE:
        raise ArgumentError(f"{path} is larger than {_LARGEST_FILE >> 20} MB. Is it a model?")
    model = _read_python(path) if path.suffix.lower() == ".py" else _read_toml(path)
    if ("space" in model) == ("alternatives" in model):
        raise ArgumentError(
            f"{path} must define either space (the variables to search) or alternatives (a list to "
            f"choose from), but it defines {'both' if 'space' in model else 'neither'}."
        )
    return model


@contextlib.contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turn an exception from the model's own code into an error that shows the user's lines."""
    try:
        yield
    except (Exception, SystemExit) as error:
        files = [frame.filename for frame in traceback.extract_tb(error.__traceback__)]
        if str(path.absolute()) not in files and not isinstance(error, SyntaxError):
            raise
        shown = user_traceback(error)
        if isinstance(error, NoisyEAError):
            shown = shown.replace(f"noisyea.errors.{type(error).__name__}: ", "")
        raise ArgumentError(f"The model {path} failed:\n{shown}") from None


def _read_python(path: Path) -> dict[str, Any]:
    import cloudpickle

    module = types.ModuleType("_noisyea_model")
    module.__file__ = str(path.absolute())
    sys.modules[module.__name__] = module  # Dataclasses look their module up.
    cloudpickle.register_pickle_by_value(module)  # Workers cannot import it.
    sys.path.insert(0, str(path.absolute().parent))
    source = path.read_bytes()
    if b"\0" in source:  # UTF-16, which Python itself does not read.
        source = decode(source, str(path)).encode()
    with blaming(path):
        exec(compile(source, module.__file__, "exec"), vars(module))
    names = vars(module)
    unknown = {name.lower(): name for name in names if name not in _PYTHON_NAMES}
    for wanted in (name for name in _PYTHON_NAMES if name not in names):
        for near in difflib.get_close_matches(wanted, unknown, n=1, cutoff=0.86):
            message = (
                f"{path} defines {unknown[near]!r}, which is not used. Did you mean {wanted!r}?"
            )
            warnings.warn(message, NoisyEAWarning, stacklevel=2)
    if "simulate" not in names:
        raise ArgumentError(f"{path} must define a function simulate(x, rng).")
    return {name: names[name] for name in _PYTHON_NAMES if names.get(name) is not None}


def _read_toml(path: Path) -> dict[str, Any]:
    text = decode(path.read_bytes(), str(path))
    try:
        return parse_toml(text, path.absolute().parent)
    except ArgumentError as error:
        raise ArgumentError(f"{path}: {error}") from None


def parse_toml(text: str, folder: Path) -> dict[str, Any]:
    """Return the model that `text` describes, with its program looked for in `folder`."""
    try:
        model = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"))
    except (ValueError, RecursionError) as error:
        hint = " Put a path with backslashes in 'single quotes'." if "\\" in text else ""
        hint += " Use straight quotes, not curly ones." if set(text) & set("“”‘’") else ""
        hint += " Replace its no-break spaces with plain ones." if "\xa0" in text else ""
        raise ArgumentError(f"This is not valid TOML: {error}.{hint}") from None
    _check_keys(model, _TOML_KEYS, "The model")
    if "command" not in model:
        raise ArgumentError(
            'The key "command" is missing. Put it above the first [table], such as '
            'command = "./sim --stock {stock} --seed {seed}".'
        )
    model["simulate"] = Command(model.pop("command"), folder=folder)
    for key, build in [("space", _variable), ("constraints", _limit)]:
        if key in model:
            entries = _table(model[key], key).items()
            model[key] = {name: build(entry, f"{key}.{name}") for name, entry in entries}
    return model


def _variable(entry: Any, where: str) -> Any:
    fields = dict(_table(entry, where))
    _check_keys(fields, ("type", "low", "high", "size", "log", "choices"), where)
    kind = str(fields.pop("type", "")).lower()
    if kind not in KINDS:
        problem = f"has the unknown type {brief(kind)}" if kind else "needs a type"
        raise ArgumentError(f"{where} {problem}. {suggest(kind, KINDS)}")
    try:
        return KINDS[kind](**fields)
    except ArgumentError as error:
        raise ArgumentError(f"{where}: {error}") from None


def _limit(entry: Any, where: str) -> Any:
    _check_keys(_table(entry, where), _LIMITS, where)
    if len(entry) != 1:
        raise ArgumentError(
            f"{where} needs either at_most or at_least, such as {{at_most = 0.05}}."
        )
    ((side, limit),) = entry.items()
    return _LIMITS[side](limit)


def _table(value: Any, where: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        is_misplaced = where.rpartition(".")[2] in _TOML_KEYS and "." in where
        hint = " Settings go above the first [table]." if is_misplaced else ""
        raise ArgumentError(f"{where} must be a table, [{where}], not {brief(value)}.{hint}")
    return value


def _check_keys(table: dict[str, Any], known: Collection[str], where: str) -> None:
    for key in table:
        if key not in known:
            hint = "Move it above the first [table]." if key in _TOML_KEYS else suggest(key, known)
            hint = "Did you mean 'space'?" if key == "variables" else hint
            raise ArgumentError(f"{where} has the unknown key {brief(key)}. {hint}")
