"""A book of 100 trades under 50,000 scenarios, beside solving each; and how the cost grows.

Our time is that of the whole command, in a process of its own: start-up, reading, training, the
back-test and the page. The peer is our solver at its default tolerance, with no Greeks asked for,
timed on the first 1,000 scenarios. Those prices are also what the P&L is judged by. The two take
turns, so that a shared machine's slow spells fall on both.
"""

import json
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments import make_book
from experiments.benchmarks.processes import python
from experiments.benchmarks.timing import Comparison
from pricing_core import Barrier, Formula, Vanilla, methods_for
from pricing_core.registry import model_class
from solvers import FiniteDifference

JUDGED, TURNS = 1000, 4


def command(folder: Path, book: pd.DataFrame, scenarios: pd.DataFrame) -> tuple[float, float]:
    """Processor seconds, and the peak in MB, on one core. The results are in `folder`."""
    folder.mkdir()
    files = folder / "book.csv", folder / "scenarios.csv"
    for table, file in zip((book, scenarios), files, strict=True):
        table.to_csv(file, index=False)
    cost = python("-m", "surrogate", "revalue", *files, "--out", folder, "--workers", 1)
    return cost.processor, cost.peak


def price(trade: dict[str, Any], moves: dict[str, float]) -> float:
    """Written apart from the product's own ageing and moving, for this book."""
    cls, years, asset = model_class(trade["model"]), moves.get("elapsed", 0.0), trade["asset"]
    market = {name: trade[name] for name in cls.parameters() if name in trade}
    for name in market.keys() & {"volatility", "variance"}:
        market[name] += moves.get(f"{asset}.{name}", 0.0)
    market["rate"] += moves.get("rate", 0.0)
    market["spot"] *= 1 + moves.get(f"{asset}.spot", 0.0)
    pairs = [tuple(map(float, pair.split(":"))) for pair in trade.get("dividends", "").split()]
    market["spot"] -= sum(cash for date, cash in pairs if date <= years)
    market["dividends"] = [(date - years, cash) for date, cash in pairs if date > years]
    kind = Vanilla if trade["contract"] == "vanilla" else Barrier
    terms = {name: trade[name] for name in kind.parameters() if name in trade}
    pair = cls(**market), kind(**terms | {"maturity": max(trade["maturity"] - years, 0.0)})
    method = Formula() if "formula" in methods_for(*pair) else FiniteDifference(settle_greeks=False)
    return method.price(*pair).price


def in_full(book: pd.DataFrame, scenarios: pd.DataFrame) -> tuple[np.ndarray, float]:
    """The P&L, and the processor seconds that it took."""
    trades = [row.dropna().to_dict() for _, row in book.iterrows()]
    units, today = book["quantity"] * book["multiplier"], [price(each, {}) for each in trades]
    start = time.process_time()
    prices = [[price(each, moves) for each in trades] for moves in scenarios.to_dict("records")]
    return (np.array(prices) - today) @ units.to_numpy(), time.process_time() - start


def against_the_solver(folder: Path) -> Iterator[Comparison]:
    book, scenarios = make_book.book(100), make_book.scenarios(50_000)
    command(folder / "compiling", book, scenarios)
    turns = []
    for start in range(0, JUDGED, JUDGED // TURNS):
        full, theirs = in_full(book, scenarios[start : start + JUDGED // TURNS])
        ours, _ = command(out := folder / f"turn_{start}", book, scenarios)
        figures = json.loads((out / "revaluation.json").read_text())
        turns.append((full, ours, theirs * len(scenarios) / len(full), figures["seconds"]["proof"]))
    found = pd.read_csv(out / "pnl.csv")[:JUDGED]
    misses = np.abs(found["pnl"] - np.concatenate([turn[0] for turn in turns]))
    ours, theirs, back_test = np.mean([turn[1:] for turn in turns], axis=0)
    work, peer = "100 trades, 50,000 scenarios", "solving each"
    note = f"{len(figures['surrogates'])} surrogates; {figures['seconds']}"
    yield Comparison(f"{work}, the whole command", peer, ours, theirs, "s", 500, note)
    yield Comparison(f"{work}, without the back-test", peer, ours - back_test, theirs, "s")
    note = (
        f"the bound covers {np.mean(misses <= found['error_bound']):.1%} of {JUDGED:,}, and "
        f"averages {found['error_bound'].mean() / figures['var_99']:.3%} of the VaR"
    )
    share = 100 * misses.max() / figures["var_99"]
    yield Comparison(f"{work}, largest error", "its limit", share, 0.2, "% of the VaR", 1, note)


def growth(folder: Path) -> Iterator[Comparison]:
    def cost(trades: int, count: int) -> tuple[float, float]:
        tables = make_book.book(trades), make_book.scenarios(count)
        return command(folder / f"{trades}_{count}", *tables)

    (seconds, peak), work = cost(1000, 100_000), "1,000 trades, 100,000 scenarios"
    yield Comparison(f"{work}, memory", "its limit", peak, 2000, "MB", 1)
    for fewer, sizes in (("trades", (250, 100_000)), ("scenarios", (1000, 25_000))):
        peer = f"4 times that of a quarter of the {fewer}"
        yield Comparison(f"{work}, time", peer, seconds, 4 * cost(*sizes)[0], "s", 1)


def run() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as folder:
        yield from against_the_solver(Path(folder))
        yield from growth(Path(folder))
