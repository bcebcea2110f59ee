"""How the work is shared between the bound and the heuristics. It never reads the clock."""

from bisect import bisect_left

from orgdt import tuning
from orgdt.grid.study import Study
from orgdt.search.record import Record


class Shares:
    """Work on the bound earns `credit`, which the heuristics spend."""

    def __init__(self, record: Record) -> None:
        self._record, self._tree, self._heuristics = record, _Yield(), _Yield()
        self.credit, self._share = 0.0, tuning.LEAST_HEURISTIC_SHARE

    def note_tree(self, work: float, rise: float) -> None:
        self._tree.add(work, rise)
        share, record = self._share, self._record
        if record.bound < (1 - tuning.WIDE_GAP) * record.cost and self._tree.work > tuning.PATIENT_WORK:
            # Each side's share follows the dollars that it has lately taken off the gap.
            least, most = tuning.WIDE_GAP_SHARES
            mine, theirs = self._heuristics.lately(), self._tree.lately()
            share = max(least, most if mine > most * theirs else mine / theirs if theirs else 1.0)
        self.credit += work * share

    def note_heuristic(self, work: float, saving: float) -> None:
        """One that finds a better design is not charged, and earns the others the most."""
        self._heuristics.add(work, saving)
        if saving > 0:
            self._share = tuning.MOST_HEURISTIC_SHARE
        else:
            self.credit -= work + tuning.LEAST_STEP_WORK
            self._share = max(tuning.SHARE_DECAY * self._share, tuning.LEAST_HEURISTIC_SHARE)


class MilpTurns:
    """On a small study the tree takes turns with one MILP of every scenario, since either can be far the quicker.

    Cuts say little where switching decides a scenario, and the MILP is slow where it does not. Each turn is twice as
    long as the last.
    """

    def __init__(self, study: Study) -> None:
        fits = study.network.line_count <= tuning.MILP_LINES
        fits &= study.network.line_count * len(study.stages) <= tuning.MILP_LINES_IN_ALL
        self.patience = tuning.FIRST_TREE_TURN if fits else float("inf")  # of the tree's work, in all

    def due(self, tree_work: float) -> int | None:
        """The nodes for the MILP's turn, if it has come."""
        if tree_work < self.patience:
            return None
        self.patience = 2 * tree_work
        return round(tuning.MILP_NODES_A_UNIT * tree_work)


class _Yield:
    def __init__(self) -> None:
        self._work, self._gain = [0.0], [0.0]  # running totals

    @property
    def work(self) -> float:
        return self._work[-1]

    def add(self, work: float, gain: float) -> None:
        self._work.append(self._work[-1] + work)
        self._gain.append(self._gain[-1] + (gain if gain < float("inf") else 0.0))

    def lately(self) -> float:
        """The gain for each unit of work, over the later half of all its work."""
        first = max(bisect_left(self._work, self.work / 2) - 1, 0)
        return (self._gain[-1] - self._gain[first]) / max(self.work - self._work[first], tuning.LEAST_STEP_WORK)
