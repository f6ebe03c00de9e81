"""A template filled in."""

import re
from collections.abc import Mapping
from typing import Any

import jinja2

from surrogate.common import wording


def page(template: str, values: Mapping[str, Any]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("surrogate.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {
        "number": wording.number,
        "money": wording.money,
        "duration": wording.duration,
        "plural": wording.plural,
        "percent": wording.percent,
        "count": "{:,}".format,
        "words": wording.words,
        "opening": lambda text: text[:1].upper() + text[1:],
    }
    return re.sub(r"\n\s*\n", "\n", environment.get_template(template).render(values))
