"""Tasks run by the workers, with each result kept in the output folder as it arrives."""

import json
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from pricing_core import InputError
from surrogate.portfolio.tasks import Result, Runner, Task
from surrogate.runs.identity.fingerprint import Fingerprint
from surrogate.runs.identity.origins import PACKAGES, package_of
from surrogate.runs.identity.release import this_release
from surrogate.runs.identity.values import digest
from surrogate.runs.lock import exclusive
from surrogate.runs.workers.work import Workers
from surrogate.storage.files import PARTIAL_SUFFIX, PathLike, write_bytes

Progress = Callable[[str, int, int], None]

FOLDER = "revaluation_checkpoints"


@contextmanager
def locked(out: PathLike | None) -> Iterator[Path | None]:
    """Where the checkpoints go, for this process alone."""
    if out is None:
        yield None
        return
    if Path(out).exists() and not Path(out).is_dir():
        raise InputError(f"{out} is a file; give a folder for the results")
    (folder := Path(out, FOLDER)).mkdir(parents=True, exist_ok=True)
    with exclusive(Path(out)):
        yield folder


class Checkpoints:
    """A result is known by its task, the release and the user's code, so none can be stale.

    Attributes:
        seconds: The processor time of this run's tasks, by stage.
        reused: How many results an earlier run supplied, by stage.
    """

    def __init__(
        self, folder: Path | None, workers: Workers, classes: Sequence[type], progress: Progress
    ) -> None:
        self._folder, self._workers, self.progress = folder, workers, progress
        self._runner = Runner(tuple(dict.fromkeys(classes)))
        users = [Fingerprint(cls) for cls in self._runner.code if package_of(cls) not in PACKAGES]
        self._origin = json.dumps([this_release(), sorted(repr(each.digests) for each in users)])
        self._trusted = not any(each.opaque for each in users)
        self._used: set[str] = set()
        self.seconds: dict[str, float] = {}
        self.reused: dict[str, int] = {}

    def run(
        self,
        stage: str,
        tasks: Sequence[Task],
        serves: Callable[[int, Result], bool] = lambda *_: True,
    ) -> list[Result]:
        """`serves` says whether a kept result will do for the task of that number."""
        names = [self._name(task) for task in tasks]
        self._used.update(names)
        kept = enumerate(map(self._read, names))
        results = {number: each for number, each in kept if each and serves(number, each)}
        self.reused[stage] = self.reused.get(stage, 0) + len(results)

        def keep(news: dict[int, Result]) -> None:
            for number, result in news.items():
                self.seconds[stage] = self.seconds.get(stage, 0.0) + result["seconds"]
                if self._folder and "fault" not in result:
                    text = json.dumps(result).encode()
                    write_bytes(self._folder / names[number], b"%08x" % zlib.crc32(text) + text)
            results.update(news)
            self.progress(stage, len(results), len(tasks))

        if tasks:
            self.progress(stage, len(results), len(tasks))
        if chunks := [[each] for each in enumerate(tasks) if each[0] not in results]:
            self._workers.run(self._runner, chunks, keep)
        return [results[number] for number in range(len(tasks))]

    def tidy(self) -> None:
        """Delete what a finished run had no use for."""
        for pattern in ("*.result", f".*{PARTIAL_SUFFIX}") if self._folder else ():
            assert self._folder is not None
            for file in self._folder.glob(pattern):
                if file.name not in self._used:
                    file.unlink()

    def _name(self, task: Task) -> str:
        return f"{digest((self._origin + task.identity).encode())}.result"

    def _read(self, name: str) -> Result | None:
        """A damaged one costs only the time to do its task again."""
        if self._folder and self._trusted:
            with suppress(FileNotFoundError):
                content = (self._folder / name).read_bytes()
                if content[:8] == b"%08x" % zlib.crc32(content[8:]):
                    return dict(json.loads(content[8:]))
        return None
