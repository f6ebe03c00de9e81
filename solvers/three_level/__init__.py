"""The three-time-level scheme of Fakharany, Company and Jodar for Heston-Hull-White."""

from solvers.three_level.scheme import check, roll_back

__all__ = ["check", "roll_back"]
