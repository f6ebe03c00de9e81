"""A surrogate as the search's pricer, with exact gradients."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pricing_core import Array, Curve, InputError, Model
from surrogate.calibration.options import MarketData, Options
from surrogate.calibration.parameters import Space, own_parameters
from surrogate.calibration.pricers import Priced
from surrogate.calibration.volatilities import Quoted
from surrogate.prediction.fitted import Surrogate
from surrogate.studies import flat


@dataclass(frozen=True)
class BySurrogate:
    """`columns` has the inputs that differ between the quotes, and `shared` the others."""

    space: Space
    quoted: Quoted
    fitted: Surrogate
    columns: Mapping[str, Any]
    shared: Mapping[str, Any]

    noise = 1e-7

    @classmethod
    def of(cls, space: Space, quoted: Quoted, fitted: Surrogate) -> Self:
        """A surrogate of constant rates gets each option's own zero rate and yield."""
        options = quoted.options
        columns = {
            "option": np.where(options.sign > 0, "call", "put"),
            "exercise": np.where(options.american, "american", "european"),
            "strike": options.strike,
            "maturity": options.maturity,
            "spot": options.spot,
            "rate": options.rate,
            "dividend_yield": options.dividend_yield,
        }
        shared = {
            name: p.default for name, p in own_parameters(space.model).items() if not p.required
        }
        for name, value in _schedules(fitted, options).items():
            shared[name] = value.as_table() if isinstance(value, Curve) else value
            columns.pop(name, None)
        return cls(space.within(fitted.domain), quoted, fitted, columns, shared)

    def faults(self) -> Any:
        """For each quote, why the surrogate cannot price it, or an empty string."""
        return self.fitted.faults(**self._inputs(self.space.starts(1)[0]))

    def prices(self, point: Array) -> Priced:
        return Priced(
            *self.fitted.price_with_bound(outside="nan", workers=1, **self._inputs(point))
        )

    def slopes(self, point: Array, prices: Array) -> Array:
        found = self.fitted.predict(outside="nan", workers=1, **self._inputs(point))
        columns = [found[f"d_{each.name}"].values for each in self.space.free]
        return np.asarray(np.column_stack(columns) * self.space.slopes(point))

    def of_rows(self, rows: Any) -> "BySurrogate":
        columns = {name: column[rows] for name, column in self.columns.items()}
        return replace(self, quoted=self.quoted[rows], columns=columns)

    def _inputs(self, point: Array) -> dict[str, Any]:
        return {**self.shared, **self.space.values(point), **self.columns}


def held_by(fitted: Surrogate, model: type[Model]) -> dict[str, Any]:
    """The parameters that the surrogate's study fixed. It must be of that model's vanillas."""
    if (fitted.box.model, fitted.box.contract) != (model.name, "vanilla"):
        subject = (
            f"{fitted.box.contract} under {fitted.box.model}" if fitted.box.model else "a function"
        )
        raise InputError(
            f"the surrogate is of {subject}; give one of vanilla under {model.name}, or leave out "
            "--with"
        )
    return {
        name: value for name, value in fitted.box.fixed.items() if name in own_parameters(model)
    }


def _schedules(fitted: Surrogate, options: Options) -> dict[str, Any]:
    """The curves and dividends that the surrogate takes whole, if there is one market to give."""
    wanted = {name for name in MarketData._fields if flat.pairs_of(fitted.held.get(name))}
    if "dividends" in wanted:
        wanted |= {"spot", "dividend_yield"}
    markets = [market for market, _ in options.by_market()]
    if wanted and len(markets) > 1:
        raise InputError(
            "the surrogate has a curve or dividends, and the quotes differ in spot or rates; give "
            "all of them one market, or leave out --with"
        )
    return {name: getattr(markets[0], name) for name in wanted}
