"""The exported C file, compiled and compared with Python."""

import ctypes
import shutil
import subprocess
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import surrogate
from pricing_core import Contract, InputError, registry
from surrogate.expressions import graph
from surrogate.expressions.graph import KERNELS, Process, variable
from surrogate.prediction import contents
from surrogate.studies.design import uniform
from tests.surrogate.boxes import box_of, table_of
from tests.surrogate.trades.tables import run

COMPILER = shutil.which("cc") or shutil.which("gcc") or shutil.which("clang")
FORMAT_2 = Path(__file__).parent / "format_2/surrogate.nc"
STORED = [*sorted(Path(__file__).parent.glob("format_1/*.nc")), FORMAT_2]
POINTER = np.ctypeslib.ndpointer(float, flags="C")

needs_compiler = pytest.mark.skipif(COMPILER is None, reason="there is no C compiler on the path")


def compiled(source, *flags):
    library = source.with_suffix(".so")
    strict = "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-shared", "-fPIC"
    subprocess.run([COMPILER, *strict, *flags, source, "-o", library, "-lm"], check=True)
    return ctypes.CDLL(str(library))


def called(library, name, points):
    function = getattr(library, name)
    function.restype, function.argtypes = ctypes.c_double, [POINTER]
    return np.array([function(point) for point in points])


def assert_agrees(fitted, folder, *flags):
    """Inside the box and at its vertices."""
    fitted.export(folder / "pricer.c")
    library, box = compiled(folder / "pricer.c", *flags), fitted.box
    inside = uniform(box, 200, 0, "validation")
    points = np.vstack([inside, box.scale(box.unit(inside[:40]).round())])
    expected = fitted.predict(**dict(zip(fitted.domain, points.T, strict=True)))
    expected = expected.rename(error_bound="bound")
    greeks = [n for n in expected if n.startswith(("delta", "gamma")) and "bound" not in n]
    slopes = [f"d_{name}" for name in fitted.domain]
    greeks += [name for name in slopes if name.isidentifier()]
    for name in ("price", "bound", *greeks):
        found = called(library, f"surrogate_{name}", points)
        np.testing.assert_allclose(found, expected[name], 1e-9, 1e-7, err_msg=name)
    gradients, prices = np.empty_like(points), np.empty(len(points))
    library.surrogate_gradient.restype = ctypes.c_double
    library.surrogate_gradient.argtypes = [POINTER, POINTER]
    alone = list(map(library.surrogate_gradient, points, gradients))
    np.testing.assert_allclose(gradients.T, expected[slopes].to_array(), 1e-9, 1e-7)
    library.surrogate_batch.argtypes = [ctypes.c_size_t, POINTER, POINTER]
    library.surrogate_batch(len(points), points, prices)
    assert prices.tolist() == alone == called(library, "surrogate_price", points).tolist()


@needs_compiler
@pytest.mark.parametrize("file", STORED, ids=lambda file: f"{file.parent.name}-{file.stem}")
def test_files_of_every_format_price_as_in_python(file, tmp_path):
    assert_agrees(surrogate.load(file), tmp_path)


@needs_compiler
@pytest.mark.parametrize(
    ("model", "contract", "changes", "coordinates"),
    [
        ("black_scholes", "compound", {}, "compound"),
        ("black_scholes", "lookback", {}, "lookback"),
        ("black_scholes", "autocallable", {}, "autocallable"),
        ("black_scholes", "barrier", {"monitoring_count": 4}, "barrier"),
        ("multi_asset", "rainbow", {}, "rainbow"),
        ("multi_asset", "basket", {"exercise": "american"}, "american_basket"),
        ("merton", "digital", {"spot": 100.0, "strike": (80.0, 120.0)}, "digital"),
    ],
)
def test_the_other_coordinates_price_as_in_python(model, contract, changes, coordinates, tmp_path):
    table = table_of(box_of(model, contract, **changes), 12)
    fitted = surrogate.fit(table, kernel="matern52")
    assert fitted.details["coordinates"] == coordinates
    assert_agrees(fitted, tmp_path)


