"""Against a real scheduler and real workers, started here on loopback as a user would."""

import importlib
import json
import os
import shutil
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest
import threadpoolctl
from distributed import Client, LocalCluster

from pricing_core import InputError, registry
from surrogate import Study, fit, load, load_samples, sample
from surrogate.cli.options import load_plugins
from surrogate.runs import cluster
from surrogate.runs.identity.origins import PACKAGES
from tests.surrogate.examples import (
    PLUGIN,
    assert_same_prices,
    put_study,
    wait_until,
    wave_study,
    written,
)

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")

DESK = {
    "desk/__init__.py": "from desk import smiles",
    "desk/smiles.py": """\
import functools, threading
import desk

UNRELATED = threading.Lock()
SKEW = 0.9

@functools.cache
def skew(depth):
    return desk.smiles.skew(depth - 1) if depth else SKEW
""",
    "desk_limits.py": "def cap():\n    return 0.45",
    "smiling.py": """\
from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import desk
from pricing_core import Model, register
from pricing_core.rules import Count

Depth = Annotated[int, Count(1, 5)]

@register
@dataclass(frozen=True, kw_only=True)
class Smiling(Model):
    level: float
    depth: Depth = 2.0  # which only its rule makes fit for `range`

    def diffusion(self, time, spot):
        from desk_limits import cap

        return min(self.level, cap()) * desk.smiles.skew(len(range(self.depth))) * spot
""",
}


@contextmanager
def dask(folder, *arguments, **options):
    """A process in a folder of its own."""
    command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def worker(folder, address, **options):
    return dask(folder, "worker", address, "--nthreads", "1", "--no-nanny", **options)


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


def test_a_folder_is_written_under_the_users_default_client(address, tmp_path):
    with Client(address) as client:
        samples = sample(slow_study().replace(design={"samples": 9}), tmp_path, scheduler=client)
        fit(samples, kernel="matern52").save(tmp_path / "surrogate.nc")
    assert_same_prices(load_samples(tmp_path / "samples.nc"), samples)
    assert load(tmp_path / "surrogate.nc").box == slow_study().box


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


def test_a_plugins_helper_modules_and_rules_travel_too(address, monkeypatch, tmp_path):
    monkeypatch.setattr(registry, "MODELS", dict(registry.MODELS))
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "desk").mkdir()
    for name, text in DESK.items():
        written(tmp_path, text, name)
    load_plugins([tmp_path / "smiling.py"])
    study = Study(
        model={"name": "smiling", "spot": 100, "rate": 0, "level": {"low": 0.1, "high": 0.7}},
        contract=put_study().contract,
        design={"samples": 6, "calibration": 0, "validation": 0},
        finite_difference={"enabled": False},
        monte_carlo={"paths": 500, "steps": 8},
    )
    remote = sample(study, scheduler=address)
    assert set(remote["mc_status"].values) == {"ok"}
    assert_same_prices(remote, sample(study))


def test_a_helper_that_cannot_travel_is_named(address, monkeypatch, tmp_path):
    text = "import threading\nLOCK = threading.Lock()\ndef one():\n    with LOCK:\n        return 1"
    written(tmp_path, text, "guarded.py")
    monkeypatch.syspath_prepend(tmp_path)
    one = importlib.import_module("guarded").one
    with (
        pytest.warns(UserWarning, match="guarded cannot be sent"),
        pytest.raises(InputError, match="No module named 'guarded'"),
    ):
        sample(wave_study(lambda x, y: one()), scheduler=address)


def assert_follows_a_constant_that_is_edited_and_put_back(address):
    cell = {"__name__": "__main__"}
    exec("class Pricer:\n    def __call__(self, x, y):\n        return LEVEL", cell)
    study = wave_study(cell["Pricer"](), design={"samples": 2, "calibration": 0, "validation": 0})
    for cell["LEVEL"] in (1, 2, 1, 2):
        assert set(sample(study, scheduler=address)["function_price"].values) == {cell["LEVEL"]}


def test_a_worker_follows_edits(address):
    assert_follows_a_constant_that_is_edited_and_put_back(address)


def test_a_worker_in_the_users_own_process_leaves_their_class_alone():
    places = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1", **places
    ) as threads:
        assert_follows_a_constant_that_is_edited_and_put_back(threads.scheduler_address)


def test_a_worker_prices_on_one_thread_and_gets_its_own_number_back(address):
    def threads(**_):
        pools = threadpoolctl.threadpool_info()
        return max(pool["num_threads"] for pool in pools if pool["user_api"] == "blas")

    def allow_two():
        importlib.import_module("numpy")
        with ThreadPoolExecutor(1) as passing:  # a thread that sets a limit owns it for life
            passing.submit(threadpoolctl.threadpool_limits, 2)

    study = wave_study(threads, design={"samples": 2, "calibration": 0, "validation": 0})
    with Client(address, set_as_default=False) as client:
        client.run(allow_two)
        assert set(sample(study, scheduler=client)["function_price"].values) == {1}
        assert set(client.run(threads).values()) == {2}


@pytest.mark.parametrize("change", ["a solver is corrected", "it knows no releases"])
def test_a_worker_with_other_code_under_the_same_version_is_refused(tmp_path, change):
    site, root = tmp_path / "site", Path(cluster.__file__).parents[2]
    for package in PACKAGES:
        shutil.copytree(root / package, site / package, ignore=shutil.ignore_patterns("*.nb?"))
    if change == "a solver is corrected":
        written(site, "DAMPED_STEPS = 2", "solvers/damping.py")
    else:
        (site / "surrogate/runs/identity/release.py").unlink()
    environment = os.environ | {"PYTHONPATH": str(site)}
    with (
        scheduler(tmp_path) as (_, address),
        worker(tmp_path, address, env=environment),
        pytest.raises(InputError, match=r"127.0.0.1:\d+ has .* of option-surrogates, not version"),
    ):
        sample(put_study(), tmp_path / "out", scheduler=address)
    assert not list(tmp_path.rglob("chunk-*"))


def test_losing_every_worker_is_said_and_the_run_goes_on_when_one_joins(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_WATCH_SECONDS", 0.1)
    with ExitStack() as running:
        _, address = running.enter_context(scheduler(tmp_path))
        doomed = running.enter_context(worker(tmp_path, address))
        client = running.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(1, timeout=120)
        said = running.enter_context(pytest.warns(UserWarning, match=f"dask worker {address}"))

        def rescue():
            wait_until(lambda: any("no workers" in str(each.message) for each in said))
            running.enter_context(worker(tmp_path, address))

        def progress(stage, done, total):
            if done >= 20:
                doomed.kill()

        threading.Thread(target=rescue, daemon=True).start()
        samples = sample(slow_study(), scheduler=client, progress=progress)
    assert len(set(samples["function_error"].values)) == 2


def test_a_worker_killed_midway_loses_nothing(address, tmp_path):
    with worker(tmp_path, address) as doomed, Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        # So that both start at once.
        client.run(exec, "import surrogate.runs.shipping, surrogate.sampling.labeller")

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
