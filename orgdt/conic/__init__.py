"""Mixed-integer second-order cone programs on python-mip, with every cone handled by tangent cuts.

This package knows nothing of power systems, and is the only one that imports mip or gurobipy.
"""

from orgdt.conic.affine import Affine
from orgdt.conic.outer import Solution, solve
from orgdt.conic.program import Program

__all__ = ["Affine", "Program", "Solution", "solve"]
