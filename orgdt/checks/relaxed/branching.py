"""The exact test of a scenario: branch-and-bound over switching, compensation and dark buses.

Each node guesses a whole discrete state, with as many lines on as it can. Most scenarios pass at the first guess. When
a guess fails, its duals say which choices were to blame, and the node branches on one of those.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orgdt import tuning
from orgdt.arrays import Bools, Floats
from orgdt.checks.cut import Cut
from orgdt.checks.operating.states import worth_lighting
from orgdt.checks.operation import Operation
from orgdt.checks.relaxed.screen import BORROWING_PRICE, Branch
from orgdt.conic import Affine, Program
from orgdt.conic.relaxation import Certificate, Relaxation
from orgdt.formulation.freedom import Layout, unflatten
from orgdt.formulation.scenario import add_scenario
from orgdt.grid.operation import Topology
from orgdt.grid.result import SHORTFALL_TOLERANCE
from orgdt.grid.study import Study
from orgdt.runtime.clock import NEVER
from orgdt.runtime.work import account

_MOST_BORROWED = SHORTFALL_TOLERANCE / BORROWING_PRICE  # of new capacity, by an operation


@dataclass(frozen=True, eq=False)
class Leaf:
    """Any working operation within `branch` needs `cut`."""

    branch: Branch
    cut: Cut
    bounds_the_shortfall: bool = True  # by the cut's deficit; otherwise the branch cannot be operated at all


@dataclass(frozen=True, eq=False)
class Refutation:
    """A proof of failure: the branches of the leaves hold every discrete state between them."""

    leaves: tuple[Leaf, ...]


@dataclass(frozen=True, eq=False)
class Price:
    """The best operation found, and a proven lower bound on the sum of the shortfalls."""

    operation: Operation
    bound: float


def branch_and_bound(
    study: Study, freedom: Floats, most: Floats, deadline: float = NEVER, nodes: float = np.inf
) -> Operation | Refutation | None:
    """Whether the flat `freedom` is enough; None if `nodes` run out first. `most` bounds the freedom of any design."""
    tree = _Tree(study, freedom, most, deadline)
    if not tree.search(SHORTFALL_TOLERANCE, nodes):
        return None
    return tree.best or Refutation(tuple(tree.leaves))


def refute_without_angles(
    study: Study, freedom: Floats, most: Floats, deadline: float, nodes: float
) -> Refutation | Topology | None:
    """The same search in a relaxation of half the size. A state that it cannot refute is only a candidate."""
    tree = _Tree(study, freedom, most, deadline, angles=False)
    if not tree.search(SHORTFALL_TOLERANCE, nodes):
        return None
    return tree.best.topology if tree.best else Refutation(tuple(tree.leaves))


def price(study: Study, freedom: Floats, deadline: float, nodes: float) -> Price:
    """The least shortfall to within 1%, or the best after `nodes`. Whether it is zero is always settled."""
    tree = _Tree(study, freedom, np.zeros_like(freedom), deadline)
    complete = tree.search(np.inf, nodes)
    best, bound = tree.best, tree.bound
    if not complete and (best is None or bound <= SHORTFALL_TOLERANCE):
        verdict = branch_and_bound(study, freedom, np.zeros_like(freedom), deadline)
        if isinstance(verdict, Operation):
            return Price(verdict, 0.0)
        bound = max(bound, SHORTFALL_TOLERANCE)
    if best is None:
        network = study.network
        off, dark = np.zeros(network.line_count, dtype=bool), np.zeros(network.bus_count, dtype=bool)
        required = [row.required * (study.model == "qc" or not row.reactive) for row in network.service]
        best = Operation(Topology(off, off, dark), np.array(required), np.zeros(network.bus_count))
    return Price(best, 0.0 if best.passes else min(bound, float(best.shortfall.sum())))


def least_loss(study: Study, freedom: Floats, most: Floats, deadline: float) -> tuple[Cut, Operation | None]:
    """A cut that the loss of every freedom is at least the deficit of, and the best operation at this `freedom`.

    The least loss is in some leaf. So with no more discrete freedom it is at least the least of the leaves' bounds,
    and that is at least the least of their constants less the largest of their weights on new capacity. A leaf with a
    higher bound is first scaled down to the lowest. More discrete freedom may bring the loss down to nothing.
    """
    tree, layout = _Tree(study, freedom, most, deadline, gap=tuning.LOSS_GAP), Layout.of(study.network)
    tree.search(np.inf, np.inf)
    cuts = [leaf.cut for leaf in tree.leaves if leaf.bounds_the_shortfall]
    if not cuts or (tree.best is not None and tree.best.passes):
        return Cut(np.zeros(layout.size), 0.0, layout), tree.best
    deficits = np.array([cut.deficit(freedom) for cut in cuts])
    scales = deficits.min() / deficits
    need = min(cut.need * scale for cut, scale in zip(cuts, scales, strict=True))
    weights = np.max([cut.weights * scale for cut, scale in zip(cuts, scales, strict=True)], axis=0)
    return Cut(weights, float(need), layout), tree.best


class _Tree:
    def __init__(
        self,
        study: Study,
        freedom: Floats,
        most: Floats,
        deadline: float,
        angles: bool = True,
        gap: float = tuning.PRICE_GAP,
    ) -> None:
        self._network, self._layout = study.network, Layout.of(study.network)
        self._freedom, self._deadline = freedom, deadline
        program, capacity = Program(), freedom[self._layout.capacity]
        # Borrowing gives each leaf duals for new capacity. A pass can borrow no more than the LP's own tolerance.
        self._capacity = program.variables(len(capacity), capacity, np.maximum(capacity, most[self._layout.capacity]))
        allowed = Affine.stack([Affine.of(freedom[self._layout.discrete]), self._capacity])
        self._vars = add_scenario(program, study, allowed, freedom, angles=angles)
        self._angles, self._gap = angles, gap
        program.minimise(self._vars.shortfall.sum() + BORROWING_PRICE * (self._capacity - capacity).sum())
        self._relaxation = Relaxation(program.standard_form())
        self._exists = self._vars.topology.choices >= 0
        self._columns = self._vars.topology.choices[self._exists]
        # Nothing that a flood keeps off is worth a branch.
        whole = unflatten(study.network, freedom)
        usable, self._most_p = whole.usable(study.network), whole.most_p(study.network)
        self._possible = self._exists & np.concatenate((usable, usable, whole.unflooded(study.network)))
        self._tried: dict[bytes, Certificate | None] = {}
        self._cutoff = np.inf
        self.best: Operation | None = None
        self.bound = np.inf
        self.leaves: list[Leaf] = []

    def search(self, cutoff: float, nodes: float) -> bool:
        """Looks for the best operation within `cutoff`, until one passes. False if `nodes` ran out."""
        with account("branch-and-bound of a scenario") as tally:
            complete = self._search(cutoff, nodes)
            tally.found += complete
        return complete

    def _search(self, cutoff: float, nodes: float) -> bool:
        self._cutoff = cutoff
        network = self._network
        self._try(self._guess({}, (network.load_p > 0) | (network.load_q > 0)))
        stack: list[tuple[Branch, float]] = [({}, 0.0)]
        while stack and not (self.best and self.best.passes):
            if nodes <= 0:
                self.bound = min(self.bound, *(bound for _, bound in stack))
                return False
            nodes -= 1
            stack += self._expand(stack.pop()[0])
        return True

    def _expand(self, branch: Branch) -> list[tuple[Branch, float]]:
        relaxation = self._relaxation
        lower, upper = self._box(branch)
        relaxation.set_bounds(self._columns, lower[self._exists], upper[self._exists])
        if not relaxation.converge(self._cutoff, tuning.NODE_CONE_TOLERANCE, self._deadline, tuning.NODE_ROUNDS):
            self._close(branch, self._certificate(), 0.0)
            return []
        bound, relaxed = relaxation.certificate().bound, relaxation.point[self._columns]
        guess = self._guess(branch, self._vars.in_use(relaxation.point))
        certificate = self._try(guess)
        free, guess = (lower < upper)[self._exists], guess[self._exists]
        doubt = np.abs(relaxed - guess) + 1e-3
        if certificate is not None:
            blame = np.maximum(certificate.slopes[self._columns] * (2 * guess - 1), 0) * free
            if certificate.bound - blame.sum() > self._cutoff or not free.any():
                self._close(branch, certificate, float(blame.sum()))
                return []
            doubt *= blame + 1e-9
        elif not free.any():
            self._close(branch, None, 0.0)
            return []
        pick = int(np.argmax(doubt * free))
        choice = int(np.flatnonzero(self._exists)[pick])
        return [({**branch, choice: float(value)}, bound) for value in (guess[pick], 1 - guess[pick])]

    def _try(self, guess: Floats) -> Certificate | None:
        key = guess.tobytes()
        if key not in self._tried:
            relaxation = self._relaxation
            relaxation.set_bounds(self._columns, guess[self._exists], guess[self._exists])
            if self._angles:
                found = relaxation.settle(self._cutoff, self._deadline, polish_below=SHORTFALL_TOLERANCE)
            else:
                found = relaxation.converge(self._cutoff, tuning.NODE_CONE_TOLERANCE, self._deadline)
            if (
                found
                and (self._capacity.at(relaxation.point) - self._freedom[self._layout.capacity]).max() <= _MOST_BORROWED
            ):
                self.best = Operation.read(self._vars, relaxation.point)
                self._cutoff = max(SHORTFALL_TOLERANCE, (1 - self._gap) * relaxation.objective)
            self._tried[key] = self._certificate()
        return self._tried[key]

    def _certificate(self) -> Certificate | None:
        return None if self._relaxation.objective == np.inf else self._relaxation.certificate()

    def _close(self, branch: Branch, certificate: Certificate | None, allowance: float) -> None:
        """The certificate, less `allowance`, holds for any freedom with no more discrete entries than this one."""
        layout, weights, need = self._layout, np.zeros(self._layout.size), 1.0
        if certificate is not None:
            # The LP's objective is above the tolerance, and `Relaxation` has seen that only round-off is between them.
            shortfall = max(certificate.bound - allowance, SHORTFALL_TOLERANCE)
            self.bound = min(self.bound, shortfall)
            weights[layout.capacity] = np.maximum(BORROWING_PRICE - certificate.slopes[self._capacity.columns], 0)
            need = shortfall + float(weights @ self._freedom)
        weights[layout.discrete] = need * (self._freedom[layout.discrete] < 1)
        self.leaves.append(Leaf(branch, Cut(weights, float(need), layout), certificate is not None))

    def _box(self, branch: Branch) -> tuple[Floats, Floats]:
        lower, upper = np.zeros(len(self._exists)), self._possible.astype(float)
        lower[list(branch)] = upper[list(branch)] = list(branch.values())
        return lower, upper

    def _guess(self, branch: Branch, loaded: Bools) -> Floats:
        """Lights each island that has a source and a `loaded` bus, with every line and device on that may be."""
        network, count = self._network, self._network.line_count
        lower, upper = self._box(branch)
        on = upper[:count] > 0
        lit = np.ones(network.bus_count, dtype=bool)
        if self._exists[2 * count :].any():
            lit = upper[2 * count :] > 0
            on &= lit[network.from_bus] & lit[network.to_bus]
            forced = lower[2 * count :] > 0
            forced[network.from_bus[(lower[:count] + lower[count : 2 * count]) > 0]] = True
            lit &= worth_lighting(network, on, self._most_p, loaded, forced, lit)
            on &= lit[network.from_bus]
        return np.clip(np.concatenate((on, on, lit)), lower, upper)
