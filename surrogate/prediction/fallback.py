"""Pricing the rows that a surrogate cannot, by the method that it learned from."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pricing_core import Array, InputError, Pricer, Quote
from pricing_core.errors import shown
from surrogate.prediction.request import Request
from surrogate.prediction.results import spots_of
from surrogate.pricing.agreement import error_bound
from surrogate.pricing.methods import TRAINING_METHODS
from surrogate.studies.box import Box
from surrogate.studies.pricers import UserPricer, method_pricer, pair_at, pricer_at

_SOLVABLE = ("price", "exercise_boundary")


class Fallback:
    """The user's `pricer` if there is one, and otherwise the study's own method."""

    def __init__(self, box: Box, details: Mapping[str, Any], pricer: UserPricer | None) -> None:
        if pricer is not None and not callable(getattr(pricer, "price", pricer)):
            raise InputError(f"pricer is {shown(pricer)}; give a pricing method or a function")
        self.box, self.details, self.pricer = box, details, pricer

    def quote(self, request: Request, row: int) -> Quote:
        domain, values = request.placement.domain, request.placement.row(row)
        point = {domain.aliases.get(name, name): values[name] for name in request.given}
        box = self.box
        for shared in {domain.aliases[name] for name in request.given if name in domain.aliases}:
            numbered = [alias for alias, name in domain.aliases.items() if name == shared]
            usual = values[shared] if shared in request.given else domain.held.get(shared)
            point = {n: v for n, v in point.items() if n != shared}
            point |= {alias: values.get(alias, usual) for alias in numbered}
            box = replace(box, fixed={n: v for n, v in box.fixed.items() if n != shared})
        if "spot" in domain.ranges:  # the exercise boundary is asked for without one
            point.setdefault("spot", values.get("strike", box.centre["spot"]))
        method = pricer_at(self.pricer, box, point) if self.pricer else self._own_method()
        return method.price(*pair_at(box, point))

    def fill(self, results: Mapping[str, Array], request: Request, confidence: float) -> None:
        """Put what the method knows in each row that is outside. The rest stays NaN."""
        if not any(name in results for name in _SOLVABLE):
            raise InputError(f"no method gives a {next(iter(results))}; use outside='nan'")
        spots = spots_of(request.placement.domain)
        for row in request.outside:
            quote = self.quote(request, row)
            known: dict[str, Any] = {
                "price": quote.price,
                "error_bound": error_bound(quote, confidence),
            }
            known["exercise_boundary"] = quote.statistics.get("exercise_boundary", np.nan)
            pairs = zip(np.atleast_1d(quote.delta), np.atleast_1d(quote.gamma), strict=False)
            for (spot, suffix), (delta, gamma) in zip(spots.items(), pairs, strict=False):
                known |= {f"delta{suffix}": delta, f"gamma{suffix}": gamma, f"d_{spot}": delta}
            for name in known.keys() & results.keys():
                results[name][row] = known[name]

    def _own_method(self) -> Pricer:
        method, study = self.details["train_on"], self.details["study"] or {}
        if method in ("function", "table") or self.box.model is None:
            raise InputError(
                f"outside='solve' needs a pricer, as this surrogate learned from your {method}; "
                "pass it to surrogate.load(path, pricer=...)"
            )
        method = TRAINING_METHODS[method][0]
        return method_pricer(method, study.get(method) or {})
