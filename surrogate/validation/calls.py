"""A user's function at points of a box: on one thread, within a budget, and kept as it goes."""

import json
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pricing_core import Array, InputError, methods_for
from pricing_core.arrays import Indices
from surrogate.pricing.labelling import attempt
from surrogate.pricing.methods import Pair
from surrogate.runs.checkpoints import Checkpoints, checkpoints_in
from surrogate.runs.identity.release import this_release
from surrogate.runs.work import Progress
from surrogate.sampling.identity import Identity
from surrogate.storage.files import PathLike
from surrogate.studies.pricers import pricer_at
from surrogate.studies.study import Study
from surrogate.validation.cases import Answer, Cases
from surrogate.validation.reference import Reference, Truth

CHECKPOINTS = "validation_checkpoints"
_IDENTITY = "identity"
_MOST_UNKEPT, _SECONDS_UNKEPT, _LONGEST_FAILURE = 32, 1.0, 300

Records = dict[str, dict[str, Any]]
Keep = Callable[[Records], None]


class Calls:
    """Asks for cases, whose points it holds in `points`. No point is asked for twice.

    Attributes:
        resumed: How many answers came from an earlier run.
    """

    def __init__(
        self,
        study: Study,
        reference: Reference,
        budget: int,
        store: tuple[Records, Keep],
        progress: Progress,
    ) -> None:
        self.box, self.budget, self.cases, self.resumed = study.box, budget, Cases(), 0
        self.points = np.empty((0, len(self.box.inputs)))
        self._function, self._reference, self._progress = study.pricer, reference, progress
        (self._known, self._keep), self._rows = store, dict[str, int]()

    @property
    def left(self) -> int:
        return self.budget - len(self.cases)

    def ask(self, points: Array, kind: str, **changes: Any) -> Indices:
        """Each point's row among the cases; or -1 if it is no trade, or the budget is spent."""
        named = [self.box.named(point) | changes for point in points]
        keys, fresh = [json.dumps(point) for point in named], dict[str, tuple[int, Pair]]()
        for place, key in enumerate(keys):
            if key not in self._rows and key not in fresh and len(fresh) < self.left:
                with suppress(InputError):  # its values do not fit together
                    methods_for(*(pair := self.box.build(named[place])))
                    fresh[key] = place, pair
        due = {key: pair for key, (_, pair) in fresh.items() if key not in self._known}
        truths = dict(zip(due, self._reference.truths(list(due.values())), strict=True))
        self.resumed += len(fresh) - len(due)
        with self._keeping() as keep:
            for key, (place, pair) in fresh.items():
                if key in due:
                    keep(key, {"answer": self._answer(named[place], pair), "truth": truths[key]})
                self._rows[key], record = len(self.cases), self._known[key]
                self.cases.add(pair, kind, Answer(*record["answer"]), Truth(*record["truth"]))
                self._progress("Calling the pricer", len(self.cases), self.budget)
        self.points = np.vstack([self.points, points[[place for place, _ in fresh.values()]]])
        return np.array([self._rows.get(key, -1) for key in keys], int)

    def _answer(self, point: Mapping[str, Any], pair: Pair) -> Answer:
        pricer = replace(pricer_at(self._function, self.box, point), error_kind="standard_error")
        quote, failure, _ = attempt(lambda: pricer.price(*pair), users=True)
        if failure:
            return Answer(failure=" ".join(failure.split())[:_LONGEST_FAILURE])
        noisy = quote.error_kind == "standard_error" and 0 < quote.error < math.inf
        return Answer(float(quote.price), float(quote.error) if noisy else 0.0)

    @contextmanager
    def _keeping(self) -> Iterator[Callable[[str, dict[str, Any]], None]]:
        unkept, since = Records(), time.monotonic()

        def keep(key: str, record: dict[str, Any]) -> None:
            nonlocal since
            self._known[key] = unkept[key] = record
            if len(unkept) >= _MOST_UNKEPT or time.monotonic() - since > _SECONDS_UNKEPT:
                self._keep(unkept)
                unkept.clear()
                since = time.monotonic()

        try:
            yield keep
        finally:
            self._keep(unkept)


@contextmanager
def stored(out: PathLike | None, study: Study, tolerance: str) -> Iterator[tuple[Records, Keep]]:
    """What an unfinished run of the same validation left in `out`, and how to add to it.

    A run that ends deletes it. The function may call a library in which no change can be seen, so
    a verdict is never given twice from the same answers.
    """
    if out is None:
        yield {}, lambda _: None
        return
    identity, run = Identity(study), [this_release(), tolerance]
    with checkpoints_in(out, CHECKPOINTS) as checkpoints:
        checkpoints.sweep()
        records = list(checkpoints.read())
        marks = [record for key, record in records if key == _IDENTITY]
        same = marks and all(mark["run"] == run for mark in marks)
        if not same or identity.match([mark["facts"] for mark in marks]):
            records = []
            _clear(checkpoints)

        def mark() -> None:
            checkpoints.keep({_IDENTITY: {"run": run, "facts": json.loads(identity.to_json())}})

        mark()
        try:
            yield dict(records), checkpoints.keep
        except BaseException:
            with suppress(OSError, RuntimeError, InputError):
                if identity.note_working_state():
                    mark()
            raise
        _clear(checkpoints)
        with suppress(OSError):
            checkpoints.folder.rmdir()


def _clear(checkpoints: Checkpoints) -> None:
    with checkpoints.replaced_by({}):
        pass
