"""A curve or a list of dividends some of whose amounts vary.

A box holds it as a template, in which each such amount is the name of its input: the dividends
[[0.25, "dividends_1"], [0.75, 1.0]], or the curve {"times": [1, 2], "rates": ["rate_1", "rate_2"]}.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from pricing_core import Curve
from pricing_core.rules import is_list

_ROUNDING = 1e-12


def pairs_of(schedule: Any) -> list[tuple[Any, Any]]:
    """The time and the amount of each entry; none for what is no schedule."""
    schedule = schedule.as_table() if isinstance(schedule, Curve) else schedule
    if isinstance(schedule, Mapping):
        times, rates = schedule.get("times"), schedule.get("rates")
        whole = is_list(times) and is_list(rates) and len(schedule) == 2
        if not whole or len(schedule["times"]) != len(schedule["rates"]):
            return []
        return list(zip(schedule["times"], schedule["rates"], strict=True))
    paired = is_list(schedule) and all(is_list(each) and len(each) == 2 for each in schedule)
    return [(time, amount) for time, amount in schedule] if paired else []


def with_amounts(schedule: Any, amounts: Sequence[Any]) -> Any:
    times = [time for time, _ in pairs_of(schedule)]
    if isinstance(schedule, Mapping):
        return {"times": times, "rates": list(amounts)}
    return [list(pair) for pair in zip(times, amounts, strict=True)]


def templates(values: Mapping[str, Any], inputs: Any) -> dict[str, list[str]]:
    """The names of the inputs in each of `values` that has any."""
    found = {
        name: [each for _, each in pairs_of(value) if isinstance(each, str) and each in inputs]
        for name, value in values.items()
        if isinstance(value, Mapping | list)
    }
    return {name: slots for name, slots in found.items() if slots}


def filled(template: Any, point: Mapping[str, Any]) -> Any:
    amounts = [amount for _, amount in pairs_of(template)]
    return with_amounts(template, [point[a] if isinstance(a, str) else a for a in amounts])


def inputs_in(template: Any, schedule: Any) -> dict[str, float] | None:
    """What the template's inputs must be to give `schedule`; None if no values would."""
    ours = pairs_of(template)
    found: dict[str, float] = {}
    try:
        theirs = sorted((float(time), float(amount)) for time, amount in pairs_of(schedule))
    except (TypeError, ValueError):
        return None
    if len(ours) != len(theirs):
        return None
    for (time, amount), (given_time, given) in zip(sorted(ours, key=_time), theirs, strict=True):
        varies = isinstance(amount, str)
        if not (_same(time, given_time) and (varies or _same(amount, given))):
            return None
        found |= {amount: given} if varies else {}
    return found


def _time(pair: tuple[Any, Any]) -> float:
    return float(pair[0])


def _same(ours: float, theirs: float) -> bool:
    return math.isclose(ours, theirs, rel_tol=_ROUNDING)
