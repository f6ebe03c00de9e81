"""Options that several commands take."""

import importlib.util
import sys
from pathlib import Path
from typing import Annotated

import typer

Workers = Annotated[
    int | None,
    typer.Option(
        "--workers", metavar="N", help="How many prices to work on at once. Default: every core."
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler", metavar="ADDRESS", help="Price on this Dask cluster, as tcp://HOST:PORT."
    ),
]
Force = Annotated[bool, typer.Option("--force", help="Replace what is in the way.")]
Plugins = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin",
        metavar="FILE.py",
        help="Run this Python file first, to register your own models and contracts.",
    ),
]


def load_plugins(plugins: list[Path] | None) -> None:
    from pricing_core import InputError

    for file in plugins or ():
        name = f"surrogate_plugin_{file.stem}"
        spec = importlib.util.spec_from_file_location(name, file)
        if spec is None or spec.loader is None or not file.is_file():
            raise InputError(f"the plugin {file} is not a Python file; check the path")
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        if (beside := str(file.resolve().parent)) not in sys.path:
            sys.path.append(beside)  # its helper modules, as when it is run as a script
        try:
            # Python's cached bytecode misses an edit of the same length within the same second.
            exec(compile(file.read_bytes(), file.resolve(), "exec"), vars(module))
        except Exception as fault:
            raise InputError(
                f"the plugin {file} raised {type(fault).__name__}: {fault}; "
                "run it with python to see where"
            ) from fault
