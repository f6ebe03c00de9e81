"""The report's checks: each a sentence, and whether it holds, wants review or fails."""

from collections.abc import Iterator

from scipy.stats import binom

from surrogate.common.wording import REGIONS, TITLES, number, opening, percent, plural, words
from surrogate.pricing.agreement import CONFIDENCE
from surrogate.reporting.evidence import Figures

LEAST_COVERAGE = 0.975
LEAST_LIKELIHOOD = 0.005
MOST_OUTLIERS = 0.005
MOST_STANDARD_ERRORS = 10
MOST_EXCESS = 3
"""As a multiple of the gap that two methods' stated errors allow."""
MOST_DERIVATIVE_ERROR = 0.1
LEAST_HONEST_ESTIMATES = 0.95
FEWEST_POINTS = 100


def findings(figures: Figures) -> list[Figures]:
    accuracy = (_target, _validation, _bound, _regions, _greek_bounds, _derivatives, _alternatives)
    checks = (*accuracy, _labels, _cross_check, _formula, _shape)
    return [finding for check in checks for finding in check(figures)]


def _keeps_promise(coverage: float, independent_points: int = 0) -> bool:
    """Whether a 99% bound may cover that share by chance. Many points leave less to chance."""
    covered = round(coverage * independent_points)
    likelihood = binom.cdf(covered, independent_points, CONFIDENCE)
    return bool(coverage >= LEAST_COVERAGE and likelihood >= LEAST_LIKELIHOOD)


def _finding(check: str, holds: bool, text: str, otherwise: str = "review") -> Figures:
    return {"check": check, "status": "holds" if holds else otherwise, "text": text}


def _target(figures: Figures) -> Iterator[Figures]:
    rounds, verdict = figures["rounds"], figures["verdict"]
    if rounds is None:
        return
    target, last = rounds["target_error"], rounds["curve"][-1]
    reached = verdict["price"]["p99"] if verdict else last["stopping_error"]
    stopped_early = rounds["outcome"] == "target met"
    met = reached <= target
    text = (
        f"The target of {number(target)} was {'met' if met else 'not met'}: the 99th percentile "
        f"error is {number(reached)} with {plural(last['samples'], 'sample')}."
    )
    if not stopped_early:
        text += " The budget is spent." if met else " The budget is spent; raise max_samples."
    elif not met:
        text += " Sampling stopped because other points did meet it; ask for a little less error."
    yield _finding("Target", met, text, "fails")


def _validation(figures: Figures) -> Iterator[Figures]:
    verdict = figures["verdict"]
    if verdict is None:
        text = "No validation point has a price, so the error is not measured."
        yield _finding("Validation", False, text)
    elif verdict["points"] < FEWEST_POINTS:
        text = f"With {plural(verdict['points'], 'point')}, the largest errors are poorly known."
        yield _finding("Validation", False, text)


def _bound(figures: Figures) -> Iterator[Figures]:
    bound = figures["bound"]
    if bound is None:
        return
    if bound["coverage"] is None:
        yield _finding("Error bound", False, f"The 99% bound is infinite: {bound['note']}")
        return
    text = (
        f"The 99% bound covers {percent(bound['coverage'])} of the validation errors, "
        f"and averages {number(bound['mean'])}."
    )
    yield _finding(
        "Error bound", _keeps_promise(bound["coverage"], figures["verdict"]["points"]), text
    )


def _regions(figures: Figures) -> Iterator[Figures]:
    regions = figures["regions"] or {}
    covered = {name: r["coverage"] for name, r in regions.items() if r["coverage"] is not None}
    if covered:
        least = min(covered, key=covered.__getitem__)
        text = f"By region it covers least {REGIONS[least]}: {percent(covered[least])}."
        yield _finding("Regions", _keeps_promise(covered[least]), text)


def _greek_bounds(figures: Figures) -> Iterator[Figures]:
    validated = (figures["greeks"] or {}).get("bounds", {})
    measured = [
        (bound["coverage"], bound["points"], greek, "at the validation points")
        for greek, bound in validated.items()
        if bound
    ]
    measured += [
        (bound["coverage"], 0, greek, REGIONS[region])
        for region, greeks in (figures["greek_regions"] or {}).items()
        for greek, bound in greeks.items()
        if bound["coverage"] is not None
    ]
    if measured:
        holds, coverage, greek, where = min(
            (_keeps_promise(share, points), share, greek, where)
            for share, points, greek, where in measured
        )
        text = f"Of the Greeks' 99% bounds, {greek}'s covers least, {where}: {percent(coverage)}."
        yield _finding("Greek bounds", holds, text)
    for note in figures["notes"]:
        yield _finding("Earlier release", False, f"{opening(note)}.")