@needs_compiler
def test_so_do_those_of_a_users_contract(tmp_path, monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class ExportedStraddle(Contract):
        strike: float
        kinks = (100.0,)

        def payoff(self, spot):
            return np.abs(spot - self.strike)

    monkeypatch.setitem(registry.CONTRACTS, "exported_straddle", ExportedStraddle)
    ranges, fixed = {"spot": (80.0, 120.0)}, {"rate": 0.0, "volatility": 0.2}
    box = surrogate.Box(
        "black_scholes", "exported_straddle", ranges, fixed | {"strike": 100, "maturity": 1}
    )
    fitted = surrogate.fit(table_of(box, 12), kernel="matern52")
    assert fitted.details["coordinates"] == "general"
    assert_agrees(fitted, tmp_path)


@needs_compiler
@pytest.mark.parametrize("flags", [["-O2"], ["-O3", "-march=native"]], ids=["plain", "vectorised"])
@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("kernel", KERNELS)
def test_a_warped_process_is_rounded_as_in_python(kernel, single, flags, tmp_path):
    """With such weights, any other rounding in single precision would show as 1e-3."""
    stored, random = contents.read(FORMAT_2), np.random.default_rng(0)
    operands = [variable(name) / high for name, (_, high) in stored.domain.ranges.items()]
    warp = random.normal(size=(len(operands) + 1, 10)), random.normal(size=(11, 4)) / 4
    process = Process(
        kernel, random.normal(size=(600, 4)), random.normal(0, 1e4, 600), warp, single
    )
    chosen = stored.details["kernel"]
    own = replace(stored.candidates[chosen], price=process(operands))
    fitted = surrogate.Surrogate(replace(stored, candidates={chosen: own}))
    assert_agrees(fitted, tmp_path, *flags)


@needs_compiler
def test_the_command_names_the_functions_and_a_batch_is_nan_outside(tmp_path):
    assert run("export", FORMAT_2, "--out", tmp_path / "put.c", "--name", "put").status == 0
    fitted, library = surrogate.load(FORMAT_2), compiled(tmp_path / "put.c")
    box, points = fitted.box, uniform(fitted.box, 5, 0, "validation")
    points[1, 0], points[2, -1], points[3, 0] = box.high[0] * 1.001, box.low[-1] - 1e-6, np.nan
    prices = np.empty(5)
    library.put_batch.argtypes = [ctypes.c_size_t, POINTER, POINTER]
    library.put_batch(5, points, prices)
    expected = fitted.price(outside="nan", **dict(zip(fitted.domain, points.T, strict=True)))
    np.testing.assert_allclose(prices, expected, atol=1e-7)
    for name in ("price", "bound", "delta", "gamma", "d_volatility"):
        assert np.isnan(called(library, f"put_{name}", points)).tolist() == [0, 1, 1, 1, 0]


@needs_compiler
@pytest.mark.parametrize(
    ("operation", "exact", "ends"),
    [
        (graph.exp, np.exp, (-800, 800)),
        (graph.expm1, np.expm1, (-50, 50)),
        (graph.log, np.log, (-1, 1e300)),
        (graph.normal_cdf, ndtr, (-37, 37)),
    ],
)
def test_the_elementary_functions_are_right_to_rounding(operation, exact, ends, tmp_path):
    stored = contents.read(FORMAT_2)
    chosen = stored.details["kernel"]
    own = replace(stored.candidates[chosen], price=operation(variable("spot")))
    domain = replace(stored.domain, ranges=stored.domain.ranges | {"spot": ends})
    surrogate.Surrogate(replace(stored, candidates={chosen: own}, domain=domain)).export(
        tmp_path / "pricer.c"
    )
    sizes = np.geomspace(1e-310, ends[1], 300)
    x = np.concatenate([np.linspace(*ends, 301), sizes, -sizes, [0]]).clip(*ends)
    points = np.column_stack([x, np.full_like(x, 0.2), np.full_like(x, 0.5)])
    ours = called(compiled(tmp_path / "pricer.c", "-O3"), "surrogate_price", points)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(ours, exact(x), 3e-13, 1e-320)


@pytest.mark.skipif(not (COMPILER and shutil.which("c++")), reason="there is no C++ compiler")
@pytest.mark.parametrize("language", ["c", "c++"])
def test_a_program_in_cpp_calls_it_through_the_header(language, tmp_path):
    fitted = surrogate.load(FORMAT_2)
    fitted.export(tmp_path / "put.c", name="put")
    (tmp_path / "main.cpp").write_text(
        '#include <cstdio>\n#include "put.h"\n#include "put.h"\n'
        "int main() { double x[] = {95, 0.25, 0.5}, g[3], p = put_gradient(x, g);\n"
        'std::printf("%.17g %.17g %d", p, g[1], put_input_count); }'
    )
    build = partial(subprocess.run, cwd=tmp_path, check=True)
    build([COMPILER, "-Wall", "-Werror", "-x", language, "-c", "put.c"])
    build(["c++", "main.cpp", "put.o", "-o", "main"])
    printed = build([tmp_path / "main"], capture_output=True).stdout.split()
    price, gradient = fitted.price_with_gradient(spot=95, volatility=0.25, maturity=0.5)
    assert list(map(float, printed)) == pytest.approx([price, gradient[1], 3])


def test_our_header_is_replaced_and_a_users_own_is_kept(tmp_path):
    fitted, header = surrogate.load(FORMAT_2), tmp_path / "put.h"
    for name in ("first", "second"):
        fitted.export(tmp_path / "put.c", name=name)
    assert "second_price" in header.read_text()
    header.write_text("double second_price(const double *);")
    assert (
        "put.h was not written by" in run("export", FORMAT_2, "--out", tmp_path / "put.c").messages
    )
    assert header.read_text() == "double second_price(const double *);"


def test_the_header_gives_the_box_and_the_measured_errors():
    fitted = surrogate.load(FORMAT_2)
    header = run("export", FORMAT_2).out.partition("*/")[0]
    for place, (name, (low, high)) in enumerate(fitted.domain.items()):
        assert f"x[{place}]  {name}, from {low:g} to {high:g}" in header
    assert f"on {fitted.details['validation']['points']} validation points" in header


@needs_compiler
def test_a_users_names_and_titles_stay_text(tmp_path):
    names = ['a */ int broken; /* "b\\', "é ??/\n#error \u202e"]
    x, y = np.random.default_rng(0).random((2, 12))
    table = pd.DataFrame({names[0]: x, names[1]: y, "note */": "*/ /*/", "price": x + y})
    surrogate.fit(table, kernel="matern52").save(tmp_path / "own.nc")
    stored = contents.read(tmp_path / "own.nc")
    titled = replace(stored, details=stored.details | {"study": {"name": "*\\\n/ ???/"}})
    assert_agrees(surrogate.Surrogate(titled), tmp_path)
    inputs = (ctypes.c_char_p * 2).in_dll(compiled(tmp_path / "pricer.c"), "surrogate_inputs")
    assert [name.decode() for name in inputs] == names


@pytest.mark.parametrize("name", ["", "2x", "a b", "x;int y", "é", "a\n"])
def test_a_prefix_must_be_an_identifier(name):
    with pytest.raises(InputError, match="a letter first"):
        surrogate.load(FORMAT_2).export(name=name)


def test_the_surrogate_is_never_written_over(tmp_path):
    file = shutil.copy(FORMAT_2, tmp_path / "put.nc")
    assert "would be lost" in run("export", file, "--out", file).messages
    assert Path(file).read_bytes() == FORMAT_2.read_bytes()


@needs_compiler
def test_a_point_that_rounding_left_outside_is_priced_on_the_face_in_both_languages(tmp_path):
    fitted = surrogate.load(FORMAT_2)
    fitted.export(tmp_path / "pricer.c")
    library, (_, top) = compiled(tmp_path / "pricer.c"), fitted.domain["volatility"]
    above = float(np.float32(top))
    assert above > top
    points = np.array([[90, 0.2, 0.3 - 0.1 - 0.2], [90, above, 1], [90, above + 1e-12, 1]])
    expected = [10, fitted.price(spot=90, volatility=top, maturity=1), np.nan]
    inputs = dict(zip(fitted.domain, points.T, strict=True))
    np.testing.assert_allclose(fitted.price(outside="nan", **inputs), expected, atol=1e-6)
    np.testing.assert_allclose(called(library, "surrogate_price", points), expected, atol=1e-6)
    assert called(library, "surrogate_delta", points)[0] == pytest.approx(-1)
    assert fitted.price(spot=90, volatility=np.float32(top), maturity=1) == expected[1]


def test_the_header_says_whether_there_is_a_neural_network():
    sparse, exact = (
        " ".join(surrogate.load(file).export().partition("*/")[0].replace("*", "").split())
        for file in (FORMAT_2, STORED[0])
    )
    assert "A neural network of" in sparse
    assert "stochastic gradient descent" in sparse
    assert "no neural network" in exact
    assert "conformal" in sparse
