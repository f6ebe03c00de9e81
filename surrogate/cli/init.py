"""`surrogate init`."""

from pathlib import Path
from typing import Annotated

import typer

from surrogate.cli.console import say
from surrogate.cli.options import Force, given, option


def init(
    model: Annotated[
        str | None,
        option(
            "NAME",
            "black_scholes, cev, heston, bates, heston_hull_white, multi_asset, merton, kou, "
            "variance_gamma, local_volatility or stochastic_local_volatility. Default: heston.",
        ),
    ] = None,
    contract: Annotated[
        str,
        option(
            "NAME",
            "vanilla, digital, corridor, double_no_touch, barrier, compound, asian, "
            "lookback, autocallable, forward_start, cliquet, basket or rainbow.",
        ),
    ] = "vanilla",
    side: Annotated[str | None, option("call|put", "Default: put.", "--option")] = None,
    exercise: Annotated[
        str | None, option("european|american|bermudan", "Default: european.")
    ] = None,
    around: Annotated[
        Path | None, option("FILE", "A calibration.json, whose fit and quotes the box surrounds.")
    ] = None,
    out: Annotated[Path, option("FILE", "Where to write it; - is standard output.")] = Path(
        "study.toml"
    ),
    force: Force = False,
) -> None:
    """Write a commented study file that runs as it stands."""
    from pricing_core import InputError
    from pricing_core.registry import CONTRACTS, MODELS
    from surrogate.readers.cells.words import match
    from surrogate.storage.files import write_bytes
    from surrogate.studies.starters import starter_study

    words = given(option=side, exercise=exercise)
    contract = match(contract, CONTRACTS) or contract
    if around is None:
        text = starter_study(match(model or "heston", MODELS) or str(model), contract, **words)
    elif model is None:
        from surrogate.calibration.study import study_from_calibration

        text = study_from_calibration(around, contract, **words)
    else:
        raise InputError("a calibration names its own model; leave out --model")
    if str(out) == "-":
        typer.echo(text, nl=False)
        return
    if out.is_file() and not force:
        raise InputError(f"{out} exists already; give another --out, or replace it with --force")
    write_bytes(out, text.encode())
    say(f"Wrote {out}. Edit its ranges, then: surrogate run {out} --out {Path('out', out.stem)}")
