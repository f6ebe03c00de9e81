"""The arguments of `FiniteDifference`, and the problem that they make of a model and contract."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pricing_core import Contract, InputError, Model, UnsupportedError
from pricing_core.checked import Checked
from pricing_core.errors import shown
from pricing_core.market import breakpoints, curve_times
from pricing_core.models import Local
from pricing_core.rules import Count, Each, Number, Rule, is_list
from solvers.accuracy.fixed_grid import MOST_NODES, MOST_STEPS
from solvers.accuracy.tolerance import default_tolerance
from solvers.mesh.clock import clocks
from solvers.mesh.exercise_region import Region, exercise_region
from solvers.mesh.planning import Limits, lay_out, pins_the_mesh
from solvers.mesh.time_steps import periods
from solvers.operators.small_jumps import truncated
from solvers.path_state import path_state
from solvers.problem import ROUGH, Problem
from solvers.schemes import SCHEMES, SchemeName

_NODES = Count(4, MOST_NODES)


class _Nodes(Rule):
    """A count for each factor; a lone number stands for a list of one."""

    def check(self, name: str, value: Any) -> tuple[int, ...]:
        nodes: tuple[int, ...] = (
            Each(_NODES).check(name, value) if is_list(value) else (_NODES.check(name, value),)
        )
        if math.prod(nodes) > MOST_NODES:
            raise InputError(
                f"{name} has {math.prod(nodes):,} nodes, above the limit of {MOST_NODES:,}; "
                "take fewer"
            )
        return nodes


class _RangesRule(Rule):
    """A (low, high) pair or None for each factor; a lone pair stands for a list of one."""

    def check(self, name: str, value: Any) -> Limits:
        items = list(value) if is_list(value) else [value]
        if not any(item is None or is_list(item) for item in items):
            items = [items]
        return tuple(None if item is None else self._pair(name, item) for item in items)

    def _pair(self, name: str, item: Any) -> tuple[float, float]:
        pair = Each(Number()).check(name, item)
        if len(pair) != 2 or pair[0] >= pair[1]:
            raise InputError(
                f"{name} has {shown(item)}; give (low, high) for each factor, low first"
            )
        return pair[0], pair[1]


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    tolerance: Annotated[float, Number(0, above=True)] | None = None
    settle_greeks: bool = True
    scheme: SchemeName | None = None
    early_exercise: Literal["front_tracking", "complementarity"] | None = None
    convection: Literal["central", "upwind", "fitted"] = "central"
    far_field: Literal["linear", "dirichlet"] = "linear"
    grid: Annotated[tuple[int, ...], _Nodes()] | None = None
    steps: Annotated[int, Count(1, MOST_STEPS)] | None = None
    mesh: Literal["stretched", "uniform"] = "stretched"
    limits: Annotated[Limits, _RangesRule()] | None = None
    control_variate: bool = True

    def validate(self) -> None:
        if self.tolerance is not None and self._fixed:
            raise InputError(
                f"tolerance is {self.tolerance:g}, but a fixed grid or steps is never refined; "
                "give either tolerance, or grid and steps"
            )

    @property
    def _fixed(self) -> bool:
        return self.grid is not None or self.steps is not None

    @property
    def _discretises_as_usual(self) -> bool:
        chosen = self.scheme or self.early_exercise or self.limits or self._fixed
        usual = self.convection, self.far_field, self.mesh
        return not chosen and usual == ("central", "linear", "stretched")

    def _problem(
        self,
        model: Model,
        contract: Contract,
        *,
        surface: bool,
        also: Mapping[str, Sequence[float]] | None = None,
    ) -> Problem | None:
        """The problem to solve, or None if nothing is random and so there is no equation."""
        self._check_factors(model)
        if self.scheme == "three_level":
            self._check_three_level(model, contract)
        region = exercise_region(model, contract)
        default = "crank_nicolson" if len(model.factors) == 1 else "modified_craig_sneyd"
        tracked = self._tracks(model, region, contract.maturity)
        changes = breakpoints(model, contract.horizon)
        local = standard if isinstance(standard := model.standard_diffusion, Local) else None
        clocked = local and self._may_cross_jumps(contract)
        spans = periods(model, contract, () if clocked else changes)
        if self.steps and self.steps < len(spans):
            spans = periods(model, contract, curve_times(model, contract.horizon))
        path = path_state(model, contract)
        model = truncated(model, contract.horizon, still=pins_the_mesh(contract))
        axes = lay_out(
            model,
            path.typical,
            breakpoints=changes,
            limits=self.limits,
            uniform=self.mesh == "uniform",
            moving=self.scheme != "three_level",
            wide=surface or self._fixed,
            region=region,
            also=also or {},
        )
        if axes is None:
            return None
        return Problem(
            model=model,
            contract=contract,
            path=path,
            axes=axes,
            periods=spans,
            region=region,
            scheme=SCHEMES[self.scheme or default],
            tracked=tracked,
            convection=self.convection,
            dirichlet=self.far_field == "dirichlet",
            price_alone=not (self.settle_greeks or surface or self._fixed) and also is None,
            rough=(self.tolerance or 0) > ROUGH * default_tolerance(model, contract),
            clocks=clocks(local, spans, changes) if local and clocked else {},
            moving_smiles=local.moving_smiles if local else (),
            moves_smiles=self.settle_greeks and not also,
        )

    def _may_cross_jumps(self, contract: Contract) -> bool:
        """Where the steps are even or given, each jump of the coefficients starts a period."""
        return not (self._fixed or self.scheme == "explicit" or contract.average_terms.continuous)

    def _check_factors(self, model: Model) -> None:
        names = [factor.name for factor in model.factors]
        for name, given in (("grid", self.grid), ("limits", self.limits)):
            if given is not None and len(given) != len(names):
                raise InputError(
                    f"{name} is {given}, but {model.name} needs one entry for each of "
                    f"{', '.join(names)}"
                )

    def _check_three_level(self, model: Model, contract: Contract) -> None:
        from solvers import three_level  # it brings in scipy's sparse solvers

        three_level.check(model, contract)
        if (self.convection, self.far_field) != ("central", "linear"):
            raise InputError(
                f"convection is {self.convection!r} and far_field is {self.far_field!r}, but the "
                "three-level scheme is central with a linear far field; leave them out"
            )

    def _tracks(self, model: Model, region: Region, maturity: float) -> bool:
        """Whether to track a front: by default where there is one, unless time could remove it."""
        why_untracked = region.why_untracked
        if self.scheme == "explicit" and region.side:
            why_untracked = (
                why_untracked
                or "the explicit scheme has no linear system in which to impose smooth pasting"
            )
        elif (
            self.scheme in ("implicit", "crank_nicolson") and len(model.factors) > 1 and region.side
        ):
            why_untracked = (
                why_untracked or "a front over variance needs an alternating-direction scheme"
            )
        if self.early_exercise == "front_tracking" and why_untracked:
            raise UnsupportedError(
                f"early_exercise is 'front_tracking', but {why_untracked}; use 'complementarity'"
            )
        if why_untracked or not region.start > 0:
            return False
        if self.early_exercise:
            return self.early_exercise == "front_tracking"
        return not (model.time_dependent or curve_times(model, maturity))
