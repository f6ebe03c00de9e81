"""A spreadsheet's number or date, among cells that are otherwise text."""

from typing import Any, Self


class Typed(str):
    """Text whose decimal mark is a point for sure, and that goes back to a workbook as it was."""

    __slots__ = ("number_format", "value")
    value: Any
    number_format: str

    def __new__(cls, text: str, value: Any, number_format: str) -> Self:
        cell = super().__new__(cls, text)
        cell.value, cell.number_format = value, number_format
        return cell


def typed(number: float) -> Typed:
    """A number that the reader has worked out, as a cell that no decimal comma can mislead."""
    return Typed(f"{number:.15g}", number, "General")
