"""Write `chain.csv`: American quotes on a made-up share, laid out as an exchange's download is.

They are Heston's prices, with a spread of a few cents and some noise.
"""

from datetime import date, timedelta
from itertools import product
from pathlib import Path

import numpy as np

from pricing_core import Heston, Vanilla
from solvers import FiniteDifference

TODAY = date(2027, 1, 4)
MODEL = Heston(
    spot=84.2,
    rate=0.04,
    dividend_yield=0.015,
    variance=0.045,
    mean_reversion=3,
    long_variance=0.07,
    vol_of_vol=0.75,
    correlation=-0.6,
)
DAYS, STRIKES = (18, 46, 102, 193, 347), np.arange(65, 105.1, 2.5).tolist()


def sides(option: str, days: int, random: np.random.Generator) -> list[str]:
    contracts = [
        Vanilla(option=option, strike=k, maturity=days / 365, exercise="american") for k in STRIKES
    ]
    prices = FiniteDifference(settle_greeks=False).price_many(MODEL, contracts)["price"].values
    half = 0.01 + 0.008 * prices
    mids = prices + half * random.uniform(-0.6, 0.6, len(prices))
    bids, asks = np.floor(100 * (mids - half)).clip(0) / 100, np.ceil(100 * (mids + half)) / 100
    root = f"XYZ{TODAY + timedelta(days):%y%m%d}{option[0].upper()}"
    quotes = zip(STRIKES, bids, asks, strict=True)
    return [f"{root}{1000 * strike:08.0f},{bid:.2f},{ask:.2f}" for strike, bid, ask in quotes]


def main() -> None:
    random = np.random.default_rng(0)
    quotes = {key: sides(*key, random) for key in product(("call", "put"), DAYS)}
    lines = [f"XYZ (made up),Last: {MODEL.spot}", f"Date: {TODAY}"]
    lines.append("Expiration Date,Calls,Bid,Ask,Strike,Puts,Bid,Ask")
    for days in DAYS:
        rows = zip(quotes["call", days], STRIKES, quotes["put", days], strict=True)
        lines += [
            f"{TODAY + timedelta(days)},{call},{strike:g},{put}" for call, strike, put in rows
        ]
    Path(__file__).with_name("chain.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
