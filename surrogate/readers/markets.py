"""Saved calibrations, as the markets of trades that name no model."""

import json
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, Self

from pricing_core import SSVI, BlackScholes, InputError, LocalVolatility, Model, MultiAsset, Surface
from pricing_core.curves import forward_rate, with_carry
from pricing_core.errors import shown
from pricing_core.registry import as_saved, model_class
from surrogate.common import limits
from surrogate.readers.cells.dates import read_timed
from surrogate.readers.cells.words import same_name
from surrogate.storage.files import PathLike, existing_file

FORMAT_VERSION = 1
FIGURES = "calibration.json"


@contextmanager
def calibration_at(path: PathLike) -> Iterator[dict[str, Any]]:
    """The figures of a calibration's file or folder. What the block cannot find is its fault."""
    file = existing_file(figures_file(path), limits.FILE_BYTES)
    try:
        figures = json.loads(file.read_bytes())
        if figures["format_version"] > FORMAT_VERSION:
            raise InputError("it is from a later release; upgrade option-surrogates")
        yield figures
    except InputError as fault:
        raise InputError(f"{file}: {fault}") from None
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        raise InputError(
            f"{file} is not a calibration; give a {FIGURES} from `surrogate calibrate`"
        ) from None


def figures_file(path: PathLike) -> Path:
    return Path(path, FIGURES) if Path(path).is_dir() else Path(path)


def model_of(figures: Mapping[str, Any]) -> Model:
    cls = as_saved(model_class(figures["model"]), figures["parameters"])
    return in_market(cls, figures["market"], figures["parameters"])


def in_market(cls: type[Model], market: Mapping[str, Any], values: Mapping[str, Any]) -> Model:
    """A model whose short rate makes its own curve starts from the market's shortest rate."""
    given = {**market, **values}
    try:
        cls.parameters()["rate"].rule.check("rate", market["rate"])
    except InputError:
        rate = Model.parameters()["rate"].rule.check("rate", market["rate"])
        given["rate"] = forward_rate(rate, 0.0)
    if not market["dividends"]:
        del given["dividends"]
    return cls(**given)


@dataclass(frozen=True)
class Markets:
    """A model for each asset by its name, or under "" one for a table of one asset.

    Attributes:
        dates: The moments that they were calibrated at, where that is known.
        files: Where they were read from, by the same names.
    """

    models: Mapping[str, Model] = field(default_factory=dict)
    dates: frozenset[str] = frozenset()
    files: Mapping[str, Path] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Any) -> Self:
        """From a model, a calibration or its file, or a mapping of assets to those."""
        named = given if isinstance(given, Mapping) else {} if given is None else {"": given}
        models, dates, files = dict[str, Model](), set[str](), dict[str, Path]()
        for asset, source in named.items():
            if not isinstance(asset, str) or any(same_name(asset, name) for name in models):
                raise InputError(
                    f"markets has the asset {shown(asset)}; give each name once, as text"
                )
            if isinstance(source, str | os.PathLike):
                with calibration_at(source) as figures:
                    models[asset], moment = model_of(figures), _moment(figures)
                files[asset] = figures_file(source)
            elif isinstance(model := getattr(source, "model", source), Model):
                models[asset], moment = model, _moment(getattr(source, "figures", {}))
            else:
                raise InputError(
                    f"markets has {shown(source)}; give a calibration, its file or a model"
                )
            dates |= {moment} if moment else set()
        if "" in models and len(models) > 1:
            raise InputError(
                "one of several markets has no asset; give each as --market ASSET=FILE"
            )
        return cls(models, frozenset(dates), files)

    def __bool__(self) -> bool:
        return bool(self.models)

    def terms(self, assets: Sequence[str]) -> tuple[type[Model], dict[str, Any]]:
        """The class and the parameters of the model for a trade on these assets."""
        if len(assets) > 1:
            return MultiAsset, _together(assets, list(map(self.model, assets)))
        model = self.model("".join(assets))
        return type(model), {name: getattr(model, name) for name in model.parameters()}

    @property
    def valuation_date(self) -> date | None:
        """When they were calibrated, if they agree on the day."""
        days = {moment[:10] for moment in self.dates}
        return (
            read_timed("the market's date", max(self.dates), ("ymd",)) if len(days) == 1 else None
        )

    def notes(self, today: date | None) -> Iterator[str]:
        for asset, model in self.models.items():
            source = f" of {self.files[asset]}" if asset in self.files else ""
            yield (
                f"trades{f' on {asset}' * bool(asset)} that name no model take the {model.name}"
                f"{source}, at a spot of {model.spots[0]:g}"
            )
        if len(days := sorted({moment[:10] for moment in self.dates})) > 1:
            yield f"warning: the markets are of different days, {days[0]} to {days[-1]}"
        elif days and today and today.isoformat()[:10] != days[0]:
            yield (
                f"warning: the market is of {days[0]}, but the table is valued on {today:%Y-%m-%d};"
                " its curves, dividends and surface are all counted from that day"
            )

    def knows(self, asset: str) -> bool:
        return any(name and same_name(asset, name) for name in self.models)

    def check_assets(self, assets: Collection[str]) -> None:
        """A market with no name cannot serve the trades of several assets."""
        first, *others = sorted(assets) or [""]
        if "" in self.models and (
            other := next((a for a in others if not same_name(a, first)), "")
        ):
            raise InputError(
                f"it has trades on {first} and on {other}, but one market; give each its own, as "
                f"--market {first}=FILE"
            )

    def model(self, asset: str) -> Model:
        if "" in self.models or (len(self.models) == 1 and not asset):
            return next(iter(self.models.values()))
        for name, model in self.models.items():
            if same_name(asset, name):
                return model
        if not asset:
            raise InputError(f"asset is empty; name one of {', '.join(self.models)}, or a model")
        raise InputError(f"{asset} has no market; give --market {asset}=FILE, or name a model")


def _moment(figures: Mapping[str, Any]) -> str:
    return " ".join(filter(None, (figures.get("valuation_date"), figures.get("valuation_time"))))


def _together(assets: Sequence[str], models: Sequence[Any]) -> dict[str, Any]:
    """One model of all their local volatilities, at the first's rate, on their own forwards."""
    surfaces, rate = list[Surface](), models[0].rate
    for asset, model in zip(assets, models, strict=True):
        if type(model) not in (BlackScholes, LocalVolatility) or model.dividends:
            paying = " with cash dividends" * bool(model.dividends)
            raise InputError(
                f"the market of {asset} is {model.name}{paying}, but a trade on several assets "
                "needs local_volatility or black_scholes, with yields"
            )
        if isinstance(model, BlackScholes):
            surfaces.append(SSVI(times=(1.0,), forward_volatility=(model.volatility,)))
        else:
            surfaces.append(model.surface)
    yields = [with_carry(rate, model.rate, model.dividend_yield) for model in models]
    spots = [model.spot for model in models]
    return {"spot": spots, "rate": rate, "dividend_yield": yields, "surface": surfaces}
