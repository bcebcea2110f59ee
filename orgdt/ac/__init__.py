"""Exact AC physics: an operating point for a fixed discrete state, and an independent check of it."""

from orgdt.ac.recovery import Recovery, ac_solver_name, recover

__all__ = ["Recovery", "ac_solver_name", "recover"]
