"""The proven cuts of one search, and the means to find more. Every master of that search shares them."""

from orgdt import tuning
from orgdt.search.cuts.cutsets import CutSets
from orgdt.search.cuts.pool import CutPool
from orgdt.search.cuts.shedding import Shedding
from orgdt.search.master.row_pool import RowPool
from orgdt.search.master.space import DesignSpace


class CutStore:
    """The transport model is separated by cut-sets on a small grid, and by shedding cuts on any other."""

    def __init__(self, space: DesignSpace, pool: CutPool) -> None:
        self.space, self.pool, self.rows = space, pool, RowPool()
        small = space.study.network.bus_count <= tuning.SMALL_GRID
        self.transport = CutSets(space.study) if small else Shedding(space)
