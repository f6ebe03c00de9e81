"""`validate` on a function over a box. The true prices here are Black's, written out afresh."""

import json
import math
import threading
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import pricing_core
import surrogate
from experiments import planted_faults
from pricing_core import InputError, Quote
from surrogate.validation import reference
from tests.surrogate.cli.test_stages import command, refusal

STUDY = planted_faults.EUROPEAN
N = NormalDist().cdf


def black(spot, strike, maturity, rate, dividend_yield, volatility, option="put"):
    asset, cash = spot * math.exp(-dividend_yield * maturity), strike * math.exp(-rate * maturity)
    total, sign = volatility * maturity**0.5, 1 if option == "call" else -1
    d = math.log(asset / cash) / total + total / 2
    return sign * (asset * N(sign * d) - cash * N(sign * (d - total)))


def plus(fault):
    def pricer(spot, strike, maturity, rate, dividend_yield, volatility, option):
        price = black(spot, strike, maturity, rate, dividend_yield, volatility, option)
        return price + fault(spot=spot, maturity=maturity, rate=rate, option=option)

    return pricer


def validated(pricer, tolerance=0.01, budget=600, study=STUDY, **options):
    return surrogate.validate(study, pricer, tolerance, budget=budget, **options)


def statuses(result):
    return {finding["check"]: finding["status"] for finding in result.figures["findings"]}


def test_a_right_pricer_passes_within_its_budget_on_the_callers_thread():
    threads = []
    result = validated(
        plus(lambda **_: threads.append(threading.get_ident()) or 0), 1e-6, workers=2
    )
    assert result.passed
    assert set(statuses(result).values()) == {"holds"}
    assert {"monotonicity", "convexity", "put-call parity", "jumps"} <= statuses(result).keys()
    assert 550 < len(threads) == result.figures["calls"] == len(result.table) <= 600
    assert set(threads) == {threading.get_ident()}
    assert result.figures["max_error"] < 1e-11


def test_a_fault_in_one_part_in_500_is_found_and_put_in_words():
    result = validated(planted_faults.last_week, budget=2000)
    (place,) = result.figures["where"]
    assert place["limits"].keys() == {"spot", "maturity"}
    assert place["limits"]["spot"] == pytest.approx([84.5, 115.8], abs=5)
    assert place["limits"]["maturity"] == [None, pytest.approx(7 / 365, rel=0.2)]
    assert f"maturity under {place['limits']['maturity'][1]:g}" in place["words"]
    assert result.figures["max_error"] == pytest.approx(0.05)
    assert statuses(result)["jumps"] == "fails"
    assert place["words"] in result.html


def test_the_share_and_the_mean_are_the_boxs_and_the_worst_can_be_repeated():
    pricer = plus(lambda spot, maturity, **_: (spot < 80) * (maturity > 1.5) * maturity / 10)
    figures = validated(pricer, budget=1500).figures
    assert figures["failing_share"] == pytest.approx(0.3 * 0.5, abs=0.015)
    assert figures["mean_error"] == pytest.approx(0.3 * 0.5 * 0.225, rel=0.1)
    assert set(figures["where"][0]["words"].split(" and ")) == {
        "spot under 80",
        "maturity over 1.5",
    }
    assert set(list(figures["drivers"])[:2]) == {"spot", "maturity"}
    assert figures["max_error"] == pytest.approx(0.3)
    assert figures["worst"]["maturity"] == 3
    case = figures["worst_cases"][0]
    assert case["price"] == pricer(**case["inputs"], strike=100, option="put")
    assert eval(case["pair"], vars(pricing_core)) == STUDY.box.build(case["inputs"])
    for check in (case["checks"][engine] for engine in reference.ENGINES):
        assert abs(check["price"] - case["reference"]) < 4 * check["error"] + 1e-4


def test_the_search_climbs_to_a_narrow_peak():
    def peak(spot, maturity, rate, **_):
        return 1 / (
            1 + ((spot - 131) / 9) ** 2 + ((maturity - 0.7) / 0.3) ** 2 + (rate / 0.01) ** 2
        )

    assert validated(plus(peak), budget=1500).figures["max_error"] > 0.95


def test_each_failure_is_a_finding_and_is_located():
    def broken(spot, rate, **_):
        return 0 / rate + (math.nan if spot > 140 else 0)

    result = validated(plus(broken), budget=1000)
    assert not result.passed
    assert statuses(result)["accuracy"] == "holds"
    messages = " ".join(failure["message"] for failure in result.figures["failures"])
    assert "ZeroDivisionError" in messages
    assert "nan" in messages
    assert "spot over 140" in [place["words"] for place in result.figures["where_no_price"]]


@pytest.mark.parametrize("answer", [math.nan, "dear", None])
def test_a_pricer_that_never_answers_fails_and_has_a_page(answer):
    result = validated(lambda model, contract: answer, budget=50)
    assert not result.passed
    assert result.figures["max_error"] is None
    assert "no price" in result.html


@pytest.mark.parametrize(
    ("fault", "rule"),
    [
        (lambda **_: -0.05, "no-arbitrage bounds"),
        (lambda spot, **_: spot / 10, "monotonicity"),
        (lambda spot, **_: -((spot - 100) ** 2) / 100, "convexity"),
        (lambda option, **_: 0.1 * (option == "call"), "put-call parity"),
        (lambda rate, **_: 0.1 * (rate > 0.0437), "jumps"),
    ],
)
def test_each_rule_can_be_broken(fault, rule):
    assert statuses(validated(plus(fault)))[rule] == "fails"


