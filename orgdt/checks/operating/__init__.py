"""Finds operating points, which prove success."""
