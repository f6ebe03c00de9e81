"""One way to ask for a price at a point of a box, of our methods or of a user's function."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pricing_core import Contract, InputError, Lognormal, Model, Pricer
from pricing_core.errors import shown
from pricing_core.models import Local
from surrogate.pricing.labelling import UsersPricer
from surrogate.pricing.methods import ByChoice, engine
from surrogate.studies.box import Box

if TYPE_CHECKING:
    from solvers import FiniteDifference

STUDY_PATHS = 10_000
"""Monte Carlo's default in a study, where it prices thousands of points and not one."""

SURVEY_PATHS, JUDGING_PATHS = 4096, 16_384
"""Where each set of paths gives many labels: the paths of those, and of points that judge a fit."""

STUDY_TIGHTENING = 5
"""Labels must be better than the surrogate is to be, so a study divides the default tolerance."""

STUDY_KEYS = ("enabled", "samples", "held_out_paths")
"""The keys of a method's section that are the study's, and not arguments of the method."""

UserPricer = Pricer | Callable[..., Any]


@dataclass(frozen=True)
class StudySolver(ByChoice):
    """Finite differences, by default at a study's tolerance for each contract.

    Attributes:
        large: Whether the study is. Its costly contracts, such as Americans in several factors, are
            then neither tightened nor refined for their Greeks, which would be ten times as slow.
        many: Whether the price is one of tens of thousands, and so is treated likewise.
    """

    arguments: Mapping[str, Any]
    large: bool = False
    many: bool = False

    def chosen(self, model: Model, contract: Contract) -> "FiniteDifference":
        from solvers import FiniteDifference, default_tolerance
        from solvers.accuracy.tolerance import has_many_dates

        arguments = dict(self.arguments)
        if refines(arguments) and arguments.get("tolerance") is None:
            several = len(model.factors) > 1 and (contract.american or contract.observation)
            costly = self.many or (self.large and (several or has_many_dates(contract)))
            tightening = 1 if costly else STUDY_TIGHTENING
            arguments["tolerance"] = default_tolerance(model, contract) / tightening
            arguments.setdefault("settle_greeks", not costly)
        return FiniteDifference(**arguments)


def refines(settings: Mapping[str, Any]) -> bool:
    """Whether finite differences with these settings choose their own grid."""
    return settings.get("grid") is None and settings.get("steps") is None


