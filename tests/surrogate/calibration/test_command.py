"""`surrogate calibrate` and `surrogate init --around`, on the chain that the project ships."""

import json
import math
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import surrogate
from pricing_core import VarianceGamma
from tests.surrogate.calibration.chains import MARKET, tidy
from tests.surrogate.trades.tables import run

CHAIN = Path(__file__).parents[3] / "experiments" / "chain.csv"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("calibration")
    options = "--fix", "mean_reversion=3", "--bound", "vol_of_vol=:2", "--start", "variance=4%"
    result = run("calibrate", CHAIN, "--model", "heston", "--out", out, "--starts=1", *options)
    assert result.status == 0, result.messages
    assert "the spot is 84.2, from the lines above the titles" in result.messages
    assert "mean_reversion  3.0 (fixed)" in result.out
    return out


def test_the_files_agree_with_each_other(folder):
    figures = json.loads((folder / "calibration.json").read_text())
    quotes, dropped = (pd.read_csv(folder / name) for name in ("quotes.csv", "dropped.csv"))
    misses = quotes["model_volatility"] - quotes["implied_volatility"]
    assert (figures["quotes"], figures["rmse"]) == (
        len(quotes),
        pytest.approx((misses**2).mean() ** 0.5),
    )
    assert dropped["reason"].value_counts().to_dict() == figures["dropped"]
    inside = quotes["model_price"].between(quotes["bid"], quotes["ask"]).mean()
    assert figures["inside_spread"] == pytest.approx(inside)
    assert figures["bounds"]["vol_of_vol"][1] == 2
    page = (folder / "calibration.html").read_text()
    assert page.count('src="data:image/png') == 2
    assert "In the money" in page


def test_a_study_around_it_holds_the_fit_and_every_quote(folder):
    result = run("init", "--around", folder / "calibration.json", "--option", "call", "--out", "-")
    box = surrogate.Study(**tomllib.loads(result.out)).box
    figures, quotes = (
        json.loads((folder / "calibration.json").read_text()),
        pd.read_csv(folder / "quotes.csv"),
    )
    assert (box.fixed["mean_reversion"], box.fixed["option"], box.fixed["exercise"]) == (
        3,
        "call",
        "american",
    )
    inside = {name: pd.Series([figures["parameters"][name]]) for name in figures["bounds"]}
    inside |= {
        "maturity": quotes["maturity"],
        "spot": 84.2 * box.fixed["strike"] / quotes["strike"],
    }
    inside["rate"] = -quotes["discount"].map(math.log) / quotes["maturity"]
    for name, values in inside.items():
        assert values.between(*box.ranges[name], inclusive="neither").all(), name


@pytest.mark.parametrize("text", ["", "[]", "{}", '{"format_version": 1, "model": "heston"}'])
def test_what_is_no_calibration_is_refused(tmp_path, text):
    (tmp_path / "c.json").write_text(text)
    result = run("init", "--around", tmp_path / "c.json", "--out", "-")
    assert (result.status, "is not a calibration" in result.messages) == (2, True)


def test_the_quotes_are_not_written_over(tmp_path):
    shutil.copy(CHAIN, tmp_path / "quotes.csv")
    result = run("calibrate", tmp_path / "quotes.csv", "--model=heston", "--out", tmp_path)
    assert (result.status, "would be lost" in result.messages) == (2, True)


def test_a_box_is_narrowed_until_each_vertex_is_a_model(tmp_path):
    model = VarianceGamma(volatility=0.5, gamma_variance=0.9, gamma_drift=0.3, **MARKET)
    found = surrogate.calibrate(tidy(model, days=[365]), model, starts=1)
    (tmp_path / "c.json").write_text(json.dumps(found.figures))
    text = run("init", "--around", tmp_path / "c.json", "--out", "-").out
    box = surrogate.Study(**tomllib.loads(text)).box
    assert box.build(box.named(box.high))[0].gamma_variance > 1
