"""Against a real scheduler and real workers, started here on loopback as a user would."""

import json
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest
from distributed import Client

from pricing_core import InputError, registry
from surrogate import Study, sample
from surrogate.cli.options import load_plugins
from surrogate.sampling import cluster
from tests.surrogate.examples import (
    PLUGIN,
    assert_same_prices,
    put_study,
    wait_until,
    wave_study,
    written,
)

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextmanager
def dask(folder, *arguments):
    """A process in a folder of its own."""
    command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def worker(folder, address):
    return dask(folder, "worker", address, "--nthreads", "1", "--no-nanny")


@contextmanager
def scheduler(folder):
    file = folder / "scheduler.json"

    def address():
        with suppress(OSError, ValueError):
            return json.loads(file.read_text())["address"]

    with dask(folder, "scheduler", "--port", "0", "--scheduler-file", file) as process:
        wait_until(address)
        yield process, address()


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    with scheduler(folder) as (_, address), worker(folder, address):
        yield address


def slow_study():
    def pricer(x, y):
        import os
        import time

        time.sleep(0.01)
        return x * y, os.getpid()

    return wave_study(pricer)


def test_a_cluster_gives_the_prices_of_a_local_run(address, tmp_path):
    local = sample(put_study())
    assert_same_prices(sample(put_study(), tmp_path, scheduler=address), local)
    with Client(address, set_as_default=False) as client:
        assert_same_prices(sample(put_study(), scheduler=client, workers=2), local)
        assert client.status == "running"


def test_a_users_model_travels_to_workers_that_cannot_import_it(address, monkeypatch, tmp_path):
    monkeypatch.setattr(registry, "MODELS", dict(registry.MODELS))
    load_plugins([written(tmp_path, PLUGIN, "fading.py")])
    study = Study(
        model={"name": "fading", "spot": 100, "rate": 0, "height": {"low": 0.1, "high": 0.4}},
        contract=put_study().contract,
        design={"samples": 3, "calibration": 0, "validation": 0},
        monte_carlo={"paths": 500, "steps": 8},
    )
    remote = sample(study, scheduler=address)
    assert set(remote["fd_status"].values) == set(remote["mc_status"].values) == {"ok"}
    assert_same_prices(remote, sample(study))


def test_a_worker_killed_midway_loses_nothing(address, tmp_path):
    with worker(tmp_path, address) as doomed, Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        client.run(exec, "import surrogate.sampling.cluster")  # so that both start at once

        def progress(stage, done, total):
            if done >= total // 2:
                doomed.kill()

        samples = sample(slow_study(), scheduler=client, progress=progress)
        assert doomed.poll() is not None
    assert doomed.pid in samples["function_error"].values
    assert samples["function_price"].equals(samples["x"] * samples["y"])


def test_a_lost_scheduler_ends_the_run_and_keeps_its_prices(tmp_path):
    out = tmp_path / "out"
    with scheduler(tmp_path) as (process, address), worker(tmp_path, address):

        def progress(stage, done, total):
            if done >= 20:
                process.kill()

        with pytest.raises(ConnectionError, match=r"scheduler was lost.*resume"):
            sample(slow_study(), out, scheduler=address, progress=progress)
    counts = []
    sample(slow_study(), out, progress=lambda stage, done, total: counts.append(done))
    assert 20 <= counts[0] < counts[-1] == 140


@pytest.mark.parametrize("listening", [False, True])
def test_an_absent_scheduler_is_named(tmp_path, monkeypatch, listening):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if listening:
            held.listen()
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(InputError, match=f"no Dask scheduler answers at {address}"):
            sample(put_study(), tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()
