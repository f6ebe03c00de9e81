"""How each bucket of each trade is to be priced, and the training that this calls for."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pricing_core import Array, InputError
from pricing_core.ageing import AgedTrade, is_undated
from pricing_core.dates import ROUNDING
from pricing_core.models.ageing import aged_model
from surrogate.pipeline.proxies import Proxy
from surrogate.portfolio.buckets import Bucket, buckets
from surrogate.portfolio.full import FullValues
from surrogate.portfolio.proxy_groups import ProxyGroup, TradeMapping
from surrogate.portfolio.risk_factors import RiskFactorMapping, State, point_at
from surrogate.portfolio.tasks import Result, TaskRunner, Training
from surrogate.prediction.fitted import Surrogate
from surrogate.pricing.methods import best_method
from surrogate.readers.scenarios.table import ELAPSED
from surrogate.shipped.by_name import ByName
from surrogate.studies.flat import moved

TRAINING, SOLVING = "Training", "Solving"

_REPAYS = {"formula": 500, "integral": 300, "finite_difference": 100, "monte_carlo": 300}
"""The prices of each method that cost about as much as a surrogate of three inputs."""
_AFFORDABLE = 10, 100
"""A group whose proxy falls short is solved if that costs up to so many trainings."""
_MOST_BY_SHIPPED = 50_000
"""With more prices than this, a group's own proxy is so much faster that it repays its training."""
_USUAL_SLACK = 4
"""How many times its target a bound may be, unless the tolerance was stated."""

Place = tuple[int, int]
"""The number of a trade, and one of its regimes."""
Members = dict[Place, tuple[TradeMapping, AgedTrade]]


class PricingMethod(NamedTuple):
    """How a bucket is priced.

    Attributes:
        values: It gives the bucket's values and their bounds.
        saved: The name of the saved or shipped surrogate that it reads, if any.
    """

    name: str
    values: Callable[[Bucket], Any]
    saved: str | None = None


