"""Cash dividends, as a parameter."""

from typing import Any, TypeAlias

from pricing_core.errors import InputError, shown
from pricing_core.rules import MONEY, YEARS, Rule, is_list

Dividends: TypeAlias = tuple[tuple[float, float], ...]


class Schedule(Rule):
    """(time, amount) pairs, put in time order."""

    def check(self, name: str, value: Any) -> Dividends:
        pairs = [tuple(p) if is_list(p) else () for p in value] if is_list(value) else [()]
        if any(len(pair) != 2 for pair in pairs):
            raise InputError(
                f"{name} is {shown(value)}; give (time, amount) pairs, as in [(0.5, 2)]"
            )
        checked = [
            (YEARS.check(f"a time in {name}", time), MONEY.check(f"an amount in {name}", amount))
            for time, amount in pairs
        ]
        return tuple(sorted(checked))


def scheduled_dividends(model: Any) -> Dividends:
    """The model's `dividends`, unless its class has given that name a meaning of its own."""
    parameter = model.parameters().get("dividends")
    return model.dividends if parameter and isinstance(parameter.rule, Schedule) else ()
