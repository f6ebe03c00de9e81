"""Run every benchmark, or those named: `python -m experiments.benchmarks [NAME ...]`.

A benchmark is a module `bench_<name>.py` here whose `run()` yields `Comparison`s.
"""

import importlib
import pkgutil
import sys

from threadpoolctl import threadpool_limits

from experiments import benchmarks
from experiments.benchmarks.timing import Comparison
from pricing_core.errors import unknown_name


def row(result: Comparison) -> str:
    target = ""
    if result.target is not None:
        target = f"{result.target:,g}, {'met' if result.ratio >= result.target else 'MISSED'}"
    ratio = f"{result.ratio:,.0f}" if result.ratio >= 100 else f"{result.ratio:.3g}"
    costs = (f"{cost:.3g} {result.unit}" for cost in (result.ours, result.theirs))
    return "| " + " | ".join((result.work, result.peer, *costs, ratio, target, result.note)) + " |"


def main(chosen: list[str]) -> None:
    modules = (module.name for module in pkgutil.iter_modules(benchmarks.__path__))
    names = [name.removeprefix("bench_") for name in modules if name.startswith("bench_")]
    for name in set(chosen) - set(names):
        sys.exit(str(unknown_name("benchmark", name, names)))
    print("| work | peer | ours | theirs | ratio | target | note |\n" + "|---" * 7 + "|")
    for name in chosen or names:
        module = importlib.import_module(f"{benchmarks.__name__}.bench_{name}")
        with threadpool_limits(1):
            for result in module.run():
                print(row(result), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
