"""A study packed for a cluster's workers with the user's code, and priced once it is there."""

import functools
import io
import pickle
import secrets
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from types import ModuleType
from typing import Any
from weakref import WeakValueDictionary

import cloudpickle  # type: ignore[import-untyped]
from threadpoolctl import ThreadpoolController

from pricing_core import InputError
from surrogate.common.threads import Shared, single_threaded
from surrogate.runs.identity.fingerprint import Fingerprint, owners
from surrogate.runs.identity.origins import is_installed, module_of
from surrogate.runs.work import Results, Work, WorkChunk

_UNPICKLABLE = (TypeError, ValueError, RuntimeError, pickle.PicklingError)
_MEMOISED = type(functools.cache(abs))
_TOKEN_BYTES = 8
_PACKED_HERE: WeakValueDictionary[bytes, Work] = WeakValueDictionary()


def pack(work: Work) -> bytes:
    """The work, with all that it reaches in the user's scripts and helper modules.

    Unpickling a class overwrites the copy that a process already has. So each run has a token: a
    worker unpacks afresh for a new one, and not at all if it is a thread of the user's process.
    """
    token = secrets.token_bytes(_TOKEN_BYTES)
    _PACKED_HERE[token] = work
    return token + _with_users_code(work)


def _with_users_code(work: Work) -> bytes:
    roots = work.code
    reached = [Fingerprint(root) for root in roots]
    taken: dict[str, set[str]] = {}
    for name, names in (item for code in reached for item in code.modules.items()):
        taken.setdefault(name, set()).update(names)
    imported = _local(name for code in reached for name in code.imported)
    try:
        return _dumps((work, imported), _local([*taken, *imported]), taken)
    except _UNPICKLABLE as fault:
        reason = str(fault)
    own = _local(module_of(owner) for root in roots for owner in owners(root))
    try:
        packed = _dumps((work, {}), own, taken)
    except _UNPICKLABLE as fault:
        raise InputError(
            f"the study cannot be sent to the workers ({fault}); let its function open what it "
            "needs when it is called"
        ) from fault
    warnings.warn(
        f"{', '.join(sorted(_local([*taken, *imported]).keys() - own))} cannot be sent to the "
        f"workers ({reason}), so they import their own copies; keep those the same as yours",
        stacklevel=1,
    )
    return packed


def price_packed(packed: bytes, chunk: bytes) -> Results:
    """Price a chunk on a worker, which is left as it was found."""
    work, imported, libraries, importable = _unpack(packed)
    with single_threaded(libraries), importable.within(lambda: _in_sys_modules(imported)):
        return work.price(_ChunkReader(chunk, work).load())


def pack_chunk(chunk: WorkChunk, work: Work) -> bytes:
    """It refers to the work's own classes by their places, as a worker may not import them."""
    places = {id(code): place for place, code in enumerate(work.code)}

    class Writer(pickle.Pickler):
        def persistent_id(self, value: Any) -> int | None:
            return places.get(id(value))

    Writer(file := io.BytesIO()).dump(chunk)
    return file.getvalue()


class _ChunkReader(pickle.Unpickler):
    def __init__(self, chunk: bytes, work: Work) -> None:
        super().__init__(io.BytesIO(chunk))
        self._code = work.code

    def persistent_load(self, place: int) -> Any:
        return self._code[place]


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle would send all of a module, cycles and handles too, and `lru_cache` by name."""

    def __init__(self, file: io.BytesIO, taken: Mapping[str, Iterable[str]]) -> None:
        super().__init__(file)
        self._taken = taken

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType) and value.__name__ in self._taken:
            names = (*self._taken[value.__name__], "__file__", "__path__")
            members = {name: part for name, part in vars(value).items() if name in names}
            return ModuleType, (value.__name__,), members
        if isinstance(value, _MEMOISED) and value.__module__ in self._taken:
            settings = value.cache_parameters()
            return _memoised, (value.__wrapped__, settings["maxsize"], settings["typed"])
        return super().reducer_override(value)


def _memoised(function: Any, size: int | None, typed: bool) -> Any:
    return functools.lru_cache(size, typed)(function)


def _local(names: Iterable[str]) -> dict[str, ModuleType]:
    return {
        name: sys.modules[name] for name in names if name in sys.modules and not is_installed(name)
    }


def _dumps(
    contents: tuple[Any, ...], modules: Mapping[str, ModuleType], taken: Mapping[str, set[str]]
) -> bytes:
    file = io.BytesIO()
    with ExitStack() as registered:
        for name in modules.keys() - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(modules[name])
            registered.callback(cloudpickle.unregister_pickle_by_value, modules[name])
        _Pickler(file, {name: taken.get(name, ()) for name in modules}).dump(contents)
    return file.getvalue()


@functools.lru_cache(maxsize=4)
def _unpack(packed: bytes) -> tuple[Work, Mapping[str, ModuleType], ThreadpoolController, Shared]:
    own = _PACKED_HERE.get(packed[:_TOKEN_BYTES])
    work, imported = (own, {}) if own else pickle.loads(packed[_TOKEN_BYTES:])
    return work, imported, ThreadpoolController(), Shared()


@contextmanager
def _in_sys_modules(modules: Mapping[str, ModuleType]) -> Iterator[None]:
    """Make an import within a user's function find the copy that was sent."""
    displaced = {name: sys.modules[name] for name in modules if name in sys.modules}
    sys.modules.update(modules)
    try:
        yield
    finally:
        for name in modules:
            sys.modules.pop(name, None)
        sys.modules.update(displaced)
