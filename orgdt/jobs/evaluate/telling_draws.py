"""The few drawn storms that a file keeps. They are chosen as the test goes, so one that is stopped has them too."""

from orgdt.grid.design import Design
from orgdt.grid.drawing import Storm
from orgdt.grid.evaluation import Verdict
from orgdt.grid.study import Study
from orgdt.jobs.evaluate.storm_test import Judged

_FIRST = {True: 2, False: 6}  # passes, and others
_VERDICTS: dict[bool, tuple[Verdict, ...]] = {True: ("pass",), False: ("fail", "not_shown")}


class TellingStorms:
    """Of the storms that pass, and of those that do not: the first few, and the one that leaves most lines out."""

    def __init__(self, study: Study, design: Design) -> None:
        self._hardened = study.strength(design, "harden")
        self._kept: dict[bool, list[Judged]] = {True: [], False: []}

    @property
    def kept(self) -> list[Judged]:
        return sorted((*self._kept[True], *self._kept[False]), key=lambda one: one.storm.number)

    def wanted(self, storm: Storm) -> frozenset[Verdict]:
        return frozenset(
            one for passes, verdicts in _VERDICTS.items() if self._tells(storm, passes) for one in verdicts
        )

    def add(self, judged: Judged) -> bool:
        """Give it every storm in turn. Returns whether this one is kept, for now."""
        passes = judged.verdict == "pass"
        if judged.evidence is None or not self._tells(judged.storm, passes):
            return False
        self._kept[passes][_FIRST[passes] :] = [judged]
        return True

    def _tells(self, storm: Storm, passes: bool) -> bool:
        kept = self._kept[passes]
        return len(kept) < _FIRST[passes] or self._out(storm) > max(self._out(one.storm) for one in kept)

    def _out(self, storm: Storm) -> int:
        return len(storm.lines_out(self._hardened))
