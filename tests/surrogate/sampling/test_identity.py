"""An edit to a user's code is never answered with old prices, and nothing else is taken for one."""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from typing import Annotated

import numpy as np
import pytest

from pricing_core import InputError, Model, registry
from surrogate import Study, sample
from surrogate.runs.identity.fingerprint import Fingerprint
from surrogate.sampling.identity import Identity
from tests.surrogate.examples import assert_same_prices, put_study, wave_study, written

CELL = '''\
import enum
import functools
import threading
from dataclasses import dataclass, field

import numba
import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.stats import norm

import smiles
from pricing_core import Model

FLOOR, _CAP = 0.01, 2.01
WEIGHTS = {"near": 1.01, "far": [1.02, {3: 1.03}]}
KNOTS = np.linspace(0, 1.04, 5000)
CURVE = pd.Series([1.05, 1.0], index=["1y", "2y"])
SPLINE = CubicSpline([0, 1, 2], [1, 1.06, 1])
WORDS = {"alpha", "beta", "gamma", "delta"}
STEPS = [functools.partial(max, step, 1.07) for step in range(100)]
GUARD = threading.Lock()
OVERRIDES = {}
UNUSED = 9.01


class Side(enum.Enum):
    BID = 1.08
    ASK = 2


SIDES = {Side.BID, Side.ASK}


class Bump:
    __slots__ = ("_size",)

    def __init__(self, size):
        self._size = size


BUMP = Bump(1.09)


def scaled(factor):
    return lambda x: factor * x


stretch = scaled(1.11)


@functools.lru_cache
def term(n, base=1.12, *, shift=1.13):
    return term(n - 1) if n else base + shift


@numba.njit
def squash(x):
    return x * 1.14


def extras():
    from wings import wing

    with GUARD:
        try:
            known = "alpha" in WORDS and "x" not in {"one", "two", "three"}
        except KeyError:
            pass
    rest = [KNOTS, CURVE, SPLINE, WEIGHTS, STEPS, SIDES, BUMP, norm, squash, known, OVERRIDES]
    return [min(FLOOR, _CAP) for _ in rest], stretch(term(2)), smiles.smile(1), wing()


class Base(Model):
    DECAY = 1.15

    @property
    def height(self):
        return 0.2

    @functools.cached_property
    def width(self):
        return 1.16

    @staticmethod
    def tilt():
        return np.clip(1.17, a_min=0, a_max=2)


@dataclass(frozen=True, kw_only=True)
class Cell(Base):
    """A model."""

    spare: float = 1.18
    shape: object = field(default=lambda x: x * 1.19)

    def diffusion(self, time, spot):
        """The equation."""
        return self.height * spot if time >= 0 else extras()
'''
HELPERS = {
    "smiles": "SKEW = 1.21\ndef smile(x):\n    return SKEW * x\ndef other():\n    return 9.02\n",
    "wings": "def wing():\n    return 1.22\n",
}
NUMBERS = ["0.01", "2.01", "0.2", *(f"1.{n:02}" for n in range(1, 23) if n % 10)]
EDITS = [(number, f"{number}5") for number in NUMBERS] + [
    ("height * spot", "height + spot"),
    ("time >= 0", "time > 0"),
    ("a_min=0, a_max=2", "a_max=0, a_min=2"),
    ("np.clip", "np.interp"),
    ('"2y"', '"3y"'),
    ('"delta"', '"vega"'),
    ('"three"', '"four"'),
    ("OVERRIDES = {}", "OVERRIDES = {'near': 2}"),
    ("def smile(x)", "def smile(x=1)"),
    ("def squash(x)", "def squash(x=1)"),
    ("KeyError", "ValueError"),
    ("import norm", "import cauchy as norm"),
    ("    DECAY", "    time_dependent = False\n    DECAY"),
]
NO_EDITS = [
    ("import enum", "# A comment.\n\n\nimport enum"),
    ("        try:\n", "        # Why.\n\n        try:\n"),
    ("(1.17, a_min=0, a_max=2)", "(\n1.17,\na_min=0,\na_max=2,\n)"),
    ('        """The equation."""\n', ""),
    ("A model.", "Our model."),
    ("import numpy as np", "np = __import__('numpy')"),
    ("9.01", "9.5"),
    ("9.02", "9.5"),
]


