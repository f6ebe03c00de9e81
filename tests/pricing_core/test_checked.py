"""Rules written under `from __future__ import annotations`, which leaves only their text."""

import sys
from types import ModuleType

import cloudpickle
import pytest

from pricing_core import InputError

HEADER = """\
from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from pricing_core import Model
"""
CAPPED = """
from pricing_core.rules import Number

@dataclass(frozen=True, kw_only=True)
class Capped(Model):
    level: Level

    def diffusion(self, time, spot):
        return self.level * spot

Level = Annotated[float, Number(0, 0.5)]
"""
MARKET = {"spot": 100, "rate": 0}


@pytest.fixture
def module(monkeypatch):
    def written(name, text):
        made = ModuleType(name)
        monkeypatch.setitem(sys.modules, name, made)
        exec(HEADER + text, vars(made))
        return made

    return written


def assert_capped(cls):
    assert cls(level=0.5, **MARKET).level == 0.5
    with pytest.raises(InputError, match=r"level is 0.6, above the limit of 0.5"):
        cls(level=0.6, **MARKET)


def test_an_inherited_rule_is_read_in_the_module_that_wrote_it(module):
    module("parents", CAPPED)
    text = "import parents\nLevel = float\n@dataclass(frozen=True, kw_only=True)\n"
    assert_capped(module("heirs", text + "class Heir(parents.Capped): pass").Heir)


def test_a_rule_is_found_for_a_class_that_is_in_no_module():
    namespace = {"__name__": "__main__"}
    exec(HEADER + CAPPED, namespace)
    assert_capped(namespace["Capped"])


def test_a_rule_travels_with_its_class(module):
    capped = module("parents", CAPPED).Capped
    capped.parameters()
    sent = cloudpickle.loads(cloudpickle.dumps(capped.__dataclass_fields__["level"]))
    assert sent.type.__metadata__[0].high == 0.5


def test_a_name_that_cannot_be_found_is_said_and_costs_no_other_rule(module):
    text = CAPPED.replace("level: Level", "level: Annotated[Real, Number(0, 0.5)]")
    capped = module("hidden", text + "if TYPE_CHECKING:\n    from numbers import Real").Capped
    with pytest.warns(UserWarning, match=r"Capped.level is annotated with Real.*not checked"):
        assert_capped(capped)
