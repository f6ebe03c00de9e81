"""Chunks priced by Dask's workers. Labels come back over the network, so no disk is shared."""

import asyncio
import inspect
import sys
import sysconfig
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from types import ModuleType
from typing import Any

from threadpoolctl import threadpool_limits

from pricing_core import InputError
from surrogate.sampling.labelling import Labeller
from surrogate.sampling.rows import Chunk, Labels

try:
    import cloudpickle  # type: ignore[import-untyped]
    import distributed
    from distributed.comm.core import CommClosedError, connect
except ImportError:
    raise InputError(
        "a scheduler needs Dask, which is not installed; install option-surrogates[cluster]"
    ) from None

_CONNECT_SECONDS = 5
_RESUME = "what was priced is kept in the output folder, so run again to resume"
_LOST = f"the Dask scheduler was lost, or cancelled the work; {_RESUME}"
_PACKAGES = ("pricing_core", "solvers", "montecarlo", "surrogate")


@dataclass(frozen=True)
class Cluster:
    """`at_once` limits the chunks that are submitted and not yet back; by default all are."""

    client: Any
    at_once: int | None

    @property
    def idle(self) -> bool:
        return not self.client.nthreads()

    def run(
        self, labeller: Labeller, chunks: Sequence[Chunk], keep: Callable[[Labels], None]
    ) -> None:
        """Pass each chunk's labels to `keep`. The scheduler gives a lost worker's to another."""
        packed, waiting = _pack(labeller), iter(chunks)

        def submit(count: int | None) -> list[Any]:
            batch = list(islice(waiting, count))
            return list(self.client.map(_price_chunk, batch, packed=packed, pure=False))

        unfinished = set(submit(self.at_once))
        arrivals = distributed.as_completed(unfinished, loop=self.client.loop)
        try:
            for future in arrivals:
                keep(_result(future))
                unfinished.discard(future)
                if self.at_once and self.client.status == "running":
                    further = submit(1)
                    unfinished.update(further)
                    arrivals.update(further)
            if next(waiting, None) is not None:
                raise ConnectionError(_LOST)
        finally:
            for future in unfinished:
                future.release()


@contextmanager
def connected(scheduler: Any, at_once: int | None) -> Iterator[Cluster]:
    """The cluster at an address, or behind the user's own client, which is left open."""
    if isinstance(scheduler, distributed.Client):
        if scheduler.status != "running":
            raise InputError(f"the Dask client is {scheduler.status}; give a connected one")
        yield Cluster(scheduler, at_once)
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"scheduler is {scheduler!r}; give tcp://HOST:PORT or a Dask Client")
    try:
        with ThreadPoolExecutor(1) as apart:  # a notebook's own thread has an event loop already
            apart.submit(asyncio.run, _greet(scheduler)).result()
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise InputError(
            f"no Dask scheduler answers at {scheduler} within {_CONNECT_SECONDS} seconds; start "
            "one with `dask scheduler`, or leave the scheduler out to price on this machine"
        ) from None
    except (ValueError, TypeError, RuntimeError) as fault:
        raise InputError(f"scheduler is {scheduler!r} ({fault}); give tcp://HOST:PORT") from None
    try:
        yield Cluster(client, at_once)
    finally:
        client.close()


async def _greet(address: str) -> None:
    """A client would wait for ever on a port that accepts its call and then says nothing."""
    security = distributed.Security().get_connection_args("client")
    async with asyncio.timeout(_CONNECT_SECONDS):
        connection = await connect(address, **security)
    await connection.close()


def _result(future: Any) -> Labels:
    try:
        labels: Labels = future.result()
    except distributed.KilledWorker as fault:
        raise ConnectionError(f"one chunk ended several workers in turn; {_RESUME}") from fault
    except (CancelledError, CommClosedError) as fault:
        raise ConnectionError(_LOST) from fault
    except ImportError as fault:
        raise InputError(f"a worker cannot load the study ({fault}); install that there") from fault
    return labels


def _pack(labeller: Labeller) -> bytes:
    """The labeller, with the code of any class or function that the workers cannot import."""
    function = getattr(labeller.function, "func", labeller.function)
    classes = labeller.box.classes if labeller.box.model else ()
    owners = [function, *(base for cls in classes for base in cls.__mro__)]
    modules = {module for module in map(inspect.getmodule, owners) if module and _is_local(module)}
    modules -= {sys.modules.get(name) for name in cloudpickle.list_registry_pickle_by_value()}
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(labeller))
    except (TypeError, cloudpickle.pickle.PicklingError) as fault:
        raise InputError(
            f"the study cannot be sent to the workers ({fault}); let its function open what it "
            "needs when it is called"
        ) from fault
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _is_local(module: ModuleType) -> bool:
    """Whether a module is a file of the user's, and not part of an installation."""
    file = getattr(module, "__file__", None)
    installed = tuple(sysconfig.get_path(place) for place in ("stdlib", "purelib", "platlib"))
    ours = module.__name__.partition(".")[0] in _PACKAGES
    return file is not None and not ours and not file.startswith(installed)


def _price_chunk(chunk: Chunk, packed: bytes) -> Labels:
    return _unpack(packed).price(chunk)


@lru_cache(maxsize=4)
def _unpack(packed: bytes) -> Labeller:
    threadpool_limits(1)  # as on local threads, or sums might be taken in another order
    labeller: Labeller = cloudpickle.loads(packed)
    return labeller
