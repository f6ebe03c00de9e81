"""numba's disk cache, made safe to share between processes and to find damaged or read-only.

The files and their places are numba's own. A cache only ever saves time: whatever is wrong with
it, the kernel is compiled and the price is the same.
"""

import hashlib
import inspect
import os
import pickle
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any

import numba
import numba.core.caching
from numba.core.compiler_lock import global_compiler_lock

from pricing_core.file_locks import has_file_locks

# A process that has held a kernel's lock for this long is more likely suspended than compiling.
_PATIENCE_SECONDS = 120
_DIGEST_BYTES = hashlib.sha256().digest_size

# Not a public interface, and untyped: the tests are what holds it to each version of numba.
caching: Any = numba.core.caching
config: Any = numba.core.config

_LOCATORS = caching.CompileResultCacheImpl._locator_classes
_NUMBA_CACHE_DIR, _BESIDE_SOURCE, _IN_HOME = _LOCATORS[:3]


class _ReadOnly(_BESIDE_SOURCE):  # type: ignore[misc,valid-type]
    """The last resort, when no folder can be written to."""

    def ensure_cache_path(self) -> None:
        """Reading needs no folder made."""


class _Locating(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (*_LOCATORS, _ReadOnly)


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """One folder's index and data files, in which anything wrong counts as absent.

    A data file ends in a digest of its content and of what it was compiled from and for. So a
    flipped bit is noticed, and so is a sound file that the index takes for another.
    """

    def __init__(self, folder: str, name: str, source_stamp: Any, options: str) -> None:
        super().__init__(folder, name, source_stamp)
        self._origin = (numba.__version__, source_stamp, options)

    def load(self, key: Any) -> Any:
        try:
            stored = Path(self._data_path(self._load_index()[key])).read_bytes()
        except (KeyError, OSError):
            return None
        content, digest = stored[:-_DIGEST_BYTES], stored[-_DIGEST_BYTES:]
        return pickle.loads(content) if digest == self._digest(key, content) else None

    def save(self, key: Any, data: Any) -> None:
        content = self._dump(data)
        super().save(key, content + self._digest(key, content))

    def _digest(self, key: Any, content: bytes) -> bytes:
        return hashlib.sha256(repr((self._origin, key)).encode() + content).digest()

    def _load_index(self) -> dict[Any, str]:
        try:
            index = super()._load_index()
            sound = set(map(self._data_name, range(1, len(index) + 1)))
            return index if set(index.values()) == sound else {}
        except Exception:  # unpickling damaged bytes can raise anything
            return {}

    def _save_data(self, name: str, data: bytes) -> None:
        with self._open_for_write(self._data_path(name)) as file:
            file.write(data)


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """Written in the first folder that allows it, and read there and in those passed over."""

    _impl_class = _Locating

    def __init__(self, function: Callable[..., Any], options: str) -> None:
        super().__init__(function)
        self.writable = not isinstance(self._impl.locator, _ReadOnly)
        name, stamp = self._impl.filename_base, self._impl.locator.get_source_stamp()
        self._files = [_CheckedFiles(folder, name, stamp, options) for folder in self._folders()]
        self._cache_file = self._files[0]
        self._held = ExitStack()

    def serve(self, dispatcher: Any) -> None:
        """Become the dispatcher's cache, and free the lock however a compilation ends."""
        compile_signature = dispatcher.compile

        def compile_and_unlock(signature: Any) -> Any:
            with global_compiler_lock, self._held:
                return compile_signature(signature)

        dispatcher._cache, dispatcher.compile = self, compile_and_unlock

    def load_overload(self, signature: Any, context: Any) -> Any:
        """On a miss, wait for any process that is compiling the kernel, and look again."""
        context.refresh()
        key = self._index_key(signature, context.codegen())
        data = self._find(key)
        if data is None and self.writable:
            with suppress(OSError):  # a timeout too: without the lock, work may be done twice
                if has_file_locks(self.cache_path):
                    self._held.enter_context(self._lock.acquire(timeout=_PATIENCE_SECONDS))
            data = self._find(key)
        return None if data is None else self._impl.rebuild(context, data)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            if self.writable:
                super().save_overload(signature, compiled)
        except OSError as fault:
            warnings.warn(
                f"a kernel could not be cached ({fault.strerror}), so later runs will compile it "
                "again; set NUMBA_CACHE_DIR to a folder that can be written to",
                stacklevel=1,
            )

    @cached_property
    def _lock(self) -> Any:
        from filelock import FileLock

        return FileLock(os.path.join(self.cache_path, f"{self._impl.filename_base}.lock"))

    def _find(self, key: Any) -> Any:
        return next(filter(None, (files.load(key) for files in self._files)), None)

    def _folders(self) -> list[str]:
        locators = [_NUMBA_CACHE_DIR] * bool(config.CACHE_DIR) + [_BESIDE_SOURCE, _IN_HOME]
        source = inspect.getfile(self._py_func)
        folders = [locator(self._py_func, source).get_cache_path() for locator in locators]
        if not self.writable:
            return folders
        return [self.cache_path, *takewhile(lambda folder: folder != self.cache_path, folders)]
