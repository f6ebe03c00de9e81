"""At its defaults the solver meets the formulas, Greeks and all, or else it warns."""

import pytest

from experiments.sweep.cases import PAIRS, draw
from experiments.sweep.scores import sweep, tally
from pricing_core import methods_for
from pricing_core.registry import CONTRACTS, MODELS

MAY_WARN = dict.fromkeys(("heston", "multi_asset", "on_curves"), 0.1) | {
    "bates": 0.2,
    "variance_gamma": 0.4,  # close to expiry, its density has a pole
    "heston_hull_white": 0.5,
}


@pytest.mark.parametrize("model", PAIRS)
def test_prices_greeks_and_errors_hold_in_the_awkward_places(model):
    counts = tally(sweep(model))
    assert counts["over 1.5 times it"] == counts["delta over 1e-4"] == 0, counts
    assert counts["gamma over 0.5%"] == 0, counts
    assert counts["price over tolerance"] <= counts["cases"] / 100, counts
    assert counts["error understated"] <= counts["cases"] / 100, counts
    # A solver that always warned would pass the rest.
    assert counts["warned"] <= MAY_WARN.get(model, 0) * counts["cases"], counts


def test_the_sweep_has_every_model_and_every_contract_that_a_grid_prices():
    cases = [draw(model, name, 0) for model, (_, names) in PAIRS.items() for name in names]
    assert all("formula" in methods_for(case.model, case.contract) for case in cases)
    for table, drawn in (
        (MODELS, {case.model.name for case in cases}),
        (CONTRACTS, {case.contract.name for case in cases} | {"asian", "lookback"}),
    ):
        assert drawn == {name for name, cls in table.items() if cls.family == name}
