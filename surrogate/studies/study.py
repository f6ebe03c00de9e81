"""A study: the one description of a run, from a file or from code."""

import json
import math
import warnings
from collections.abc import Mapping
from typing import Any, Self

from pydantic import (
    BaseModel,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from pricing_core import Curve, InputError, Surface, UnsupportedError, methods_for, register
from pricing_core.checked import Checked
from pricing_core.declared import Declared
from pricing_core.errors import shown
from pricing_core.rules import as_scalar, is_list
from pricing_core.support import require
from surrogate.common import limits
from surrogate.pricing.methods import ENGINES, TRAINING_METHODS
from surrogate.readers.files.toml_files import read_toml
from surrogate.storage.files import PathLike
from surrogate.studies import design
from surrogate.studies.box import Box
from surrogate.studies.parameters import box_of_inputs, box_of_pair, respelt_table
from surrogate.studies.pricers import check_pricer, simulation_cost, solver_cost, survey_cost
from surrogate.studies.sections import (
    Design,
    FiniteDifferenceSettings,
    Learning,
    MethodSettings,
    MonteCarloSettings,
    Section,
)

_TABLES = ("model", "contract", "inputs", "design", "finite_difference", "monte_carlo", "surrogate")
_ONLY_AS_TEACHERS = ("formula", "integral", "binomial")
"""These have no table of settings. Beside one of them, the engines check only held-out points."""
_DEEPEST = 8
_USUAL_POINTS = 4000
_SOLVING_SECONDS, _SURVEYING_SECONDS = 300, 900
"""About the processor time that a study's default labels take, where it needs more points."""
_FEWEST_CHECKS = 64
"""So many points find a fault in a twentieth of the box 96 times in 100."""
_MOST_TO_CHECK = 10_000
_MOST_EXERCISE_CHECKS = 250
"""Longstaff-Schwartz checks no more of a large study's training points by default."""


class Study(Section):
    """A box of parameters, the methods that price it, and the surrogate to learn from them.

    The arguments are the tables of a study file, as dictionaries. A parameter is a value or a
    range, `{"low": 70, "high": 130}`.

    Attributes:
        pricer: A function that prices in place of the built-in methods. It takes
            `(model, contract)` or the inputs by name, and returns a price, `(price, error)` or a
            `Quote`.
        inputs: The ranges of a `pricer` that has no model or contract.
    """

    name: str = ""
    model: dict[str, Any] | None = None
    contract: dict[str, Any] | None = None
    inputs: dict[str, Any] | None = None
    design: Design = Design()
    finite_difference: FiniteDifferenceSettings = FiniteDifferenceSettings.model_construct()
    monte_carlo: MonteCarloSettings = MonteCarloSettings.model_construct()
    surrogate: Learning = Learning()
    pricer: Any = Field(default=None, exclude=True)

    def __init__(self, /, **tables: Any) -> None:
        try:
            super().__init__(**tables)
        except ValidationError as faults:
            raise _one_line(faults) from None

    @classmethod
    def from_toml(cls, path: PathLike, *, pricer: Any = None) -> Self:
        """The study in a file, priced by `pricer` if one is given."""
        tables = read_toml(path)
        try:
            if "pricer" in tables:
                raise InputError("a file cannot name a pricer; pass it to Study.from_toml")
            return cls(**tables, pricer=pricer)
        except InputError as fault:
            raise type(fault)(f"{path}: {fault}") from None

    def replace(self, **changes: Any) -> Self:
        """A copy with some keys of some tables changed: `replace(design={"samples": 100})`."""
        tables = self.model_dump(exclude_unset=True) | {"pricer": self.pricer}
        for name, change in changes.items():
            merged = isinstance(change, Mapping) and isinstance(tables.get(name), Mapping)
            tables[name] = {**tables[name], **change} if merged else change
        return type(self)(**tables)

    def to_json(self) -> str:
        return json.dumps(self.model_dump(exclude_none=True))

    @property
    def box(self) -> Box:
        if self.model is None or self.contract is None:
            return box_of_inputs(self.inputs or {})
        return box_of_pair(self.model, self.contract)

    @property
    def title(self) -> str:
        return self.name or (self.box.subject if self.model else "A function")

    @property
    def methods(self) -> tuple[str, ...]:
        """What prices the samples, with the formula as a further cross-check where there is one."""
        teacher = [m for m in (self.surrogate.train_on,) if m in _ONLY_AS_TEACHERS]
        if self.pricer is not None:
            asked = (section.method for section in self._sections if section.enabled)
            return ("function", *asked, *teacher)
        able = methods_for(*self.box.example())
        wanted = [section.method for section in self._sections if section.enabled is not False]
        return tuple(m for m in dict.fromkeys((*wanted, "formula", *teacher)) if m in able)

    @property
    def train_on(self) -> str:
        """The method that the study names, or else the first that prices the training points."""
        return self.surrogate.train_on or self._teachers[0]

    @property
    def training_points(self) -> int:
        """The stated count, or else 250 for one input and twice as many for each further one.

        That default stops at 4,000, and at 2,000 with three factors, where a solve is costly. Under
        a surface it goes on, up to what takes a few minutes. So it does from ten inputs on, if
        Monte Carlo gives the labels.
        """
        if self.design.samples:
            return self.design.samples
        box = self.box
        wanted, most = 125 * 2 ** len(box.inputs), _USUAL_POINTS
        if self.train_on == "monte_carlo":
            sets = _SURVEYING_SECONDS / survey_cost(*box.example(), design.PATH_SAMPLES) * 1000
            most = max(most, min(wanted // 32, int(round(sets, -3))))
        elif "finite_difference" in self.methods and len(box.example()[0].factors) > 2:
            most //= 2
        elif self.train_on == "finite_difference" and box.has_surface:
            most = max(most, int(round(_SOLVING_SECONDS / solver_cost(*box.example()) * 1000, -3)))
        return min(wanted, most)

    @property
    def is_large(self) -> bool:
        """Whether it has enough solves for a sparse process, and so samples the grid of each."""
        return self.training_points >= design.PLAIN_POINTS and self.train_on == "finite_difference"

    @property
    def has_many_solves(self) -> bool:
        """Whether it learns from many quick solves, and not from the whole grids of fewer.

        Under a surface a grid holds no other maturities, and no other spots if the smile moves.
        """
        many = self.training_points > _USUAL_POINTS
        return self.is_large and self.box.has_surface and (self.box.smile_moves or many)

    @property
    def grid_samples(self) -> int:
        """How many further labels are taken from each training point's solve, or its paths."""
        if self.design.readings is not None:
            return self.design.readings
        wanted = design.GRID_SAMPLES * self.is_large
        if self.has_many_solves:
            wanted = design.QUICK_GRID_SAMPLES * (not self.box.smile_moves)
        if self.train_on == "monte_carlo" and self.training_points > _USUAL_POINTS:
            wanted = design.PATH_SAMPLES
        affordable = limits.LABELS // (2 * self.budget) - 1
        return max(min(wanted, affordable), 0) if self.surrogate.process != "exact" else 0

    readings = grid_samples

    def points_for(self, method: str, split: str = "train") -> int | None:
        """How many of the first points of a split a method prices; None for all.

        Where Monte Carlo is a check and has no `samples`, it prices a share of each split.
        """
        section = next((s for s in self._sections if s.method == method), None)
        if section is None or section.samples is not None:
            return section.samples if section and split == "train" else None
        if split == "train" and self.train_on in _ONLY_AS_TEACHERS:
            return 0
        is_check = method == "monte_carlo" and self.train_on not in (method, "both", "function")
        if not is_check or (split != "train" and self.monte_carlo.held_out_paths):
            return None
        whole = self.training_points if split == "train" else getattr(self.design, split)
        count = math.ceil(self._checked_share() * min(whole, _MOST_TO_CHECK))
        if split == "train" and self.is_large and self.box.example()[1].exercisable_early:
            return min(count, _MOST_EXERCISE_CHECKS)
        return count if count < whole else None

    def _checked_share(self) -> float:
        """The share of the points that Monte Carlo can price for the cost of their solves."""
        pair, held_out = self.box.example(), self.design.calibration + self.design.validation
        training = 0 if self.train_on in _ONLY_AS_TEACHERS else self.training_points
        training = min(training, _MOST_TO_CHECK)
        solves = min(training, self.finite_difference.samples or training)
        budget = solves * solver_cost(*pair, bool(self.grid_samples)) + held_out * solver_cost(
            *pair
        )
        affordable = budget / simulation_cost(*pair, self.monte_carlo.arguments)
        return min(max(affordable, _FEWEST_CHECKS) / max(training + held_out, 1), 1.0)

    @property
    def budget(self) -> int:
        """The most training points that `target_error` may lead to."""
        doubled = min(max(2 * self.training_points, 2000), limits.TRAINING_POINTS)
        default = max(doubled, self.training_points)
        return self.surrogate.max_samples or default

    @property
    def _sections(self) -> tuple[MethodSettings, MethodSettings]:
        return self.finite_difference, self.monte_carlo

    @property
    def _teachers(self) -> list[str]:
        idle = [section.method for section in self._sections if section.samples == 0]
        return [method for method in self.methods if method not in idle]

    @field_validator(*_TABLES, mode="before")
    @classmethod
    def _as_table(cls, given: Any) -> Any:
        """A model, contract or method stands for the table of its arguments."""
        if isinstance(given, BaseModel):
            return given
        if isinstance(given, Checked):
            values = {name: getattr(given, name) for name in given.parameters()}
            named = {"name": type(given)} if isinstance(given, Declared) else {}
            given = named | {name: value for name, value in values.items() if value is not None}
        if isinstance(given, Mapping) and isinstance(given.get("name"), type):
            given = {**given, "name": register(given["name"]).name}
        return _plain(given)

    @field_validator("model", "contract")
    @classmethod
    def _respell(cls, table: Any, info: ValidationInfo) -> Any:
        return table and respelt_table(str(info.field_name), table)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        self._check_subject()
        if self.pricer is not None:
            check_pricer(self.pricer, self.box)
        self._check_learning()
        for section in self._sections:
            self._check_method(section)
        return self

    def _check_subject(self) -> None:
        pair = {"model": self.model, "contract": self.contract}
        if self.inputs is None:
            if missing := [name for name, table in pair.items() if table is None]:
                raise InputError(f"the study has no [{missing[0]}]; add that table")
        elif self.pricer is None or any(table is not None for table in pair.values()):
            raise InputError(
                "[inputs] is for a pricer function without a model or contract; "
                "otherwise put the ranges in [model] and [contract]"
            )

    def _check_method(self, section: MethodSettings) -> None:
        configured = section.model_dump(exclude_none=True, exclude={"enabled"})
        if section.enabled is False or not (section.enabled or configured):
            return
        if self.pricer is not None and not section.enabled:
            raise InputError(
                f"[{section.method}] has settings, but the pricer takes that method's place; "
                "set enabled = true to keep it as a cross-check, or enabled = false"
            )
        try:
            require(section.method, *self.box.example())
        except UnsupportedError as fault:
            if section.enabled:
                raise
            warnings.warn(f"[{section.method}] is not used. {fault}", stacklevel=1)

    def _check_learning(self) -> None:
        teachers, settings = self._teachers, self.surrogate
        if not teachers:
            raise InputError(
                "no method prices the training points; "
                "enable finite_difference or monte_carlo, whichever prices this pair"
            )
        for method in TRAINING_METHODS[self.train_on]:
            if method not in teachers:
                if method in ENGINES:
                    require(method, *self.box.example())
                raise InputError(
                    f"train_on is {self.train_on!r}, but {method} prices no training points; "
                    f"enable it, or train on {teachers[0]!r}"
                )
        if settings.max_samples is not None and settings.target_error is None:
            raise InputError("max_samples is the budget for a target_error; give one, or neither")
        if self.design.readings and self.train_on not in ("finite_difference", "monte_carlo"):
            raise InputError(
                f"grid_samples (readings) is {self.design.readings}, but they come from finite "
                f"differences or Monte Carlo, and train_on is {self.train_on!r}; leave it out"
            )
        exact = settings.process == "exact" or self.train_on == "both"
        limits.check("labels", self.budget * (1 + self.grid_samples), limits.LABELS)
        limits.check("training points", self.budget * exact, limits.TRAINING_POINTS)
        if self.budget < self.training_points:
            raise InputError(
                f"max_samples is {self.budget}, below the {self.training_points} samples of the "
                "design; raise it"
            )


def _plain(value: Any, depth: int = 0) -> Any:
    """Dictionaries, lists and Python scalars, which is all that a file can give back."""
    if depth > _DEEPEST:
        raise InputError("its values are nested too deeply; give numbers, ranges and lists")
    if isinstance(value, Curve | Surface):
        return value.as_table()
    if isinstance(value, Mapping):
        return {key: _plain(item, depth + 1) for key, item in value.items()}
    if is_list(value):
        return [_plain(item, depth + 1) for item in value]
    scalar = as_scalar(value)
    if not isinstance(scalar, str | int | float | None):
        raise InputError(f"{value} cannot be a value; give a number (times are in years) or a word")
    return scalar


def _one_line(faults: ValidationError) -> InputError:
    first = faults.errors()[0]
    table = first["loc"][0] if first["loc"] else None
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return type(cause)(f"in [{table}], {cause}" if table else str(cause))
    if first["type"] in ("dict_type", "model_type"):
        return InputError(f"{table} is {shown(first['input'])}; give a table, [{table}], of keys")
    place = ".".join(map(str, first["loc"])) or "the study"
    return InputError(f"{place} is {shown(first['input'])}; {first['msg'].lower()}")
