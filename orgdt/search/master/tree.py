"""Branch-and-cut over the design, best bound first, in one tree that keeps every cut."""

import heapq
import itertools
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from orgdt import tuning
from orgdt.arrays import Floats
from orgdt.errors import SolverError
from orgdt.runtime.clock import check_deadline
from orgdt.runtime.work import account
from orgdt.search.master.problem import WHOLE, Master
from orgdt.search.master.space import FREE, Fixings
from orgdt.search.separation import Verdict


class Standing(Protocol):
    """The least objective that is known to be reached, and the bound that would close the gap to it."""

    @property
    def cost(self) -> float: ...

    @property
    def cutoff(self) -> float: ...


class Separating(Protocol):
    master: Master

    @property
    def record(self) -> Standing: ...

    @property
    def deadline(self) -> float: ...

    def cut_fraction(self, point: Floats, round_number: int, *, thorough: bool = False) -> bool: ...

    def settle(self, design: Floats) -> Verdict: ...


@dataclass(order=True)
class _Node:
    bound: float
    serial: int
    inherited: Fixings = field(compare=False)  # one array serves both children
    step: tuple[int, int, float] | None = field(compare=False, default=None)  # side, column and distance branched

    @property
    def fixings(self) -> Fixings:
        fixings = self.inherited.copy()
        if self.step is not None:
            fixings[self.step[1]] = self.step[0]
        return fixings


class Tree:
    def __init__(self, separator: Separating, tried_branches: int = tuning.TRIED_BRANCHES) -> None:
        self._tried_branches = tried_branches
        self._separator, self._master, self._record = separator, separator.master, separator.record
        self._serials = itertools.count(0, -1)
        self._open = [_Node(0.0, next(self._serials), separator.master.space.all_free())]
        self._closed_bound = np.inf
        self._gains: dict[tuple[int, int], list[float]] = {}  # total gain a unit, and count, by side and column
        self.nodes = 0

    @property
    def exhausted(self) -> bool:
        return not self._open

    @property
    def stuck(self) -> bool:
        """No step can raise the bound, because a closed node holds it."""
        return self.exhausted or self._closed_bound <= self._open[0].bound

    @property
    def bound(self) -> float:
        return min(self._closed_bound, self._open[0].bound if self._open else np.inf)

    @property
    def best_fixings(self) -> Fixings:
        return self._open[0].fixings[: self._master.space.width]

    def step(self) -> bool:
        """Branches or closes the node with the least bound. False if its design could not be settled yet."""
        self.nodes += 1
        with account("tree"):
            return self._process(heapq.heappop(self._open))

    def _process(self, node: _Node) -> bool:
        master, separator = self._master, self._separator
        master.fix(node.fixings)
        for round_number in itertools.count():
            check_deadline(separator.deadline)
            point = master.solve(self._record.cutoff)
            if round_number == 0:
                self._note_gain(node)
            if point is None:
                self._closed_bound = min(self._closed_bound, max(node.bound, master.bound()))
                break
            if master.fractionality(point).max() > WHOLE:
                if separator.cut_fraction(point, round_number, thorough=self.nodes % tuning.THOROUGH_NODE_PERIOD == 0):
                    continue
                self._branch(node, point)
                break
            again = _Node(max(node.bound, master.bound()), next(self._serials), node.fixings)
            if self._open and again.bound > self._open[0].bound * (1 + WHOLE):
                # Checks are dear, and a cheaper design elsewhere may make this one needless.
                heapq.heappush(self._open, again)
                break
            match separator.settle(master.space.rounded(point)):
                case Verdict.CUT_OFF:
                    continue
                case Verdict.PASSED:
                    self._closed_bound = min(self._closed_bound, again.bound)
                case Verdict.FAILED:  # what the rounding took away may be what the rows relied on
                    self._branch(node, point)
                case Verdict.UNSETTLED:
                    heapq.heappush(self._open, again)
                    return False
            break
        return True

    def _branch(self, node: _Node, point: Floats) -> None:
        master, relaxation = self._master, self._master.relaxation
        free = relaxation.form.integer & (relaxation.lower < relaxation.upper)
        fractionality = master.fractionality(point)
        candidates = np.flatnonzero(fractionality > (WHOLE if fractionality.max() > WHOLE else 0))
        if not len(candidates):
            raise SolverError("a failing design could not be cut off; the data may be badly scaled")

        # Moving a column off its bound costs at least its slope, so where that passes the best cost it stays.
        certificate = master.certificate()
        dear = free & (certificate.bound + np.abs(certificate.slopes) > self._record.cost)
        fixings = np.pad(node.fixings, (0, len(point) - len(node.inherited)), constant_values=FREE)
        fixings[dear] = certificate.slopes[dear] < 0
        bound, column = max(node.bound, certificate.bound), self._choose(candidates.tolist(), point)
        for side in (0, 1):
            step = (side, column, max(abs(side - point[column]), WHOLE))
            heapq.heappush(self._open, _Node(bound, next(self._serials), fixings, step))

    def _choose(self, candidates: list[int], point: Floats) -> int:
        """Strong branching among the most promising. A trial sees only the rows in the LP, so promise counts too."""
        if len(candidates) == 1:
            return candidates[0]
        master, promise = self._master, {one: self._promise(one, point[one]) for one in candidates}
        relaxation, base = master.relaxation, master.cost
        ceiling, least = min(self._record.cost, 2 * base + master.cost_unit), tuning.LEAST_BRANCHING_GAIN * base

        def merit(column: int) -> float:
            product = promise[column]
            for side in (0, 1):
                relaxation.set_bounds(np.array([column]), side, side)
                relaxation.estimate(expected_pivots=len(relaxation.cuts) // tuning.ROWS_A_BRANCHING_PIVOT)
                product *= max(min(master.cost, ceiling) - base, least)
            relaxation.set_bounds(np.array([column]), 0, 1)
            return product

        with account("strong branching"):
            return max(heapq.nlargest(self._tried_branches, candidates, key=promise.__getitem__), key=merit)

    def _note_gain(self, node: _Node) -> None:
        if node.step is not None:
            side, column, distance = node.step
            gain = min(self._master.cost, self._record.cost, 2 * node.bound + self._master.cost_unit) - node.bound
            tally = self._gains.setdefault((side, column), [0.0, 0])
            tally[0] += max(gain, 0.0) / distance
            tally[1] += 1

    def _promise(self, column: int, value: float) -> float:
        """The product of the gains that the two branches are expected to make: pseudo-costs."""
        master, product = self._master, 1.0
        for side in (0, 1):
            total, count = self._gains.get((side, column), (master.relaxation.form.cost[column] * master.cost_unit, 1))
            product *= max(total / count * abs(side - value), 1e-7 * master.cost + 1e-9)
        return product
