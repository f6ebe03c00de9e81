"""`surrogate compare`."""

from dataclasses import replace

import pytest

from pricing_core import Formula, Quote
from surrogate.pricing.labelling import Label
from surrogate.trades.comparison import Compared
from tests.surrogate.trades.tables import CLEAN, PAIRS, rows_of, run, save


def compare(path, *arguments):
    return run("compare", path, "--paths", 20_000, *arguments)


@pytest.fixture
def _wrong_heston_formula(monkeypatch):
    right = Formula.price

    def wrong(self, model, contract):
        quote = right(self, model, contract)
        return replace(quote, price=quote.price + 0.02 * (model.name == "heston"))

    monkeypatch.setattr(Formula, "price", wrong)


def test_each_row_has_every_method_that_applies(tmp_path):
    result = compare(save(tmp_path, CLEAN), "--format", "csv")
    exact = [Formula().price(*pair).price for pair in PAIRS]
    assert result.status == 0
    assert result.column("id") == ["007", "008"]
    assert result.column("formula_price", float) == exact
    assert result.column("fd_price", float) == pytest.approx(exact, rel=2e-4)
    assert result.column("mc_price", float) == pytest.approx(exact, rel=2e-2)
    assert result.column("binomial_price", float) == [pytest.approx(exact[0], rel=2e-3), None]
    assert min(result.column("mc_error", float) + result.column("mc_seconds", float)) > 0


@pytest.mark.usefixtures("_wrong_heston_formula")
def test_a_wrong_price_is_flagged(tmp_path):
    result = compare(save(tmp_path, rows_of(id=["[red]\x1b[2J", "008"])))
    flagged = [line for line in result.out.splitlines() if "DISAGREES" in line]
    assert result.status == 1
    assert len(flagged) == 2
    assert "row 3: formula and fd disagree by 0.02" in result.out.replace("0.019", "0.02")
    assert "[red] [2J" in result.out


def test_the_page_escapes_the_users_text_and_lists_bad_rows(tmp_path):
    rows = rows_of(id=["<script>", "x"], variance=["", "<b>"], **{"<i>": ["", ""]})
    result = compare(save(tmp_path, rows), "--out", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert (result.status, result.out) == (1, "")
    assert "1 of 2 trades flagged" in page
    assert "row 3: variance is" in page
    for tag in ("script", "b", "i"):
        assert f"&lt;{tag}&gt;" in page
        assert f"<{tag}>" not in page


def test_a_format_that_contradicts_the_file_is_refused(tmp_path):
    result = compare(save(tmp_path, CLEAN), "--format", "html", "--out", tmp_path / "out.csv")
    assert result.status == 2


def sampled(price, error=0.01, bias=0.0, **statistics):
    statistics = {"paths": 100_000} | statistics
    return Quote(
        price=price, error=error, bias=bias, error_kind="standard_error", statistics=statistics
    )


@pytest.mark.parametrize(
    ("other", "agrees"),
    [
        (sampled(10.04), True),
        (sampled(10.05), False),
        (sampled(10.05, bias=0.01), True),
        (sampled(9.9), False),
        (sampled(9.9, lower_bound=True), True),
        (sampled(9.8, lower_bound=True), False),
        (sampled(10.05, lower_bound=True), False),
        (sampled(9.995, error=0), True),
        (Quote(price=10.005, error=1e-3), True),
        (Quote(price=10.007, error=1e-3), False),
        (Quote(price=10.02, error=0.01, error_kind="bound_99"), False),
    ],
)
def test_prices_agree_within_their_stated_errors(other, agrees):
    row = Compared(2, [], attempts={"fd": Label(Quote(price=10, error=1e-3)), "x": Label(other)})
    row.judge(size=100)
    assert (not row.faults) == agrees
