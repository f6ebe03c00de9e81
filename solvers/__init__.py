"""Finite differences and trees."""
