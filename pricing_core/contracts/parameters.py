"""The parameters that several contracts have."""

from typing import Annotated

from pricing_core.about import About
from pricing_core.contracts.payoffs import Option
from pricing_core.errors import InputError
from pricing_core.rules import Money

STRIKE = About("in the units of the spot", 100, aliases="k strike_price exercise_price")
_OPTION = About(
    'or "call"',
    "put",
    aliases="call_put put_call cp pc cp_flag call_or_put",
    ambiguous="type option_type opt_type right kind",
)
LOWER = About("the lower level", 70, aliases="lower_barrier barrier_lower lower_bound")
UPPER = About("the upper level", 140, aliases="upper_barrier barrier_upper upper_bound")

CallOrPut = Annotated[Option, _OPTION]
Strike = Annotated[Money, STRIKE]
Payout = Annotated[Money, About("the cash paid", 1)]


def check_order(lower: float, upper: float) -> None:
    if lower >= upper:
        raise InputError(f"lower is {lower:g} and upper is {upper:g}; put lower below upper")
