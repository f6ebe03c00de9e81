"""A box's parameters as expressions."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from pricing_core import Contract, Model
from surrogate.box import Box
from surrogate.expressions.graph import Expression, lift, variable


@dataclass(frozen=True)
class Terms:
    """Gives an input where a parameter varies, and a constant where it is fixed.

    `model` and `contract` are one pair from the box, to be asked for what all of them declare.
    """

    box: Box
    model: Model
    contract: Contract
    changes: Mapping[str, Expression] = field(default_factory=dict)

    @classmethod
    def of(cls, box: Box) -> "Terms":
        return cls(box, *box.example())

    def __getitem__(self, name: str) -> Expression:
        if name in self.changes:
            return self.changes[name]
        return variable(name) if name in self.box.ranges else lift(self.box.held[name])

    def __contains__(self, name: str) -> bool:
        return name in self.box.ranges or self.box.held.get(name) is not None

    def get(self, name: str) -> Expression:
        """0 for a parameter that the model does not have."""
        return self[name] if name in self else lift(0)

    def item(self, name: str, *place: int) -> Expression:
        """`volatility_2` or `correlation_1_2`, or else the one value that all of them share."""
        numbered = ("_".join(map(str, (name, *order))) for order in (place, place[::-1]))
        return self[next((each for each in numbered if each in self), name)]

    def lowest(self, name: str) -> float:
        return self.box.ranges[name][0] if name in self.box.ranges else float(self.box.held[name])

    def but(self, **changes: Expression) -> "Terms":
        return replace(self, changes={**self.changes, **changes})

    def inputs(self, prefix: str = "") -> dict[str, Expression]:
        """The inputs whose names start with `prefix`."""
        return {name: self[name] for name in self.box.inputs if name.startswith(prefix)}

    @property
    def sign(self) -> float:
        """1 for a call, -1 for a put."""
        return 1.0 if self.box.held["option"] == "call" else -1.0
