"""The region of parameters that a study samples and its surrogate covers."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pricing_core import Array, Contract, InputError, Model, methods_for
from pricing_core.models import Local
from pricing_core.numbering import parameter_of
from pricing_core.registry import as_saved, contract_class, model_class
from pricing_core.surfaces import SURFACE
from surrogate.studies import flat, templates

RESERVED = ("outside", "workers", "confidence", "price")
"""A surrogate's calls have these keywords and results, so no input can have such a name."""

Ranges = dict[str, tuple[float, float]]

_EXAMPLE_ATTEMPTS = 64


@dataclass(frozen=True)
class Box:
    """A model and a contract, each of whose parameters has a range or a fixed value.

    Names are flat and numbered (`spot_1`, `correlation_1_2`). A box around a user's own function
    or table may have neither model nor contract.

    Attributes:
        logarithmic: The inputs that are sampled evenly in their logs.
    """

    model: str | None
    contract: str | None
    ranges: Mapping[str, tuple[float, float]]
    fixed: Mapping[str, Any] = field(default_factory=dict)
    logarithmic: tuple[str, ...] = ()

    @classmethod
    def of_classes(cls, model: type[Model], contract: type[Contract], *parts: Any) -> "Box":
        """A box of classes that need not be registered. `parts` are the other arguments."""
        box = cls(model.name, contract.name, *parts)
        vars(box)["classes"] = model, contract
        return box

    @property
    def subject(self) -> str:
        """What is priced, in words."""
        return f"{self.contract} under {self.model}" if self.model else "a function"

    @property
    def inputs(self) -> tuple[str, ...]:
        """The parameters that vary, in the order of a point's coordinates."""
        return tuple(self.ranges)

    @property
    def low(self) -> Array:
        return np.array([low for low, _ in self.ranges.values()], dtype=float)

    @property
    def high(self) -> Array:
        return np.array([high for _, high in self.ranges.values()], dtype=float)

    @property
    def centre(self) -> dict[str, float]:
        return {name: (low + high) / 2 for name, (low, high) in self.ranges.items()}

    @cached_property
    def classes(self) -> tuple[type[Model], type[Contract]]:
        """The two classes, looked up once and carried along when the box is pickled."""
        if self.model is None or self.contract is None:
            raise InputError("these inputs belong to no model and contract; name one of each")
        names = (*self.ranges, *self.fixed)
        return as_saved(model_class(self.model), names), as_saved(
            contract_class(self.contract), names
        )

    @property
    def is_registered(self) -> bool:
        """Whether its classes are known here. A surrogate prices without them."""
        try:
            return bool(self.classes)
        except InputError:
            return False

    @property
    def held(self) -> dict[str, Any]:
        """All that does not vary: the fixed values, and the defaults of what was left out."""
        defaults: dict[str, Any] = {}
        for cls in self.classes if self.model else ():
            given = {parameter_of(cls, name) for name in (*self.ranges, *self.fixed)}
            defaults |= {n: p.default for n, p in cls.parameters().items() if n not in given}
        return defaults | dict(self.fixed)

    @cached_property
    def has_surface(self) -> bool:
        """Whether its model has a local volatility, or a leverage."""
        return bool(self.model) and isinstance(self.example()[0].standard_diffusion, Local)

    @cached_property
    def smile_moves(self) -> bool:
        """Whether it has a smile that moves with the spot, so that a grid holds one spot alone."""
        local: Any = self.has_surface and self.example()[0].standard_diffusion
        return bool(local and local.moving_smiles)

    @cached_property
    def period(self) -> str | None:
        """The name of the years between its contract's dates, if they roll."""
        return self.example()[1].period_parameter if self.model else None

    @cached_property
    def size(self) -> float:
        """The scale of prices: the payout, else the strike, else the spot; 1 with no contract."""
        if self.contract is None:
            return 1.0
        model, contract = self.example()
        return contract.size(model)

    def highest(self, name: str) -> float:
        """The high end of a parameter's range, or its one value."""
        return float(self.ranges[name][1] if name in self.ranges else self.held[name])

    def scale(self, unit: Array) -> Array:
        """Rows of the unit cube as points of the box."""
        points = self.low + unit * (self.high - self.low)
        for i in map(self.inputs.index, self.logarithmic):
            points[..., i] = self.low[i] * (self.high[i] / self.low[i]) ** unit[..., i]
        return np.clip(points, self.low, self.high)

    def unit(self, points: Array) -> Array:
        """The inverse of `scale`."""
        unit = (points - self.low) / (self.high - self.low)
        for i in map(self.inputs.index, self.logarithmic):
            unit[..., i] = np.log(points[..., i] / self.low[i]) / np.log(self.high[i] / self.low[i])
        return unit

    def named(self, row: Any) -> dict[str, float]:
        """One point's coordinates by name."""
        return dict(zip(self.inputs, map(float, row), strict=True))

    @cached_property
    def templates(self) -> dict[str, list[str]]:
        """The curves, dividends and surfaces with inputs among their amounts, and those inputs."""
        return templates.slots_in(self.fixed, self.ranges) if self.model else {}

    def gathered(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """The fixed values and the point's, with each template that it lacks filled in."""
        values = {**self.fixed, **point}
        for name, slots in self.templates.items():
            if name not in point:
                values[name] = templates.filled(values[name], point)
            values = {key: value for key, value in values.items() if key not in slots}
        return values

    def build(self, point: Mapping[str, Any]) -> tuple[Model, Contract]:
        """The model and the contract at `point`, whose values take the place of fixed ones."""
        return flat.build(*self.classes, self.gathered(point))

    def through(self, point: Mapping[str, float], varying: Collection[str]) -> "Box":
        """The slice of the box through a point. Its surfaces are built once, and must not vary."""
        values = self.gathered(point)
        fixed = {
            name: SURFACE.check(name, value) if templates.is_surface(value) else value
            for name, value in values.items()
            if name not in varying
        }
        ranges = {name: self.ranges[name] for name in varying}
        logarithmic = tuple(name for name in self.logarithmic if name in varying)
        return self.of_classes(*self.classes, ranges, fixed, logarithmic)

    def columns(self, points: Array) -> dict[str, Any]:
        """Rows of points as a column for each input, which is how a surrogate takes them."""
        return dict(zip(self.inputs, points.T, strict=True))

    def example(self) -> tuple[Model, Contract]:
        """The pair at the centre or, if its values do not fit together there, somewhere else."""
        unit = np.random.default_rng(0).random((_EXAMPLE_ATTEMPTS, len(self.ranges)))
        faults = []
        for point in (self.centre, *map(self.named, self.scale(unit))):
            try:
                pair = self.build(point)
                methods_for(*pair)
                return pair
            except InputError as fault:
                faults.append(fault)
        raise faults[0]

    def to_json(self) -> str:
        parts: dict[str, Any] = {"ranges": dict(self.ranges), "fixed": dict(self.fixed)}
        parts |= {"logarithmic": self.logarithmic} if self.logarithmic else {}
        return json.dumps({"model": self.model, "contract": self.contract} | parts)

    @classmethod
    def from_json(cls, text: str) -> "Box":
        stored = json.loads(text)
        ranges = {name: (float(low), float(high)) for name, (low, high) in stored["ranges"].items()}
        logarithmic = tuple(stored.get("logarithmic", ()))
        return cls(stored["model"], stored["contract"], ranges, stored["fixed"], logarithmic)
