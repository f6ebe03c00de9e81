"""Fitted surrogates: their formulas, the compiled loop that evaluates them, and their files."""
