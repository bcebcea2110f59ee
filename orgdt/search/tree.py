"""Branch-and-cut over the design, best bound first, in one tree that keeps all that it learns."""

import heapq
import itertools
from dataclasses import dataclass, field

import numpy as np

from orgdt.arrays import Floats
from orgdt.clock import check_deadline
from orgdt.errors import SolverError
from orgdt.search.master import Fixings, Master
from orgdt.search.record import Record
from orgdt.search.separation import Separator

WHOLE = 1e-6
_LIBRARY_ROUNDS = 2
_TRIED_BRANCHES = 6
_CUTSET_PERIOD = 20


@dataclass(order=True)
class _Node:
    bound: float
    serial: int
    fixings: Fixings = field(compare=False)
    step: tuple[int, int, float] | None = field(compare=False, default=None)  # side, column and distance branched


class Tree:
    def __init__(self, master: Master, separator: Separator, record: Record, deadline: float) -> None:
        self._master, self._separator, self._record, self._deadline = master, separator, record, deadline
        self._serials = itertools.count(0, -1)
        self._open = [_Node(0.0, next(self._serials), {})]
        self._closed_bound = np.inf
        self._gains: dict[tuple[int, int], list[float]] = {}  # total gain a unit, and count, by side and column
        self.nodes = 0

    @property
    def exhausted(self) -> bool:
        return not self._open

    @property
    def best_fixings(self) -> Fixings:
        return self._open[0].fixings

    def step(self) -> None:
        """Branches or closes the node with the least bound."""
        node = heapq.heappop(self._open)
        self.nodes += 1
        self._process(node)
        self._record.raise_bound(min(self._closed_bound, self._open[0].bound if self._open else np.inf))

    def _process(self, node: _Node) -> None:
        master, separator = self._master, self._separator
        master.fix(node.fixings)
        for round_number in itertools.count():
            check_deadline(self._deadline)
            point = master.solve(self._record.cutoff)
            if round_number == 0:
                self._note_gain(node)
            if point is None:
                self._closed_bound = min(self._closed_bound, master.cost)
                return
            if master.fractionality(point).max() > WHOLE:
                if self._cut_fraction(point, round_number):
                    continue
                self._branch(node, point)
                return
            if self._open and master.cost > self._open[0].bound * (1 + 1e-6):
                # Checks are dear, and a cheaper design elsewhere may make this one needless.
                heapq.heappush(self._open, _Node(master.cost, next(self._serials), node.fixings))
                return
            design = master.rounded(point)
            outcome = separator.screen_design(design) or separator.settle_design(design, grow=True)
            if outcome is None:  # what the rounding took away may be what the rows relied on
                self._branch(node, point)
                return
            if not outcome:
                self._closed_bound = min(self._closed_bound, master.cost)
                return

    def _cut_fraction(self, point: Floats, round_number: int) -> bool:
        if round_number < _LIBRARY_ROUNDS and self._separator.from_library(point):
            return True
        return round_number <= 1 and self.nodes % _CUTSET_PERIOD == 0 and self._separator.from_cutsets(point)

    def _branch(self, node: _Node, point: Floats) -> None:
        master, relaxation = self._master, self._master.relaxation
        free = relaxation.form.integer & (relaxation.lower < relaxation.upper)
        fractionality = master.fractionality(point)
        candidates = np.flatnonzero(fractionality > (WHOLE if fractionality.max() > WHOLE else 0))
        if not len(candidates):
            raise SolverError("a failing design could not be cut off; the data may be badly scaled")

        # Moving a column off its bound costs at least its slope, so where that passes the best cost it stays.
        certificate = relaxation.certificate()
        dear = free & ((certificate.bound + np.abs(certificate.slopes)) * master.cost_unit > self._record.cost)
        fixings = {**node.fixings, **{int(one): float(certificate.slopes[one] < 0) for one in np.flatnonzero(dear)}}
        bound = max(node.bound, certificate.bound * master.cost_unit)
        column = self._choose(candidates.tolist(), point)
        for side in (0, 1):
            step = (side, column, max(abs(side - point[column]), WHOLE))
            heapq.heappush(self._open, _Node(bound, next(self._serials), {**fixings, column: float(side)}, step))

    def _choose(self, candidates: list[int], point: Floats) -> int:
        """Strong branching among the most promising. A trial sees only the rows in the LP, so promise counts too."""
        if len(candidates) == 1:
            return candidates[0]
        relaxation, promise = self._master.relaxation, {one: self._promise(one, point[one]) for one in candidates}
        base = relaxation.objective
        ceiling = min(self._record.cost / self._master.cost_unit, 2 * base + 1)

        def merit(column: int) -> float:
            product = promise[column]
            for side in (0, 1):
                relaxation.set_bounds(np.array([column]), side, side)
                relaxation.solve()
                product *= max(min(relaxation.objective, ceiling) - base, 1e-3)
            relaxation.set_bounds(np.array([column]), 0, 1)
            return product

        return max(heapq.nlargest(_TRIED_BRANCHES, candidates, key=promise.__getitem__), key=merit)

    def _note_gain(self, node: _Node) -> None:
        if node.step is not None:
            side, column, distance = node.step
            gain = min(self._master.cost, self._record.cost, 2 * node.bound + self._master.cost_unit) - node.bound
            tally = self._gains.setdefault((side, column), [0.0, 0])
            tally[0] += max(gain, 0.0) / distance / self._master.cost_unit
            tally[1] += 1

    def _promise(self, column: int, value: float) -> float:
        """The product of the gains that the two branches are expected to make: pseudo-costs."""
        product = 1.0
        for side in (0, 1):
            total, count = self._gains.get((side, column), (self._master.relaxation.form.cost[column], 1))
            product *= max(total / count * abs(side - value), 1e-6)
        return product
