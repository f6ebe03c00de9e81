"""A study whose box surrounds a calibration."""

import math
from contextlib import suppress
from itertools import islice, product
from typing import Any

import numpy as np

from pricing_core import InputError, Range
from pricing_core.registry import model_class
from surrogate.calibration.parameters import has_surface
from surrogate.readers.markets import calibration_at, model_of
from surrogate.storage.files import PathLike
from surrogate.studies import flat
from surrogate.studies.starters import starter_study

_FACTOR = 2.5
"""A positive parameter may move by this factor; any other, by `_SHARE` of its bounds' width."""
_SHARE = 0.12
_MOST_VERTICES = 1024
_RATE_MARGIN, _SPOT_MARGIN = 0.01, 1.1
_WORDS = {"option": "options", "exercise": "exercise"}


def study_from_calibration(path: PathLike, contract: str, **choices: str) -> str:
    """A study's text. `choices` are words of the contract, by default those of most quotes."""
    with calibration_at(path) as figures:
        if has_surface(type(model_of(figures))):
            raise InputError("--around needs a model with parameters to vary, and not a surface")
        model, values = figures["model"], _parameters(figures) | _market(figures)
        usual = {name: max(figures[key], key=figures[key].get) for name, key in _WORDS.items()}
    if contract != "vanilla":
        raise InputError(
            f"--around writes a study of vanillas, not of {contract}; edit it afterwards"
        )
    return starter_study(model, contract, values, **usual | choices)


def _parameters(figures: dict[str, Any]) -> dict[str, Any]:
    """The widest ranges of the parameters that leave a model at every vertex."""
    model, fitted = model_class(figures["model"]), figures["parameters"]
    for width in (1.0, 0.7, 0.5, 0.3, 0.1):
        ranges = {name: _range_about(figures, name, width) for name in figures["bounds"]}
        vertices = islice(product(*ranges.values()), _MOST_VERTICES)
        with suppress(InputError):
            for vertex in vertices:
                model(
                    spot=figures["market"]["spot"],
                    rate=0.0,
                    **fitted | dict(zip(ranges, vertex, strict=True)),
                )
            break
    return {**fitted, **ranges}


def _range_about(figures: dict[str, Any], name: str, width: float) -> Range:
    value, (low, high) = figures["parameters"][name], figures["bounds"][name]
    margin, factor = width * _SHARE * min(high - low, 4 * max(abs(value), 0.5)), _FACTOR**width
    ends = (value / factor, value * factor) if low > 0 else (value - margin, value + margin)
    if name in figures["on_bound"]:  # it is surrounded too, as far as the model allows
        rule: Any = model_class(figures["model"]).parameters()[name].rule
        low, high = rule.low, rule.high
    return _outward(*ends, low, high)


def _market(figures: dict[str, Any]) -> dict[str, Any]:
    """Where prices scale, one strike serves all, and the spot spans the quotes' moneyness."""
    market, expiries = figures["market"], figures["expiries"]
    spot, strikes = market["spot"], [end for expiry in expiries for end in expiry["strikes"]]
    low, high = min(*strikes, spot), max(*strikes, spot)
    values: dict[str, Any] = {
        "spot": _outward(spot / _SPOT_MARGIN, spot * _SPOT_MARGIN),
        "strike": _outward(low / _SPOT_MARGIN, high * _SPOT_MARGIN),
        "maturity": _outward(0.0, 1.05 * max(expiry["maturity"] for expiry in expiries)),
    }
    if market["dividends"]:
        values["dividends"] = market["dividends"]
    elif model_class(figures["model"]).scalable:
        strike = float(f"{spot:.3g}")
        spots = strike * spot / high / _SPOT_MARGIN, strike * spot / low * _SPOT_MARGIN
        values |= {"strike": strike, "spot": _outward(*spots)}
    for name in ("rate", "dividend_yield"):
        rates = [rate for _, rate in flat.pairs_of(market[name])] or [market[name]]
        floor = 0.0 if min(rates) >= 0 else -1.0
        values[name] = _outward(min(rates) - _RATE_MARGIN, max(rates) + _RATE_MARGIN, floor, 1.0)
    if market["dividends"] and market["dividend_yield"] == 0:
        values["dividend_yield"] = 0.0
    return values


def _outward(low: float, high: float, least: float = -math.inf, most: float = math.inf) -> Range:
    """The range with its ends rounded outward, to two figures, and kept within limits."""
    ends = np.array([low, high])
    units = 10 ** (np.floor(np.log10(np.abs(ends) + 1e-12)) - 1)
    rounded = np.floor(low / units[0]) * units[0], np.ceil(high / units[1]) * units[1]
    return Range(*(float(f"{min(max(end, least), most):.12g}") for end in rounded))
