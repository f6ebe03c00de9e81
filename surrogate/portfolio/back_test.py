"""The back-test: a book's P&L against full revaluation, in the worst and random scenarios."""

from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Array, Indices
from surrogate.portfolio import measures
from surrogate.portfolio.valuation import ProfitAndLoss, Valuation

AT_RANDOM, THE_WORST = "Checking at random", "Checking the worst"
CHECKS = 30

_SHARE_AT_RANDOM = 0.6


def random_rows(scenarios: int, checks: int) -> Indices:
    count = scenarios if scenarios <= checks else round(_SHARE_AT_RANDOM * checks)
    return np.sort(np.random.default_rng(0).permutation(scenarios)[:count])


def worst_rows(pnl: Array, checks: int, taken: Indices) -> Indices:
    """Half are the very worst, and the rest lead evenly from there to the one that is the VaR."""
    count, order = checks - round(_SHARE_AT_RANDOM * checks), measures.worst(pnl)
    last = max(int(np.flatnonzero(order == measures.at_var(pnl))[0]), count - 1)
    ranks = np.r_[: count // 2, np.linspace(last, count // 2, count - count // 2).round()]
    return np.setdiff1d(order[ranks[ranks < len(pnl)].astype(int)], taken)


@dataclass(frozen=True)
class BackTest:
    """Our P&L beside full revaluation's in the checked scenarios, the random ones first.

    Attributes:
        widening: What the bound must be multiplied by, to cover every error that full revaluation's
            own error does not explain.
    """

    rows: Indices
    at_random: int
    ours: ProfitAndLoss
    full: ProfitAndLoss
    widening: float

    @classmethod
    def of(
        cls, valuation: Valuation, book: ProfitAndLoss, random: Indices, worst: Indices
    ) -> "BackTest":
        rows = np.concatenate([random, worst])
        ours, full = ProfitAndLoss(book.pnl[rows], book.bound[rows]), valuation.in_full("", rows)
        rounding = 1e-12 * sum(abs(valuation.value(number)) for number in valuation.priced)
        unexplained = np.abs(ours.pnl - full.pnl) - full.bound - rounding
        ratios = np.divide(unexplained, ours.bound, np.zeros(len(rows)), where=ours.bound > 0)
        return cls(rows, len(random), ours, full, max(float(ratios.max()), 1.0))

    @property
    def errors(self) -> Array:
        return np.abs(self.ours.pnl - self.full.pnl)
