"""What a revaluation reports."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pricing_core import Array
from surrogate.common.wording import number, plural
from surrogate.portfolio import approximations, back_test, measures
from surrogate.portfolio.measures import MEASURES
from surrogate.portfolio.planning import TRAINING
from surrogate.portfolio.result import FORMAT_VERSION, Revaluation
from surrogate.portfolio.valuation import ProfitAndLoss, Valuation
from surrogate.readers.positions.holdings import Failure
from surrogate.readers.scenarios.table import Scenarios
from surrogate.storage.files import plain
from surrogate.storage.netcdf import versions

_WITHIN_TOLERANCE = 0.99
"""The share of the bounds that must be, for the tolerance to be met."""


@dataclass(frozen=True, kw_only=True)
class RunInputs:
    """What was asked for. `doubts` are what the user may not have meant."""

    book: str
    scenarios: Scenarios
    files: list[dict[str, str]]
    from_history: bool
    failed: list[Failure]
    tolerance: float
    notes: list[str]
    doubts: list[str]
    started: float


def results(
    run: RunInputs, valuation: Valuation, book: ProfitAndLoss, checked: back_test.BackTest
) -> Revaluation:
    trades = _contributions(run, valuation, book.pnl)
    delta_gamma = approximations.delta_gamma(valuation)
    by_greeks = delta_gamma + approximations.other_greeks(valuation)
    random, labels = slice(checked.at_random), np.array(run.scenarios.labels, object)
    by_asset = trades.groupby("asset", sort=False)[["value", *MEASURES]].sum(min_count=1)
    figures = {
        "format_version": FORMAT_VERSION,
        "complete": not run.failed,
        "value": trades["value"].sum(),
        **measures.measures(book.pnl),
        "error_ranges": measures.error_ranges(*book),
        "sampling_ranges": measures.sampling_ranges(book.pnl),
        "var_scenario": labels[measures.at_var(book.pnl)],
        "book": run.book,
        "trades": len(valuation.priced),
        "scenarios": len(labels),
        "failed": [failure._asdict() for failure in run.failed],
        "tolerance": run.tolerance,
        "tolerance_stated": valuation.plan.stated,
        "tolerance_met": np.mean(book.bound <= run.tolerance) >= _WITHIN_TOLERANCE,
        "max_error_bound": book.bound.max(),
        "assets": by_asset.to_dict("index"),
        "methods": trades["method"].dropna().value_counts().to_dict(),
        "surrogates": list(_surrogates(valuation)),
        "proof": {
            "scenarios": len(checked.rows),
            "at_random": checked.at_random,
            "max_error": checked.errors.max(),
            "covered": int((checked.errors <= checked.ours.bound).sum()),
            "widening": checked.widening,
            "attribution": measures.attribution(checked.ours.pnl[random], checked.full.pnl[random]),
        },
        "delta_gamma": _of_approximation(delta_gamma, checked),
        "greeks": _of_approximation(by_greeks, checked),
        "seconds": _seconds(run, valuation, checked),
        "notes": run.notes,
        "files": run.files,
        "versions": versions(),
    }
    figures["warnings"] = [*_warnings(figures, valuation), *run.doubts]
    pnl = pd.DataFrame({"scenario": labels, "pnl": book.pnl, "error_bound": book.bound})
    checks = pnl.iloc[checked.rows].reset_index(drop=True)
    checks = checks.assign(
        full_pnl=checked.full.pnl,
        full_error=checked.full.bound,
        delta_gamma_pnl=delta_gamma[checked.rows],
        chosen=np.where(checks.index < checked.at_random, "at random", "as worst"),
        greeks_pnl=by_greeks[checked.rows],
    )
    if run.failed:
        status = f"incomplete: {plural(len(run.failed), 'trade')} left out"
        pnl, checks = pnl.assign(status=status), checks.assign(status=status)
    made = run.scenarios.as_frame() if run.from_history else None
    return Revaluation(plain(figures), pnl, trades, checks, made, delta_gamma, by_greeks)


def _of_approximation(pnl: Array, checked: back_test.BackTest) -> dict[str, Any]:
    ours, full, random = pnl[checked.rows], checked.full.pnl, slice(checked.at_random)
    return measures.measures(pnl) | {
        "max_error": np.abs(ours - full).max(),
        "attribution": measures.attribution(ours[random], full[random]),
    }


def _contributions(run: RunInputs, valuation: Valuation, pnl: Array) -> pd.DataFrame:
    """Each trade's share of each measure: its own losses, under the weights of the book's."""
    tails, table = [measure.tail(pnl) for measure in MEASURES.values()], list[Any]()
    rows = np.unique(np.concatenate([tail for tail, _ in tails]))
    for i in valuation.priced:
        position, losses = valuation.book[i].position, 0 - valuation.of_trade(i, rows).pnl
        methods = dict.fromkeys(method.name for method in valuation.plan.methods[i].values())
        main = [method for method in methods if method != "payoff"] or ["payoff"]
        shares = (losses[np.searchsorted(rows, tail)] @ weights for tail, weights in tails)
        figures = position.units, valuation.value(i), *shares
        table.append((*_identity(position), position.kind, *figures, " and ".join(main), "ok"))
    unknown = None, *[np.nan] * (2 + len(MEASURES)), None
    table += [(*_identity(bad), *unknown, " ".join(bad.reason.split())) for bad in run.failed]
    titles = "row", "trade", "asset", "kind", "units", "value", *MEASURES, "method", "status"
    return pd.DataFrame(table, columns=titles).sort_values("row", ignore_index=True)


def _identity(trade: Any) -> tuple[int, str, str]:
    return trade.row, trade.label, " ".join(trade.assets).strip()


def _surrogates(valuation: Valuation) -> Iterator[dict[str, Any]]:
    for group, proxy, numbers in valuation.plan.proxies:
        if proxy.method == "surrogate":
            positions, family = [valuation.book[i].position for i in numbers], group.pairs
            yield {
                "asset": _identity(positions[0])[2],
                "kind": f"{family.contract.name} under {family.model.name}",
                "rows": [position.row for position in positions],
                "box": proxy.ranges,
                "solves": proxy.solves,
                "target": group.target,
                "bound": proxy.worst,
            }


def _seconds(run: RunInputs, valuation: Valuation, checked: back_test.BackTest) -> dict[str, Any]:
    """Processor times, but for `wall`. `full` is estimated from the random checks."""
    runner = valuation.plan.runner
    spent = dict(runner.seconds)
    checking = sum(
        spent.pop(stage, 0.0)
        for stage in (back_test.AT_RANDOM, back_test.THE_WORST, approximations.GREEKS)
    )
    return {
        "training": spent.pop(TRAINING, 0.0),
        "solving": sum(spent.values()),
        "evaluating": valuation.seconds,
        "proof": checking,
        "full": len(run.scenarios) * valuation.full_seconds(checked.rows[: checked.at_random]),
        "wall": time.perf_counter() - run.started,
        "tasks_reused": runner.reused,
    }


def _warnings(figures: dict[str, Any], valuation: Valuation) -> Iterator[str]:
    if not figures["tolerance_met"]:
        could_train = bool(figures["surrogates"]) and not figures["tolerance_stated"]
        yield (
            f"the error bound is up to {number(figures['max_error_bound'])}, above the tolerance "
            f"of {number(figures['tolerance'])}"
            + "; give --tolerance to train for longer"
            * could_train
        )
    if (widening := figures["proof"]["widening"]) > 1:
        yield (
            f"full revaluation found errors above the bound, which was therefore multiplied by "
            f"{number(widening)}; raise --checks to test it further"
        )
    for name, reason in valuation.plan.unused.items():
        yield f"{name} is not used, as {reason.partition('; ')[0]}"
