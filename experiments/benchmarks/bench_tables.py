"""`surrogate price --with` on a million rows: its memory, and how its time grows.

Each figure is for a whole process on one thread, from its start to the written file.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import surrogate
from experiments.benchmarks.processes import python
from experiments.benchmarks.timing import Comparison
from pricing_core import Formula

ROWS = 1_000_000
STUDY = Path(__file__).parents[1] / "heston_put.toml"
_PANDAS = "import pandas, sys; pandas.read_csv(sys.argv[1]).to_csv(sys.argv[2], index=False)"


def write_trades(path: Path, box: surrogate.Box, rows: int) -> None:
    points = box.scale(np.random.default_rng(0).random((rows, len(box.inputs))))
    np.savetxt(
        path,
        np.column_stack((np.arange(rows), points)),
        fmt="%07d,put," + ",".join(["%.6f"] * len(box.inputs)),
        header=",".join(("trade", "option", *box.inputs)),
        comments="",
    )


def run() -> Iterator[Comparison]:
    source = surrogate.Study.from_toml(STUDY)
    design = {"samples": 1000, "calibration": 200, "validation": 0}
    study = surrogate.Study(
        model=source.model, contract=source.contract, design=design, pricer=Formula()
    )
    fitted = surrogate.fit(surrogate.sample(study), kernel="matern52")
    with tempfile.TemporaryDirectory() as name:
        trades, saved, out = (Path(name, file) for file in ("in.csv", "put.nc", "out.csv"))
        fitted.save(saved)
        costs = []
        for rows in (1, 1, ROWS // 10, ROWS):  # the first fills the kernels' cache
            write_trades(trades, fitted.box, rows)
            arguments = ("price", trades, "--with", saved, "--out", out, "--workers", 1)
            costs.append(python("-m", "surrogate", *arguments))
        copying = python("-c", _PANDAS, trades, out).processor
    (_, start, tenth, whole), peak = (cost.processor for cost in costs), costs[-1].peak
    work = f"A table of {ROWS:,} rows by a surrogate of {fitted.training_size:,} points"
    yield Comparison(f"{work}: peak memory", "the limit of 1 GB", peak, 1000, "MB", target=1)
    yield Comparison(
        f"{work}: time",
        "ten times our own on a tenth of the rows",
        whole - start,
        10 * (tenth - start),
        target=0.8,
        note=f"1 is linear; both without {start:.1f} s of start-up",
    )
    yield Comparison(f"{work}: time", "pandas reading and writing it, unpriced", whole, copying)
