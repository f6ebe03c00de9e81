"""A study whose box surrounds a calibration."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import islice, product
from typing import Any

import numpy as np

from pricing_core import Contract, InputError, MovedSurface, Range, Vanilla
from pricing_core.registry import contract_class, model_class
from pricing_core.scaling import is_money
from surrogate.calibration.parameters import has_surface
from surrogate.readers.markets import calibration_at, model_of
from surrogate.storage.files import PathLike
from surrogate.studies import templates
from surrogate.studies.starters import example_of, starter_study

_FACTOR = 2.5
"""A positive parameter may move by this factor; any other, by `_SHARE` of its bounds' width."""
_SHARE = 0.12
_MOST_VERTICES = 1024
_RATE_MARGIN, _SPOT_MARGIN = 0.01, 1.1
_SPOTS, _EXAMPLE_SPOT = (0.6, 1.4), 100
_CASH = ("notional", "payout")
_TENORS = (0.02, 0.1, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0)
_MOVES = {"level": 0.6, "skew": 0.5, "curvature": 1.0}
_WORDS = {"option": "options", "exercise": "exercise"}


def study_from_calibration(path: PathLike, contract: str, **choices: str) -> str:
    """A study's text. `choices` are words of the contract, by default those of most quotes."""
    cls = contract_class(contract)
    with calibration_at(path) as figures:
        model, fitted = figures["model"], model_of(figures)
        values = _market(figures, spans_strikes=contract == Vanilla.name)
        if has_surface(type(fitted)):
            values |= figures["parameters"] | {"surface": _moves(fitted, values)}
        else:
            values |= _parameters(figures)
        usual = {name: max(figures[key], key=figures[key].get) for name, key in _WORDS.items()}
    if contract == Vanilla.name:
        return starter_study(model, contract, values, **usual | choices)
    return starter_study(model, contract, _for_contract(cls, fitted.spots[0], values), **choices)


def _moves(model: Any, market: dict[str, Any]) -> dict[str, Any]:
    """The fitted surface, moved by tenor. Another day's has a spot of its own, so that varies."""
    longest, base = market["maturity"].high, replace(model.surface, spot=None)
    tenors = [tenor for tenor in _TENORS if longest / 25 < tenor < longest] or [longest]
    moves = {name: [Range(-most, most)] * len(tenors) for name, most in _MOVES.items()}
    spots = {"spot": market["spot"], "base": base.as_table()}
    return {"name": MovedSurface.name, "tenors": tenors, **moves, **spots}


def _for_contract(cls: type[Contract], spot: float, market: dict[str, Any]) -> dict[str, Any]:
    """The market, and the contract's examples with their levels in proportion to the spot."""
    values, unit = dict(market), float(f"{spot:.3g}") / _EXAMPLE_SPOT
    examples = {name: example_of(name, p, 1) for name, p in cls.parameters().items()}
    required = [name for name, parameter in cls.parameters().items() if parameter.required]
    given = {name: a.example for name, a in examples.items() if name in required or not a.rare}
    for name, example in given.items():
        if is_money(cls, name) and name not in _CASH:
            values[name] = _times(example, unit)
    if given.keys() & cls.date_parameters() != {"maturity"}:  # its other dates are examples too
        del values["maturity"]
    elif "observation_period" in examples:  # so that one surrogate serves the note's whole life
        values |= {"observation_count": None, "observation_period": 0.25}
        for name in ("rate", "dividend_yield"):  # and its early dates have rates of their own
            times = [round(market["maturity"].high * share, 2) for share in (0.25, 1)]
            if isinstance(values[name], Range):
                values[name] = {"times": times, "rates": [values[name]] * 2}
    return values


def _times(example: Any, factor: float) -> Any:
    """A list is of the one asset, and becomes its item."""
    if isinstance(example, Range):
        return Range(*(float(f"{end * factor:.12g}") for end in (example.low, example.high)))
    return _times(example[0], factor) if isinstance(example, list) else example * factor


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


def _market(figures: dict[str, Any], spans_strikes: bool) -> dict[str, Any]:
    """Where prices scale, one strike serves all, and the spot spans the quotes' moneyness."""
    market, expiries = figures["market"], figures["expiries"]
    spot, strikes = market["spot"], [end for expiry in expiries for end in expiry["strikes"]]
    low, high = min(*strikes, spot), max(*strikes, spot)
    values: dict[str, Any] = {
        "spot": _outward(spot / _SPOT_MARGIN, spot * _SPOT_MARGIN),
        "strike": _outward(low / _SPOT_MARGIN, high * _SPOT_MARGIN),
        "maturity": _outward(0.0, 1.05 * max(expiry["maturity"] for expiry in expiries)),
    }
    surface = "surface" in figures["parameters"]
    if market["dividends"]:
        values["dividends"] = market["dividends"]
    if not spans_strikes:
        del values["strike"]
        values["spot"] = _outward(*(spot * end for end in _SPOTS))
    elif not (market["dividends"] or surface) and model_class(figures["model"]).scalable:
        strike = float(f"{spot:.3g}")
        spots = strike * spot / high / _SPOT_MARGIN, strike * spot / low * _SPOT_MARGIN
        values |= {"strike": strike, "spot": _outward(*spots)}
    margin = _RATE_MARGIN * (2 if surface else 1)  # a surface's study is to serve other days too
    for name in ("rate", "dividend_yield"):
        rates = [rate for _, rate in templates.pairs_of(market[name])] or [market[name]]
        floor = 0.0 if min(rates) >= 0 and (spans_strikes or name == "rate") else -1.0
        values[name] = _outward(min(rates) - margin, max(rates) + margin, floor, 1.0)
    if market["dividends"] and market["dividend_yield"] == 0:
        values["dividend_yield"] = 0.0
    return values


def _outward(low: float, high: float, least: float = -math.inf, most: float = math.inf) -> Range:
    """The range with its ends rounded outward, to two figures, and kept within limits."""
    ends = np.array([low, high])
    units = 10 ** (np.floor(np.log10(np.abs(ends) + 1e-12)) - 1)
    rounded = np.floor(low / units[0]) * units[0], np.ceil(high / units[1]) * units[1]
    return Range(*(float(f"{min(max(end, least), most):.12g}") for end in rounded))
