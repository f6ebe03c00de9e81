"""A surrogate as one C99 file that needs only libm, and its header."""

import math
import re
import textwrap
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2

from pricing_core import InputError
from pricing_core.dates import ROUNDING
from pricing_core.errors import shown
from surrogate.common.wording import briefly, number, plural, words
from surrogate.expressions.c_source import CSource, literals
from surrogate.expressions.graph import Expression, differentiate, lift
from surrogate.prediction.contents import Contents
from surrogate.prediction.description import description
from surrogate.prediction.domain import INSET, SINGLE_ROUNDING
from surrogate.prediction.results import greeks
from surrogate.storage.files import write_bytes

_LINE = 96
_SOURCES = (".c", ".cc", ".cpp")
_SIGNATURE = "exported by option-surrogates"
_IDENTIFIER = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}")
_MEANS_SOMETHING_IN_A_COMMENT = re.compile(r"\*(?=/)|/(?=\*)|\?(?=\?)")


def as_c(contents: Contents, name: str) -> str:
    """The C source of the chosen kernel. Every name in the file begins with `name`."""
    chosen, domain = contents.chosen, contents.domain
    source, results = CSource(domain.inputs), _results(contents)
    margins = contents.details["margins"].items()
    return _rendered(
        "pricer.c",
        contents,
        name,
        functions={function: source.program([result]) for function, result in results.items()},
        gradient=source.program(differentiate(chosen.price, domain.inputs, ())[0]),
        margins=[(domain.inputs.index(each), pair) for each, pairs in margins for pair in pairs],
        inputs=list(map(_as_string, domain.inputs)),
        low=[float(low) for low, _ in domain.ranges.values()],
        high=[float(high) for _, high in domain.ranges.values()],
        rounding=ROUNDING,
        single_rounding=SINGLE_ROUNDING,
        inset=INSET,
        **source.tables,
    )


def as_header(contents: Contents, name: str) -> str:
    """The declarations of that source, for C and C++."""
    comment = _rendered("comment.c", contents, name)
    return f"{comment}\n{_rendered('pricer.h', contents, name, functions=_results(contents))}"


def write_header(contents: Contents, name: str, source: Path) -> None:
    """Write it beside the source, unless the place is taken by a file that is the user's own."""
    path = source.with_suffix(".h")
    if source.suffix.lower() not in _SOURCES:
        return
    if path.exists() and not (path.is_file() and _SIGNATURE.encode() in path.read_bytes()):
        warnings.warn(
            f"{path} was not written by an export, so it is kept; move it away to get ours",
            stacklevel=3,
        )
    else:
        write_bytes(path, as_header(contents, name).encode())


def _results(contents: Contents) -> dict[str, Expression]:
    """Those that have a program each."""
    chosen = contents.chosen
    derivatives = greeks(contents.domain, chosen.price)[0]
    of_spots = {name: each for name, each in derivatives.items() if not name.startswith("d_")}
    unknown = dict.fromkeys(("delta", "gamma"), lift(math.nan))
    return {"price": chosen.price, "bound": chosen.bound.at()} | (of_spots or unknown)


def _rendered(template: str, contents: Contents, name: str, **values: Any) -> str:
    if not (isinstance(name, str) and _IDENTIFIER.fullmatch(name)):
        raise InputError(
            f"name is {shown(name)}; give up to 40 letters, digits and underscores, a letter first"
        )
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("surrogate.prediction"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["literals"] = literals
    inputs = enumerate(contents.domain.inputs)
    return environment.get_template(template).render(
        name=name,
        about=list(map(_in_a_comment, _about(contents))),
        slopes={each: place for place, each in inputs if _IDENTIFIER.fullmatch(each)},
        **values,
    )


def _about(contents: Contents) -> Iterator[str]:
    box, domain, details = contents.box, contents.domain, contents.details
    if title := (details["study"] or {}).get("name"):
        yield str(title)
    yield f"A surrogate of {box.subject}, {_SIGNATURE}."
    for paragraph in description(contents).values():
        yield from ("", *textwrap.wrap(paragraph, _LINE))
    yield ""
    if errors := details["validation"]:
        yield (
            f"Error on {plural(errors['points'], 'validation point')}, against "
            f"{words(errors['against'])}: mean {number(errors['mean'])}, 99th percentile "
            f"{number(errors['p99'])}, max {number(errors['max'])}."
        )
    else:
        yield "Its error was not measured: there were no validation points."
    if worst := details["worst_case"]:
        yield f"The worst error that a search of the box found is {number(worst['error'])}."
    if held := {name: value for name, value in domain.held.items() if value not in (None, (), [])}:
        yield from ("", "Fixed:", *(f"  {name} = {briefly(value)}" for name, value in held.items()))
    yield from ("", "Inputs:")
    for place, (name, (low, high)) in enumerate(domain.ranges.items()):
        yield f"  x[{place}]  {name}, from {low:.10g} to {high:.10g}"


def _in_a_comment(text: str) -> str:
    """The text on one line, with nothing that ends or begins a comment, or makes a trigraph."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return _MEANS_SOMETHING_IN_A_COMMENT.sub(r"\g<0> ", printable).rstrip(" \\")


def _as_string(text: str) -> str:
    codes = text.encode(errors="replace")
    escaped = re.sub(rb"[^\w ]", lambda match: rb"\%03o" % match[0][0], codes)
    return f'"{escaped.decode()}"'