def own_arguments(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of a study's section that are for its method itself."""
    return {name: value for name, value in settings.items() if name not in STUDY_KEYS}


def method_pricer(
    method: str, settings: Mapping[str, Any], large: bool = False, many: bool = False
) -> Pricer:
    """The method called `method`, as a study with that section of settings runs it."""
    arguments = own_arguments(settings)
    if method == "finite_difference":
        return StudySolver(arguments, large, many)
    if method == "monte_carlo":
        arguments.setdefault("paths", STUDY_PATHS)
    pricer: Pricer = engine(method)(**arguments)
    return pricer


def solver_cost(model: Model, contract: Contract, grid_samples: bool = False) -> float:
    """About how many milliseconds a study's solve takes, erring low.

    This and `simulation_cost` are fitted to one machine's times, and are good to a factor of two
    or three. Only their ratio is used. No clock is read, so every machine samples the same points.
    """
    factors = len(model.factors)
    cost = {1: 35 if model.jumps else 2.5, 2: 15 if model.jumps else 6}.get(factors, 50)
    cost *= 2.5 if contract.american and factors > 1 else 1
    if isinstance(model.standard_diffusion, Local):
        cost *= max((_periods(model) - 1) / 10, 1) * (8 if factors > 1 else 1)
    return cost + 0.06 * len(contract.dates_watched) + 4 * grid_samples


def simulation_cost(model: Model, contract: Contract, settings: Mapping[str, Any]) -> float:
    """About how many milliseconds Monte Carlo takes for a point, with that section of settings."""
    paths, factors = settings.get("paths", STUDY_PATHS), len(model.factors)
    exact = isinstance(model.standard_diffusion, Lognormal) and not contract.american
    events = (event.time for event in contract.dated_events)
    dates = len({*contract.dates_watched, *filter(None, contract.path_times), *events}) + 1
    # Steps are refined until the bias is small, which under a fitted surface takes a thousand.
    usual = 1 if exact else 64 * max(_periods(model) / 6, 1) ** 2
    steps = max(settings.get("steps") or usual, dates)
    bridged = (
        bool(contract.barriers or contract.observation or contract.knock_in_terms)
        and not contract.dates_watched
    )
    per_step = paths * (6e-6 * factors + 3e-5 * bool(model.jumps) + 5e-5 * bridged)
    decisions = steps if contract.american else len(contract.early_dates)
    per_decision = (0.45 + 1.7e-4 * paths) * (factors + bool(model.jumps))
    return float(1.5 + steps * per_step + decisions * per_decision)


def _periods(model: Model) -> int:
    """Those of its surfaces, if it has any."""
    local = model.standard_diffusion
    return 1 + len(local.breakpoints(math.inf)) if isinstance(local, Local) else 1


def survey_cost(model: Model, contract: Contract, labels: int) -> float:
    """About how many milliseconds one set of paths takes, with so many further labels from it."""
    exact = isinstance(model.standard_diffusion, Lognormal)
    paths = simulation_cost(model, contract, {"paths": SURVEY_PATHS, "steps": 1 if exact else 256})
    return paths + 0.05 * len(contract.dates_watched) + 1.5 * labels


def pricer_at(pricer: UserPricer, box: Box, point: Mapping[str, Any]) -> UsersPricer:
    """A user's pricer, as a method for the pair at `point`.

    It is a method, a function of `(model, contract)`, or a function of the box's inputs and of any
    of its fixed parameters, by name.
    """
    function = _function(pricer)
    if _takes_pair(function, box):
        return UsersPricer(function)
    return UsersPricer(lambda *_: function(**_keywords(function, box, point)))


def pair_at(box: Box, point: Mapping[str, Any]) -> Any:
    """`box.build`, or a pair of None if the box is around a function with no model."""
    return box.build(point) if box.model else (None, None)


def check_pricer(pricer: UserPricer, box: Box) -> None:
    """Refuse a function that `pricer_at` could not call."""
    function = _function(pricer)
    if not callable(function):
        raise InputError(f"pricer is {shown(pricer)}; give a function")
    if _takes_pair(function, box):
        return
    try:
        _signature(function).bind(**_keywords(function, box, box.centre))
    except TypeError as fault:
        raise InputError(
            f"pricer cannot be called with the study's inputs ({fault}); let it take "
            f"{', '.join(box.inputs)} by name" + (", or (model, contract)" if box.model else "")
        ) from None


def _function(pricer: UserPricer) -> Any:
    return getattr(pricer, "price", pricer)


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    try:
        return inspect.signature(function)
    except ValueError:  # compiled functions may not state theirs
        return inspect.signature(lambda **_: None)


def _takes_pair(function: Callable[..., Any], box: Box) -> bool:
    signature = _signature(function)
    if box.model is None or signature.parameters.keys() & box.ranges.keys():
        return False
    first = next(iter(signature.parameters.values()), None)
    if first and first.kind is first.POSITIONAL_ONLY and first.default is not first.empty:
        return False  # a surrogate's `price` takes either, and has a pair only of its own classes
    try:
        signature.bind(None, None)
    except TypeError:
        return False
    return True


def _keywords(function: Callable[..., Any], box: Box, point: Mapping[str, Any]) -> dict[str, Any]:
    """The inputs, and those other parameters that the function asks for."""
    parameters = _signature(function).parameters
    takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    values = box.held | box.gathered(point) | dict(point)
    wanted = {*parameters, *box.ranges, *(box.fixed if takes_all else ())}
    return {name: value for name, value in values.items() if name in wanted}
