"""Whose code a function, a class or a module is: the user's, or an installed library's."""

import sys
import sysconfig
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

PACKAGES = ("pricing_core", "solvers", "montecarlo", "surrogate")

UsersCode = FunctionType | type | ModuleType

_IMMUTABLE_TYPE = 1 << 8  # Py_TPFLAGS_IMMUTABLETYPE, which no class written in Python has


def module_of(code: UsersCode) -> str:
    """The name of the module that it was written in; empty if there is none."""
    if isinstance(code, ModuleType):
        return code.__name__
    if isinstance(code, FunctionType):  # a decorator may have copied another's `__module__`
        return str(code.__globals__.get("__name__", ""))
    # `exec`, `make_dataclass` and `ABCMeta` credit a class to a module that never heard of it.
    disowned = code.__module__ in ("builtins", "types", "abc") and not (
        code.__flags__ & _IMMUTABLE_TYPE or hasattr(sys.modules[code.__module__], code.__name__)
    )
    return "" if disowned else str(code.__module__)


def package_of(code: UsersCode) -> str:
    return module_of(code).partition(".")[0]


def is_ours_or_pythons(name: str) -> bool:
    package = name.partition(".")[0]
    if package in PACKAGES or package in sys.builtin_module_names:
        return True
    file = _file_of(sys.modules.get(package))
    return package in sys.stdlib_module_names and (
        file is None or file.startswith((sysconfig.get_path("stdlib"), sys.base_prefix))
    )


def is_installed(name: str) -> bool:
    """Whether a module is part of an installation, and not a script, a notebook or a helper."""
    package = name.partition(".")[0]
    if is_ours_or_pythons(package):
        return True
    file = _file_of(sys.modules.get(package)) or _file_of(sys.modules.get(name))
    return name != "__main__" and file is not None and is_installed_file(file, package)


@cache
def is_installed_file(file: str, package: str) -> bool:
    path = Path(file)
    if {"site-packages", "dist-packages"} & set(path.parts):
        return True
    # `pip install --target` may choose any folder, and leaves its record beside the package.
    home = path.parent.parent if path.stem == "__init__" else path.parent
    return file.endswith(tuple(EXTENSION_SUFFIXES)) or any(home.glob(f"{package}-*.dist-info"))


def _file_of(module: Any) -> str | None:
    return getattr(module, "__file__", None)
