"""Reproduce the published experiments: `python -m experiments [NAME ...] [--small] [--out FOLDER]`.

An experiment is a module of `experiments.published` whose `run(small)` returns a `Result`.
"""

import argparse
import importlib
import pkgutil
from pathlib import Path

from experiments import published

NAMES = [module.name for module in pkgutil.iter_modules(published.__path__)]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m experiments", description="Reproduce the published experiments."
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"some of: {', '.join(NAMES)}")
    parser.add_argument("--small", action="store_true", help="cut the costly ones down to seconds")
    parser.add_argument("--out", type=Path, default=Path("out/experiments"), metavar="FOLDER")
    options = parser.parse_args(arguments)
    for name in sorted(set(options.names) - set(NAMES)):
        parser.error(f"unknown experiment {name!r}; use some of {', '.join(NAMES)}")
    for name in options.names or NAMES:
        module = importlib.import_module(f"{published.__name__}.{name}")
        result = module.run(small=options.small)
        result.save(options.out, name)
        print(f"## {name}\n\n{module.__doc__}\n{result.markdown()}\n", flush=True)
    print(f"Tables and figures are in {options.out}")


if __name__ == "__main__":
    main()
