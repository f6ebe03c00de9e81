"""Chunks priced by Dask's workers. Results come back over the network, so no disk is shared."""

import asyncio
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

from pricing_core import InputError
from pricing_core.errors import shown
from surrogate.runs.identity.release import UNRECORDED, this_release
from surrogate.runs.work import Results, Work, WorkChunk

try:
    import distributed
    from distributed.comm.core import CommClosedError, connect

    from surrogate.runs.shipping import pack, pack_chunk
except ImportError:
    raise InputError(
        "a scheduler needs Dask, which is not installed; install option-surrogates[cluster]"
    ) from None

_CONNECT_SECONDS = 5
_WATCH_SECONDS = 2.0
_RESUME = "what was priced is kept in the output folder, so run again to resume"
_LOST = f"the Dask scheduler was lost, or cancelled the work; {_RESUME}"


@dataclass(frozen=True)
class Cluster:
    """`at_once` limits the chunks that are submitted and not yet back; by default all are."""

    client: Any
    at_once: int | None

    def run(self, work: Work, chunks: Sequence[WorkChunk], keep: Callable[[Results], None]) -> None:
        """Pass each chunk's results to `keep`. The scheduler gives a lost worker's to another."""
        task, waiting = _task(this_release()), (pack_chunk(chunk, work) for chunk in chunks)
        packed = pack(work)

        def submit(count: int | None) -> list[Any]:
            batch = list(islice(waiting, count))
            return list(self.client.map(task, batch, packed=packed, pure=False))

        unfinished = set(submit(self.at_once))
        arrivals = distributed.as_completed(unfinished, loop=self.client.loop)
        ended = threading.Event()
        threading.Thread(target=self._watch, args=(ended,), daemon=True).start()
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
            ended.set()
            for future in unfinished:
                future.release()

    def _watch(self, ended: threading.Event) -> None:
        """Say each time that the run is left without workers. More may come, so it goes on."""
        said = False
        while not ended.wait(_WATCH_SECONDS) and self.client.status == "running":
            # A lost scheduler or a closed client is for `run` to report.
            with suppress(OSError, RuntimeError, AttributeError, CancelledError):
                address, idle = self.client.scheduler.address, not self.client.nthreads()
                if idle and not said and not ended.is_set():
                    warnings.warn(
                        f"the scheduler has no workers at {time.strftime('%H:%M:%S')}. Waiting for "
                        f"a worker to join; start one with `dask worker {address}`, or interrupt: "
                        f"{_RESUME}",
                        stacklevel=1,
                    )
                said = idle


@contextmanager
def connected(scheduler: Any, at_once: int | None) -> Iterator[Cluster]:
    """The cluster at an address, or behind the user's own client, which is left open."""
    if isinstance(scheduler, distributed.Client):
        if scheduler.status != "running":
            raise InputError(f"the Dask client is {scheduler.status}; give a connected one")
        yield Cluster(scheduler, at_once)
        return
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"scheduler is {shown(scheduler)}; give tcp://HOST:PORT or a Dask Client")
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
        raise InputError(
            f"scheduler is {shown(scheduler)} ({fault}); give tcp://HOST:PORT"
        ) from None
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


def _result(future: Any) -> Results:
    try:
        results: Results = future.result()
    except distributed.KilledWorker as fault:
        raise ConnectionError(f"one chunk ended several workers in turn; {_RESUME}") from fault
    except (CancelledError, CommClosedError) as fault:
        raise ConnectionError(_LOST) from fault
    except ImportError as fault:
        raise InputError(
            f"a worker cannot load the study ({fault}); install there what is installed here, "
            "restart the worker and run again"
        ) from fault
    return results


def _task(release: str) -> Callable[[bytes, bytes], Results]:
    """A nested function travels as code, so it runs whatever release a worker has, or none."""

    def price_chunk(chunk: bytes, packed: bytes) -> Results:
        try:
            from surrogate.runs.identity.release import this_release

            theirs = this_release()
        except ImportError as fault:
            if not str(fault.name).startswith("surrogate"):
                raise
            theirs = "no copy" if fault.name == "surrogate" else UNRECORDED
        if theirs != release:
            raise ImportError(
                f"{distributed.get_worker().address} has {theirs} of option-surrogates, not "
                f"version {release}, and its prices could differ"
            )
        from surrogate.runs.shipping import price_packed

        return price_packed(packed, chunk)

    return price_chunk
