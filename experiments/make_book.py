"""Books and ten-day scenarios of our own making.

`python -m experiments.make_book` writes the small ones, `book.csv` and `scenarios.csv`. The
benchmarks make larger ones.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

HORIZON = 10 / 252
HESTON = {"mean_reversion": 2.0, "long_variance": 0.06, "vol_of_vol": 0.6, "correlation": -0.7}
ASSETS: dict[str, dict[str, Any]] = {
    "AAA": {"model": "black_scholes", "spot": 184.0, "dividend_yield": 0.005},
    "BBB": {
        "model": "black_scholes",
        "spot": 62.0,
        "dividends": "0.02:0.4 0.27:0.4 0.52:0.4 0.77:0.4",
    },
    "CCC": {"model": "heston", "spot": 410.0, "dividend_yield": 0.01, "variance": 0.05, **HESTON},
}
VOLATILITIES = {"AAA": 0.3, "BBB": 0.24, "CCC": 0.22}


def book(trades: int, seed: int = 0) -> pd.DataFrame:
    """Americans and, one in five, barriers. Each has its own expiry, strike and volatility."""
    random, rows = np.random.default_rng(seed), []
    for number in range(trades):
        asset = list(ASSETS)[number % len(ASSETS)]
        market, option = ASSETS[asset], random.choice(["call", "put"])
        moneyness, spot = random.uniform(0.85, 1.15), ASSETS[asset]["spot"]
        terms = {"contract": "vanilla", "exercise": "american"}
        if number % 5 == 4:
            side, level = ("lower", 0.88) if random.random() < 0.6 else ("upper", 1.2)
            terms = {"contract": "barrier", "knock": random.choice(["in", "out"])}
            terms[side] = round(spot * level * random.uniform(0.96, 1.04), 1)
        if market["model"] == "black_scholes":
            terms["volatility"] = round(VOLATILITIES[asset] + 0.2 * (1 - moneyness), 4)
        rows.append(
            {
                "trade": f"T{number + 1:03}",
                "asset": asset,
                "quantity": int(random.choice([-1, 1]) * random.integers(1, 21) * 400 / spot),
                "multiplier": 100,
                "option": option,
                "strike": round(spot * moneyness),
                "maturity": round(int(random.integers(10, 366)) / 365, 4),
                "rate": 0.04,
            }
            | market
            | terms
        )
    return pd.DataFrame(rows)


def scenarios(count: int, seed: int = 0) -> pd.DataFrame:
    """Correlated, with fat tails. Volatility rises as its asset falls."""
    random = np.random.default_rng(seed)
    normals = random.standard_normal((2, len(ASSETS), count))
    fat = np.sqrt(6 / random.chisquare(8, count))
    shocks = (0.7 * random.standard_normal(count) + 0.71 * normals[0]) * fat
    moves = {"scenario": [f"S{number}" for number in range(1, count + 1)]}
    for (asset, market), shock, own in zip(ASSETS.items(), shocks, normals[1], strict=True):
        moves[f"{asset}.spot"] = np.expm1(VOLATILITIES[asset] * np.sqrt(HORIZON) * shock)
        growth = 0.1 * (0.7 * own - 0.7 * shock)
        if market["model"] == "heston":
            moves[f"{asset}.variance"] = market["variance"] * np.expm1(2 * growth)
        else:
            moves[f"{asset}.volatility"] = VOLATILITIES[asset] * np.expm1(growth)
    moves |= {"rate": 0.0015 * random.standard_normal(count), "elapsed": HORIZON}
    return pd.DataFrame(moves)


def main() -> None:
    folder, options = Path(__file__).parent, book(14)
    hedge = {"trade": "T015", "asset": "AAA", "quantity": 1200, "contract": "share", "spot": 184.0}
    table = pd.concat([options, pd.DataFrame([hedge])])
    table.to_csv(folder / "book.csv", index=False, float_format="%.6g")
    scenarios(1000).round(5).to_csv(folder / "scenarios.csv", index=False)


if __name__ == "__main__":
    main()
