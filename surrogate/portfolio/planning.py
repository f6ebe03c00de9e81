"""How each piece of each trade is to be priced, and the training that this calls for."""

import math
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pricing_core import Array, InputError
from pricing_core.dates import ROUNDING
from surrogate.portfolio.ageing import Remainder
from surrogate.portfolio.buckets import Piece, pieces
from surrogate.portfolio.checkpoints import Checkpoints
from surrogate.portfolio.fits import Fit
from surrogate.portfolio.full import FullValues
from surrogate.portfolio.proxies import Group, Member
from surrogate.portfolio.quoting import method_for
from surrogate.portfolio.risk_factors import Exposure, State
from surrogate.portfolio.saved import BySaved
from surrogate.portfolio.tasks import Training
from surrogate.prediction.fitted import Surrogate

TRAINING, SOLVING = "Training", "Solving"

_REPAYS = {"formula": 500, "finite_difference": 100, "monte_carlo": 300}
"""The prices of each method that cost about as much as a surrogate of three inputs."""
_AFFORDABLE = 10, 100
"""Times that, a group whose surrogate falls short is solved instead, by how far it does."""
_USUAL_SLACK = 4
"""How many times its target a bound may be, unless the tolerance was stated."""

Place = tuple[int, int]
"""The number of a trade, and one of its regimes."""


class Route(NamedTuple):
    """`values` gives a piece's, with their bounds. `saved` names the file that it reads, if any."""

    method: str
    values: Callable[[Piece], Any]
    saved: str | None = None


