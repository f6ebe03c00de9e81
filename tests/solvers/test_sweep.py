"""At its defaults the solver meets the formulas, Greeks and all, or else it warns."""

import pytest

from experiments.sweep.cases import Case
from experiments.sweep.scores import PAIRS, draw, score, sweep, tally
from pricing_core import Digital, Formula, VarianceGamma, methods_for
from pricing_core.registry import CONTRACTS, MODELS

MAY_WARN = dict.fromkeys(("heston", "local_volatility", "multi_asset", "on_curves"), 0.1) | {
    "bates": 0.2,
    "dated_on_an_axis": 0.15,  # a lookback over a long life at a high volatility
    "variance_gamma": 0.4,  # close to expiry, its density has a pole
    "heston_hull_white": 0.5,
}


@pytest.mark.parametrize(
    ("model", "many"),
    [*((model, False) for model in PAIRS), ("black_scholes", True), ("heston", True)],
)
def test_prices_greeks_and_errors_hold_in_the_awkward_places(model, many):
    counts = tally(sweep(model, many=many, only=["vanilla"] * many))
    assert counts["over 1.5 times it"] == counts["delta over 1e-4"] == 0, counts
    assert counts["gamma over 0.5%"] == 0, counts
    assert counts["price over tolerance"] <= counts["cases"] / 100, counts
    assert counts["error understated"] <= counts["cases"] / 100, counts
    # A solver that always warned would pass the rest.
    assert counts["warned"] <= MAY_WARN.get(model, 0) * counts["cases"], counts


def test_the_sweep_has_every_model_and_every_contract_that_a_grid_prices():
    cases = [draw(model, name, 0) for model, (_, names) in PAIRS.items() for name in names]
    assert all("finite_difference" in methods_for(case.model, case.contract) for case in cases)
    for table, drawn in (
        # A leverage has errors of its own, and is held to its surface elsewhere.
        (MODELS, {case.model.name for case in cases} | {"stochastic_local_volatility"}),
        (CONTRACTS, {case.contract.name for case in cases} | {"cliquet"}),
    ):
        assert drawn == {name for name, cls in table.items() if cls.family == name}


def test_a_pole_beside_the_spot_does_not_excuse_a_wrong_gamma():
    model = VarianceGamma(
        spot=21.059116,
        rate=0.0525712,
        dividend_yield=0.0387441,
        volatility=1.1831608,
        gamma_variance=0.6243091,
        gamma_drift=-0.1752268,
    )
    digital = Digital(option="call", strike=21.0611818, maturity=0.00709405)
    assert Formula().price(model, digital).gamma == pytest.approx(1.1085, abs=1e-3)
    found = score(Case(model, digital, 0.1))
    assert found["warned"] or found["gamma"] <= 5e-3


@pytest.mark.parametrize("index", [5, 29])
def test_a_lookback_by_levels_refines_its_greeks_where_its_price_is_easy(index):
    """Hours from expiry the coarsest grids meet the price's tolerance, but not the Greeks'."""
    case = draw("dated_on_an_axis", "discrete_lookback", index, seed=6)
    assert case.deviation < 0.003
    scores = score(case)
    assert scores["delta"] <= 1e-4
    assert scores["gamma"] <= 5e-3
