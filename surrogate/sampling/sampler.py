"""Getting labels for rows: from what is already known, and else from the workers."""

from collections.abc import Callable, Sequence
from typing import Protocol

from pricing_core import Array
from surrogate import design
from surrogate.sampling.folder import Folder
from surrogate.sampling.labelling import Labeller
from surrogate.sampling.rows import Chunk, Labels, Row, chunked, merge
from surrogate.studies import Study

Progress = Callable[[str, int, int], None]
"""Told the stage, and how many of how many steps are done."""


class Workers(Protocol):
    @property
    def idle(self) -> bool:
        """Whether work would have to wait for a worker to join."""

    def run(
        self, labeller: Labeller, chunks: Sequence[Chunk], keep: Callable[[Labels], None]
    ) -> None: ...


class Sampler:
    """The labels of one study, which grow as rows are priced."""

    def __init__(
        self, study: Study, workers: Workers, folder: Folder | None, progress: Progress
    ) -> None:
        self.study = study
        self.progress = progress
        self.labels: Labels = {}
        self._labeller = Labeller.of(study)
        self._workers = workers
        self._folder = folder

    def design_rows(self) -> list[Row]:
        box, plan, methods = self.study.box, self.study.design, self.study.methods
        rows = self.training_rows(
            design.halton(box, self.study.training_points, plan.seed, plan.crowding)
        )
        for split, count in (("calibration", plan.calibration), ("validation", plan.validation)):
            points = design.uniform(box, count, plan.seed, split).tolist()
            rows += [Row(tuple(point), split, methods) for point in points]
        return rows

    def training_rows(self, points: Array, first: int = 0, round: int = 0) -> list[Row]:
        """Rows for the training points numbered from `first`, each with the methods it is due."""
        sections = (self.study.finite_difference, self.study.monte_carlo)
        ends = {s.method: s.samples for s in sections if s.samples is not None}
        methods = self.study.methods
        return [
            Row(tuple(point), "train", tuple(m for m in methods if i < ends.get(m, i + 1)), round)
            for i, point in enumerate(points.tolist(), first)
        ]

    def price(self, rows: Sequence[Row], stage: str) -> None:
        """Fill in the labels that `rows` lack."""
        wanted = []
        for row in rows:
            known = self.labels.setdefault(row.point, {})
            if missing := tuple(method for method in row.methods if method not in known):
                wanted.append(row._replace(methods=missing))
        done = len(rows) - len(wanted)

        def keep(labels: Labels) -> None:
            nonlocal done
            if self._folder is not None:
                self._folder.keep(labels)
            merge(self.labels, labels)
            done += len(labels)
            self.progress(stage, done, len(rows))

        self.progress(stage, done, len(rows))
        if wanted:
            self._workers.run(self._labeller, chunked(wanted), keep)
