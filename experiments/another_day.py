"""Train a note's surrogate around one day's surface, and price it in another day's market.

    python -m experiments.another_day FIRST_CALIBRATION SECOND_CALIBRATION [--out FOLDER]

Each is a folder from `surrogate calibrate --model local_volatility`. The surrogate's prices are set
beside the solver's under each day's own fit, in basis points of the notional. The exit status is 1
if one at that day's spot is out by more than 15.
"""

import argparse
import sys
import time
import tomllib
from itertools import product
from pathlib import Path

import pandas as pd

import surrogate
from surrogate.calibration.study import study_from_calibration

NOTE = {"coupon": 0.02, "coupon_level": 0.7, "autocall_level": 1.0, "protection_level": 0.7}
TERMS = {"contract": "autocallable", "notional": 100, "observation_period": 0.25, **NOTE}
MATURITIES = (2.0, 1.8, 1.5 + 1 / 365, 1.1, 0.6, 0.2)
PERFORMANCES = (0.7, 0.8, 0.9, 0.95, 1.0, 1.05, 1.1)
MOST = 15


def trained(first: Path, out: Path) -> surrogate.Surrogate:
    if (file := out / "surrogate.nc").exists():
        return surrogate.load(file)
    started = time.perf_counter()
    tables = tomllib.loads(study_from_calibration(first, "autocallable"))
    fitted = surrogate.fit(surrogate.sample(surrogate.Study(**tables).replace(contract=NOTE), out))
    fitted.save(file)
    print(f"Trained in {time.perf_counter() - started:.0f} s: {fitted.details['validation']}")
    return fitted


def errors(fitted: surrogate.Surrogate, market: Path, spot_moves: bool) -> pd.DataFrame:
    """By maturity and performance, which is that of the initial level or of a move of the spot."""
    spot = surrogate.load_calibration(market).model.spots[0]
    grid = pd.DataFrame(product(MATURITIES, PERFORMANCES), columns=["maturity", "performance"])
    shares = grid["performance"]
    levels = {"spot": spot * shares, "initial": spot} if spot_moves else {"initial": spot / shares}
    trades = grid[["maturity"]].assign(**TERMS, **levels)
    ours = surrogate.price_table(trades, fitted, markets=market)
    solved = surrogate.price_table(trades, "fd", markets=market, tolerance=1e-3)
    print(*ours.attrs["notes"], sep="\n")
    gaps = grid.assign(error=100 * (ours["price"] - solved["price"]))
    return gaps.pivot_table("error", "maturity", "performance", dropna=False)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("calibrations", nargs=2, type=Path)
    parser.add_argument("--out", type=Path, default=Path("out/another_day"))
    chosen = parser.parse_args(arguments)
    fitted, missed = trained(chosen.calibrations[0], chosen.out), False
    for market, spot_moves in product(chosen.calibrations, (False, True)):
        print(f"\n{market}, " + ("with the spot moved" if spot_moves else "at its own spot"))
        table = errors(fitted, market, spot_moves)
        sizes = table.abs().to_numpy()
        print(table.round(1), f"mean {sizes.mean():.1f}, max {sizes.max():.1f}", sep="\n")
        missed |= not (spot_moves or sizes.max() <= MOST)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
