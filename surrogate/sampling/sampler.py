"""Getting labels for rows: from what is already known, and else from the workers."""

from collections.abc import Iterable, Sequence

from pricing_core import Array
from surrogate.runs.identity.release import this_release
from surrogate.runs.work import Progress, Workers
from surrogate.sampling.folder import Folder
from surrogate.sampling.labeller import (
    SURVEYS,
    Labeller,
    Point,
    Records,
    Row,
    chunked,
    has_failed,
    merge,
)
from surrogate.studies import design
from surrogate.studies.study import Study


class Sampler:
    """The labels of one study, which grow as rows are priced.

    A failure may be the machine's and not the point's, so each run tries it once more.
    """

    def __init__(
        self, study: Study, workers: Workers, folder: Folder | None, progress: Progress
    ) -> None:
        self.study = study
        self.progress = progress
        self.labels: Records = {}
        self.recovered = False
        self._tried: set[tuple[Point, str]] = set()
        self._release = this_release()
        self._labeller = Labeller.of(study)
        self._workers = workers
        self._folder = folder

    def design_rows(self) -> list[Row]:
        box, plan = self.study.box, self.study.design
        rows = self.training_rows(
            design.training(box, self.study.training_points, plan.seed, plan.crowding)
        )
        for split, count in (("calibration", plan.calibration), ("validation", plan.validation)):
            rows += self._rows(design.uniform(box, count, plan.seed, split), split)
        return rows

    def training_rows(self, points: Array, first: int = 0, round: int = 0) -> list[Row]:
        return self._rows(points, "train", first, round)

    def _rows(self, points: Array, split: str, first: int = 0, round: int = 0) -> list[Row]:
        """Rows for a split's points, numbered from `first`, each with the methods it is due."""
        study = self.study
        ends = {method: study.points_for(method, split) for method in study.methods}
        if study.grid_samples and split == "train":
            surveyed = study.train_on
            ends = {SURVEYS[m] if m == surveyed else m: end for m, end in ends.items()}
        return [
            Row(tuple(point), split, tuple(m for m, n in ends.items() if n is None or i < n), round)
            for i, point in enumerate(points.tolist(), first)
        ]

    def price(self, rows: Sequence[Row], stage: str) -> None:
        """Fill in the labels that `rows` lack, or that failed in an earlier run."""
        wanted = []
        for row in rows:
            if due := tuple(method for method in row.methods if self._is_due(row.point, method)):
                wanted.append(row._replace(methods=due))
        self._tried.update((row.point, method) for row in wanted for method in row.methods)
        done = len(rows) - len(wanted)

        def keep(labels: Records) -> None:
            nonlocal done
            news = self._news(labels)
            if self._folder is not None:
                self._folder.checkpoints.keep(news)
            merge(self.labels, news)
            done += len(labels)
            self.progress(stage, done, len(rows))

        self.progress(stage, done, len(rows))
        if wanted:
            self._workers.run(self._labeller, chunked(wanted), keep)

    def retry(self, points: Iterable[Point], split: str) -> None:
        """Price again what failed at these points, and nothing that was never asked for."""
        rows = [Row(point, split, tuple(self.labels.get(point, ()))) for point in points]
        if failed := [row for row in rows if any(self._is_due(row.point, m) for m in row.methods)]:
            self.price(failed, f"Retrying {split} points")

    def _is_due(self, point: Point, method: str) -> bool:
        label = self.labels.get(point, {}).get(method)
        return label is None or (has_failed(label) and (point, method) not in self._tried)

    def _news(self, labels: Records) -> Records:
        """The labels, signed with this release, less those that failed just as they did before."""
        news: Records = {}
        for point, by_method in labels.items():
            for method, label in by_method.items():
                before = self.labels.get(point, {}).get(method)
                if before is None or before["status"] != label["status"]:
                    news.setdefault(point, {})[method] = label | {"releases": [self._release]}
                    self.recovered |= before is not None and not has_failed(label)
        return news