@pytest.fixture
def cell(tmp_path, monkeypatch):
    """The class of a cell that is run with an edit. As in a notebook, no file holds its source."""
    monkeypatch.setattr(registry, "MODELS", dict(registry.MODELS))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for name, text in HELPERS.items():
        written(tmp_path, text, f"{name}.py")
    monkeypatch.syspath_prepend(tmp_path)

    def run(old="", new=""):
        assert not old or sum(text.count(old) for text in (CELL, *HELPERS.values())) == 1
        for name, text in HELPERS.items():
            written(tmp_path, text.replace(old, new), f"{name}.py")
            sys.modules.pop(name, None)
        namespace = {"__name__": "__main__"}
        exec(CELL.replace(old, new), namespace)
        return namespace["Cell"]

    yield run
    for name in HELPERS:
        sys.modules.pop(name, None)


def identity(cls):
    return Identity(wave_study(lambda x, y: cls))


def difference(stored, wanted):
    return wanted.match([json.loads(stored.to_json())])


@pytest.mark.parametrize(("old", "new"), EDITS)
def test_an_edit_anywhere_in_reach_is_noticed(cell, old, new):
    before, after = identity(cell()), identity(cell(old, new))
    assert "has changed" in difference(before, after)
    assert "has changed" in difference(after, before)


@pytest.mark.parametrize(("old", "new"), NO_EDITS)
def test_comments_layout_and_code_out_of_reach_are_no_edit(cell, old, new):
    assert difference(identity(cell()), identity(cell(old, new))) is None


def test_the_fingerprint_is_the_same_in_any_process(cell, tmp_path):
    show = f"from {Fingerprint.__module__} import Fingerprint as F; print(F(Cell).digests)"
    command = [sys.executable, written(tmp_path, CELL + show, "script.py")]
    assert not Fingerprint(cell()).opaque
    here = f"{Fingerprint(cell()).digests}\n"
    for seed in ("1", "2"):
        environment = os.environ | {"PYTHONHASHSEED": seed}
        assert subprocess.check_output(command, env=environment, text=True) == here


def test_an_edited_class_is_refused_and_then_priced_afresh(cell, tmp_path):
    def study(*edit):
        return Study(
            model={"name": cell(*edit), "spot": {"low": 90, "high": 110}, "rate": 0},
            contract=put_study().contract,
            design={"samples": 3, "calibration": 0, "validation": 0},
            monte_carlo={"enabled": False},
        )

    out = tmp_path / "out"
    first = sample(study(), out)
    assert sample(study(), out, force=True)["fd_seconds"].equals(first["fd_seconds"])
    with pytest.raises(InputError, match=r"code of cell has changed, at .*height.*--force"):
        sample(study("0.2", "0.4"), out)
    edited = sample(study("0.2", "0.4"), out, force=True)
    black_scholes = put_study(model={"rate": 0, "volatility": 0.4, "spot": study().model["spot"]})
    exact = sample(black_scholes.replace(design=study().design, monte_carlo={"enabled": False}))
    np.testing.assert_allclose(edited["fd_price"], exact["formula_price"], atol=1e-3)


def test_what_a_class_inherits_from_another_release_is_no_edit(cell, monkeypatch):
    def of_the_class():
        model = {"name": cell(), "spot": {"low": 90, "high": 110}, "rate": 0}
        return Identity(Study(model=model, contract=put_study().contract))

    before, spot = of_the_class(), Model.__dataclass_fields__["spot"]
    monkeypatch.setattr(spot, "type", Annotated[spot.type, "as a later release might add"])
    assert of_the_class().to_json() != before.to_json()
    assert difference(before, of_the_class()) is None


def test_state_that_cannot_be_read_is_said_and_force_prices_it_again(tmp_path):
    with closing(sqlite3.connect(":memory:", check_same_thread=False)) as market:
        market.execute("create table quotes as select 1 as level")
        study = wave_study(lambda x, y: market.execute("select level from quotes").fetchone()[0])
        sample(study, tmp_path, workers=1)
        market.execute("update quotes set level = 2")
        with pytest.warns(UserWarning, match="market in the code of the pricer cannot be read"):
            sample(study, tmp_path)
        assert set(sample(study, tmp_path, workers=1, force=True)["function_price"].values) == {2}


class Busy:
    """It keeps a log, a count and a cache beside its settings."""

    def __init__(self, scale):
        self._settings, self.log, self.count, self.cache = {"scale": scale}, [], 0, {}

    def __call__(self, x, y):
        self.log.append(x)
        self.count += 1
        self._settings["last"] = x
        return self.cache.setdefault((x, y), self._settings["scale"] * x)


def test_what_pricing_itself_changes_is_no_edit_and_hides_none(tmp_path):
    used = Busy(2)
    first = sample(wave_study(used), tmp_path, workers=1)
    for pricer in (used, Busy(2), used):
        assert_same_prices(sample(wave_study(pricer), tmp_path), first)
    assert used.count == 140
    with pytest.raises(InputError, match=r"has changed, at _settings\.scale"):
        sample(wave_study(Busy(3)), tmp_path)
