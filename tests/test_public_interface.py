"""Every name, argument and flag of a release is still there.

A line of the data is `$ command --flag`, a dotted name, or a dotted name with one `(argument)`.
"""

import dataclasses
import inspect
from importlib import import_module
from itertools import groupby
from pathlib import Path

import pytest
from typer.main import get_command

from surrogate.cli.app import app

LINES = (Path(__file__).parent / "data/released_interface.txt").read_text().splitlines()
FIELD = object()


def resolve(dotted):
    package, *names = dotted.split(".")
    found = import_module(package)
    for name in names:
        if inspect.ismodule(found) and not hasattr(found, name):
            import_module(f"{found.__name__}.{name}")
        found = FIELD if is_bare_field(found, name) else getattr(found, name)
    return found


def is_bare_field(owner, name):
    """A field with no default is an attribute of every instance, and not of the class."""
    fields = [f.name for f in dataclasses.fields(owner)] if dataclasses.is_dataclass(owner) else []
    declared = [
        *fields,
        *getattr(owner, "model_fields", ()),
        *getattr(owner, "__annotations__", ()),
    ]
    return name in declared and not hasattr(owner, name)


def is_there(line):
    if line.startswith("$"):
        _, command, flag = line.split()
        return any(flag in option.opts for option in get_command(app).commands[command].params)
    dotted, _, argument = line.removesuffix(")").partition("(")
    try:
        found = resolve(dotted)
    except (AttributeError, ImportError):
        return False
    return not argument or argument in inspect.signature(found).parameters


def owner(line):
    return line.split()[1] if line.startswith("$") else line.partition(".")[0]


@pytest.mark.parametrize(
    "lines", [pytest.param(list(lines), id=name) for name, lines in groupby(LINES, owner)]
)
def test_what_was_released_is_still_there(lines):
    assert [line for line in lines if not is_there(line)] == []


@pytest.mark.parametrize(
    "line",
    ["$ run --fast", "solvers.Trinomial", "pricing_core.Vanilla(colour)", "surrogate.Box.size_"],
)
def test_what_was_never_released_is_noticed(line):
    assert not is_there(line)
