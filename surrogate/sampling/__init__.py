"""Pricing a study's design: here or on a cluster, in chunks that outlive an interruption."""
