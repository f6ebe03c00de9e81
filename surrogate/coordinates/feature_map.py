"""How a price is split into what is known and what is learned."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from surrogate.expressions.graph import Expression, lift, log, maximum, minimum, sqrt, variable
from surrogate.studies.box import Box


@dataclass(frozen=True, kw_only=True)
class FeatureMap:
    """price = baseline + scale * process(coordinates), kept between `lower` and `upper`.

    Attributes:
        name: The kind of coordinates.
        formula: The baseline in words, or None where there is no baseline.
        scale: The size that the baseline's error is expected to have; 0 where it is exact.
        leeway: An error that would do no harm, and that a sparse process need not chase.
        margins: For an input at which the slope of the formula is singular, pairs of that value
            and of the nearest one at which the slope can be trusted.
    """

    name: str
    coordinates: Mapping[str, Expression]
    formula: str | None = None
    baseline: Expression = field(default_factory=lambda: lift(0.0))
    scale: Expression = field(default_factory=lambda: lift(1.0))
    leeway: Expression = field(default_factory=lambda: lift(0.0))
    lower: Expression | None = None
    upper: Expression | None = None
    margins: Mapping[str, list[list[float]]] = field(default_factory=dict)

    def clamp(self, price: Expression) -> Expression:
        if self.upper is not None:
            price = minimum(price, self.upper)
        return price if self.lower is None else maximum(price, self.lower)


def plain(inputs: tuple[str, ...], name: str = "plain") -> FeatureMap:
    """The inputs themselves, with no baseline."""
    return FeatureMap(name=name, coordinates={input: variable(input) for input in inputs})


def of_inputs(box: Box) -> FeatureMap:
    """The inputs, each on its own scale. A price moves like the square root of its maturity."""
    coordinates = dict(plain(box.inputs).coordinates)
    if box.model and "maturity" in box.ranges:
        coordinates["maturity"] = sqrt(variable("maturity") + box.ranges["maturity"][1] * 1e-6)
    coordinates |= {name: log(variable(name)) for name in box.logarithmic}
    return FeatureMap(name="plain", coordinates=coordinates)
