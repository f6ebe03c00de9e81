"""The four dates of a note that its coordinates look at: first, second, middle and last."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from pricing_core import Payment
from surrogate.coordinates.rolling import Rolling
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import (
    Expression,
    lift,
    minimum,
)


class Date(NamedTuple):
    """`number` counts from 1, and names its coordinates."""

    number: int
    time: Expression
    payments: Sequence[Payment]


def dates_of(terms: Terms, rolling: Rolling | None) -> dict[str, Date]:
    """The dates by name; none unless its payments can be followed in symbols."""
    return _rolling_dates(terms, rolling) if rolling else _fixed_dates(terms)


def _fixed_dates(terms: Terms) -> dict[str, Date]:
    if not (payments := terms.of_contract("dated_payments")):
        return {}
    by_date = defaultdict(list)
    for example, payment in zip(terms.contract.dated_payments, payments, strict=True):
        by_date[example.time].append(payment)
    dates = [
        Date(n, lift(by_date[t][0].time), by_date[t]) for n, t in enumerate(sorted(by_date), 1)
    ]
    last = len(dates) - 1
    places = {"first": 0, "second": min(1, last), "middle": last // 2, "last": last}
    return {name: dates[place] for name, place in places.items()}


def _rolling_dates(terms: Terms, rolling: Rolling) -> dict[str, Date]:
    """The levels may step, so the next date's are chosen by the number of dates that are left."""
    nexts = []
    for later in range(rolling.most + 1):
        payments = terms.of_contract(
            "dated_payments", maturity=later + 0.5, **{str(terms.box.period): 1.0}
        )
        nexts.append([each for each in payments or () if each.time == 0.5])
    if not nexts[0] or len(set(map(len, nexts))) > 1:
        return {}

    def chosen(alike: Sequence[Payment]) -> Payment:
        amount: Any = rolling.chosen([payment.amount for payment in alike])
        lower: Any = rolling.chosen([payment.lower for payment in alike])
        return Payment(0.0, amount, lower, ends=alike[0].ends)

    payments, end = list(map(chosen, zip(*nexts, strict=True))), terms["maturity"]
    return {
        "first": Date(1, rolling.first, payments),
        "second": Date(2, minimum(rolling.first + rolling.period, end), payments),
        "middle": Date(3, (rolling.first + end) / 2, payments),
        "last": Date(4, end, nexts[0]),
    }
