"""How far the solver, at its default settings, is from a formula or quadrature on each case."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from experiments.sweep import cases, dated
from experiments.sweep.cases import Case
from experiments.sweep.quadrature import by_quadrature
from pricing_core import (
    AccuracyWarning,
    Array,
    Contract,
    Formula,
    ForwardStart,
    InputError,
    Model,
    Quote,
    Vanilla,
    methods_for,
)
from solvers import FiniteDifference, default_tolerance

NEGLIGIBLE = 0.01
"""An error, as a share of the tolerance, that `quote.error` need not cover."""

PAIRS = cases.PAIRS | dated.PAIRS


def draw(group: str, contract: str, index: int, seed: int = 0) -> Case:
    return (dated if group in dated.PAIRS else cases).draw(group, contract, index, seed)


def exact(model: Model, contract: Contract) -> Quote:
    if isinstance(contract, ForwardStart):  # it is so many shares, by Rubinstein's argument
        life, option = contract.maturity - contract.start, contract.option
        unit = Vanilla(option=option, strike=contract.moneyness, maturity=life)
        shares = Formula().price(replace(model, spot=1), unit).price
        shares *= math.exp(-model.dividend_yield * contract.start)
        return Quote(price=shares * model.spot, error=0.0, delta=shares, gamma=0.0)
    by_formula = "formula" in methods_for(model, contract)
    return Formula().price(model, contract) if by_formula else by_quadrature(model, contract)


def natural_sizes(case: Case) -> tuple[Array, Array]:
    """Of each asset's delta and gamma: the largest within half a deviation of today's spot.

    Far from the money both vanish. There delta's is its greatest under a lognormal law, and
    gamma's a tenth of its greatest.
    """
    model, contract, deviation = case.model, case.contract, min(case.deviation, 1)
    spots = np.array(model.spots)
    spreads = spots * deviation
    payout = getattr(contract, "payout", getattr(contract, "notional", None))
    deltas = np.ones(spots.size) if payout is None else 0.4 * payout / spreads
    gammas = 0.04 * deltas / spreads
    for asset, shift in np.ndindex(spots.size, 3):
        moved = spots.copy()
        moved[asset] *= math.exp((shift - 1) * deviation / 2)
        with suppress(InputError):  # as past a lookback's extremum
            quote = exact(replace(model, spot=moved.squeeze()), contract)
            deltas[asset] = max(deltas[asset], abs(np.ravel(quote.delta)[asset]))
            gammas[asset] = max(gammas[asset], abs(np.ravel(quote.gamma)[asset]))
    return deltas, gammas


def score(case: Case, quote: Quote | None = None) -> dict[str, float]:
    """`price` and `estimate` are in tolerances; `delta` and `gamma` in their natural sizes."""
    pair = case.model, case.contract
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        quote = quote or FiniteDifference().price(case.twin or case.model, case.contract)
    true, tolerance = exact(*pair), default_tolerance(*pair)
    # An autocallable's default tolerance is looser, and so in proportion are those of its Greeks.
    deltas, gammas = np.multiply(natural_sizes(case), case.contract.usual_accuracy / 1e-5)
    return {
        "warned": any(issubclass(each.category, AccuracyWarning) for each in caught),
        "price": abs(quote.price - true.price) / tolerance,
        "estimate": quote.error / tolerance,
        "delta": np.max(np.abs(np.subtract(quote.delta, true.delta)) / deltas),
        "gamma": np.max(np.abs(np.subtract(quote.gamma, true.gamma)) / gammas),
    }


def sweep(
    model: str, times: int = 1, seed: int = 0, many: bool = False, only: Sequence[str] = ()
) -> pd.DataFrame:
    """A row of scores for each case of one model, by `price` or by one call of `price_many`."""
    count, contracts = PAIRS[model]
    keys = list(product(only or contracts, range(times * count)))
    drawn = [draw(model, *key, seed) for key in keys]
    scores = _in_one_call(drawn) if many else map(score, drawn)
    return pd.DataFrame(
        {"contract": contract, "case": index} | own
        for (contract, index), own in zip(keys, scores, strict=True)
    )


def _in_one_call(drawn: list[Case]) -> Iterator[dict[str, float]]:
    models, contracts = [case.twin or case.model for case in drawn], [c.contract for c in drawn]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        table = FiniteDifference().price_many(models, contracts)
    warned = {str(each.message).partition(":")[0] for each in caught}
    for row, case in enumerate(drawn):
        own = {name: column.values[row] for name, column in table.items()}
        own |= {name: np.ravel(own[name])[: len(case.model.spots)] for name in ("delta", "gamma")}
        yield score(case, Quote(**own)) | {"warned": f"pair {row}" in warned}


def tally(scores: pd.DataFrame) -> dict[str, int]:
    """How many cases missed each mark. A warning excuses all but an understated error."""
    silent = scores[~scores.warned]
    return {
        "cases": len(scores),
        "warned": int(scores.warned.sum()),
        "price over tolerance": int((~(silent.price <= 1)).sum()),
        "over 1.5 times it": int((~(silent.price <= 1.5)).sum()),
        "delta over 1e-4": int((~(silent.delta <= 1e-4)).sum()),
        "gamma over 0.5%": int((~(silent.gamma <= 5e-3)).sum()),
        "error understated": int(
            (scores.price > np.maximum(3 * scores.estimate, NEGLIGIBLE)).sum()
        ),
    }
