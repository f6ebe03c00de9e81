"""What a fit is to do: as its caller says, or else as the study does, or else by default."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pricing_core import Array, InputError
from pricing_core.errors import shown, unknown_name
from pricing_core.rules import Choice, Count, Flag, Number, Optional, is_list
from surrogate.common import limits
from surrogate.coordinates.glossary import present_name
from surrogate.expressions.graph import KERNELS, PRECISIONS, Kernel
from surrogate.learning.labels import TrainingData
from surrogate.studies.sections import COORDINATES, PROCESSES, Kernels

LengthScales = float | Sequence[float] | Mapping[str, float]

WIDE = 12
"""A box of more inputs is wide. Its feature network is larger, and trains for twice as long."""

_POSITIVE = Number(0, above=True)
_MOST_FOR_EXACT, _MOST_UNDER_A_SURFACE = 10_000, 4000
_MOST_STEPS = 30_000


@dataclass(frozen=True)
class Fixed:
    """The hyperparameters that a user has set, in the units of the coordinates and the price."""

    length_scales: LengthScales | None = None
    amplitude: float | None = None

    def __post_init__(self) -> None:
        if self.amplitude is not None:
            _POSITIVE.check("amplitude", self.amplitude)

    def scales_for(self, names: Sequence[str]) -> Array | None:
        given: Any = self.length_scales
        if given is None:
            return None
        if isinstance(given, pd.Series) and given.index.inferred_type == "string":
            given = given.to_dict()
        if not isinstance(given, Mapping):
            listed = list(given) if is_list(given) else [given] * len(names)
            given = dict(zip(names, listed, strict=True)) if len(listed) == len(names) else {}
        given = {key if key in names else present_name(str(key)): s for key, s in given.items()}
        if unknown := given.keys() - set(names):
            raise unknown_name("coordinate in length_scales", unknown.pop(), names)
        if len(given) != len(names):
            raise InputError(
                f"length_scales is {shown(self.length_scales)}; "
                f"give one for each of {', '.join(names)}"
            )
        return np.array([_POSITIVE.check(f"the length scale of {n}", given[n]) for n in names])


@dataclass(frozen=True)
class FitOptions:
    """The choices of a fit. `steps` of gradient descent and `width` are a feature network's."""

    kernels: tuple[Kernel, ...]
    raw: bool
    fixed: Fixed
    sparse: bool
    steps: int
    width: int | None
    search: bool
    single: bool

    @property
    def deep(self) -> bool:
        return self.sparse and not self.raw and self.fixed == Fixed()

    @classmethod
    def of(cls, data: TrainingData, **given: Any) -> Self:
        """`given` has the arguments of `fit`, and None for those left out."""
        of_study = data.options

        def chosen(name: str, default: Any, key: str | None = None) -> Any:
            return of_study.get(key or name, default) if given.get(name) is None else given[name]

        scales = (given.get(name) for name in ("coordinates", "length_scales", "amplitude"))
        raw, fixed = _hyperparameters(of_study, *scales)
        labels, inputs = len(data.train) + len(data.grid or ()), len(data.box.inputs)
        most = min(labels // 4, _MOST_STEPS) * (2 if inputs > WIDE else 1)
        steps = chosen("steps", 1000 + min(400 * inputs**2, most))
        return cls(
            kernels=Kernels().check("kernel", chosen("kernel", KERNELS, "kernels")),
            raw=raw,
            fixed=fixed,
            sparse=_is_sparse(data, chosen("process", None)),
            steps=Count(1, limits.TRAINING_STEPS).check("steps", steps),
            width=Optional(Count(1, limits.NETWORK_WIDTH)).check("width", chosen("width", None)),
            search=Flag().check("search", chosen("search", True, "hunt")),
            single=Choice(PRECISIONS).check("precision", chosen("precision", "double")) == "single",
        )


def _is_sparse(data: TrainingData, process: str | None) -> bool:
    count, mixed = len(data.train), data.train_on == "both"
    if count < 2:
        raise InputError(f"only {count} training points have a price; give two or more")
    if process is None:
        most = _MOST_UNDER_A_SURFACE if data.box.has_surface else _MOST_FOR_EXACT
        process = "sparse" if (data.grid or count > most) and not mixed else "exact"
    if Choice(PROCESSES).check("process", process) == "exact":
        limits.check("training points", count, limits.TRAINING_POINTS)
        return False
    if mixed:
        raise InputError("a sparse process cannot train on 'both'; use process='exact'")
    limits.check("labels", count + len(data.grid or ()), limits.LABELS)
    return True


def _hyperparameters(
    options: dict[str, Any], coordinates: str | None, scales: Any, amplitude: float | None
) -> tuple[bool, Fixed]:
    """Whether the coordinates are raw, and what is fixed."""
    of_study = Fixed(options.get("length_scales"), options.get("amplitude"))
    studied = options.get("coordinates") or ("financial" if of_study == Fixed() else "raw")
    if coordinates is None:
        given = scales is not None or amplitude is not None
        coordinates = options.get("coordinates") or ("raw" if given else studied)
    Choice(COORDINATES).check("coordinates", coordinates)
    # The study's hyperparameters mean nothing in other coordinates than the study's.
    fixed = of_study if coordinates == studied else Fixed()
    if scales is not None:
        fixed = replace(fixed, length_scales=scales)
    return coordinates == "raw", fixed if amplitude is None else replace(fixed, amplitude=amplitude)
