"""Parquet files and JSON records are read like any other table."""

import io
import json
import sys

import pandas as pd
import pytest

import surrogate
from pricing_core import InputError
from tests.surrogate.calibration import chains
from tests.surrogate.trades.tables import CLEAN, PAIRS, TODAY, read, save

FRAME = pd.read_csv(io.StringIO(CLEAN), dtype={"id": str})
DATED = FRAME.assign(maturity=pd.to_datetime(["2027-03-18", "2028-01-04"]))


@pytest.mark.parametrize("frame", [FRAME, DATED, FRAME.set_index("option"), FRAME.set_axis([7, 3])])
def test_parquet_gives_the_same_trades(tmp_path, frame):
    pytest.importorskip("pyarrow")
    assert read(save(tmp_path, frame.to_parquet(), "t.parquet"), valuation_date=TODAY) == PAIRS


def test_single_precision_in_parquet_is_read_as_it_was_typed(tmp_path):
    pytest.importorskip("pyarrow")
    narrow = FRAME.astype({"rate": "float32", "volatility": "float32"})
    assert read(save(tmp_path, narrow.to_parquet(), "t.parquet")) == PAIRS


def test_parquet_that_cannot_be_read_names_the_remedy(tmp_path, monkeypatch):
    pytest.importorskip("pyarrow")
    path = save(tmp_path, FRAME.to_parquet()[:-40], "t.parquet")
    with pytest.raises(InputError, match=r"damaged.*save it again"):
        read(path)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"option-surrogates\[parquet\]"):
        read(path)


@pytest.mark.parametrize(
    "text",
    [
        FRAME.to_json(orient="records"),
        FRAME.to_json(orient="records", lines=True),
        DATED.to_json(orient="records", date_format="iso", indent=2),
        FRAME.assign(maturity=[1805328000000, 1830556800000]).to_json(orient="records"),
        f'{{"count": 2, "result": {FRAME.to_json(orient="records")}}}',
    ],
    ids=["list", "lines", "iso", "epochs", "wrapped"],
)
def test_json_records_give_the_same_trades(tmp_path, text):
    assert read(save(tmp_path, text, "t.json"), valuation_date=TODAY) == PAIRS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FRAME.to_json(), "not a list of records"),
        ('[{"spot": 1},', "not valid JSON"),
        ('{"a": [{"spot": 1}], "b": [{"spot": 2}]}', "several lists"),
    ],
)
def test_other_json_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(save(tmp_path, text, "t.json"))


def test_a_chain_in_json_has_its_sides_and_its_spot_outside_the_records(tmp_path):
    def side(letter):
        own = (o for o in chains.options() if o.side == letter)
        return [
            {"strike": o.strike, "expiry": str(o.expiry), "quote": {"bid": o.bid, "ask": o.ask}}
            for o in own
        ]

    chain = {"spot": 47, "date": str(chains.TODAY), "calls": side("C"), "puts": side("P")}
    path = save(tmp_path, json.dumps(chain), "chain.json")
    assert surrogate.calibrate(path, "heston", fixed=chains.TRUE).rmse < 1e-8
