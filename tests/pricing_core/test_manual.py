"""The manual's tables of parameters and of methods say what the code does."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from pricing_core import Asian, Autocallable, Basket, Cliquet, ForwardStart, Rainbow, methods_for
from pricing_core.registry import CONTRACTS, MODELS
from tests.pricing_core.examples import EXOTICS, ONE_ASSET_MODELS, PUT, TERMINAL, TWO_ASSETS

PAGE = (Path(__file__).parents[2] / "docs/models-and-contracts.md").read_text(encoding="utf-8")
LETTERS = {
    "formula": "F",
    "finite_difference": "G",
    "monte_carlo": "M",
    "binomial": "T",
    "integral": "I",
}
TERMS = {"option": "put", "strike": 100, "maturity": 1}
BASKET = Basket(**TERMS, weight=[0.5, 0.5])
LEVELS = {"autocall_level": 1, "coupon_level": 0.7, "protection_level": 0.6, "coupon": 0.02}
NOTE = Autocallable(notional=100, initial=100, maturity=1, observation_count=4, **LEVELS)
ROWS = {
    "`Vanilla`, European": PUT,
    "`Vanilla`, early exercise": replace(PUT, exercise="american"),
    **{f"`{type(c).__name__}`": c for c in (*TERMINAL[2:], *EXOTICS) if c.name != "asian"},
    "`Asian`, arithmetic": Asian(**TERMS, fixings=4),
    "`Asian`, geometric": Asian(**TERMS, fixings=4, average="geometric"),
    "`Autocallable`": NOTE,
    "`ForwardStart`": ForwardStart(option="put", start=0.5, maturity=1),
    "`Cliquet`": Cliquet(notional=100, reset_count=4, maturity=1),
    "`Autocallable`, worst of": replace(NOTE, initial=[100, 100]),
    "`Basket`, exchange": replace(BASKET, strike=0, weight=[1, -1]),
    "`Basket`, any other": BASKET,
    "`Rainbow`, European": Rainbow(**TERMS, on="best"),
    "`Rainbow`, early exercise": Rainbow(**TERMS, on="best", exercise="american"),
}
COLUMNS = {
    **{f"`{type(model).__name__}`": model for model in ONE_ASSET_MODELS},
    **{
        f"{count} assets": replace(TWO_ASSETS, spot=[100] * count, volatility=0.2, dividend_yield=0)
        for count in (2, 3, 4)
    },
}


def tables_under(heading):
    section = PAGE.split(f"## {heading}\n")[1].split("\n## ")[0]
    for block in re.findall(r"(?m)(?:^\|.*\n)+", section):
        header, _, *rows = (
            [c.strip() for c in line.split("|")[1:-1]] for line in block.splitlines()
        )
        yield header, rows


def letters(model, contract):
    if contract.name == "basket":
        extra = [float(bool(contract.strike))] * (len(model.spots) - 2)
        contract = replace(contract, weight=[*contract.weight, *extra])
    if contract.name == "autocallable":
        contract = replace(contract, initial=model.spots)
    return " ".join(LETTERS[method] for method in methods_for(model, contract))


def test_the_table_of_methods_is_true_and_whole():
    stated = {
        (row[0], column): cell
        for header, rows in tables_under("Which method prices which")
        for row in rows
        for column, cell in zip(header[1:], row[1:], strict=True)
    }
    assert stated == {
        (row, column): letters(model, contract)
        for row, contract in ROWS.items()
        for column, model in COLUMNS.items()
        if (contract.name in ("basket", "rainbow") or "worst of" in row) == (len(model.spots) > 1)
    }


@pytest.mark.parametrize(("heading", "classes"), [("Models", MODELS), ("Contracts", CONTRACTS)])
def test_every_class_and_parameter_is_in_the_manual(heading, classes):
    section = PAGE.split(f"## {heading}\n")[1].split("\n## ")[0]
    for name, cls in classes.items():
        for word in (cls.__name__, *cls.parameters()) if cls.family == name else ():
            assert re.search(f"`{word}[`=]", section), word
