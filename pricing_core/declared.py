"""What models and contracts have in common: a name, and facts that engines may rely on."""

import re
from dataclasses import dataclass
from typing import ClassVar

from pricing_core.checked import Checked


@dataclass(frozen=True, kw_only=True)
class Declared(Checked):
    """A model or a contract.

    Attributes:
        name: What files call the class: its own name in snake case.
        family: The name of the built-in class whose mathematics this one has, unchanged. Closed
            forms and compiled steppers are looked up by it.
        scalable: Whether the price is multiplied by c when every amount of money is.
    """

    name: ClassVar[str]
    family: ClassVar[str | None] = None
    scalable: ClassVar[bool] = False

    _mathematics: ClassVar[tuple[str, ...]] = ()
    _cautious: ClassVar[dict[str, object]] = {"family": None, "scalable": False}

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", cls.__name__)
            cls.name = words.lower()
        # A subclass that changes the mathematics must not inherit its parent's shortcuts.
        for fact, assumption in cls._cautious.items():
            author = next(base for base in cls.__mro__ if fact in vars(base))
            if any(getattr(cls, m) is not getattr(author, m, None) for m in cls._mathematics):
                setattr(cls, fact, assumption)
