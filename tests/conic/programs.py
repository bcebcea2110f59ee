"""Drawn mixed-integer conic programs, large enough to branch, each with its optimum by enumeration."""

from dataclasses import dataclass

import numpy as np

from orgdt.conic import Affine, Program, solve

GAP = 1e-6
_EDGE = 1e-4  # a point this near a cone's surface may count as on either side


@dataclass
class Drawn:
    """The optimum is between `least` and `most`, which differ only where a point lies at the edge of a cone."""

    program: Program
    least: float
    most: float

    def fault(self, cuts):
        """What is wrong with the solver's answer, if anything."""
        found = solve(self.program, cuts=cuts, gap=GAP)
        slack = 1e-4 * max(1.0, abs(self.least)) if self.least < np.inf else 0.0
        if found.status == "stopped":
            return "it stopped without a limit"
        if found.bound > self.most + slack / 10:
            return f"the bound {found.bound} is above the optimum {self.most}"
        if not self.least - slack <= found.objective <= self.most + slack:
            return f"{found.status} at {found.objective}, not {self.least}"
        if found.point is not None and self.program.standard_form().violation(found.point) > 1e-5:
            return "the point breaks a row or a cone"
        return None


def at_every_point(weights):
    """weightsᵀx for each of the 2ⁿ binary vectors."""
    sums = np.zeros(1)
    for weight in weights:
        sums = np.concatenate((sums, sums + weight))
    return sums


def covering(seed, items=18, cones=20):
    """Each cone asks that the product of two sums reach a threshold."""
    random = np.random.default_rng(seed)
    pairs = [[random.uniform(0, 1, items) * (random.random(items) < 0.2) for _ in range(2)] for _ in range(cones)]
    prices = random.integers(10, 100, items)
    program, excess = Program(), np.full(2**items, -np.inf)
    bought = program.binaries(items)
    for left, right in pairs:
        if need := 0.3 * np.sqrt(left.sum() * right.sum()):
            program.require_cones([Affine.of(need)], (bought * left).sum(), (bought * right).sum())
            excess = np.maximum(excess, need**2 - at_every_point(left) * at_every_point(right))
    program.minimise((bought * prices).sum())
    return _drawn(program, at_every_point(prices), excess)


def packing(seed, items):
    """Knapsacks whose risk is a norm, with a quota that can make them infeasible."""
    random = np.random.default_rng(seed)
    program, excess = Program(), np.full(2**items, -np.inf)
    taken, values = program.binaries(items), random.uniform(1, 10, items)
    for _ in range(random.integers(2, 7)):
        risks = random.uniform(-1, 2, (2, items)) * (random.random((2, items)) < 0.5)
        weights = random.uniform(0, 1, items) * (random.random(items) < 0.6)
        room = random.uniform(0.4, 0.7) * (weights.sum() + np.hypot(*risks.sum(axis=1))) + 0.1
        spare = room - (taken * weights).sum()
        program.require_cones([(taken * risk).sum() for risk in risks], spare, spare)
        excess = np.maximum(excess, np.hypot(*map(at_every_point, risks)) + at_every_point(weights) - room)
    quota = int(random.integers(0, items * 3 // 4))
    program.require(taken.sum() >= quota)
    program.minimise((taken * -values).sum())
    return _drawn(program, at_every_point(-values), np.maximum(excess, quota - 0.5 - at_every_point(np.ones(items))))


def congestion(seed, items):
    """Each continuous variable pays for a demand squared over the capacity that is bought."""
    random = np.random.default_rng(seed)
    program, prices = Program(), random.integers(5, 40, items)
    bought, costs = program.binaries(items), at_every_point(prices)
    objective = (bought * prices).sum()
    for _ in range(random.integers(4, 12)):
        capacity, demand = random.uniform(0, 1, items) * (random.random(items) < 0.25), random.uniform(0.5, 2)
        delay, price = program.variables(1, 0, 25), random.uniform(2, 10)
        program.require_cones([Affine.of(demand)], delay, (bought * capacity).sum() + 0.2)
        objective += delay * price
        costs = costs + price * demand**2 / (at_every_point(capacity) + 0.2)
    program.minimise(objective)
    return _drawn(program, costs, np.full(2**items, -np.inf))


def draw(seed):
    return (covering, packing, congestion)[seed % 3](seed, 15 + seed // 3 % 6)


def _drawn(program, costs, excess):
    least, most = (float(costs[excess <= edge].min(initial=np.inf)) for edge in (_EDGE, -_EDGE))
    return Drawn(program, least, most)
