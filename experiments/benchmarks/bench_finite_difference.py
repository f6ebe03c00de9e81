"""Time to equal accuracy against QuantLib's finite differences, on random cases from each box.

We are asked for the target error, with all set-up and error control counted. QuantLib climbs a
ladder of grids, each about 1.2 times the work of the last, and is timed on the first that meets the
target on all the cases. It has the scheme, the proportions and the extrapolation that did best for
it in a search. The truth is a formula, or else our own solve at a twentieth of the target, which
QuantLib's convergence to it confirms.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import NamedTuple

from experiments.benchmarks import quantlib
from experiments.benchmarks.boxes import Case, random_cases, with_jumps
from experiments.benchmarks.ladders import Rung, as_asked, climb, race, solved
from experiments.benchmarks.timing import Comparison
from pricing_core import Formula, methods_for
from solvers import Binomial


class Peer(NamedTuple):
    """QuantLib's first rung.

    Attributes:
        growth: The steps grow like the nodes to this power. Its early exercise is first order in
            time, and needs 2.
        extrapolated: Whether it solves again with twice the nodes, and takes Richardson's limit.
    """

    grid: tuple[int, ...]
    steps: int
    growth: int = 1
    extrapolated: bool = True
    scheme: str = "ModifiedCraigSneyd"

    @property
    def name(self) -> str:
        controlled = len(self.grid) == 3
        how = "with its control variate" if controlled else "plain"
        return f"QuantLib FD, {'extrapolated' if self.extrapolated else how}"

    def ladder(self) -> Iterator[Rung]:
        for rung in count():
            scale = 2 ** (rung / 4 / (len(self.grid) + self.growth))
            grid = tuple(round(nodes * scale) for nodes in self.grid)
            steps = round(self.steps * scale**self.growth)
            name = f"{' x '.join(map(str, grid))} nodes, {steps} steps"
            yield name, self._replace(grid=grid, steps=steps).price

    def price(self, *case: object) -> float:
        coarse = quantlib.finite_difference(*case, self.grid, self.steps, self.scheme)
        if not self.extrapolated:
            return coarse
        doubled = tuple(2 * nodes for nodes in self.grid), 2**self.growth * self.steps
        fine = quantlib.finite_difference(*case, *doubled, self.scheme)
        return fine + (fine - coarse) / 3

    def can_price(self, case: Case) -> bool:
        """Its variance mesh can end below today's variance. Such a case is left out for both."""
        try:
            self.price(*case)
        except RuntimeError:
            return False
        return True


AMERICAN, HESTON = Peer((110,), 40, 2, scheme="Douglas"), Peer((38, 32), 8)
AMERICAN_HESTON = Peer((55, 33), 24, 2, scheme="Douglas")


@dataclass(frozen=True)
class Contest:
    """One comparison, whose `target` is against the first of the `peers`.

    Attributes:
        spared: The cases that QuantLib may miss, where its error stops falling on some. We miss
            none, so the ratio is a lower bound.
    """

    work: str
    cases: list[Case]
    error: float
    target: float | None
    peers: tuple[Peer, ...]
    spared: int = 0


def contests() -> Iterator[Contest]:
    peers = AMERICAN, Peer((600,), 3600, 2, False, "Douglas")
    yield Contest("American put", random_cases("american_put", 100), 5e-4, None, peers)
    peers = HESTON, Peer((220, 134), 33, extrapolated=False)
    yield Contest("Heston put", random_cases("heston_put", 50), 1e-3, None, peers, spared=5)
    cases = random_cases("heston_american_put", 10)
    yield Contest("American Heston put", cases, 3e-3, None, (AMERICAN_HESTON,))
    yield Contest("American Bates put", with_jumps(cases), 5e-3, 50, (Peer((45, 19), 14, 2),))
    peers = Peer((32, 32), 6), Peer((150, 150), 38, extrapolated=False)
    yield Contest("two-asset basket put", random_cases("basket_put", 30), 1e-3, 25, peers)
    cases = random_cases("hhw_call", 30, variance_rate_correlation=0)  # which its engine lacks
    peer = Peer((68, 6, 3), 6, extrapolated=False)
    yield Contest("Heston-Hull-White call", cases, 1e-2, 10, (peer,))


def truth(case: Case, error: float) -> float:
    methods = methods_for(*case)
    if "formula" in methods:
        return Formula().price(*case).price
    if "integral" in methods:
        return quantlib.integral_equation(*case, "highPrecision")
    return solved(error / 20)(*case)


def tree_ladder() -> Iterator[Rung]:
    for rung in count():
        tree = Binomial(steps=round(2000 * 2 ** (rung / 2)))
        yield f"{tree.steps} steps", lambda *case, tree=tree: tree.price(*case).price


def integral_ladder() -> Iterator[Rung]:
    for scheme in ("fast", "accurate", "highPrecision"):
        yield scheme, partial(quantlib.integral_equation, scheme=scheme)


def compared(contest: Contest) -> Iterator[Comparison]:
    error, best = contest.error, contest.peers[0]
    cases = [(case, truth(case, error)) for case in contest.cases if best.can_price(case)]
    ladders = {peer.name: peer.ladder() for peer in contest.peers}
    if "integral" in methods_for(*cases[0][0]):
        ladders |= {"our binomial tree": tree_ladder(), "QdFpAmericanEngine": integral_ladder()}
    work = f"{contest.work}, max error {error:g} on {len(cases)} cases"
    ours, with_greeks = (as_asked(cases, error, greeks) for greeks in (False, True))
    peers = [climb(ladder, cases, error, contest.spared) for ladder in ladders.values()]
    our_time, greeks_time, *times = race([ours, with_greeks, *peers], cases)
    for name, peer, theirs in zip(ladders, peers, times, strict=True):
        note = f"ours: {ours.note}; theirs: {peer.note}"
        target = contest.target if name == best.name else None
        yield Comparison(work, name, our_time, theirs, "ms", target, note)
    yield Comparison(f"{work}, settling the Greeks", best.name, greeks_time, times[0], "ms")


def run() -> Iterator[Comparison]:
    for contest in contests():
        yield from compared(contest)