def _derivatives(figures: Figures) -> Iterator[Figures]:
    measured = figures["first_derivatives"]
    if measured is None:
        return
    errors = measured["errors"]
    if lost := [name for name, error in errors.items() if error["excess"] is None]:
        yield _finding("Derivatives", False, f"{lost[0]} is not finite at some point of the box.")
        return
    shares = {
        name: error["excess"] / max(error["size"], error["negligible"] / MOST_DERIVATIVE_ERROR)
        for name, error in errors.items()
    }
    worst = max(shares, key=shares.__getitem__)
    text = (
        f"On {plural(sum(measured['points'].values()), 'point')}, most of them on faces, the first "
        f"derivative furthest from {TITLES[measured['against']]} is {worst}: "
        f"{number(100 * shares[worst], 2)}% of its size, beyond the error of the bumped prices."
    )
    yield _finding("Derivatives", shares[worst] <= MOST_DERIVATIVE_ERROR, text)


def _alternatives(figures: Figures) -> Iterator[Figures]:
    others = {"the baseline alone": figures["baseline"]} | {
        f"scikit-learn's {words(name)}": regressor["validation"]
        for name, regressor in (figures["scikit_learn"] or {}).items()
    }
    errors = {name: measured["rmse"] for name, measured in others.items() if measured}
    if errors:
        best, ours = min(errors, key=errors.__getitem__), figures["verdict"]["price"]["rmse"]
        text = f"The best simpler model, {best}, has an RMSE of {number(errors[best])}"
        ahead = ours <= errors[best]
        yield _finding("Alternatives", ahead, text + ("." if ahead else ", which is smaller."))


def _labels(figures: Figures) -> Iterator[Figures]:
    troubles = []
    for method, ended in figures["methods"].items():
        if ended["failed"]:
            count, reason = plural(ended["failed"], "sample"), ended["examples"][0]["status"]
            text = f"By {TITLES[method]}, {count} failed and cannot be used. The first {reason}"
            troubles.append(_finding("Samples", False, text, "fails"))
        if ended["inaccurate"]:
            text = (
                f"{plural(ended['inaccurate'], 'price')} by {TITLES[method]} missed the accuracy "
                "asked for; each is used with its own larger error."
            )
            troubles.append(_finding("Samples", False, text))
    total = plural(sum(figures["samples"].values()), "sample")
    yield from troubles or [_finding("Samples", True, f"No method failed on any of {total}.")]


def _cross_check(figures: Figures) -> Iterator[Figures]:
    solver, paths = figures["solver_check"], figures["monte_carlo_check"]
    if solver:
        gap, other = solver["difference"], TITLES[solver["against"]]
        text = (
            f"{opening(other)} differs from finite differences by up to {number(gap['max'])}, and "
            f"by {number(gap['mean'])} on average. They agree, within the stated errors, "
        )
        holds = _few_outliers(solver) and solver["largest_excess"] <= MOST_EXCESS
        yield _finding("Second method", holds, f"{text}{_agreeing(solver)}.")
    if paths:
        allowance = " and 1% for its exercise policy" if paths["lower_bound"] else ""
        text = (
            f"Monte Carlo agrees with {TITLES[paths['against']]}, within the stated errors"
            f"{allowance}, {_agreeing(paths)}."
        )
        holds = _few_outliers(paths)
        if furthest := paths["furthest"]:
            holds &= furthest["standard_errors"] <= MOST_STANDARD_ERRORS
            text += (
                f" The furthest is out by {number(furthest['difference'])}, which is "
                f"{number(furthest['standard_errors'])} standard errors beyond its stated bias."
            )
        yield _finding("Second method", holds, text)
    if not (solver or paths or figures["formula_check"]):
        yield _finding("Second method", False, "No second method confirms the prices.")


def _few_outliers(check: Figures) -> bool:
    return bool(check["outlier_count"] <= MOST_OUTLIERS * check["points"])


def _agreeing(check: Figures) -> str:
    return f"on {check['points'] - check['outlier_count']:,} of {plural(check['points'], 'sample')}"


def _formula(figures: Figures) -> Iterator[Figures]:
    solver = (figures["formula_check"] or {}).get("finite_difference")
    if solver is not None:
        share = solver["within_three_stated"]
        text = f"The solver is at most {number(solver['error']['max'])} from the formula"
        if share is None:
            yield _finding("Formula", False, f"{text}; its fixed grid gives no error estimate.")
            return
        text += f", and within three times its own estimate on {percent(share)} of the samples."
        holds = share >= LEAST_HONEST_ESTIMATES and solver["largest_excess"] <= MOST_EXCESS
        yield _finding("Formula", holds, text)


def _shape(figures: Figures) -> Iterator[Figures]:
    rules = figures["shape"]
    if not rules:
        return
    broken, checks = (sum(rule[key] for rule in rules) for key in ("violations", "checks"))
    largest = max(rule["largest"] for rule in rules)
    text = (
        f"Monotonicity and convexity in the spot hold in {checks - broken:,} of {checks:,} checks"
    )
    text += f"; the largest violation is {number(largest)}." if broken else "."
    yield _finding("Shape", not broken or largest <= figures["verdict"]["price"]["p99"], text)
