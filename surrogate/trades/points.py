"""From whole columns of a book to the arrays that a surrogate takes."""

import math
from collections import ChainMap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pricing_core import Array, InputError
from pricing_core.checked import Checked
from pricing_core.models.dividends import Schedule
from pricing_core.numbering import parameter_of
from pricing_core.rules import Choice, Each, Optional, Rule
from surrogate.readers import checks
from surrogate.readers.book import Book, Field
from surrogate.readers.cells import words
from surrogate.readers.files.table import Chunk
from surrogate.readers.rows import Faults, column_of, each_distinct, values_of
from surrogate.readers.vocabulary import rule_of
from surrogate.studies import templates
from surrogate.studies.box import Box


class Points:
    """The rows of a book as points of a box.

    Attributes:
        notes: What the table leaves to the box, and what it gives that the box has no use for.
    """

    def __init__(self, book: Book, box: Box, held: Mapping[str, Any]) -> None:
        self._classes: Sequence[type[Checked]] = box.classes if box.is_registered else ()
        self._book, self._box, self._held = book, box, held
        # A curve is one cell, but each input of a surface is a column.
        surfaces = {name for name, value in box.fixed.items() if templates.is_surface(value)}
        whole = [name for name in box.templates if name not in surfaces]
        amounts = {slot for name in whole for slot in box.templates[name]}
        needed = [*(name for name in box.inputs if name not in amounts), *whole]
        held = {name: value for name, value in held.items() if name not in surfaces}
        self._fields = {name: self._sources(name) for name in (*needed, *held)}
        used = [field for fields in self._fields.values() for field in fields]
        self._spare = [f for f in book.fields if f not in used and f.name not in checks.KINDS]
        rules = {name: self._rule(name) for name in self._fields}
        rules |= {field.name: self._rule(n) for n in self._fields for field in self._fields[n]}
        with book.naming_file():
            checks.check_chain(book, [n for n in needed if not self._fields[n]], "the surrogate")
            checked = (checks.check_trades if self._classes else checks.check_columns)(book, rules)
            missing = [name for name in needed if not self._fields[name]]
            if missing:
                raise checks.missing_columns(book, missing, "the surrogate")
            checks.check_spelling(book, list(held))
        assumed = [
            f"{name} = {value}" if name not in surfaces else name
            for name, value in box.fixed.items()
            if not (self._fields.get(name) or name in box.templates)
        ]
        unused = [f.title for f in self._spare if not checks.is_term(f, self._classes)]
        if "exercise" in held and "exercise" not in box.fixed and not self._fields["exercise"]:
            assumed.append(f"exercise = {held['exercise']}")
        self.notes = checked + [
            f"{note}: {', '.join(items)}"
            for note, items in (
                ("not in the table, so as in the study", assumed),
                ("not parameters of this surrogate, so not used", unused),
            )
            if items
        ]

    def read(self, chunk: Chunk) -> tuple[dict[str, Any], Faults]:
        """The numbers and words by name, and the first fault of each row that has one."""
        columns: dict[str, Any] = {}
        all_faults = [chunk.faults, *(self._check_kind(kind, chunk) for kind in checks.KINDS)]
        for name, fields in self._fields.items():
            held = self._held.get(name)
            if name in self._box.templates:
                amounts, faults = self._amounts(name, chunk)
                columns |= amounts
                all_faults.append(faults)
            elif fields and (name in self._box.ranges or isinstance(held, int | float)):
                columns[name], faults = column_of(fields, chunk, self._rule(name), held)
                all_faults.append(faults)
            elif fields and isinstance(held, str):
                columns[name], faults = self._words(name, chunk)
                all_faults.append(faults)
            elif fields:
                all_faults.append(self._check_held(name, chunk))
        all_faults += [self._check_term(field, chunk) for field in self._spare]
        return columns, dict(ChainMap(*all_faults))

    def _sources(self, name: str) -> list[Field]:
        """One value may stand for each asset's, in the table or in the box."""
        shared = {
            parameter
            for cls in self._classes
            if (parameter := parameter_of(cls, name))
            and getattr(cls.parameters()[parameter].rule, "shared", False)
        }
        return [
            field
            for field in self._book.fields
            if field.name in (name, *shared)
            or (name in shared and any(parameter_of(c, field.name) == name for c in self._classes))
        ]

    def _rule(self, name: str) -> Rule:
        rule = next(filter(None, (rule_of(cls, name) for cls in self._classes)), None)
        if rule is None:
            # A user's own function may have other units than the parameter of the same name.
            rule = self._book.vocabulary.rule(name)
            highest = self._box.ranges[name][1] if name in self._box.ranges else self._held[name]
            beyond = isinstance(highest, int | float) and highest > getattr(rule, "high", math.inf)
            return Rule() if beyond else rule
        while isinstance(rule, Optional) or (isinstance(rule, Each) and rule.shared):
            rule = rule.rule
        return rule

    def _check_kind(self, kind: str, chunk: Chunk) -> Faults:
        """A `contract` column may hold the user's own references, which name no other class."""
        expected, rule = getattr(self._box, kind), self._book.vocabulary.rule(kind)
        assert isinstance(rule, Choice)
        fields = self._book.fields_of(kind) if expected else []

        def check(place: int) -> None:
            for field in fields:
                name = words.match(chunk.columns[field.place][place], rule.words)
                if name not in (None, expected):
                    raise InputError(f"{kind} is {name}, but the surrogate is for {expected}")

        return each_distinct(fields, chunk, check)[1]

    def _words(self, name: str, chunk: Chunk) -> tuple[Any, Faults]:
        fields, held, rule = self._fields[name], self._held[name], self._rule(name)
        chosen, faults = values_of(fields, chunk, rule)
        return np.array([str(word or held) for word in chosen]), faults

    def _amounts(self, name: str, chunk: Chunk) -> tuple[dict[str, Array], Faults]:
        """The inputs in a curve or a list of dividends."""
        fields, template, rule = self._fields[name], self._held[name], self._rule(name)

        def inputs_in(value: Any) -> dict[str, float]:
            if inputs := templates.inputs_in(template, value):
                return inputs
            stated = "empty" if value is None else repr(value)
            raise InputError(f"{name} is {stated}, but the surrogate is for {template!r}")

        rows, faults = values_of(fields, chunk, rule, inputs_in)
        slots = self._box.templates[name]
        return {s: np.array([row[s] if row else math.nan for row in rows]) for s in slots}, faults

    def _check_held(self, name: str, chunk: Chunk) -> Faults:
        """For what is neither a number nor a word: a list, or a term that the study left out."""
        fields, held, rule = self._fields[name], self._held[name], self._rule(name)

        def check(value: Any) -> None:
            if value is None and held and isinstance(rule, Schedule):
                raise InputError(f"{name} is empty, but the surrogate holds it at {held!r}")
            if value is not None and rule.check(name, value) != rule.check(name, held):
                fixed = f"holds it at {held!r}" if held else "has none"
                raise InputError(f"{name} is {value!r}, but the surrogate {fixed}")

        return values_of(fields, chunk, rule, check)[1]

    def _check_term(self, field: Field, chunk: Chunk) -> Faults:
        def check(place: int) -> None:
            text = chunk.columns[field.place][place]
            if not checks.says_nothing(text):
                raise InputError(checks.stray_term(field, text, "the surrogate"))

        matters = self._box.model is not None and checks.is_term(field, self._classes)
        return each_distinct([field] if matters else [], chunk, check)[1]
