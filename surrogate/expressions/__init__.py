"""Formulas as graphs: built from arithmetic, differentiated, and compiled for a fast loop."""
