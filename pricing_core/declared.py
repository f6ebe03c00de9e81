"""What models and contracts have in common: a name, and facts that engines may rely on."""

import re
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from pricing_core.checked import Checked


class Shortcut(NamedTuple):
    """A declared fact: the members that it describes, and what is assumed without it."""

    describes: tuple[str, ...]
    otherwise: object


class WithShortcuts:
    """A subclass that changes what a fact describes does not inherit the fact."""

    _shortcuts: ClassVar[dict[str, Shortcut]] = {}

    def __init_subclass__(cls) -> None:
        for fact, (members, otherwise) in cls._shortcuts.items():
            author = next(base for base in cls.__mro__ if fact in vars(base))
            changed = any(getattr(cls, m, None) is not getattr(author, m, None) for m in members)
            if changed and getattr(cls, fact) is not otherwise:
                setattr(cls, fact, otherwise)


@dataclass(frozen=True, kw_only=True)
class Declared(Checked, WithShortcuts):
    """A model or a contract.

    Attributes:
        name: What files call the class: its own name in snake case.
        family: The name of the built-in class whose mathematics this one has, unchanged. It is
            for information: no price depends on it.
        scalable: Whether the price is multiplied by c when every amount of money is.
        verified: Whether the class's own tests prove what it declares, so that the engines need
            not probe it before each price.
    """

    name: ClassVar[str]
    family: ClassVar[str | None] = None
    scalable: ClassVar[bool] = False
    verified: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", cls.__name__)
            cls.name = words.lower()
        super().__init_subclass__()


def common_shortcuts(mathematics: tuple[str, ...], *declarations: str) -> dict[str, Shortcut]:
    """The facts of `Declared`, for a class with that mathematics and those claims about it."""
    return {
        "family": Shortcut(mathematics, None),
        "scalable": Shortcut(mathematics, False),
        "verified": Shortcut((*mathematics, *declarations), False),
    }
