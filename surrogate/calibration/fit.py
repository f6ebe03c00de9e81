"""What any kind of fit hands to the result."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

from pricing_core import Array, Model
from surrogate.calibration.search import Search, SearchResult
from surrogate.pricing.labelling import BatchLabels


class Fit(NamedTuple):
    """A fitted model, with its prices of the quotes and their weights.

    Attributes:
        figures: Its own part of `calibration.json`.
        columns: What it adds to `quotes.csv`.
    """

    model: Model
    labels: BatchLabels
    weights: Array
    figures: dict[str, Any]
    warnings: Sequence[str] = ()
    columns: Mapping[str, Any] = {}

    @classmethod
    def of_search(cls, search: Search, solution: SearchResult, verified: bool) -> Self:
        transform, optimum, proxy = search.exact.transform, solution.optimum, solution.by_proxy
        figures = {
            "parameters": transform.values(optimum.point),
            **proxy.problem.transform.uncertainty(proxy.point, proxy.residuals, proxy.jacobian),
            "bounds": {p.name: (p.low, p.high) for p in transform.free},
            "method": search.exact.method if verified else "surrogate",
            "cheap_model": solution.proxy,
            "rounds": solution.rounds,
            "converged": solution.converged,
            "outside_box": solution.outside,
        }
        model = transform.build(optimum.point, search.exact.quoted.options.one_market())
        labels = BatchLabels(optimum.prices, optimum.errors, (), optimum.faults)
        near = optimum.problem.transform.near_bounds(optimum.point)
        return cls(model, labels, search.weights, figures, list(_warnings(figures, near)))


def _warnings(figures: Mapping[str, Any], near_bounds: Mapping[str, float]) -> Iterator[str]:
    outside, on_bound = figures["outside_box"], figures["on_bound"]
    alone = figures["method"] == "surrogate"
    for name, end in outside.items():
        sequel = (
            "so these parameters are not it; leave out --no-verify, or train on a wider box"
            if alone
            else "so it was found without the surrogate"
        )
        yield f"the optimum lies outside the surrogate's box, past {name} = {end:g}, {sequel}"
    for name, end in on_bound.items():
        if not (alone and name in outside):
            yield f"{name} sits on its bound of {end:g}; move that with --bound, or fix it"
    for name, end in near_bounds.items():
        if name not in on_bound and name not in outside:
            yield (
                f"{name} is {figures['parameters'][name]:.4g}, beside its bound of {end:g}, so the "
                "quotes may not settle it; move that with --bound, or fix it"
            )
    if loose := figures["not_identified"]:
        yield (
            f"not identified by these quotes: {', '.join(loose)}; other values fit about as well, "
            "so fix one with --fix, or add expiries"
        )
