"""Pricing a study's design: on threads or a cluster, in chunks that outlive an interruption."""

from surrogate.sampling.driver import sample

__all__ = ["sample"]
