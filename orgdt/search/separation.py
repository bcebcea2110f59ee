"""Finds rows that cut off the master's optimum, by the cheapest means first; or finds that it is a design."""

import numpy as np

from orgdt.arrays import Floats
from orgdt.search.checks import Checks, Failure, no_growth
from orgdt.search.cutsets import CutSets
from orgdt.search.examiner import QUICK
from orgdt.search.library import Library
from orgdt.search.master import Master
from orgdt.search.pockets import Pockets
from orgdt.search.record import Record
from orgdt.search.requirements import Requirement, merge

_HARD_SCENARIOS = 32  # a fractional point is tested against this many
_ROWS = 10
_FEW_BUSES = 40  # up to here the search for cut-sets is thorough, and pockets add nothing to it
_FRACTIONAL_VIOLATION = 0.02
_WHOLE_VIOLATION = 1e-6
_DERATING, _MOST_DERATINGS = 0.85, 6


class Separator:
    """Each method that returns True has changed the master so that its last optimum no longer stands."""

    def __init__(self, master: Master, library: Library, checks: Checks, record: Record) -> None:
        self._master, self._library, self._checks, self._record = master, library, checks, record
        self._cutsets, self._pockets = CutSets(master.investment.study), Pockets(master.investment.study)
        self._missed_by: dict[int, int] = {}  # a scenario, by column

    def from_library(self, point: Floats, *, whole: bool = False) -> bool:
        scenarios = self._scenarios(whole)
        violation = _WHOLE_VIOLATION if whole else _FRACTIONAL_VIOLATION
        found = self._library.separate(self._master.freedoms(point, scenarios), _ROWS, violation)
        for row, _ in found if whole else ():
            self._checks.promote(scenarios[row])
        return self._master.add((scenarios[row], requirement) for row, requirement in found)

    def from_cutsets(self, point: Floats, *, whole: bool = False) -> bool:
        known = len(self._library)
        freedoms = self._master.freedoms(point, self._scenarios(whole))
        self._library.add(self._cutsets.separate(freedoms))
        if self._master.investment.study.network.bus_count > _FEW_BUSES:
            self._library.add(self._pockets.separate(freedoms))
        return len(self._library) > known and self.from_library(point, whole=whole)

    def from_fractional_screen(self, point: Floats) -> bool:
        freedoms = self._master.freedoms(point)
        failures = self._checks.screen(freedoms, among=self._scenarios(whole=False))
        self._library.add(row for failure in failures for (row,) in failure.lessons)
        return bool(failures) and self.from_library(point)

    def screen_design(self, point: Floats) -> bool:
        """`point` must be whole."""
        if self.from_library(point, whole=True) or self.from_cutsets(point, whole=True):
            return True
        freedoms = self._master.freedoms(point)
        return self._learn(freedoms, self._checks.screen(freedoms, self._master.growth))

    def settle_design(self, point: Floats, *, grow: bool, nodes: float = np.inf) -> bool | None:
        """False if the design at `point` passes, and is then on record. None if it neither passes nor is cut off."""
        freedoms = self._master.freedoms(point)
        operations, failures = self._checks.settle(freedoms, self._master.growth if grow else no_growth, nodes)
        if not failures:
            self._record.offer(self._master.investment.design(point), operations)
            return False
        return self._learn(freedoms, failures) or None

    def try_design(self, point: Floats, *, learn: bool, dropped: int | None = None) -> bool:
        """The quick test, for a whole point that is not the master's own. With `learn`, a failure adds rows.

        Where the point is a working design less the column `dropped`, the scenario that last missed that goes first.
        """
        freedoms = self._master.freedoms(point)
        if self._library.unmet(freedoms):
            return False
        if dropped in self._missed_by:
            self._checks.promote(self._missed_by[dropped])
        operations, failures = self._checks.settle(freedoms, nodes=QUICK, learn=learn)
        if failures and dropped is not None:
            self._missed_by[dropped] = failures[0].scenario
        self._library.add(merge(lesson) for failure in failures for lesson in failure.lessons if lesson)
        if not failures:
            self._record.offer(self._master.investment.design(point), operations)
        return not failures

    @property
    def failures_in_a_row(self) -> int:
        """Of the scenario that last failed."""
        return self._checks.failures_in_a_row[self._checks.hardest_first[0]]

    def suggest(self, point: Floats, most: int) -> list[int]:
        """The columns most worth buying for the scenario that last failed, even where no row shows why it did.

        The lines that it has are derated until the screen fails, and that row ranks what it lacks.
        """
        master, scenario = self._master, self._checks.hardest_first[0]
        form, freedoms = master.relaxation.form, master.freedoms(point)
        for_sale = form.integer & (point < master.relaxation.upper - 0.5)
        for_sale[master.investment.bought.columns[master.investment.sites]] = False
        freedoms[:, master.layout.open] = 1.0
        for _ in range(_MOST_DERATINGS):
            freedoms[:, master.layout.close] *= _DERATING
            for failure in self._checks.screen(freedoms, among=[scenario]):
                self._library.add(failure.lessons[0])
                worth = master.row(scenario, failure.lessons[0][0])[0] * for_sale / (form.cost + 1e-3)
                if worth.max() > 0:
                    return [int(column) for column in np.argsort(-worth, kind="stable")[:most] if worth[column] > 0]
        return []

    def _learn(self, freedoms: Floats, failures: list[Failure]) -> bool:
        layout, changed = self._master.layout, False
        for failure in failures:
            freedom = freedoms[failure.scenario]
            nothing_helps = Requirement(np.zeros(layout.size), 1.0, layout.discrete.stop)
            rows = [merge(lesson) if lesson else nothing_helps for lesson in failure.lessons]
            self._library.add(rows)
            granted = freedom[layout.discrete] > 0.5
            if self._master.add((failure.scenario, row.beyond(granted)) for row in rows):
                changed = True
            elif failure.lessons and len(failure.lessons[-1]) > 1 and not changed:
                self._master.add_choice(failure.scenario, failure.lessons[-1])
                changed = True
        return changed

    def _scenarios(self, whole: bool) -> list[int]:
        return self._checks.hardest_first[: None if whole else _HARD_SCENARIOS]