def test_a_function_of_puts_alone_is_not_held_to_parity():
    result = validated(
        lambda spot, maturity, rate, dividend_yield, volatility: black(
            spot, 100, maturity, rate, dividend_yield, volatility
        ),
        budget=200,
    )
    assert result.passed
    assert "put-call parity" not in statuses(result)


@pytest.mark.parametrize(("bias", "shared"), [(0, False), (3, False), (-3, False), (0, True)])
def test_noise_that_is_stated_passes_and_a_bias_of_three_errors_fails(bias, shared):
    result = validated(planted_faults.simulated(bias, 1, shared))
    assert result.passed == (not bias)
    assert result.figures["bias"]["noise"] == ("shared" if shared else "independent")
    assert statuses(result)["noise"] == "review"


def test_an_error_that_is_only_an_estimate_excuses_nothing():
    def pricer(model, contract):
        return Quote(price=planted_faults.exact(model, contract) + 0.1, error=1.0)

    assert not validated(pricer, budget=50).passed


def test_a_volatility_point_is_what_it_adds_to_the_price():
    def shifted(spot, maturity, rate, dividend_yield, volatility):
        return black(spot, 100, maturity, rate, dividend_yield, volatility + 0.005)

    assert validated(shifted, "0.6 vol", 100).passed
    assert not validated(shifted, "0.4vol", 100).passed


def test_a_basis_point_is_of_the_strike():
    pricer = plus(lambda **_: 0.03)
    assert [validated(pricer, bp, 50).passed for bp in ("2bp", "4 bps")] == [False, True]


def test_a_tolerance_below_the_references_error_is_said_to_be_so():
    def exact(model, contract):
        return surrogate.pretrained("black_scholes_american").price(model, contract).price

    box = {"spot": {"low": 100, "high": 101}, "volatility": 0.2, "rate": 0.05, "dividend_yield": 0}
    study = planted_faults.AMERICAN.replace(model=box)
    result = validated(exact, 1e-7, 50, study)
    assert result.passed
    assert "cannot resolve this tolerance" in " ".join(result.warnings)


def test_a_reference_that_the_other_engines_dispute_is_not_charged_to_the_pricer(monkeypatch):
    real = reference.ReferenceMethod.price

    def wrong(self, model, contract):
        quote = real(self, model, contract)
        return Quote(price=quote.price + 1, error=quote.error)

    monkeypatch.setattr(reference.ReferenceMethod, "price", wrong)
    result = validated(black, budget=50)
    assert result.passed
    assert statuses(result)["reference"] == "review"


def test_a_run_that_is_cut_short_resumes_and_a_finished_one_starts_afresh(tmp_path):
    calls = []

    def fault(spot, **_):
        calls.append(spot)
        if len(calls) == 250:
            raise KeyboardInterrupt
        return spot / 1000

    pricer = plus(fault)
    with pytest.raises(KeyboardInterrupt):
        validated(pricer, budget=400, out=tmp_path)
    resumed = validated(pricer, budget=400, out=tmp_path)
    assert len(calls) == resumed.figures["calls"] + 1
    assert "249 answers" in resumed.figures["notes"][0]
    afresh = validated(pricer, budget=400, out=tmp_path)
    assert len(calls) == 2 * resumed.figures["calls"] + 1
    pd.testing.assert_frame_equal(resumed.table, afresh.table)


def test_what_another_pricer_left_is_not_resumed(tmp_path):
    def stops(spot, **_):
        if spot > 149:
            raise KeyboardInterrupt
        return 1.0

    with pytest.raises(KeyboardInterrupt):
        validated(plus(stops), out=tmp_path)
    assert validated(black, out=tmp_path).passed


def test_the_command_writes_its_files_and_its_status_is_the_verdict(tmp_path):
    study, pricers, out = tmp_path / "box.toml", tmp_path / "desk.py", tmp_path / "out"
    text = Path(planted_faults.__file__).with_name("validation.toml").read_text()
    study.write_text(text.replace("American puts", "<i>Puts</i>").replace("american", "european"))
    pricers.write_text("from experiments.planted_faults import exact, capped_yield\n")
    common = "validate", study, "--budget", 300, "--out", out, "--pricer"
    assert "passes at 1 bp" in command(*common, f"{pricers}:exact").stdout
    assert (
        "dividend_yield over 0.09" in command(*common, f"{pricers}:capped_yield", status=1).stdout
    )
    figures, cases = (
        json.loads((out / "validation.json").read_text()),
        pd.read_csv(out / "validation.csv"),
    )
    assert figures["passed"] is False
    assert figures["worst"].keys() == set(STUDY.box.inputs)
    assert figures["max_error"] == pytest.approx(np.abs(cases.error).max())
    assert "&lt;i&gt;Puts" in (out / "validation.html").read_text()
    assert "exact" in refusal(*common, f"{pricers}:exakt")
    assert "FILE.py:NAME" in refusal(*common, pricers)
    assert "--pricer" in refusal(*common[:-1])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"tolerance": "5%"}, "'5%'.*2bp"),
        ({"tolerance": 0}, "tolerance"),
        ({"budget": 3}, "budget"),
        ({"pricer": lambda wind: 0}, "cannot be called"),
        ({"constants": {"rate": 0}}, "not a table"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, words):
    with pytest.raises(InputError, match=words):
        surrogate.validate(STUDY, **{"pricer": black} | arguments)