@dataclass
class Plan:
    """A method for each bucket.

    Attributes:
        stated: Whether the user gave the tolerance, and so wants no effort spared.
        proxies: What was trained or found again, with the group that each serves.
        unused: Why a saved surrogate covers nothing, by its name.
    """

    book: Mapping[int, RiskFactorMapping]
    full: FullValues
    runner: TaskRunner
    saved: Mapping[str, Surrogate]
    stated: bool
    methods: dict[int, dict[int, PricingMethod]] = field(default_factory=lambda: defaultdict(dict))
    proxies: list[tuple[ProxyGroup, Proxy, list[int]]] = field(default_factory=list)
    unused: dict[str, str] = field(default_factory=dict)

    def make(self, targets: Mapping[int, float]) -> None:
        """Plan the trades that have a target for their error. Faults go to `full.faults`."""
        groups: dict[str, ProxyGroup] = {}
        members: dict[str, Members] = defaultdict(dict)
        solved: list[Place] = []
        self.unused = dict.fromkeys(self.saved, "no trade has its model and contract")
        for done, (number, target) in enumerate(targets.items(), 1):
            try:
                for bucket in buckets(self.book[number]):
                    place, trade = (number, bucket.regime), bucket.aged_trade()
                    if method := self._ready(bucket, trade):
                        self.methods[number][bucket.regime] = method
                    elif bucket.is_constant:
                        solved.append(place)
                    else:
                        mapping = TradeMapping.of(bucket)
                        group = groups.setdefault(mapping.key, ProxyGroup(mapping))
                        group.add(mapping, bucket, target)
                        members[mapping.key][place] = mapping, trade
            except InputError as fault:
                self.full.faults[number] = str(fault)
            self.runner.progress("Grouping", done, len(targets))
        groups = {k: g for k, g in groups.items() if not self._by_shipped(g, members[k], targets)}
        proxies = self._train({key: group for key, group in groups.items() if _worth(group) > 1})
        for key, group in groups.items():
            solved += self._assign(group, proxies.get(key), members[key])
        self._solve(solved)
        for key in proxies if self.stated else ():
            self._solve_widest(groups[key], members[key], targets)

    def _ready(self, bucket: Bucket, trade: AgedTrade) -> PricingMethod | None:
        """The method of a bucket that needs no solve and no training, if it is one."""
        if not trade.live and bucket.follows_spot:
            return PricingMethod("payoff", lambda paid: (paid.payoffs(), 0.0))
        if not trade.live:
            return PricingMethod("payoff", partial(_settled, trade, lambda _: (0.0, 0.0)))
        subject = f"{trade.live.name} under {bucket.factors.position.model.name}"
        for name, fitted in self.saved.items():
            if fitted.box.subject != subject:
                continue
            try:
                values = partial(_settled, trade, _BySaved(fitted, bucket))
            except InputError as fault:
                self.unused |= {name: str(fault)} if name in self.unused else {}
            else:
                self.unused.pop(name, None)
                return PricingMethod("saved", values, name)
        return None

    def _by_shipped(
        self, group: ProxyGroup, members: Members, targets: Mapping[int, float]
    ) -> bool:
        """Give its members a shipped surrogate, if that meets their targets in every scenario."""
        model, contract = group.pairs.model, group.pairs.contract
        if not contract.american or group.scenarios > _MOST_BY_SHIPPED:
            return False
        if not (shipped := ByName.under(model.name)):
            return False
        methods = {}
        for number, bucket in self._buckets(members):
            try:
                prices = _BySaved(shipped, bucket)
            except InputError:
                return False
            if not (prices(bucket.ex_dividend)[1] <= targets[number]).all():
                return False
            values = partial(_settled, members[number, bucket.regime][1], prices)
            methods[number, bucket.regime] = PricingMethod("pretrained", values, model.name)
        for (number, regime), method in methods.items():
            self.methods[number][regime] = method
        return True

    def _train(self, groups: Mapping[str, ProxyGroup]) -> dict[str, Proxy | str]:
        """Each group's proxy, or why there is none."""
        listed = list(groups.values())
        tasks = [Training(k, g.pairs, g.sample, g.target, self.stated) for k, g in groups.items()]
        results = self.runner.run(TRAINING, tasks, lambda i, kept: _serves(kept, listed[i]))
        proxies = (result.get("fault") or Proxy.from_data(result["proxy"]) for result in results)
        return dict(zip(groups, proxies, strict=True))

    def _assign(
        self, group: ProxyGroup, proxy: Proxy | str | None, members: Members
    ) -> Iterable[Place]:
        """Give its members their methods, and return those that are to be solved instead."""
        shortfall = proxy.worst / group.target if isinstance(proxy, Proxy) else math.inf
        short = shortfall > (1 if self.stated else _USUAL_SLACK)
        if short and _worth(group) <= np.clip(5 * shortfall, *_AFFORDABLE):
            return members
        if not isinstance(proxy, Proxy):
            self.full.faults |= {i: f"no surrogate was trained: {proxy}" for i, _ in members}
            return ()
        self.proxies.append((group, proxy, sorted({number for number, _ in members})))
        for (number, regime), (mapping, trade) in members.items():
            values = partial(_settled, trade, partial(_by_proxy, proxy, mapping))
            self.methods[number][regime] = PricingMethod(proxy.method, values)
        return ()

    def _solve(self, places: Iterable[Place]) -> None:
        states: dict[int, list[State]] = defaultdict(list)
        for number, bucket in self._buckets(places):
            live, rows = bucket.aged_trade().live, [0] if bucket.is_constant else slice(None)
            assert live is not None
            name = best_method((bucket.factors.position.model, live))
            self.methods[number][bucket.regime] = PricingMethod(name, partial(self._solved, number))
            states[number].append({n: levels[rows] for n, levels in bucket.state.items()})
        self.full.solve(SOLVING, states)

    def _solve_widest(
        self, group: ProxyGroup, members: Members, targets: Mapping[int, float]
    ) -> None:
        """Price in full the scenarios whose bound is above its target, if they are few."""
        methods = {place: self.methods[place[0]].get(place[1]) for place in members}
        learned = {place: m for place, m in methods.items() if m and m.name == "surrogate"}
        states: dict[int, list[State]] = defaultdict(list)
        count = 0
        for number, bucket in self._buckets(learned):
            bounds = learned[number, bucket.regime].values(bucket)[1]
            count += (wide := bounds > targets[number] * (1 - ROUNDING)).sum()
            if count / group.scenarios * _worth(group) > _AFFORDABLE[0]:
                return
            if wide.any():
                states[number].append({name: levels[wide] for name, levels in bucket.state.items()})
        for (number, regime), method in learned.items():
            values = partial(self._solved_above, targets[number], number, method.values)
            self.methods[number][regime] = method._replace(values=values)
        self.full.solve(SOLVING, states)

    def _buckets(self, places: Iterable[Place]) -> Iterator[tuple[int, Bucket]]:
        """The buckets at these places, made again: a whole book's would not fit in memory."""
        wanted = set(places)
        for number in sorted({number for number, _ in wanted}):
            own = buckets(self.book[number])
            yield from ((number, bucket) for bucket in own if (number, bucket.regime) in wanted)

    def _solved_above(
        self, target: float, number: int, by_proxy: Callable[[Bucket], Any], bucket: Bucket
    ) -> tuple[Array, Array]:
        values, bounds = by_proxy(bucket)
        if (wide := bounds > target).any():
            state = {name: levels[wide] for name, levels in bucket.state.items()}
            values[wide], bounds[wide] = self.full.solved(number, state, "value", "bound")
        return values, bounds

    def _solved(self, number: int, bucket: Bucket) -> list[Array]:
        return self.full.solved(number, bucket.state, "value", "bound")


