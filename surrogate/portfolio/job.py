"""`revalue`: what the command does, as a function."""

import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from datetime import date
from functools import partial
from typing import Any, TypeAlias

import pandas as pd

from pricing_core import InputError
from pricing_core.ageing import as_it_stands
from pricing_core.arrays import Indices
from pricing_core.rules import Count, Number, Optional
from surrogate.common import limits
from surrogate.common.threads import row_threads
from surrogate.portfolio import approximations, assumptions, back_test, targets
from surrogate.portfolio.figures import RunInputs, results
from surrogate.portfolio.full import FullValues
from surrogate.portfolio.planning import Plan
from surrogate.portfolio.result import MADE_SCENARIOS, Revaluation
from surrogate.portfolio.risk_factors import RiskFactorMapping, check_columns, todays_level
from surrogate.portfolio.tasks import CHECKPOINTS, TaskRunner
from surrogate.portfolio.valuation import ProfitAndLoss, Valuation
from surrogate.prediction.fitted import Surrogate, as_surrogate
from surrogate.readers.portfolio import PortfolioTables
from surrogate.readers.positions.holdings import Failure
from surrogate.readers.reading import name_of, reading_of
from surrogate.runs.checkpoints import checkpoints_in
from surrogate.runs.work import Progress
from surrogate.runs.workers import workers_for
from surrogate.storage.files import PathLike

Table: TypeAlias = pd.DataFrame | PathLike


def revalue(
    book: Table,
    scenarios: Table | None = None,
    out: PathLike | None = None,
    *,
    history: Table | Mapping[str, Table] | Sequence[Table | tuple[str, Table]] | None = None,
    horizon: int | None = None,
    moves: Mapping[str, str] | None = None,
    tolerance: float | None = None,
    surrogates: Surrogate | PathLike | Sequence[Surrogate | PathLike] = (),
    markets: Any = None,
    checks: int = back_test.CHECKS,
    workers: int | None = None,
    scheduler: Any = None,
    valuation_date: date | str | None = None,
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, Any] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    progress: Progress | None = None,
    tell: Callable[[str], None] = lambda _: None,
) -> Revaluation:
    """The P&L of a book in each scenario, with its value at risk and a back-test.

    A trade that cannot be priced is left out, named in `failed`, and warned of.

    Args:
        out: A folder for the results. What an earlier run left in it is used again if it serves.
        history: Daily closes, in place of `scenarios`: a table, or tables by their assets.
        horizon: The trading days of each historical scenario; by default 1.
        moves: "absolute" or "relative", by the title of a history's series, such as `AAA.rate`.
        tolerance: In money, what each P&L's bound is to be within; by default 0.2% of their spread.
        surrogates: As `--with`: saved surrogates or their files, to use where they cover a trade.
        markets: As `--market`: a calibration, its file or a model; or those by their assets.
        checks: How many scenarios to revalue in full, for the back-test.
        scheduler: The address of a Dask scheduler, or a `Client`, to solve and train on.
        constants: As `--set`. The arguments about reading are those of `price_table`.
        progress: Called with the stage, the steps done and the steps in all.
        tell: Told in words what was understood.
    """
    started = time.perf_counter()
    Optional(Number(0, above=True)).check("tolerance", tolerance)
    checks = Count(2, limits.SCENARIOS).check("checks", checks)
    saved = _saved(surrogates)
    tables = PortfolioTables(book, scenarios, history, horizon, moves)
    histories = tables.histories
    inputs = [("book", book), *([] if scenarios is None else [("scenarios", scenarios)])]
    inputs += [(f"history of {name}" if name else "history", table) for name, table in histories]
    Revaluation.check_folder(out, [t for _, t in inputs], "" if histories else MADE_SCENARIOS)
    inputs += [("surrogate", name) for name in saved]
    styles = date_order, decimal, encoding, sheet
    reading = reading_of(valuation_date, columns, constants, *styles, markets)
    inputs += [(f"market of {n}" if n else "market", f) for n, f in reading.markets.files.items()]
    positions, shocks = tables.read(reading, as_it_stands, todays_level)
    limits.check("trades times scenarios", len(positions.held) * len(shocks), limits.REVALUATIONS)
    mappings = [RiskFactorMapping(position, shocks) for position in positions.held]
    check_columns(shocks, mappings, positions.failed)
    for factors in mappings:
        factors.check()
    notes = [*positions.notes, *shocks.notes, *assumptions.notes(mappings)]
    doubts = [*positions.doubts, *shocks.doubts, *assumptions.doubts(mappings, bool(histories))]
    for note in (note for note in notes if note not in doubts):
        tell(note)

    classes = [type(part) for p in positions.held for part in (p.model, p.contract) if part]
    with (
        workers_for(workers, scheduler) as pool,
        nullcontext() if out is None else checkpoints_in(out, CHECKPOINTS) as store,
        row_threads(workers) as threads,
    ):
        runner = TaskRunner(store, pool, classes, progress or (lambda *_: None))
        random = back_test.random_rows(len(shocks), checks)
        valuation, aim = _prepared(mappings, runner, threads, saved, tolerance, random)
        pnl, checked = _back_tested(valuation, runner.progress, random, checks)
        run = RunInputs(
            book=positions.book.path.name,
            scenarios=shocks,
            files=[{"role": role, "name": name_of(source)} for role, source in inputs],
            from_history=bool(histories),
            failed=sorted([*positions.failed, *_failures(valuation)]),
            tolerance=aim,
            notes=notes,
            doubts=doubts,
            started=started,
        )
        result = results(run, valuation, pnl, checked)
        if out is not None:
            result.save(out)
            runner.tidy()
    result.warn_if_incomplete()
    return result


