"""Scenarios, from a table of moves or from a history of closes."""
