"""Fitted surrogates: their domains, their prices and bounds, and their files."""
