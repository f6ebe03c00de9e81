"""Train each study and measure its surrogate on fresh points.

    python -m experiments.surrogate_accuracy [STUDY ... | both] [--points N] [--out FOLDER]
        [--trained]

The points come from a seed that no study uses. Their reference is a formula where there is one,
and otherwise a much finer solve or a much longer simulation. Samples and references are kept in
the output folder, so a second run only fits again. The exit status is 1 if a target is missed.
"""

import argparse
import os
import sys
import time
import tomllib
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from timeit import repeat
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import surrogate
from experiments.points import market, uniform, vertices
from montecarlo import MonteCarlo
from pricing_core import AccuracyWarning, Array, Formula, Pricer
from solvers import FiniteDifference
from surrogate.sampling.path_sampler import served_inputs

HERE = Path(__file__).parent
OUT = Path("out/surrogate_accuracy")
SEED = 900_002
COVERAGE, WIDTH = 0.975, 12
REGIONAL_COVERAGE = {"market": 0.97, "vertices": 0.9}
DELTA, GAMMA = 5e-4, 2e-4
_SPARE_STEPS = 256
_SPOT_BUMP, _VOLATILITY_BUMP, _SLOPE_POINTS = 0.05, 0.002, 400
KINDS = {"uniform": uniform, "market": market, "vertices": vertices}


class Trial(NamedTuple):
    """A study's reference, its points, and its mean and max targets.

    Attributes:
        everywhere: Whether the targets hold on market points and the vertices too.
        sharp: Whether the bound's width, and the error against the labels' noise, have targets.
        seconds: The most that it may take to train.
        slopes: The most that delta and the total vega may be out at 95% of the points, as a share
            of their mean size.
        together: How many points share a model but for its spots, and so one set of paths.
    """

    reference: Pricer
    points: int
    mean: float | None = None
    worst: float | None = None
    everywhere: bool = False
    sharp: bool = True
    seconds: float = 600
    p99: float | None = None
    slopes: float | None = None
    together: int = 1


def solver(tolerance: float) -> Pricer:
    return FiniteDifference(tolerance=tolerance, settle_greeks=False)


TRIALS = {
    "heston_put": Trial(Formula(), 2000, 4e-4, 0.02, everywhere=True),
    "wide_heston_call": Trial(Formula(), 2000, 2e-3, 0.2, everywhere=True),
    "wide_american_put": Trial(solver(2e-5), 1000, 3e-4, 0.02, everywhere=True),
    "wide_heston_american_put": Trial(solver(1e-3), 600, 2e-3, 0.05, everywhere=True),
    "dividend_call": Trial(solver(2e-5), 1000, 1e-3, 0.02, everywhere=True),
    "worst_of_put": Trial(Formula(), 2000, 2e-3, 0.05, everywhere=True),
    "compound_cev": Trial(solver(2e-5), 1000, 1e-3, 0.03, everywhere=True),
    "american_basket_put": Trial(solver(1e-3), 600, 2e-3, 0.1, everywhere=True),
    "smile_american_put": Trial(solver(1e-4), 2000, 1e-3, 0.05, True, False, 900),
    "smile_barrier_put": Trial(solver(2e-4), 2000, 3e-3, 0.15, True, False, 900),
    "smile_autocallable": Trial(solver(1e-3), 2000, 0.015, 0.75, True, False, 900, slopes=0.02),
    "smile_worst_of": Trial(
        MonteCarlo(paths=2**20, sobol=True),
        600,
        0.08,
        sharp=False,
        seconds=1500,
        p99=0.4,
        together=10,
    ),
    "demo": Trial(solver(1e-3), 600, 4e-3, 0.1, everywhere=True),
    "american_put": Trial(FiniteDifference(tolerance=2e-5), 1000, 5e-4, 0.03),
    "heston_american_put": Trial(FiniteDifference(tolerance=4e-4), 600, 4e-3, 0.06),
    "basket_put": Trial(FiniteDifference(tolerance=4e-5), 600, 1e-3, 0.02),
    "hhw_call": Trial(FiniteDifference(tolerance=5e-4), 300, 5e-3, 0.03),
    "heston_barrier": Trial(FiniteDifference(tolerance=4e-4), 300),
    "daily_barrier_call": Trial(solver(2e-4), 500, 3e-3, 0.1, sharp=False),
    "autocallable": Trial(MonteCarlo(paths=2**20, sobol=True), 200, 0.03, 0.25, sharp=False),
    "heston_asian": Trial(MonteCarlo(paths=256_000), 300),
    "heston_spot_variance": Trial(FiniteDifference(tolerance=2e-4), 300),
}