@dataclass
class Plan:
    """A route for each piece.

    Attributes:
        stated: Whether the user gave the tolerance, and so wants no effort spared.
        fits: What was trained or found again, with the group that each serves.
        unused: Why a saved surrogate covers nothing, by its name.
    """

    full: FullValues
    checkpoints: Checkpoints
    saved: Mapping[str, Surrogate]
    stated: bool
    routes: dict[int, dict[int, Route]] = field(default_factory=lambda: defaultdict(dict))
    fits: list[tuple[Group, Fit, list[int]]] = field(default_factory=list)
    unused: dict[str, str] = field(default_factory=dict)

    def make(self, exposures: Mapping[int, Exposure], targets: Mapping[int, float]) -> None:
        """Faults go to `full.faults`."""
        groups: dict[str, Group] = {}
        members: dict[str, dict[Place, tuple[Member, Remainder]]] = defaultdict(dict)
        solved: list[Place] = []
        self.unused = dict.fromkeys(self.saved, "no trade has its model and contract")
        for done, (number, target) in enumerate(targets.items(), 1):
            try:
                for piece in pieces(exposures[number], exposures[number].state()):
                    place, left = (number, piece.regime), piece.remainder()
                    if route := self._ready(piece, left):
                        self.routes[number][piece.regime] = route
                    elif piece.is_constant:
                        solved.append(place)
                    else:
                        member = Member.of(piece)
                        groups.setdefault(member.key, Group(member)).add(member, piece, target)
                        members[member.key][place] = member, left
            except InputError as fault:
                self.full.faults[number] = str(fault)
            self.checkpoints.progress("Grouping", done, len(targets))
        fits = self._train({key: each for key, each in groups.items() if _worth(each) > 1})
        for key, group in groups.items():
            solved += self._assign(group, fits.get(key), members[key])
        self._solve(exposures, solved)
        for key in fits if self.stated else ():
            self._solve_widest(groups[key], members[key], exposures, targets)

    def _ready(self, piece: Piece, left: Remainder) -> Route | None:
        """If it needs no work of its own."""
        if not left.live and piece.follows_spot:
            return Route("payoff", lambda each: (each.payoffs(), 0.0))
        if not left.live:
            return Route("payoff", partial(_settled, left, lambda _: (0.0, 0.0)))
        kind = piece.exposure.position.model.name, left.live.name
        for name, fitted in self.saved.items():
            if (fitted.box.model, fitted.box.contract) != kind:
                continue
            try:
                route = Route("saved", partial(_settled, left, BySaved(fitted, piece)), name)
            except InputError as fault:
                self.unused |= {name: str(fault)} if name in self.unused else {}
            else:
                self.unused.pop(name, None)
                return route
        return None

    def _train(self, groups: Mapping[str, Group]) -> dict[str, Fit | str]:
        """Each one's fit, or why there is none."""
        stated, listed = self.stated, list(groups.values())
        tasks = [
            Training(
                f"{stated} {key}",
                each.subject,
                each.sample,
                each.target,
                stated,
                zlib.crc32(key.encode()),
            )
            for key, each in groups.items()
        ]
        results = self.checkpoints.run(
            TRAINING, tasks, lambda i, kept: Fit.from_data(kept["fit"]).serves(listed[i])
        )
        found = (each.get("fault") or Fit.from_data(each["fit"]) for each in results)
        return dict(zip(groups, found, strict=True))

    def _assign(
        self, group: Group, fit: Fit | str | None, members: Mapping[Place, tuple[Member, Remainder]]
    ) -> Iterable[Place]:
        """Give its members their routes, and return those that are to be solved instead."""
        shortfall = fit.worst / group.target if isinstance(fit, Fit) else math.inf
        short = shortfall > (1 if self.stated else _USUAL_SLACK)
        if short and _worth(group) <= np.clip(5 * shortfall, *_AFFORDABLE):
            return members
        if not isinstance(fit, Fit):
            self.full.faults |= {
                number: f"no surrogate was trained: {fit}" for number, _ in members
            }
            return ()
        self.fits.append((group, fit, sorted({number for number, _ in members})))
        for (number, regime), (member, left) in members.items():
            values = partial(_settled, left, partial(_by_fit, fit, member))
            self.routes[number][regime] = Route(fit.method, values)
        return ()

    def _solve(self, exposures: Mapping[int, Exposure], places: Iterable[Place]) -> None:
        regimes: dict[int, set[int]] = defaultdict(set)
        for number, regime in places:
            regimes[number].add(regime)
        states: dict[int, list[State]] = defaultdict(list)
        for number, wanted in regimes.items():
            exposure = exposures[number]
            for piece in (p for p in pieces(exposure, exposure.state()) if p.regime in wanted):
                live, rows = piece.remainder().live, [0] if piece.is_constant else slice(None)
                assert live is not None
                method = method_for(exposure.position.model, live)
                self.routes[number][piece.regime] = Route(method, partial(self._solved, number))
                states[number].append({n: v[rows] for n, v in piece.state.items()})
        self.full.solve(SOLVING, states)

    def _solve_widest(
        self,
        group: Group,
        places: Iterable[Place],
        exposures: Mapping[int, Exposure],
        targets: Mapping[int, float],
    ) -> None:
        """Price in full the scenarios whose bound is above its target, if they are few."""
        routes = ((place, self.routes[place[0]].get(place[1])) for place in places)
        learned = [(*place, own) for place, own in routes if own and own.method == "surrogate"]
        states: dict[int, list[State]] = defaultdict(list)
        count = 0
        for number, regime, route in learned:
            exposure = exposures[number]
            piece = next(p for p in pieces(exposure, exposure.state()) if p.regime == regime)
            wide = route.values(piece)[1] > targets[number] * (1 - ROUNDING)
            count += wide.sum()
            if count / group.scenarios * _worth(group) > _AFFORDABLE[0]:
                return
            if wide.any():
                states[number].append({name: levels[wide] for name, levels in piece.state.items()})
        for number, regime, route in learned:
            values = partial(self._solved_above, targets[number], number, route.values)
            self.routes[number][regime] = route._replace(values=values)
        self.full.solve(SOLVING, states)

    def _solved_above(
        self, target: float, number: int, by_fit: Callable[[Piece], Any], piece: Piece
    ) -> tuple[Array, Array]:
        values, bounds = by_fit(piece)
        if (wide := bounds > target).any():
            state = {name: levels[wide] for name, levels in piece.state.items()}
            values[wide], bounds[wide] = self.full.found(number, state, "value", "bound")
        return values, bounds

    def _solved(self, number: int, piece: Piece) -> list[Array]:
        return self.full.found(number, piece.state, "value", "bound")


def _worth(group: Group) -> float:
    """What solving would cost, over what training would."""
    subject = group.subject
    if not subject.ranges:
        return 0.0
    method = method_for(subject.model, subject.contract)
    return group.scenarios / (_REPAYS[method] * max(len(subject.ranges) / 3, 1))


def _settled(left: Remainder, price: Callable[[State], Any], piece: Piece) -> tuple[Array, Any]:
    prices, bounds = price(piece.ex_dividend)
    return left.value(piece.spots, prices), bounds


def _by_fit(fit: Fit, member: Member, state: State) -> tuple[Array, Array]:
    prices, bounds = fit(member.inputs(state))
    return prices / member.factor, bounds / member.factor
