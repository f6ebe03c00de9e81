"""Options that several commands take, alone or as a group."""

import importlib.util
import inspect
import sys
from collections.abc import Callable
from functools import partial, wraps
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import typer

Command = Callable[..., None]
Keywords = dict[str, Any]


def option(metavar: str, help: str, flag: str | None = None, panel: str | None = None) -> Any:
    """An option that takes a value. Its flag is by default its argument's name."""
    return typer.Option(*filter(None, [flag]), metavar=metavar, help=help, rich_help_panel=panel)


def argument(metavar: str, help: str) -> Any:
    return typer.Argument(metavar=metavar, help=help)


of_table, of_method = partial(option, panel="Reading the table"), partial(option, panel="Methods")

WorkerCount = Annotated[
    int | None, option("N", "How many prices to work on at once. Default: every core.")
]
Scheduler = Annotated[
    str | None, option("ADDRESS", "Price on this Dask cluster, as tcp://HOST:PORT.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace what is in the way.")]
PriceTolerance = Annotated[float | None, of_method("X", "For finite differences, in price units.")]
MarketFiles = Annotated[
    list[str] | None,
    option("[ASSET=]FILE", "A calibration, whose model serves the trades that name none."),
]

_DATE = "Count expiries from this day, and from any time after it, actual/365."
_COLUMN = "What a column holds, as strike, strike/1000 or 'rate (%)'; TITLE= keeps it as your own."
_PLUGIN = "Run this Python file first, to register your own models and contracts."


def with_options(group: Callable[..., Any], name: str | None, command: Command) -> Command:
    """Give a command the arguments of `group` as options, and pass it their result as `name`."""
    options = inspect.signature(group).parameters
    own = [p for p in inspect.signature(command).parameters.values() if p.name != name]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *options.values())]

    @wraps(command)
    def extended(**arguments: Any) -> None:
        result = group(**{key: arguments.pop(key) for key in options})
        command(**arguments, **({name: result} if name else {}))

    # Typer builds a command's options from these two.
    extended.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    extended.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return extended


def _reading(
    valuation_date: Annotated[str | None, of_table("YYYY-MM-DD", _DATE)] = None,
    column: Annotated[list[str] | None, of_table("TITLE=NAME", _COLUMN)] = None,
    set: Annotated[
        list[str] | None, of_table("NAME=VALUE", "A value wherever the table gives none.")
    ] = None,
    date_order: Annotated[str | None, of_table("dmy|mdy|ymd", "How 01/02/27 is read.")] = None,
    decimal: Annotated[str | None, of_table(".|,", "How 1,234 is read.")] = None,
    encoding: Annotated[str | None, of_table("NAME", "Such as cp1250.")] = None,
    sheet: Annotated[str | None, of_table("NAME", "Which sheet of a workbook.")] = None,
) -> Keywords:
    """The options that were typed, as the arguments of a `Reading`."""
    from surrogate.readers.reading import day_of

    today = day_of("--valuation-date", valuation_date, date_order)
    columns, constants = pairs("--column", column) or None, pairs("--set", set) or None
    cells = given(valuation_date=today, date_order=date_order, decimal=decimal)
    return cells | given(columns=columns, constants=constants, encoding=encoding, sheet=sheet)


def _settings(
    tolerance: PriceTolerance = None,
    paths: Annotated[int | None, of_method("N", "For Monte Carlo.")] = None,
    steps: Annotated[int | None, of_method("N", "Monte Carlo's time steps.")] = None,
    seed: Annotated[int | None, of_method("N", "For Monte Carlo; the same for each row.")] = None,
) -> Keywords:
    return given(tolerance=tolerance, paths=paths, steps=steps, seed=seed)


reads_table = partial(with_options, _reading, "reading")
sets_methods = partial(with_options, _settings, "settings")


def load_plugins(plugin: Annotated[list[Path] | None, option("FILE.py", _PLUGIN)] = None) -> None:
    for file in plugin or ():
        run_file(file, "plugin")


def run_file(file: Path, role: str) -> ModuleType:
    from pricing_core import InputError

    name = f"surrogate_plugin_{file.stem}"
    spec = importlib.util.spec_from_file_location(name, file)
    if spec is None or spec.loader is None or not file.is_file():
        raise InputError(f"the {role} {file} is not a Python file; check the path")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    if (beside := str(file.resolve().parent)) not in sys.path:
        sys.path.append(beside)  # its helper modules, as when it is run as a script
    try:
        # Python's cached bytecode misses an edit of the same length within the same second.
        exec(compile(file.read_bytes(), file.resolve(), "exec"), vars(module))
    except Exception as fault:
        raise InputError(
            f"the {role} {file} raised {type(fault).__name__}: {fault}; "
            "run it with python to see where"
        ) from fault
    return module


def pairs(flag: str, texts: list[str] | None) -> dict[str, str]:
    from pricing_core import InputError

    values: dict[str, str] = {}
    for text in texts or ():
        name, equals, value = text.rpartition("=")
        if not (equals and name):
            raise InputError(f"{flag} is {text!r}; write it as NAME=VALUE")
        if values.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} twice; keep one")
    return values


def whose(text: str) -> tuple[str, Path]:
    """The asset, or else "", and the file of `[ASSET=]FILE`."""
    name, _, file = text.partition("=")
    return (name, Path(file)) if file and not Path(text).exists() else ("", Path(text))


def market_files(texts: list[str] | None) -> dict[str, Path]:
    from pricing_core import InputError

    files = dict(map(whose, texts or ()))
    if len(files) < len(texts or ()):
        raise InputError("--market gives an asset twice; give each once, as --market ASSET=FILE")
    return files


def given(**options: Any) -> Keywords:
    return {name: value for name, value in options.items() if value is not None}
