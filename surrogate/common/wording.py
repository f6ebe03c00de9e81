"""Names and numbers as a reader wants them."""

import math
from collections.abc import Iterable, Mapping

TITLES = {
    "formula": "the formula",
    "finite_difference": "finite differences",
    "monte_carlo": "Monte Carlo",
    "binomial": "the binomial tree",
    "integral": "the integral equation",
    "function": "the user's pricer",
    "both": "Monte Carlo and finite differences",
    "squared_exponential": "squared exponential",
    "gaussian_process": "Gaussian process",
    "matern52": "Matérn 5/2",
}

_UNITS = (
    (1e-6, "ns", 1e9),
    (1e-3, "µs", 1e6),
    (1.0, "ms", 1e3),
    (120.0, "s", 1.0),
    (7200.0, "min", 1 / 60),
)
REGIONS = {
    "interior": "over the whole box",
    "toward_zero": "toward expiry and low volatility",
    "beside_levels": "beside a level, shortly before a date",
    "faces": "on the faces",
    "vertices": "at the vertices",
    "exercise_boundary": "within 3% of the exercise boundary",
}


def number(value: float | None, digits: int = 3) -> str:
    """A number to `digits` figures, with an exponent only where zeros would be hard to count."""
    if value is None or not math.isfinite(value):
        return "n/a"
    if value == 0:
        return "0"
    rounded = float(f"{value:.{digits}g}")
    power = math.floor(math.log10(abs(rounded)))
    if not -4 <= power < 9:
        return f"{value:.{digits - 1}e}".replace("e-0", "e-")
    return f"{rounded:,.{max(digits - 1 - power, 0)}f}"


def money(amount: float | None) -> str:
    """An amount to the cent, or to the unit from 10,000 up; a small one keeps four figures."""
    if amount is None or not 1 <= abs(amount) < math.inf:
        return number(amount, 4)
    return f"{amount:,.{0 if abs(amount) >= 1e4 else 2}f}"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "n/a"
    unit, factor = next(((u, f) for below, u, f in _UNITS if seconds < below), ("hours", 1 / 3600))
    return f"{number(seconds * factor)} {unit}"


def percent(share: float | None) -> str:
    """A share in percent, rounded down so that 100% means all."""
    return "n/a" if share is None else f"{math.floor(share * 1000 + 1e-9) / 10:g}%"


def words(name: str) -> str:
    return TITLES.get(name, name.replace("_", " "))


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[object], most: int = 20) -> str:
    """The first `most` names apart by commas, and how many more there are."""
    texts = list(map(str, names))
    return ", ".join(texts[:most]) + f" and {len(texts) - most} more" * (len(texts) > most)


def opening(text: str) -> str:
    """The text as a sentence opens with it."""
    return text[:1].upper() + text[1:]


def briefly(value: object) -> str:
    """A value that a study holds fixed. A spline's hundreds of numbers are left out."""
    if not (isinstance(value, Mapping) and "name" in value):
        return str(value)
    if "knots" in value:
        return f"a spline of {plural(len(value['times']), 'period')}"
    terms = (f"{key} = {briefly(term)}" for key, term in value.items() if key != "name")
    return f"{value['name']} ({', '.join(terms)})".replace("'", "")
