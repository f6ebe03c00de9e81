"""A solution as an xarray Dataset."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pricing_core import Contract, Model
from pricing_core.arrays import Array
from pricing_core.market import curve_times
from solvers.mesh.interpolation import resample
from solvers.problem import Problem
from solvers.results.solution import Estimate

if TYPE_CHECKING:
    from xarray import Dataset


def dataset(model: Model, nodes: Sequence[Array], values: Array) -> "Dataset":
    """Today's `value` over the factors, with its `delta` and `gamma`, and no exercise boundary."""
    from xarray import Dataset

    names = [factor.name for factor in model.factors]
    surface = Dataset({"value": (names, values)}, coords=dict(zip(names, nodes, strict=True)))
    for index, name in enumerate(names[: len(model.spots)]):
        gaps = np.diff(nodes[index])
        slopes = np.diff(np.moveaxis(values, index, -1)) / gaps
        gamma = 2 * np.diff(slopes) / (gaps[1:] + gaps[:-1])
        gamma = np.concatenate([gamma[..., :1], gamma, gamma[..., -1:]], axis=-1)
        suffix = name.removeprefix("spot")
        surface[f"delta{suffix}"] = names, np.gradient(values, nodes[index], axis=index)
        surface[f"gamma{suffix}"] = names, np.moveaxis(gamma, -1, index)
    return surface.assign(exercise_boundary=np.nan)


def of(problem: Problem, estimate: Estimate) -> "Dataset":
    """The surface on the finest grid, extrapolated in the continuation region."""
    finest = estimate.solutions[-1]
    nodes, shape = finest.grid.nodes, finest.grid.shape
    values = np.zeros(shape)
    for weight, solution in zip(estimate.weights, estimate.solutions, strict=True):
        values += weight * _moved(solution.values, solution.grid.nodes, nodes)
    if finest.payoff.size:
        values = _outside_exercise(
            values, finest.values.reshape(shape), finest.payoff.reshape(shape)
        )
    return _with_boundary(dataset(problem.model, nodes, values), problem, estimate)


def difference(model: Model, long: "Dataset", short: "Dataset", knock_out: Contract) -> "Dataset":
    """A knock-in's surface, with the knock-out's nodes between the barriers."""
    names, barriers = long["value"].dims, knock_out.barriers
    outer, inner = ([part[name].to_numpy() for name in names] for part in (long, short))
    nodes = list(outer)
    for i in range(assets := len(model.spots)):
        nodes[i] = np.union1d(
            inner[i], outer[i][(outer[i] < inner[i][0]) | (outer[i] > inner[i][-1])]
        )
    less = _moved(short["value"].to_numpy(), inner, nodes)
    if barriers:
        spots = knock_out.triggering_spot(*np.meshgrid(*nodes[:assets], indexing="ij"))
        less[(spots <= barriers.lower) | (spots >= barriers.upper)] = 0
    return dataset(model, nodes, _moved(long["value"].to_numpy(), outer, nodes) - less)


def _moved(values: Array, nodes: Sequence[Array], wanted: Sequence[Array]) -> Array:
    values = values.reshape([line.size for line in nodes])
    for axis, (own, points) in enumerate(zip(nodes, wanted, strict=True)):
        values = resample(values, axis, own, points)
    return values


def _outside_exercise(extrapolated: Array, finest: Array, payoff: Array) -> Array:
    """Fade the extrapolation out toward the front, across which it would dent the curvature."""
    from scipy.ndimage import distance_transform_edt

    continuation = (finest > payoff) | (payoff <= 0)
    if continuation.all():
        return extrapolated
    distance = np.clip((distance_transform_edt(continuation) - 4) / 12, 0, 1)
    blend = finest + distance**2 * (3 - 2 * distance) * (extrapolated - finest)
    return np.asarray(np.maximum(blend, payoff))


def _with_boundary(surface: "Dataset", problem: Problem, estimate: Estimate) -> "Dataset":
    """Add `exercise_boundary` over `time` from today, and over the factors besides the spot."""
    finest, contract = estimate.solutions[-1], problem.contract
    history = dict(finest.boundary)
    if not history:
        return surface
    times = sorted(history)
    fronts = np.array([history[time] for time in times])
    if problem.region.start > 0 and not problem.model.jumps:
        times.append(contract.maturity)
        fronts = np.vstack([fronts, np.full_like(fronts[:1], problem.region.start)])
    varies = problem.model.time_dependent or curve_times(problem.model, contract.maturity)
    if problem.tracked and not varies:
        # With constant coefficients the exercise region only ever grows toward maturity. The
        # tracked front can step back by a rounding of the mesh, which is not reported.
        side = problem.region.side
        farthest = side * np.fmax.accumulate(side * fronts[::-1])[::-1]
        fronts = np.where(np.isnan(fronts), np.nan, farthest)
    names = ["time", *(axis.name for axis in problem.axes[1:])]
    fronts = fronts.reshape(len(times), *finest.grid.shape[1:])
    return surface.assign_coords(time=times).assign(exercise_boundary=(names, fronts))
