"""The report's checks: each a sentence, and whether it holds, wants review or fails."""

from collections.abc import Iterator

from surrogate.reporting.evidence import Figures
from surrogate.wording import REGIONS, TITLES, number, percent, plural, words

LEAST_COVERAGE = 0.975
LEAST_REGIONAL_COVERAGE = 0.9
MOST_OUTLIERS = 0.005
LEAST_HONEST_ESTIMATES = 0.95
FEWEST_POINTS = 100


def findings(figures: Figures) -> list[Figures]:
    accuracy = (_target, _validation, _bound, _regions, _alternatives)
    checks = (*accuracy, _labels, _cross_check, _formula, _shape)
    return [finding for check in checks for finding in check(figures)]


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
    yield _finding("Error bound", bound["coverage"] >= LEAST_COVERAGE, text)


def _regions(figures: Figures) -> Iterator[Figures]:
    regions = figures["regions"] or {}
    covered = {name: r["coverage"] for name, r in regions.items() if r["coverage"] is not None}
    if covered:
        least = min(covered, key=covered.__getitem__)
        text = f"By region it covers least {REGIONS[least]}: {percent(covered[least])}."
        yield _finding("Regions", covered[least] >= LEAST_REGIONAL_COVERAGE, text)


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
    check = figures["monte_carlo_check"]
    if check is None:
        if figures["formula_check"] is None:
            yield _finding("Second method", False, "No second method confirms the prices.")
        return
    count, points = check["outlier_count"], check["points"]
    text = (
        f"Monte Carlo agrees with {TITLES[check['against']]}, within the stated errors, on "
        f"{points - count:,} of {plural(points, 'sample')}."
    )
    yield _finding("Second method", count <= MOST_OUTLIERS * points, text)


def _formula(figures: Figures) -> Iterator[Figures]:
    solver = (figures["formula_check"] or {}).get("finite_difference")
    if solver is not None:
        share = solver["within_three_stated"]
        text = f"The solver is at most {number(solver['error']['max'])} from the formula"
        if share is None:
            yield _finding("Formula", False, f"{text}; its fixed grid gives no error estimate.")
            return
        text += f", and within three times its own estimate on {percent(share)} of the samples."
        yield _finding("Formula", share >= LEAST_HONEST_ESTIMATES, text)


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