def _serves(kept: Result, group: ProxyGroup) -> bool:
    """Whether a kept proxy covers the group's scenarios, and training anew would do no better."""
    proxy = Proxy.from_data(kept["proxy"])
    known = proxy.ranges | {name: (level, level) for name, level in kept["fixed"].items()}
    covered = known.keys() == group.spans.keys() and all(
        math.isclose(level, np.clip(level, *known[name]))
        for name, span in group.spans.items()
        for level in span
    )
    return covered and min(proxy.worst, proxy.target) <= group.target


def _worth(group: ProxyGroup) -> float:
    """What solving would cost, over what training would."""
    family = group.pairs
    if not family.ranges:
        return 0.0
    method = best_method((family.model, family.contract))
    return group.scenarios / (_REPAYS[method] * max(len(family.ranges) / 3, 1))


def _settled(trade: AgedTrade, price: Callable[[State], Any], bucket: Bucket) -> tuple[Array, Any]:
    prices, bounds = price(bucket.ex_dividend)
    return trade.value(bucket.spots, prices), bounds


def _by_proxy(proxy: Proxy, mapping: TradeMapping, state: State) -> tuple[Array, Array]:
    prices, bounds = proxy.price_with_bound(**mapping.inputs(state))
    return prices / mapping.factor, bounds / mapping.factor


class _BySaved:
    """Prices what is live in one bucket. `InputError` says why it cannot."""

    def __init__(self, fitted: Surrogate | ByName, bucket: Bucket) -> None:
        self._fitted, state = fitted, bucket.ex_dividend
        self._since, contract = float(state[ELAPSED].min()), bucket.aged_trade().live
        assert contract is not None
        model = moved(bucket.factors.position.model, point_at(state, 0))
        model = aged_model(model, self._since)
        self._given = fitted.point_of(model, contract)
        self._varying = [name for name, levels in state.items() if np.ptp(levels)]
        dated = not is_undated(contract) or model.cash_dividends(contract.horizon)
        if bucket.follows_spot or (ELAPSED in self._varying and dated):
            raise InputError("the trade's dates or fixings differ from scenario to scenario")
        for name in set(self._varying) - {ELAPSED}:
            if not isinstance(self._given.get(name), float):
                raise InputError(f"it has no one input for the moves of {name}")
        ends = [end(state[n]) for n in self._varying for end in (np.argmin, np.argmax)]
        # A refusal is slow to explain, so a few are tried first.
        for rows in ([0, *map(int, ends)], slice(None)):
            inputs = self._inputs({name: levels[rows] for name, levels in state.items()})
            if reason := next(filter(None, np.ravel(fitted.faults(**inputs))), None):
                raise InputError(reason)

    def __call__(self, state: State) -> tuple[Array, Array]:
        answers = self._fitted.price_with_bound(workers=1, **self._inputs(state))
        price, bound = (np.broadcast_to(values, len(state[ELAPSED])) for values in answers)
        return price, bound

    def _inputs(self, state: State) -> dict[str, Any]:
        inputs = self._given | {name: state[name] for name in self._varying}
        if ELAPSED in inputs:
            inputs["maturity"] = inputs["maturity"] - (inputs.pop(ELAPSED) - self._since)
        return inputs