def _prepared(
    mappings: list[RiskFactorMapping],
    runner: TaskRunner,
    threads: Executor,
    saved: Mapping[str, Surrogate],
    tolerance: float | None,
    random: Indices,
) -> tuple[Valuation, float]:
    """The planned valuation, and its tolerance, which the random checks may have to set."""
    numbered, stated = dict(enumerate(mappings)), tolerance is not None
    held = {number: factors.position for number, factors in numbered.items()}
    usual = solved_to = targets.usual_targets(held)
    if tolerance is not None:
        asked = targets.targets(held, tolerance, stated)
        solved_to = {number: min(usual[number], asked[number] / 2) for number in usual}
    plan = Plan(numbered, FullValues(numbered, solved_to, runner), runner, saved, stated)
    valuation = Valuation(plan, threads)
    sample = valuation.in_full(back_test.AT_RANDOM, random).pnl
    if tolerance is None:
        least = 1.5 * targets.in_money(held, usual)
        tolerance = max(targets.SHARE_OF_THE_SPREAD * targets.spread(sample), least)
    wanted = targets.targets(held, tolerance, stated)
    plan.make({i: target for i, target in wanted.items() if i not in plan.full.faults})
    return valuation, tolerance


def _back_tested(
    valuation: Valuation, progress: Progress, random: Indices, checks: int
) -> tuple[ProfitAndLoss, back_test.BackTest]:
    """A trade that the solver fails on in the worst scenarios changes which those are."""
    while priced := valuation.priced:
        pnl = valuation.by_plan(partial(progress, "Revaluing"))
        worst = back_test.worst_rows(pnl.pnl, checks, random)
        if len(worst):
            valuation.in_full(back_test.THE_WORST, worst)
        approximations.solve_bumps(valuation)
        if valuation.priced == priced:
            checked = back_test.BackTest.of(valuation, pnl, random, worst)
            return pnl._replace(bound=pnl.bound * checked.widening), checked
    raise InputError(f"no trade can be priced; {_failures(valuation)[0]}")


def _failures(valuation: Valuation) -> list[Failure]:
    trades = {i: valuation.book[i].position for i in sorted(valuation.full.faults)}
    return [Failure(p.row, p.label, p.assets, valuation.full.faults[i]) for i, p in trades.items()]


def _saved(given: Any) -> dict[str, Surrogate]:
    """The surrogates by the names of their files, or else by their numbers."""
    named = {}
    for number, source in enumerate(given if isinstance(given, list | tuple) else [given], 1):
        name = name_of(source, f"surrogate {number}")
        named[name] = as_surrogate(source, "one of surrogates")
        if note := named[name].details["bound_note"]:
            raise InputError(f"{name} cannot serve a back-test, as {note}")
    return named
