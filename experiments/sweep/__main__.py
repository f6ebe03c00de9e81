"""Run the tests' sweep at a larger size: `python -m experiments.sweep [MODEL ...]`."""

import argparse

import pandas as pd

from experiments.sweep.scores import PAIRS, sweep, tally


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.sweep", description=__doc__)
    parser.add_argument("models", nargs="*", metavar="MODEL", help=f"some of: {', '.join(PAIRS)}")
    parser.add_argument("--times", type=int, default=10, help="how many times the tests' cases")
    parser.add_argument("--seed", type=int, default=6, help="the tests use 0")
    parser.add_argument("--many", action="store_true", help="solve by price_many")
    options = parser.parse_args()
    rows = {}
    for model in options.models or PAIRS:
        scores = sweep(model, options.times, options.seed, options.many)
        worst = scores.loc[~scores.warned, ["price", "delta", "gamma"]].max().add_prefix("worst ")
        rows[model] = tally(scores) | worst.to_dict()
    print(pd.DataFrame.from_dict(rows, orient="index").to_string(float_format="{:.2g}".format))


if __name__ == "__main__":
    main()
