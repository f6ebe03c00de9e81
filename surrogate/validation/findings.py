"""The verdict of a validation, and the sentences that it rests on."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from surrogate.common.wording import number, opening, plural, words
from surrogate.validation.cases import FAILS, NO_PRICE, NOT_JUDGED

Figures = Mapping[str, Any]


class Finding(NamedTuple):
    """Its `status` is `holds`, `review` or `fails`."""

    status: str
    check: str
    text: str


def findings(figures: Figures) -> list[Finding]:
    checks = _accuracy, _answers, _noise, _rules, _greeks, _reference
    return [finding for check in checks for finding in check(figures)]


def share_in_words(figures: Figures) -> str:
    """How much of the box, or of the table, is wrong."""
    share, missed = figures["failing_share"], figures["statuses"].keys() & {FAILS, NO_PRICE}
    if share is None:
        return "n/a"
    return (
        f"under 1 in {figures['even_cases']:,}" if missed and not share else f"{100 * share:.3g}%"
    )


def _where(places: Sequence[Figures]) -> str:
    texts = [f"{p['words']} ({p['wrong']:,} of the {p['cases']:,} there)" for p in places]
    texts += [f"{p['elsewhere']:,} elsewhere" for p in places[-1:] if p["elsewhere"]]
    return f" Where: {'; also '.join(texts)}." if texts else ""


def _accuracy(figures: Figures) -> Iterator[Finding]:
    if figures["max_error"] is None:
        return
    count, tolerance = figures["statuses"].get(FAILS, 0), figures["tolerance"]["words"]
    judged = sum(figures["reference"]["methods"].values())
    largest = f"the largest error is {number(figures['max_error'])}"
    if count:
        text = f"{count:,} of {plural(judged, 'price')} are out by more than {tolerance}"
        yield Finding("fails", "accuracy", f"{text}, and {largest}.{_where(figures['where'])}")
    else:
        noisy = " and its own noise" if figures["bias"] else ""
        text = (
            f"None of {plural(judged, 'price')} is shown to be out by more than {tolerance}{noisy}"
        )
        yield Finding("holds", "accuracy", f"{text}; {largest}.")


def _answers(figures: Figures) -> Iterator[Finding]:
    if count := figures["statuses"].get(NO_PRICE):
        text = f"There is no price in {plural(count, 'case')}: {figures['failures'][0]['message']}."
        yield Finding("fails", "answers", text + _where(figures["where_no_price"]))
    if count := figures["statuses"].get(NOT_JUDGED):
        first = figures["not_judged"][0]
        row = f"row {first['inputs']['row']}: " if "row" in first["inputs"] else ""
        text = f"We cannot price {plural(count, 'case')}, so cannot judge: {row}{first['message']}."
        yield Finding("review" if figures["box"] else "fails", "coverage", text)


def _noise(figures: Figures) -> Iterator[Finding]:
    if not (bias := figures["bias"]):
        return
    mean = f"{opening(bias['where'])}, the mean error is {number(bias['mean_error'])}"
    mean += f", and a price's standard error {number(bias['standard_error'])}"
    if bias["biased"]:
        yield Finding("fails", "bias", f"{mean}. That is beyond the tolerance, and is not chance.")
    else:
        yield Finding("holds", "bias", f"No bias beyond the tolerance is shown. {mean}.")
    if share := bias["noisier_than_tolerance"]:
        text = f"The stated error is above the tolerance in {100 * share:.3g}% of the prices"
        yield Finding("review", "noise", f"{text}, so any one of those may be further out.")
    if bias["noise"] == "shared":
        text = "The prices may share their noise, as from one seed, so a bias is harder to see."
        yield Finding("review", "noise", text)


def _rules(figures: Figures) -> Iterator[Finding]:
    for rule in (rule for rule in figures["rules"] if rule["trials"]):
        trials = plural(rule["trials"], "trial")
        if not rule["broken"]:
            yield Finding("holds", rule["rule"], f"Nothing is wrong in {trials}.")
            continue
        along = f" along {rule['along']}" if rule["along"] else ""
        worst = f"at worst by {number(rule['largest'])}{along}"
        text = f"Broken in {rule['broken']:,} of {trials}, {worst}."
        yield Finding("fails" if rule["fails"] else "review", rule["rule"], text)


def _greeks(figures: Figures) -> Iterator[Finding]:
    for greek in figures["greeks"]:
        name, rows = greek["name"], plural(greek["rows"], "row")
        if not greek["rows"]:
            yield Finding("review", name, "It is not checked: no row has both yours and ours.")
        elif greek["wrong"]:
            text = f"Taken to be {greek['unit']}, it is wrong in {greek['wrong']:,} of {rows}."
            yield Finding("fails", name, text + _where(greek["where"]))
        else:
            yield Finding("holds", name, f"Taken to be {greek['unit']}, it is right in {rows}.")


def _reference(figures: Figures) -> Iterator[Finding]:
    reference = figures["reference"]
    if reference["unresolved"]:
        cases = plural(reference["unresolved"], "case")
        text = (
            f"In {cases} the error is too near the tolerance for the reference to say which side."
        )
        if reference["too_rough"]:
            text = (
                f"The reference cannot resolve this tolerance: its own error is larger in "
                f"{plural(reference['too_rough'], 'case')}, and is up to "
                f"{number(reference['max_error'])}. It neither passes nor fails {cases}."
            )
        yield Finding("review", "resolution", text)
    if not reference["methods"]:
        return
    checked, engines = reference["checked"], " or ".join(map(words, reference["checked_by"]))
    agreeing = checked - reference["disputed"]
    agreed = f"It agrees with {engines} in {agreeing} of {plural(checked, 'case')}"
    if not checked:
        yield Finding("review", "reference", "No second method can check the reference.")
    elif reference["disputed"]:
        yield Finding("review", "reference", f"{agreed}. Where it does not, the gap is forgiven.")
    else:
        yield Finding("holds", "reference", f"{agreed}.")
