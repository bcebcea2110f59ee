"""A linear program on CBC, through the C bindings that python-mip has loaded.

python-mip's classes make an object for each row and a call for each value read, which costs several times more
than a warm solve.
"""

from contextlib import nullcontext

import mip.cbc
import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.conic.linear import FEASIBILITY_TOLERANCE
from orgdt.conic.mip_model import MipModel
from orgdt.conic.quiet import quiet_stdout
from orgdt.conic.rows import Rows
from orgdt.errors import SolverError

_OPTIMAL, _INFEASIBLE = 0, 2


class ClpModel(MipModel):
    def __init__(self) -> None:
        super().__init__()
        self._library, self._handle = mip.cbc.cbclib, self.model.solver._model
        self._library.Cbc_storeNameIndexes(self._handle, b"\0")
        self._library.Cbc_setPrimalTolerance(self._handle, FEASIBILITY_TOLERANCE)
        self._library.Cbc_setDualTolerance(self._handle, FEASIBILITY_TOLERANCE)
        self._library.Cbc_setLPmethod(self._handle, self._library.LPM_Dual)
        self._cold = True

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, integer: Bools | None = None) -> None:
        null = mip.cbc.ffi.NULL
        for obj, low, high in zip(cost.tolist(), lower.tolist(), upper.tolist(), strict=True):
            self._library.Cbc_addCol(self._handle, b"", low, high, obj, b"\0", 0, null, null)

    def add_rows(self, rows: Rows, *, equality: bool = False) -> None:
        add, handle, sense = self._library.Cbc_addRow, self._handle, b"E" if equality else b"G"
        for columns, values, rhs in rows:
            add(handle, b"", len(columns) or 1, columns or [0], values or [0.0], sense, rhs)

    def remove_rows(self, positions: Ints) -> None:
        self._library.Cbc_deleteRows(self._handle, len(positions), positions.tolist())

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        for column, low, high in zip(columns.tolist(), lower.tolist(), upper.tolist(), strict=True):
            self._library.Cbc_setColLower(self._handle, column, low)
            self._library.Cbc_setColUpper(self._handle, column, high)

    def prefer_primal_simplex(self) -> None:
        self.model.solver.set_lp_reopt_parameter("reoptMethod", "primal")

    def solve_lp(self) -> bool:
        with quiet_stdout() if self._cold else nullcontext():
            status = self._library.Cbc_resolve(self._handle)
        self._cold = False
        if status not in (_OPTIMAL, _INFEASIBLE):
            raise SolverError(f"cbc ended a linear program with code {status}")
        return bool(status == _OPTIMAL)

    def point(self) -> Floats:
        return _copy(self._library.Cbc_getColSolution(self._handle), self._library.Cbc_getNumCols(self._handle))

    def duals(self) -> Floats:
        return _copy(self._library.Cbc_getRowPrice(self._handle), self._library.Cbc_getNumRows(self._handle))


def _copy(pointer: object, count: int) -> Floats:
    return np.frombuffer(mip.cbc.ffi.buffer(pointer, 8 * count)).copy() if count else np.zeros(0)
