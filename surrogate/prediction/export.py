"""A surrogate as one C99 file that needs only libm."""

import math
import re
import textwrap
from collections.abc import Iterator

import jinja2

from pricing_core import InputError
from pricing_core.dates import ROUNDING
from pricing_core.errors import shown
from surrogate.common.wording import briefly, number, plural, words
from surrogate.expressions.c_source import CSource, literals
from surrogate.expressions.graph import lift
from surrogate.prediction.contents import Contents
from surrogate.prediction.description import description
from surrogate.prediction.domain import INSET, SINGLE_ROUNDING
from surrogate.prediction.results import greeks

_LINE = 96
_IDENTIFIER = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}")
_MEANS_SOMETHING_IN_A_COMMENT = re.compile(r"\*(?=/)|/(?=\*)|\?(?=\?)")


def as_c(contents: Contents, name: str) -> str:
    """The C source of the chosen kernel. Every name in the file begins with `name`."""
    if not (isinstance(name, str) and _IDENTIFIER.fullmatch(name)):
        raise InputError(
            f"name is {shown(name)}; give up to 40 letters, digits and underscores, a letter first"
        )
    chosen, domain = contents.chosen, contents.domain
    derivatives = {
        n: e for n, e in greeks(domain, chosen.price)[0].items() if not n.startswith("d_")
    }
    results = {"price": chosen.price, "bound": chosen.bound.at()}
    results |= derivatives or dict.fromkeys(("delta", "gamma"), lift(math.nan))
    source = CSource(name, domain.inputs)
    functions = {function: source.body([result]) for function, result in results.items()}
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("surrogate.prediction"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.get_template("pricer.c").render(
        name=name,
        header=list(map(_in_a_comment, _header(contents))),
        functions=functions,
        inputs=list(map(_as_string, domain.inputs)),
        low=literals([low for low, _ in domain.ranges.values()]),
        high=literals([high for _, high in domain.ranges.values()]),
        rounding=ROUNDING,
        single_rounding=SINGLE_ROUNDING,
        inset=INSET,
        **source.constants,
    )


def _header(contents: Contents) -> Iterator[str]:
    box, domain, details = contents.box, contents.domain, contents.details
    if title := (details["study"] or {}).get("name"):
        yield str(title)
    yield f"A surrogate of {box.subject}, exported by option-surrogates."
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
