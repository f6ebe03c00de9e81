"""Published and independently computed values, each with its source, as pytest cases."""

import json
from dataclasses import dataclass
from pathlib import Path

import pytest

from pricing_core import Contract, Model, methods_for
from pricing_core.registry import build_contract, build_model


@dataclass(frozen=True)
class Reference:
    source: str
    model: Model
    contract: Contract
    quantity: str
    value: float
    uncertainty: float


def _read(case):
    model, contract = dict(case["model"]), dict(case["contract"])
    pair = {
        "model": build_model(model.pop("name"), model),
        "contract": build_contract(contract.pop("name"), contract),
    }
    return Reference(**case | pair)


REFERENCES = [
    _read(case) for case in json.loads((Path(__file__).parent / "data/references.json").read_text())
]


def cases_for(method, keep=lambda case: True):
    """Every case that `method` prices, for `pytest.mark.parametrize`."""
    return [
        pytest.param(case, id=f"{i}-{case.model.name}-{case.contract.name}-{case.quantity}")
        for i, case in enumerate(REFERENCES)
        if method in methods_for(case.model, case.contract) and keep(case)
    ]
