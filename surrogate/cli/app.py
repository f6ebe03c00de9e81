"""The commands gathered, and what becomes of their errors."""

import os
import sys
import warnings
from collections.abc import Sequence
from functools import wraps
from typing import Annotated, Any

import typer

from surrogate.cli.calibrate import calibrate
from surrogate.cli.console import compilation_notice, say
from surrogate.cli.init import init
from surrogate.cli.options import Command, load_plugins, with_options
from surrogate.cli.revalue import revalue
from surrogate.cli.saved_files import export, info
from surrogate.cli.stages import fit, report, run, sample
from surrogate.cli.trades import compare, price
from surrogate.cli.validate import validate

COMMANDS: tuple[Command, ...] = (run, sample, fit, report, info, price, compare, validate)
COMMANDS += (calibrate, revalue, export, init)
BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 2, 130, 141

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"option-surrogates {version('option-surrogates')}")
        raise typer.Exit


@app.callback()
def _describe(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Option prices by finite differences and Monte Carlo, and fast surrogates of them.

    Exit status: 0 done, 1 some rows or checks failed, 2 bad input.
    """


def _guarded(command: Command) -> Command:
    """What the user can put right ends in one line and an exit status, never in a traceback."""

    @wraps(command)
    def guarded(*arguments: Any, **options: Any) -> None:
        from pricing_core.errors import InputError

        try:
            with compilation_notice(), warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
                command(*arguments, **options)
        except BrokenPipeError:
            # The reader has gone, as `head` does. Python would complain again when it flushes.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit(BROKEN_PIPE) from None
        except (InputError, OSError, MemoryError) as fault:
            say(f"error: {' '.join(_explain(fault).splitlines())}")
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            say("interrupted")
            raise typer.Exit(INTERRUPTED) from None

    return guarded


def _explain(fault: Exception) -> str:
    if isinstance(fault, MemoryError):
        return "out of memory; use fewer workers or samples"
    if isinstance(fault, OSError) and fault.strerror:
        place = f"{fault.filename}: " if fault.filename else ""
        return f"{place}{fault.strerror}; put that right and run the same command again"
    return str(fault)


for _command in COMMANDS:
    app.command()(_guarded(with_options(load_plugins, None, _command)))


def main(arguments: Sequence[str] | None = None) -> None:
    try:
        app(args=arguments, prog_name="surrogate")
    except SystemExit as ending:
        if ending.code != INTERRUPTED:
            raise
        # Every file is closed by now. An ordinary exit would wait for threads still in a kernel.
        sys.stdout.flush()
        os._exit(INTERRUPTED)
