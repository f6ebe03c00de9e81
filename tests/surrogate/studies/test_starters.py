"""`surrogate init`."""

import re
import tomllib
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pytest

from pricing_core import Model, methods_for
from pricing_core.registry import CONTRACTS, MODELS
from pricing_core.rules import Number
from surrogate import Study
from surrogate.studies.starters import starter_study
from tests.surrogate.trades.tables import run

BUILT_IN = [
    [name for name, cls in table.items() if cls.family == name] for table in (MODELS, CONTRACTS)
]


@pytest.mark.parametrize("model", BUILT_IN[0])
@pytest.mark.parametrize("contract", BUILT_IN[1])
def test_every_pair_has_a_study_that_can_be_priced_at_its_corners(model, contract):
    text = starter_study(model, contract)
    study = Study(**tomllib.loads(text))
    box = study.box
    assert (box.model, box.contract) == (model, contract)
    assert "placeholder" not in text
    for corner in box.scale(np.random.default_rng(0).integers(2, size=(8, len(box.inputs)))):
        assert study.train_on in methods_for(*box.build(box.named(corner)))


@pytest.mark.parametrize(
    ("model", "contract"),
    [("heston_hull_white", "barrier"), ("black_scholes", "asian"), ("heston", "digital")],
)
def test_the_commented_settings_are_valid_too(model, contract):
    text = re.sub(r"(?m)^# (\w+ = )", r"\1", starter_study(model, contract))
    assert Study(**tomllib.loads(text)).surrogate.target_error > 0


@pytest.mark.parametrize("exercise", ["american", "bermudan"])
def test_the_command_writes_a_file_and_replaces_none_unasked(tmp_path, exercise):
    arguments = (
        "init",
        "--model",
        "Black-Scholes",
        "--exercise",
        exercise,
        "--out",
        tmp_path / "a.toml",
    )
    assert run(*arguments).status == 0
    assert Study.from_toml(tmp_path / "a.toml").box.example()[1].exercise == exercise
    assert run(*arguments, "--option", "call").status == 2
    assert Study.from_toml(tmp_path / "a.toml").box.fixed["option"] == "put"
    assert run(*arguments, "--option", "call", "--force").status == 0
    assert Study.from_toml(tmp_path / "a.toml").box.fixed["option"] == "call"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--model hestn", "did you mean 'heston'"),
        ("--exercise amercan", "did you mean 'american'"),
        ("--contract asian --exercise american", "asian has no exercise"),
    ],
)
def test_a_bad_choice_is_named(arguments, message):
    result = run("init", "--out", "-", *arguments.split())
    assert (result.status, result.out) == (2, "")
    assert message in result.messages


def test_a_users_own_model_gets_values_that_it_accepts(monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class Smile(Model):
        level: Annotated[float, Number(0, 0.5)]
        side: Literal["left", "right"]
        exponent: Annotated[float, Number(2)]
        skew: float = -0.1

        def diffusion(self, time, spot):
            return self.level * spot

    monkeypatch.setitem(MODELS, "smile", Smile)
    model, _ = Study(**tomllib.loads(starter_study("smile", "vanilla"))).box.example()
    assert (model.level, model.side, model.exponent, model.skew) == (0.25, "left", 3, -0.1)
