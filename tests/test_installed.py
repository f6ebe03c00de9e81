"""A wheel holds all that the commands need, and works from a read-only folder."""

import ast
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.surrogate.boxes import heston_put

ROOT = Path(__file__).parents[1]
PACKAGES = ("pricing_core", "solvers", "montecarlo", "surrogate")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    site = folder / "site"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    folders = [site, *(path for path in site.rglob("*") if path.is_dir())]
    # The superuser may write anywhere, but not into a folder that is a file.
    for path in folders:
        (path / "__pycache__").touch()
        path.chmod(0o555)
    yield site
    for path in folders:
        path.chmod(0o755)


def run(site, folder, *arguments):
    """The installed command, with no cache folder of its own and a home that is a file."""
    nowhere = str(site / "__pycache__")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "XDG_"))}
    environment |= {"PYTHONPATH": str(site), "HOME": nowhere}
    command = [sys.executable, *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_wheel_has_every_file_and_the_command(installed):
    def files(root):
        paths = (path for package in PACKAGES for path in (root / package).rglob("*"))
        return {p.relative_to(root) for p in paths if p.is_file() and "__pycache__" not in p.parts}

    assert files(installed) == files(ROOT)
    (entry_points,) = installed.glob("*.dist-info/entry_points.txt")
    assert "surrogate = surrogate.cli:main" in entry_points.read_text()


PREDICT = """
import surrogate.studies.design
fast = surrogate.load("put.nc")
inputs = dict(zip(fast.domain, surrogate.studies.design.halton(fast.box, 50, 0).T))
print([c.predict(**inputs).to_array().fillna(0).values.tolist() for c in fast.candidates.values()])
"""
RUN_THEN_PREDICT = f"""
import runpy
try:
    runpy.run_module("surrogate", run_name="__main__")
except SystemExit as stop:
    assert not stop.code
{PREDICT}"""


def test_the_main_job_runs_from_another_folder_and_its_new_kernels_match_cached_ones(
    installed, tmp_path
):
    """One process serves for both, as compiling takes most of its time."""
    heston_put().save(tmp_path / "put.nc")
    where = run(installed, tmp_path, "-c", "import surrogate; print(surrogate.__file__)")
    assert Path(where.strip()).is_relative_to(installed)

    run(installed, tmp_path, "-m", "surrogate", "init", "--model", "black_scholes")
    study = tmp_path / "study.toml"
    small = re.sub(r"(?m)^(samples|calibration|validation) = \d+", r"\1 = 30", study.read_text())
    study.write_text(small.replace("[finite_difference]", "[finite_difference]\nenabled = false"))
    printed = run(installed, tmp_path, "-c", RUN_THEN_PREDICT, "run", "study.toml", "--out", "out")
    assert "<html" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert {"samples.nc", "surrogate.nc", "report.json"} <= set(os.listdir(tmp_path / "out"))

    predict = [sys.executable, "-c", PREDICT]
    _, cached = (subprocess.check_output(predict, cwd=tmp_path, text=True) for _ in range(2))
    assert printed.splitlines()[-1] == cached.strip()


@pytest.mark.parametrize("arguments", [["info"], ["run", "study.toml"]])
def test_a_missing_argument_is_named(arguments):
    """Some releases of typer pass None instead, beside a newer click."""
    command = [sys.executable, "-m", "surrogate", *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert "Missing" in done.stderr


def test_every_library_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    requirements = project["dependencies"] + extras["cluster"] + extras["parquet"] + extras["torch"]
    declared = set(re.findall(r"[a-z]\w+", " ".join(requirements).replace("-", "_")))
    sources = (file for package in PACKAGES for file in (ROOT / package).rglob("*.py"))
    nodes = [node for file in sources for node in ast.walk(ast.parse(file.read_bytes()))]
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    imported = {module.partition(".")[0].replace("sklearn", "scikit_learn") for module in modules}
    assert imported - {*PACKAGES, *sys.stdlib_module_names} <= declared
