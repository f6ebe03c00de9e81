"""The tables of a study that hold settings."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo, model_validator

from pricing_core import InputError
from pricing_core.checked import Checked
from pricing_core.errors import unknown_name
from pricing_core.rules import Choice, Count, Each, Flag, Number, Optional, Rule
from surrogate.common import limits
from surrogate.common.spelling import as_one_of, respelt, respelt_arguments
from surrogate.expressions.graph import KERNELS, PRECISIONS
from surrogate.pricing.methods import TRAINING_METHODS, engine

COORDINATES = ("financial", "raw")
PROCESSES = ("exact", "sparse")

_STORED_AS = {"grid_samples": "readings", "search": "hunt"}
"""Files hold these keys under their first names, which a study may use too."""
_POSITIVE = Number(0, above=True)


def _ruled(rule: Rule, name: str = "") -> BeforeValidator:
    """Check a key by a rule of `pricing_core`, so that every message has the same form."""

    def check(value: Any, info: ValidationInfo) -> Any:
        return rule.check(name or str(info.field_name), respelt(rule, value))

    return BeforeValidator(check)


class Kernels(Rule):
    def check(self, name: str, value: Any) -> Any:
        listed = [value] if isinstance(value, str) else Each(Rule()).check(name, value)
        if not listed:
            raise InputError(f"{name} is empty; give one or both of {', '.join(KERNELS)}")
        words = (as_one_of(KERNELS, word) for word in listed)
        return tuple(dict.fromkeys(Choice(KERNELS).check("kernel", word) for word in words))


class _LengthScalesRule(Rule):
    def check(self, name: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: _POSITIVE.check(f"{name}.{key}", item) for key, item in value.items()}
        return Each(_POSITIVE, shared=True).check(name, value)


class Section(BaseModel):
    """A table whose unknown keys are refused, with the nearest known one."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @classmethod
    def known_keys(cls) -> Iterable[str]:
        return cls.model_fields

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        known = list(cls.known_keys())
        stored_as = {key: stored for key, stored in _STORED_AS.items() if stored in known}
        for key in given:
            if key not in known and key not in stored_as:
                raise unknown_name("key", key, [*stored_as, *known])
        return {stored_as.get(key, key): value for key, value in given.items()}


class Design(Section):
    """How many points of each kind. `samples` defaults to a count that suits the inputs."""

    samples: Annotated[int | None, _ruled(Optional(Count(1, limits.LABELS)))] = None
    calibration: Annotated[int, _ruled(Count(0, limits.HELD_OUT_POINTS))] = 500
    validation: Annotated[int, _ruled(Count(0, limits.HELD_OUT_POINTS))] = 500
    seed: Annotated[int, _ruled(Count(0, 2**53))] = 0
    crowding: Annotated[float, _ruled(Number(0, 1))] = 1.0
    readings: Annotated[
        int | None, _ruled(Optional(Count(0, limits.GRID_SAMPLES)), "grid_samples (readings)")
    ] = None


class MethodSettings(Section):
    """A method's own arguments, and which points it prices.

    Attributes:
        enabled: By default, whether the method can price the pair.
        samples: Price only this many of the training points. Held-out points are then all priced.
    """

    model_config = ConfigDict(frozen=True, extra="allow")
    method: ClassVar[str]

    enabled: Annotated[bool | None, _ruled(Optional(Flag()))] = None
    samples: Annotated[int | None, _ruled(Optional(Count(0, limits.LABELS)))] = None

    @classmethod
    def engine(cls) -> type[Checked]:
        method: type[Checked] = engine(cls.method)
        return method

    @classmethod
    def known_keys(cls) -> Iterable[str]:
        return (*cls.model_fields, *cls.engine().parameters())

    @property
    def arguments(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, given: Any) -> Any:
        return respelt_arguments(cls.engine(), given) if isinstance(given, Mapping) else given

    @model_validator(mode="after")
    def _check_arguments(self) -> Self:
        self.engine()(**self.arguments)
        return self


class FiniteDifferenceSettings(MethodSettings):
    method = "finite_difference"


class MonteCarloSettings(MethodSettings):
    """With `held_out_paths`, the points that judge a surrogate are less noisy than its labels."""

    method = "monte_carlo"

    held_out_paths: Annotated[int | None, _ruled(Optional(Count(1)))] = None

    @model_validator(mode="after")
    def _check_held_out_paths(self) -> Self:
        if self.held_out_paths is not None:
            self.engine()(**self.arguments | {"paths": self.held_out_paths})
        return self


class Learning(Section):
    """What is fitted. `max_samples` is the budget of training points for `target_error`."""

    kernels: Annotated[tuple[str, ...], _ruled(Kernels())] = KERNELS
    train_on: Annotated[str | None, _ruled(Optional(Choice(tuple(TRAINING_METHODS))))] = None
    target_error: Annotated[float | None, _ruled(Optional(_POSITIVE))] = None
    max_samples: Annotated[int | None, _ruled(Optional(Count(1, limits.LABELS)))] = None
    coordinates: Annotated[str | None, _ruled(Optional(Choice(COORDINATES)))] = None
    length_scales: Annotated[Any, _ruled(Optional(_LengthScalesRule()))] = None
    amplitude: Annotated[float | None, _ruled(Optional(_POSITIVE))] = None
    process: Annotated[str | None, _ruled(Optional(Choice(PROCESSES)))] = None
    steps: Annotated[int | None, _ruled(Optional(Count(1, limits.TRAINING_STEPS)))] = None
    width: Annotated[int | None, _ruled(Optional(Count(1, limits.NETWORK_WIDTH)))] = None
    precision: Annotated[str | None, _ruled(Optional(Choice(PRECISIONS)))] = None
    hunt: Annotated[bool | None, _ruled(Optional(Flag()), "search (hunt)")] = None
