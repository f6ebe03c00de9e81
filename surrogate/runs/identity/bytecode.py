"""What a code object does and what it reads, whatever the lines, comments and file around it."""

import dis
import inspect
import re
from bisect import bisect_left
from collections.abc import Iterator
from itertools import takewhile
from types import CodeType
from typing import Any, NamedTuple

_KINDS = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS | inspect.CO_GENERATOR | inspect.CO_COROUTINE
# The compiler's choice of these depends on line breaks, and on what else the same cell imports.
_PADDING = ("NOP", "EXTENDED_ARG", "PUSH_NULL")
_SYNONYMS = {"LOAD_METHOD": "LOAD_ATTR"}
_FUSED = re.compile(r"((?:LOAD|STORE)_FAST\w*?)_((?:LOAD|STORE)_FAST\w*)")

_JUMPS = {*dis.hasjrel, *dis.hasjabs}
_NAMING = {*dis.hasname, *dis.haslocal, *dis.hasfree}


class Instruction(NamedTuple):
    operation: str
    operand: Any


class Import(NamedTuple):
    """An import statement within a function."""

    level: int
    names: tuple[str, ...] | None
    module: str


def meaning(code: CodeType) -> tuple[Any, ...]:
    """The arguments and instructions, with constants in place and nested code left as it is."""
    counts = (code.co_posonlyargcount, code.co_argcount, code.co_kwonlyargcount)
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return counts, arguments, code.co_flags & _KINDS, tuple(map(tuple, _instructions(code)))


def names_read(code: CodeType) -> Iterator[tuple[str, ...]]:
    """Each use of an outer name, with the attributes taken from it: `("helpers", "skew")`."""
    for listed in map(_instructions, _with_nested(code)):
        for i, (operation, name) in enumerate(listed):
            is_free = operation in ("LOAD_DEREF", "LOAD_CLASSDEREF") and name in code.co_freevars
            if is_free or operation in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"):
                taken = takewhile(lambda after: after.operation == "LOAD_ATTR", listed[i + 1 :])
                yield name, *(attribute for _, attribute in taken)


def imports(code: CodeType) -> Iterator[Import]:
    for listed in map(_instructions, _with_nested(code)):
        for i, (operation, _) in enumerate(listed):
            if operation == "IMPORT_NAME":
                yield Import(*(operand for _, operand in listed[i - 2 : i + 1]))


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _instructions(code: CodeType) -> list[Instruction]:
    """Jumps and exception handlers count in instructions, so that padding moves none."""
    listing = dis.Bytecode(code)
    kept = [(step, *part) for step in listing for part in _parts(code, step)]
    offsets = [step.offset for step, _, _ in kept]
    listed = [
        Instruction(operation, bisect_left(offsets, operand) if step.opcode in _JUMPS else operand)
        for step, operation, operand in kept
    ]
    for i, instruction in enumerate(listed):
        # A class's body begins by noting its own line.
        if instruction == Instruction("STORE_NAME", "__firstlineno__"):
            listed[i - 1] = instruction
    for handler in listing.exception_entries:  # type: ignore[attr-defined]
        start, end, target = (bisect_left(offsets, offset) for offset in handler[:3])
        if start < end:
            listed.append(Instruction("HANDLER", (start, end, target)))
    return listed


def _parts(code: CodeType, step: dis.Instruction) -> list[Instruction]:
    if step.opname in _PADDING:
        return []
    if fused := _FUSED.fullmatch(step.opname):
        return list(map(Instruction, fused.groups(), step.argval))
    if step.opcode in dis.hasconst and step.arg is not None:
        return [Instruction(step.opname, code.co_consts[step.arg])]
    operand = step.argval if step.opcode in _JUMPS | _NAMING else step.arg
    return [Instruction(_SYNONYMS.get(step.opname, step.opname), operand)]
