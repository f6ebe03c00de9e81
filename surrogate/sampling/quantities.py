"""What a label may hold. A new kind of label is one more entry in `QUANTITIES`.

Each becomes a variable of the samples, such as `fd_delta`. One that is a `greek` reaches the fit
in `Labels.greeks`, under the name that `Surrogate.predict` has for it.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from pricing_core import Contract, Quote


class Quantity(NamedTuple):
    """A quantity, and how it is taken from a method's quote for a contract.

    Attributes:
        of: It gives a number, a tuple of one for each asset, or None if the method states none.
    """

    meaning: str
    of: Callable[[Quote, Contract], Any] = lambda *_: None
    greek: bool = False


def _by_paths(quote: Quote) -> bool:
    return quote.error_kind == "standard_error"


def _greek(name: str, meaning: str) -> Quantity:
    def of(quote: Quote, _: Contract) -> Any:
        estimated = not _by_paths(quote) or f"{name}_error" in quote.statistics
        return getattr(quote, name) if estimated else None

    return Quantity(meaning, of, greek=True)


def _standard_error(name: str) -> Quantity:
    def of(quote: Quote, _: Contract) -> Any:
        return quote.statistics.get(f"{name}_error") if _by_paths(quote) else None

    return Quantity(f"standard error of {name}", of)


def _boundary(quote: Quote, contract: Contract) -> Any:
    return quote.statistics.get("exercise_boundary") if contract.american else None


QUANTITIES = {
    "price": Quantity("price; NaN where skipped or failed"),
    "error": Quantity("error of the price: an estimate, or Monte Carlo's standard error"),
    "status": Quantity("ok, skipped, inaccurate: reason, or failed: reason"),
    "seconds": Quantity("time taken, on one thread"),
    "bias": Quantity("estimated time-step bias", lambda q, _: q.bias if _by_paths(q) else None),
    "delta": _greek("delta", "first derivative in the spot"),
    "gamma": _greek("gamma", "second derivative in the spot"),
    "delta_error": _standard_error("delta"),
    "gamma_error": _standard_error("gamma"),
    "exercise_boundary": Quantity(
        "spot at which early exercise begins today; NaN where there is none", _boundary
    ),
    "readings": Quantity("JSON: columns of the other points that the same solve or paths priced"),
}


def quantity_of(name: str) -> Quantity | None:
    """The quantity of that name, which with several assets ends in an asset's number."""
    return QUANTITIES.get(re.sub(r"_\d+$", "", name))


def stated_by(quote: Quote, contract: Contract) -> dict[str, float]:
    """All that one of our methods has stated, besides its price and error."""
    numbers: dict[str, float] = {}
    for name, quantity in QUANTITIES.items():
        value = quantity.of(quote, contract)
        if isinstance(value, tuple):
            numbers |= {f"{name}_{i}": float(item) for i, item in enumerate(value, 1)}
        elif value is not None:
            numbers[name] = float(value)
    return numbers
