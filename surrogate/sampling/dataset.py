"""From the workers' labels to a dataset of samples, and back."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from surrogate.runs.identity.release import UNRECORDED
from surrogate.sampling.labeller import SURVEYS, Record, Records, Row, releases_of
from surrogate.sampling.quantities import QUANTITIES, quantity_of
from surrogate.sampling.samples import PREFIXES, SPLITS, box_of, methods_of
from surrogate.storage.netcdf import stamp
from surrogate.studies.study import Study

_ALWAYS_PRESENT = ("finite_difference", "monte_carlo")

_ALWAYS_STATED = ("price", "error", "status", "seconds")


def assemble(study: Study, rows: Sequence[Row], labels: Records) -> xr.Dataset:
    box = study.box
    rows = sorted(rows, key=lambda row: SPLITS.index(row.split))
    points = np.array([row.point for row in rows])
    variables: dict[str, Any] = {
        name: ("sample", points[:, i]) for i, name in enumerate(box.inputs)
    }
    variables["split"] = ("sample", np.array([row.split for row in rows]))
    variables["round"] = ("sample", np.array([row.round for row in rows]))
    for method in dict.fromkeys((*_ALWAYS_PRESENT, *study.methods)):
        column = [_label_by(method, row, labels) for row in rows]
        stated = set(_ALWAYS_STATED).union(*column)
        for _, quantity, described in sorted(_described(stated)):
            absent = {"status": "skipped", "readings": ""}.get(quantity, np.nan)
            values = [label.get(quantity, absent) for label in column]
            array = np.array(values, dtype=object if quantity == "readings" else None)
            meaning = {"long_name": f"{method}: {described}"}
            variables[f"{PREFIXES[method]}_{quantity}"] = ("sample", array, meaning)
    releases = releases_of(labels[row.point][method] for row in rows for method in row.methods)
    attributes = _attributes(study) | {"releases": json.dumps(sorted(releases))}
    return xr.Dataset(variables, attrs=attributes)


def _label_by(method: str, row: Row, labels: Records) -> Record:
    key = SURVEYS[method] if SURVEYS.get(method) in row.methods else method
    return labels[row.point][key] if key in row.methods else {}


def _described(names: set[str]) -> Iterator[tuple[int, str, str]]:
    """The place, the name and the meaning of each that is a quantity."""
    for name in names:
        if quantity := quantity_of(name):
            yield list(QUANTITIES.values()).index(quantity), name, quantity.meaning


def _attributes(study: Study) -> dict[str, Any]:
    return stamp("samples") | {
        "title": study.title,
        "study": study.to_json(),
        "box": study.box.to_json(),
        "train_on": study.train_on,
        "kernels": ",".join(study.surrogate.kernels),
        "seed": study.design.seed,
    }


def labels_of(samples: xr.Dataset) -> Records:
    """The labels that `assemble` made the samples of."""
    columns = (samples[name].values.tolist() for name in box_of(samples).inputs)
    points = list(zip(*columns, strict=True))
    labels: Records = {point: {} for point in points}
    origin = {"releases": releases_in(samples)}
    for method in methods_of(samples):
        prefix = f"{PREFIXES[method]}_"
        names = (str(name).removeprefix(prefix) for name in samples if str(name).startswith(prefix))
        stated = {q: samples[prefix + q].values.tolist() for q in names if quantity_of(q)}
        for i, point in enumerate(points):
            label = {q: stated[q][i] for q in stated if stated[q][i] != ""}
            if label["status"] != "skipped":
                labels[point][SURVEYS[method] if "readings" in label else method] = label | origin
    return labels


def rows_of(samples: xr.Dataset) -> list[Row]:
    """The rows of the design, as they were priced."""
    priced = labels_of(samples)
    points = zip(*(samples[name].values.tolist() for name in box_of(samples).inputs), strict=True)
    rows = zip(points, samples["split"].values.tolist(), samples["round"].values, strict=True)
    return [Row(point, split, tuple(priced[point])) for point, split, round in rows if not round]


def releases_in(samples: xr.Dataset) -> list[str]:
    """The releases of the package that priced the samples."""
    try:
        return [str(release) for release in json.loads(samples.attrs["releases"])]
    except (KeyError, ValueError, TypeError):
        return [UNRECORDED]
