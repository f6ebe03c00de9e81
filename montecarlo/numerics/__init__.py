"""Compiled arithmetic that the paths need."""
