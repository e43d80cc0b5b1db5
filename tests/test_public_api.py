"""Pins what users may rely on. After an addition: python tests/test_public_api.py."""

import dataclasses
import importlib
import inspect
import sys
from pathlib import Path

import typer

from noisyea.cli import app

PINNED = Path(__file__).with_name("public_api.txt")
MODULES = ["", ".ranking", ".ranking.constants", ".plots", ".evolution.nats", ".adapters.deap"]
MODULES += [".adapters.simopt"] if sys.version_info < (3, 14) else []


def signature(function):
    """Return the names, kinds and order of the parameters, and the plain defaults."""
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        default = parameter.default
        is_plain = default is parameter.empty or isinstance(default, int | float | str | None)
        if parameter.name != "self" and not parameter.name.startswith("_"):
            parameters.append(
                parameter.replace(
                    annotation=parameter.empty, default=default if is_plain else Ellipsis
                )
            )
    return str(inspect.Signature(parameters))


def describe(name, value):
    if inspect.isclass(value) and issubclass(value, BaseException):
        yield f"{name}: {', '.join(base.__name__ for base in value.__bases__)}"
    elif inspect.isclass(value):
        fields = (
            {f.name for f in dataclasses.fields(value)}
            if dataclasses.is_dataclass(value)
            else set()
        )
        yield name if name.endswith(".NoisyEASolver") else f"{name}{signature(value)}"
        ours = [base for base in value.__mro__ if base.__module__.startswith("noisyea")]
        for member in sorted(
            {key for base in ours for key in vars(base) if key[0] != "_"} - fields
        ):
            method = getattr(value, member)
            yield f"{name}.{member}{signature(method) if inspect.isfunction(method) else ''}"
    else:
        yield f"{name}{signature(value) if callable(value) else ''}"


def surface():
    for module in (importlib.import_module(f"noisyea{name}") for name in MODULES):
        for name in sorted(module.__all__):
            yield from describe(f"{module.__name__}.{name}", getattr(module, name))
    for name, command in sorted(typer.main.get_command(app).commands.items()):
        flags = [flag for p in command.params for flag in [*p.opts, *p.secondary_opts]]
        yield " ".join(["noisyea", name, *flags])


def test_the_public_names_signatures_and_flags_are_the_pinned_ones():
    pinned = PINNED.read_text(encoding="utf-8").splitlines()
    expected = [line for line in pinned if ".adapters.simopt" in MODULES or ".simopt." not in line]
    assert list(surface()) == expected


def test_the_reference_covers_every_public_name():
    reference = (Path(__file__).parents[1] / "docs" / "reference.md").read_text(encoding="utf-8")
    documented = []
    for line in reference.splitlines():
        if line.startswith("::: "):
            module, _, name = line[4:].rpartition(".")
            if module.removeprefix("noisyea") in MODULES:
                documented.append(getattr(importlib.import_module(module), name))
    for module in (importlib.import_module(f"noisyea{name}") for name in MODULES):
        values = {name: getattr(module, name) for name in module.__all__}
        ours = {n: v for n, v in values.items() if callable(v) and v.__module__[:7] == "noisyea"}
        assert [name for name, value in ours.items() if value not in documented] == []


if __name__ == "__main__":
    PINNED.write_text("\n".join(surface()) + "\n", encoding="utf-8")
