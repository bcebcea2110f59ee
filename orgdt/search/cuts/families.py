"""When each family of transport cuts is asked, and how hard. A separator has one, which `family_for` chooses."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

from orgdt import tuning
from orgdt.arrays import Floats
from orgdt.runtime.work import account
from orgdt.search.cuts.cutsets import CutSets
from orgdt.search.cuts.shedding import Shedding
from orgdt.search.cuts.store import CutStore

if TYPE_CHECKING:
    from orgdt.search.separation import Separator


class Family(Protocol):
    """Each method returns True if it has changed the separator's master so that `point` no longer stands."""

    def at_root(self, point: Floats) -> bool: ...

    def at_node(self, point: Floats, round_number: int, thorough: bool) -> bool: ...

    def at_design(self, point: Floats, scenarios: list[int]) -> bool: ...


def family_for(store: CutStore, separator: Separator) -> Family:
    """The search for cut-sets is thorough, and suits small grids alone."""
    small = store.space.study.network.bus_count <= tuning.SMALL_GRID
    return _CutSetFamily(store.cutsets, separator) if small else _SheddingFamily(store.shedding, separator)


class _CutSetFamily:
    def __init__(self, cutsets: CutSets, separator: Separator) -> None:
        self._cutsets, self._separator = cutsets, separator

    def at_root(self, point: Floats) -> bool:
        return self._separator.from_pool(point) or any(self._cut(point, self._separator.hardest) for _ in range(2))

    def at_node(self, point: Floats, round_number: int, thorough: bool) -> bool:
        return thorough and round_number < tuning.POOL_ROUNDS and self._cut(point, self._separator.hardest)

    def at_design(self, point: Floats, scenarios: list[int]) -> bool:
        return self._cut(point, scenarios, whole=True)

    def _cut(self, point: Floats, scenarios: list[int], whole: bool = False) -> bool:
        separator = self._separator
        with account("cut-sets") as tally:
            fresh = separator.pool.add(self._cutsets.separate(separator.space.freedoms(point, scenarios)))
            tally.found += fresh
        return fresh > 0 and separator.from_pool(point, whole=whole)


class _SheddingFamily:
    def __init__(self, shedding: Shedding, separator: Separator) -> None:
        self._shedding, self._separator, self._space = shedding, separator, separator.space
        self._core, self._root_rounds = separator.space.generous(), 0

    def at_root(self, point: Floats) -> bool:
        """Cuts from between the optimum and a generous design are deeper than those at the optimum itself."""
        self._root_rounds += 1
        separator, split = self._separator, self._root_rounds % tuning.SPLIT_PERIOD == 1
        scenarios = separator.hardest
        for share in tuning.IN_OUT_SHARES:
            between = share * point[: self._space.width] + (1 - share) * self._core
            freedoms = self._space.freedoms(between, scenarios)
            cuts = self._shedding.separate(scenarios, freedoms, tuning.POCKET_ROUNDS, 4 * len(scenarios), split=split)
            if 4 * len(cuts) < len(scenarios):
                self._core = between
            if separator.add_covers(point, cuts):
                return separator.from_pool(point) or True
            split = False
        return separator.from_pool(point) or self.at_design(point, list(separator.checker.hardest_first))

    def at_node(self, point: Floats, round_number: int, thorough: bool) -> bool:
        if self._separator.estimating or round_number >= tuning.SHEDDING_ROUNDS:
            return False
        scenarios = self._separator.hardest
        freedoms = self._space.freedoms(point, scenarios)
        cuts = self._shedding.separate(scenarios, freedoms, int(thorough), tuning.SHEDDING_CUTS_A_ROUND)
        return self._separator.add_covers(point, cuts, tuning.SHEDDING_VIOLATION)

    def at_design(self, point: Floats, scenarios: list[int]) -> bool:
        rounds = tuning.HEURISTIC_POCKET_ROUNDS if self._separator.estimating else tuning.POCKET_ROUNDS
        cuts = self._shedding.refute(scenarios, self._space.freedoms(point, scenarios), rounds)
        for scenario, _ in cuts:
            self._separator.checker.promote(scenario)
        return self._separator.add_covers(point, cuts)
