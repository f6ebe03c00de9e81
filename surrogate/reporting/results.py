"""What the results of every job share: figures, tables and a page, and the files that hold them."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar

from surrogate.readers.files.writing import check_results, write_frame
from surrogate.storage.files import PathLike, as_json, write_bytes


class JobResult:
    """A result that is saved as its tables, and as `<job>.html` and `<job>.json`.

    Attributes:
        tables: For each table's file, the attribute that holds it, or None if this run made none.
    """

    job: ClassVar[str]
    tables: ClassVar[Mapping[str, str]]
    figures: dict[str, Any]

    @property
    def warnings(self) -> list[str]:
        return list(self.figures["warnings"])

    @property
    def html(self) -> str:
        """One page that needs no other file. It is drawn, and matplotlib imported, only now."""
        raise NotImplementedError

    def save(self, folder: PathLike) -> None:
        """Write the tables, the page and last the figures, so that those are all of one run."""
        html, page = self.html, Path(folder, f"{self.job}.html")
        for stale in (page.with_suffix(".json"), page):
            stale.unlink(missing_ok=True)
        for name, attribute in self.tables.items():
            if (table := getattr(self, attribute)) is not None:
                write_frame(Path(folder, name), table)
        write_bytes(page, html.encode(errors="replace"))
        write_bytes(page.with_suffix(".json"), as_json(self.figures).encode())

    @classmethod
    def check_folder(cls, out: PathLike | None, inputs: Iterable[Any], without: str = "") -> None:
        """Refuse, before any work, results that could not be written after it."""
        names = [f"{cls.job}.json", f"{cls.job}.html", *(n for n in cls.tables if n != without)]
        files = [Path(table) for table in inputs if isinstance(table, str | os.PathLike)]
        check_results((Path(out, name) for name in names if out is not None), files)
