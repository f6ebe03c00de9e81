"""A note's coordinates: how far its assets are from each level, on each date."""

from operator import mul

import numpy as np

from surrogate.coordinates.distributions.assets import Assets
from surrogate.coordinates.feature_map import of_inputs
from surrogate.coordinates.functions import compress, log_ratio, saturate
from surrogate.coordinates.notes.dates import Date
from surrogate.coordinates.notes.worst import Worst
from surrogate.coordinates.terms import Terms
from surrogate.expressions.graph import Expression, distinct_steps, lift, normal_cdf, total
from surrogate.studies.templates import is_surface

_NODES, _RANKS, _TIE = 8, 3, 0.012
_TERM_STRUCTURE = ("early_variance_1", "early_variance_3", "late_variance_1")
_TILTS = {"worst": -1.5, "even": 0.0, "best": 1.5}


def note_coordinates(
    terms: Terms, assets: Assets | None, dates: dict[str, Date], protection: Expression
) -> dict[str, Expression]:
    worst = {name: Worst(terms, assets, date.time) for name, date in dates.items()}
    first, last = worst["first"], Worst(terms, assets, terms["maturity"])
    coordinates = {
        "to_protection": compress(last.above(protection)),
        "total_volatility": last.terminal.total_vol,
    }
    for number, payment in enumerate(dates["first"].payments, 1):
        coordinates[f"to_level_{number}"] = compress(saturate(first.above(payment.lower), 6))
    inputs = of_inputs(terms.box).coordinates
    if assets:
        coordinates |= last.chances("protected", protection) | _symmetric(worst, dates)
        stood_in_for = _stood_in_for(assets)
        inputs = {name: each for name, each in inputs.items() if name not in stood_in_for}
    if terms.box.period or terms.box.has_surface:  # such studies have the labels for many more
        coordinates |= _through_its_life(worst, dates, protection)
        coordinates |= _on_average(terms, assets, dates)
        coordinates |= (
            _by_asset(assets, worst, dates, protection) if assets else last.terminal.timing
        )
        coordinates |= {name: x for name, x in last.terminal.shape.items() if name == "spot_move"}
    return {**coordinates, **inputs}


def _through_its_life(
    worst: dict[str, Worst], dates: dict[str, Date], protection: Expression
) -> dict[str, Expression]:
    coordinates = {}
    for name, (_, _, payments) in dates.items():
        levels = {f"level_{i}": payment.lower for i, payment in enumerate(payments, 1)}
        coordinates[f"total_volatility_{name}"] = worst[name].terminal.total_vol
        coordinates |= {f"mean_{move}_{name}": x for move, x in worst[name].terminal.tilt.items()}
        for level, spot in (levels | {"protection": protection}).items():
            coordinates[f"to_{level}_{name}"] = compress(saturate(worst[name].above(spot), 6))
    return {name: x for name, x in coordinates.items() if not name.endswith(("1_first", "2_first"))}


def _on_average(
    terms: Terms, assets: Assets | None, dates: dict[str, Date]
) -> dict[str, Expression]:
    """The mean chance of being above each level, from the second date to the last."""
    (_, start, payments), end = dates["second"], dates["last"].time
    times = (start + (end - start) * share for share in np.linspace(0, 1, _NODES).tolist())
    worst = [Worst(terms, assets, time) for time in times]
    return {
        f"mean_chance_{number}": total(then.chance(payment.lower) for then in worst) / _NODES
        for number, payment in enumerate(payments, 1)
    }


def _symmetric(worst: dict[str, Worst], dates: dict[str, Date]) -> dict[str, Expression]:
    """Coordinates that ignore the order of the assets, on the first, middle and last dates."""
    coordinates: dict[str, Expression] = {}
    for name in ("first", "middle", "last"):
        (place, _, payments), then = dates[name], worst[name]
        for number, payment in enumerate(payments, 1):
            coordinates |= then.chances(f"above_{place}_{number}", payment.lower)
        if name != "middle":
            level = payments[0 if name == "first" else -1].lower
            nearest = then.pooled(then.total_vols, level, _TILTS["worst"])
            coordinates[f"total_volatility_{place}"] = nearest
    return coordinates


def _by_asset(
    assets: Assets, worst: dict[str, Worst], dates: dict[str, Date], protection: Expression
) -> dict[str, Expression]:
    """What sets each asset apart, for the three lowest and in means, which ignore their order."""
    scales, first, last = assets.terms.of_contract("trigger_scales"), worst["first"], worst["last"]
    heights = [log_ratio(s * k, protection) for s, k in zip(assets.spots, scales, strict=True)]
    traits = {"height": heights} | {name: then.total_vols for name, then in worst.items()}
    traits["carry"] = list(map(log_ratio, assets.forwards, assets.spots))
    for name in ("skew", "curvature", "decay") if assets.smiles else ():
        traits[name] = [getattr(each, name) for each in assets.smiles or ()]
    traits = {name: each for name, each in traits.items() if len(set(distinct_steps(each)[1])) > 1}
    coordinates = {
        f"pooled_{name}_{side}": last.pooled(each, protection, tilt)
        for name, each in traits.items()
        for side, tilt in _TILTS.items()
    }
    for name in ("first", "second", "middle"):
        coordinates |= worst[name].chances(f"protected_{name}", protection)
    for name in _TERM_STRUCTURE:
        if all(name in each.timing for each, _ in last.each):
            traits[name] = [each.timing[name] for each, _ in last.each]
    ending = lift(dates["first"].payments[-1].lower)
    levels = {"call": (first, ending), "fall": (first, protection), "loss": (last, protection)}
    for name, (then, level) in levels.items():
        traits[f"to_{name}"] = [compress(saturate(z, 6)) for z in then.each_above(level)]
    for rank, weights in enumerate(_ranks(heights)[:_RANKS], 1):
        for name, each in traits.items():
            coordinates[f"ranked_{name}_{rank}"] = total(map(mul, weights, each)) / total(weights)
    return coordinates


def _ranks(heights: list[Expression]) -> list[tuple[Expression, ...]]:
    """How far each asset holds each rank, from the lowest, as [rank, asset]. Near ties blend."""
    by_asset = []
    for own in heights:
        ranks = [lift(1)]
        for above in (normal_cdf((own - other) / _TIE) for other in heights if other is not own):
            steps = zip([*ranks, lift(0)], [lift(0), *ranks], strict=True)
            ranks = [stay * (1 - above) + rise * above for stay, rise in steps]
        by_asset.append(ranks)
    return list(zip(*by_asset, strict=True))


def _stood_in_for(assets: Assets) -> set[str]:
    """The spots and volatilities, if there is one correlation and so the assets have no order.

    The symmetric coordinates then take their place, and each label serves for every order.
    """
    inputs_in, correlations = assets.terms.inputs_in, list(assets.correlations.values())
    model = assets.terms.model
    parameters = [p for n in model.parameters() if isinstance(p := getattr(model, n), tuple) and p]
    has_matrix = any(isinstance(p[0], tuple) for p in parameters)
    if any(each.others or each.spot for each in assets.smiles or ()):
        return set()
    if has_matrix or len(set(distinct_steps(correlations)[1])) > 1:
        return set()
    others = inputs_in([*correlations, *assets.extra_yields])
    box = assets.terms.box
    surfaces = (slots for name, slots in box.templates.items() if is_surface(box.fixed[name]))
    return set(inputs_in([*assets.spots, *assets.volatilities])).union(*surfaces) - set(others)
