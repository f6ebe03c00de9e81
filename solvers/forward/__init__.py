"""Equations that run forward from today: Dupire's for the calls, and the density's for a leverage.

Both are in X = spot / forward, which has no drift and starts at 1. A cash dividend stretches it
about 1, by the forward before it over the forward after it.
"""