class Figure(NamedTuple):
    name: str
    value: float
    most: float | None = None
    least: float | None = None

    @property
    def missed(self) -> bool:
        too_high = self.most is not None and not self.value <= self.most
        return too_high or (self.least is not None and not self.value >= self.least)

    def __str__(self) -> str:
        target = f"at most {self.most:g}" if self.most else f"at least {self.least}"
        verdict = f"{target}, {'MISSED' if self.missed else 'met'}"
        return f"{self.name} | {self.value:.3g} | {verdict if self.most or self.least else ''}"


def fresh(
    box: surrogate.Box,
    pricer: Pricer,
    count: int,
    folder: Path,
    kind: str = "uniform",
    together: int = 1,
) -> xr.Dataset:
    """Points of that kind with their reference prices, errors, Greeks and exercise boundaries."""
    path, key = folder / f"{kind}.nc", f"{box.to_json()} {pricer!r} {count} {SEED}"
    if path.exists() and (kept := xr.load_dataset(path)).attrs["key"] == key:
        return kept
    points = KINDS[kind](box, count, np.random.default_rng(SEED))

    if together > 1:
        shared = ~np.isin(box.inputs, list(served_inputs(box)))
        points[:, shared] = points[np.arange(len(points)) // together * together][:, shared]

    def priced(first: int) -> list[Any]:
        pairs = [box.build(box.named(point)) for point in points[first : first + together]]
        if not isinstance(pricer, MonteCarlo):
            return [pricer.price(*pairs[0])]
        method = replace(pricer, seed=SEED + first, workers=1)
        if together == 1:
            return [method.price(*pairs[0])]
        return replace(method, steps=len(pairs[0][1].dates_watched) + _SPARE_STEPS).survey(pairs)

    # A reference that misses its own tolerance says so in its error, which is reported.
    with warnings.catch_warnings(), ThreadPoolExecutor(os.cpu_count()) as pool:
        warnings.simplefilter("ignore", AccuracyWarning)
        quotes = [q for some in pool.map(priced, range(0, len(points), together)) for q in some]
    columns: dict[str, Any] = dict(zip(box.inputs, points.T, strict=True))
    for name in ("price", "error", "delta", "gamma"):
        columns[name] = [np.ravel(getattr(each, name))[0] for each in quotes]
    columns["boundary"] = [each.statistics.get("exercise_boundary", np.nan) for each in quotes]
    found = xr.Dataset({name: ("point", column) for name, column in columns.items()})
    found.assign_attrs(key=key).to_netcdf(path)
    return found


def root_mean_square(values: Any) -> float:
    return float(np.sqrt(np.nanmean(np.square(values))))


def measure(
    name: str, study: surrogate.Study, points: int | None, out: Path, trained: bool = False
) -> Iterator[Figure]:
    trial = TRIALS[name]
    started = time.perf_counter()
    samples = surrogate.sample(study, out / name)
    fitted = surrogate.load(out / name / "surrogate.nc") if trained else surrogate.fit(samples)
    training = time.perf_counter() - started
    if not trained:
        fitted.save(out / name / "surrogate.nc")
    truth = fresh(
        study.box, trial.reference, points or trial.points, out / name, together=trial.together
    )
    inputs = {input: truth[input].values for input in fitted.domain}
    found = fitted.predict(**inputs)
    errors = np.abs(found.price - truth.price).values

    yield Figure(f"centres ({fitted.kernel})", fitted.training_size)
    yield Figure("labels", fitted.details["labels"])
    yield Figure("processor seconds to sample", _seconds(samples))
    yield Figure("seconds to fit", fitted.details["fit_seconds"])
    yield Figure("seconds to sample what the folder lacked, and fit", training, trial.seconds)
    yield Figure(f"mean error of the {len(errors)} references", float(truth.error.mean()))
    yield Figure("mean error, baseline alone", _mean_gap(fitted.baseline(**inputs), truth.price))
    yield Figure("mean error", errors.mean(), trial.mean)
    yield Figure("99th percentile", float(np.quantile(errors, 0.99)), trial.p99)
    yield Figure("max error", errors.max(), trial.worst)
    yield Figure("mean signed error", float((found.price - truth.price).mean()))
    yield Figure("microseconds a price, in batch on one core", _microseconds(fitted))
    yield Figure("coverage", np.mean(errors <= found.error_bound.values), least=COVERAGE)
    width = found.error_bound.values.mean() / errors.mean()
    yield Figure("mean bound / mean error", width, WIDTH if trial.sharp else None)
    if trial.everywhere:
        yield from _elsewhere(fitted, trial, points or trial.points, out / name, errors.max())
    for kind in ("uniform", "market") if trial.slopes else ():
        yield from _slopes(fitted, trial, kind)
    for greek, most in (("delta", DELTA), ("gamma", GAMMA)):
        if getattr(trial.reference, "settle_greeks", True) and truth[greek].notnull().any():
            ours = found[greek if greek in found else f"{greek}_1"]
            gap = _mean_gap(ours, truth[greek])
            yield Figure(f"mean {greek} error", gap, most if name == "heston_put" else None)
    if truth.boundary.notnull().any() and not study.box.has_surface:
        gap = _mean_gap(fitted.exercise_boundary(**inputs), truth.boundary)
        yield Figure("mean error of the exercise boundary", gap)
    if study.train_on == "monte_carlo":
        train = samples.isel(sample=samples.split == "train")
        noise = root_mean_square(train.mc_error)
        yield Figure("RMSE", root_mean_square(errors))
        share = root_mean_square(errors) / noise
        yield Figure("RMSE / labels' standard error", share, 0.5 if trial.sharp else None)
        if train.fd_price.notnull().all():
            noise = root_mean_square(train.mc_price - train.fd_price)
            yield Figure("RMSE / labels' RMSE against FD", root_mean_square(errors) / noise, 0.5)


def _elsewhere(
    fitted: surrogate.Surrogate, trial: Trial, points: int, folder: Path, largest: float
) -> Iterator[Figure]:
    for kind, least in REGIONAL_COVERAGE.items():
        truth = fresh(fitted.box, trial.reference, points, folder, kind)
        prices, bounds = fitted.price_with_bound(**{n: truth[n].values for n in fitted.domain})
        errors = np.abs(prices - truth.price.values)
        largest = max(largest, errors.max())
        yield Figure(f"{kind}: mean error", errors.mean(), trial.mean if kind == "market" else None)
        yield Figure(f"{kind}: max error", errors.max(), trial.worst)
        yield Figure(f"{kind}: coverage", np.mean(errors <= bounds), least=least)
        widest = WIDTH if kind == "market" and trial.sharp else None
        yield Figure(f"{kind}: mean bound / mean error", bounds.mean() / errors.mean(), widest)
    reported = fitted.details["worst_case"]["error"]
    yield Figure("worst error that the search reports", reported)
    yield Figure("that / the largest found here", reported / largest, least=0.5)


def _slopes(fitted: surrogate.Surrogate, trial: Trial, kind: str) -> Iterator[Figure]:
    """Delta, and the sum of the vegas of the periods, against the solver's bumped prices."""
    box, pricer = fitted.box, solver(2e-4)
    points = KINDS[kind](box, _SLOPE_POINTS, np.random.default_rng(SEED + 1))
    ours = fitted.predict(**box.columns(points))
    for greek, stem, bump in (
        ("delta", "spot", _SPOT_BUMP),
        ("total vega", "forward_volatility", _VOLATILITY_BUMP),
    ):
        names = [name for name in box.inputs if name.startswith(stem)]
        move = bump * np.isin(box.inputs, names)
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            down, up = (
                np.array([pricer.price(*box.build(box.named(point))).price for point in moved])
                for moved in (points - move, points + move)
            )
        theirs = (up - down) / (2 * bump)
        errors = np.abs(sum(ours[f"d_{name}"].values for name in names) - theirs)
        share = float(np.quantile(errors, 0.95) / np.abs(theirs).mean())
        yield Figure(f"{kind}: {greek}, 95th percentile of error / mean size", share, trial.slopes)


def _microseconds(fitted: surrogate.Surrogate, count: int = 100_000) -> float:
    inputs = fitted.box.columns(uniform(fitted.box, count, np.random.default_rng(SEED)))
    return min(repeat(lambda: fitted.price(workers=1, **inputs), number=1, repeat=3)) / count * 1e6


def _mean_gap(ours: Array, theirs: xr.DataArray) -> float:
    return float(np.nanmean(np.abs(np.asarray(ours) - theirs.values)))


def _seconds(samples: xr.Dataset) -> float:
    return float(samples.fd_seconds.sum() + samples.mc_seconds.sum())


def both(points: int | None, out: Path, few: int = 40) -> Iterator[Figure]:
    """`train_on="both"` on the Heston-Hull-White box, beside each method given all of its time."""
    tables = tomllib.loads((HERE / "hhw_call.toml").read_text())

    def priced(solves: int, simulations: int) -> xr.Dataset:
        settings = {
            "design": {"samples": max(solves, simulations), "calibration": 0, "validation": 0},
            "finite_difference": tables["finite_difference"] | {"samples": solves},
            "monte_carlo": {"paths": 4000, "steps": 25, "samples": simulations},
            "surrogate": {"train_on": "finite_difference" if solves else "monte_carlo"},
        }
        return surrogate.sample(surrogate.Study(**tables | settings), workers=1)

    trial, box = TRIALS["hhw_call"], surrogate.Study(**tables).box
    (out / "hhw_call").mkdir(parents=True, exist_ok=True)
    truth = fresh(box, trial.reference, points or trial.points, out / "hhw_call")
    priced(2, 2)  # compiles both methods, so that the times below are of pricing alone
    mixed = priced(few, 20 * few)
    solves, simulations = (
        round(_seconds(mixed) / float(mixed[f"{method}_seconds"].mean())) for method in ("fd", "mc")
    )
    for words, train_on, samples in (
        (f"{few} FD and {20 * few} Monte Carlo", "both", mixed),
        (f"{solves} FD", "finite_difference", priced(solves, 0)),
        (f"{simulations} Monte Carlo", "monte_carlo", priced(0, simulations)),
    ):
        fitted = surrogate.fit(samples, train_on=train_on)
        prices = fitted.price(**{input: truth[input].values for input in fitted.domain})
        yield Figure(f"mean error from {words} prices", _mean_gap(prices, truth.price))


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", help=f"of {', '.join(TRIALS)}, both; default all")
    parser.add_argument("--points", type=int, help="fresh points for each study")
    parser.add_argument("--samples", type=int, help="training points, in place of each study's")
    parser.add_argument("--out", type=Path, default=OUT)
    parser.add_argument("--trained", action="store_true", help="measure what `surrogate run` left")
    chosen = parser.parse_args(arguments)
    for name in set(chosen.studies) - {*TRIALS, "both"}:
        parser.error(f"there is no study {name!r}")
    print("| study | figure | measured | target |\n|---|---|---|---|")
    missed = False
    for name in chosen.studies or (*TRIALS, "both"):
        if name == "both":
            figures = both(chosen.points, chosen.out)
        else:
            tables = tomllib.loads((HERE / f"{name}.toml").read_text())
            if chosen.samples:
                tables["design"] = tables.get("design", {}) | {"samples": chosen.samples}
            figures = measure(
                name, surrogate.Study(**tables), chosen.points, chosen.out, chosen.trained
            )
        for figure in figures:
            print(f"| {name} | {figure} |", flush=True)
            missed |= figure.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
