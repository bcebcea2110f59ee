"""The proven cuts of one search, and the means to find more. Every master of that search shares them."""

from functools import cached_property

from orgdt.search.cuts.cutsets import CutSets
from orgdt.search.cuts.pool import CutPool
from orgdt.search.cuts.shedding import Shedding
from orgdt.search.master.row_pool import RowPool
from orgdt.search.master.space import DesignSpace


class CutStore:
    def __init__(self, space: DesignSpace, pool: CutPool) -> None:
        self.space, self.pool, self.rows = space, pool, RowPool()

    @cached_property
    def cutsets(self) -> CutSets:
        return CutSets(self.space.study)

    @cached_property
    def shedding(self) -> Shedding:
        return Shedding(self.space)
