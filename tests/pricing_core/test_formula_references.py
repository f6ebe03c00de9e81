import pytest

from pricing_core import Formula
from pricing_core.registry import MODELS
from tests.references import cases_for


@pytest.mark.parametrize("case", cases_for("formula"))
def test_published_value(case):
    quote = Formula().price(case.model, case.contract)
    assert getattr(quote, case.quantity) == pytest.approx(case.value, abs=case.uncertainty + 1e-8)
    assert 0 <= quote.error < 1e-8
    assert quote.error_kind == "estimate"


def test_the_cases_reach_every_model_that_has_no_surface():
    assert {case.values[0].model.name for case in cases_for("formula")} == {
        name for name, cls in MODELS.items() if cls.family == name and "local" not in name
    }
