"""One AC solve of one discrete state, and what its multipliers say would help."""

from dataclasses import dataclass

import numpy as np

from orgdt.ac import recover, verify
from orgdt.ac.nlp import Solution
from orgdt.ac.point import operating_point
from orgdt.ac.problem import RecoveryProblem
from orgdt.ac.recovery import nlp_solver
from orgdt.arrays import Bools, Floats
from orgdt.clock import check_deadline, seconds_until
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.result import SHORTFALL_TOLERANCE, AcPoint
from orgdt.grid.study import Study

_NEARLY = 10 * SHORTFALL_TOLERANCE


@dataclass(frozen=True, eq=False)
class Gains:
    """First-order estimates of how far each change would lower a trial's violation. They may be negative."""

    toggle: Floats  # by line: opening it if it is on, or else closing it
    compensate: Floats  # by line on: turning compensation on, or else off
    shift: Floats  # by line on: a phase shifter
    capacity: Floats  # by bus, for each per unit of new generation
    strained: Bools  # by bus: it balances only with borrowed power


@dataclass(frozen=True, eq=False)
class Trial:
    """With a `point`, which is verified and meets the service levels, the state works."""

    topology: Topology
    violation: float  # the optimum of the elastic problem; infinite where the solve failed
    point: AcPoint | None = None
    gains: Gains | None = None


def try_state(
    study: Study, freedom: Freedom, topology: Topology, solver: str, deadline: float, seed: int | None = None
) -> Trial:
    """From a flat start, or else from the random one of `seed`."""
    check_deadline(deadline)
    problem = RecoveryProblem(study.network, freedom, topology, elastic=True)
    start = problem.flat_start() if seed is None else problem.random_start(np.random.default_rng(seed))
    solution = nlp_solver(solver)(problem, start, deadline)
    x = problem.variables.clip(solution.x)
    solved = problem.rows.violation(problem.constraints(x)).max() < _NEARLY
    violation = float(problem.cost @ x) if solved else np.inf
    if violation < _NEARLY:
        point: AcPoint | None = operating_point(study, freedom, problem, x)
        if point is not None and any(verify.faults(study, freedom, topology, point)):  # it has borrowed a trace
            point = recover(study, freedom, topology, seconds=seconds_until(deadline), solver=solver).point
        if point is not None and point.meets_service:
            return Trial(topology, 0.0, point)
    check_deadline(deadline)  # a solve that was cut short is no failure
    return Trial(topology, violation, gains=_gains(problem, topology, solution) if solved else None)


def _gains(problem: RecoveryProblem, topology: Topology, solution: Solution) -> Gains:
    network, lines, x, multipliers = problem.network, problem.lines, solution.x, solution.multipliers
    price = np.zeros(network.bus_count, dtype=complex)  # of real and reactive power
    for row, multiplier in zip(network.service, multipliers[problem.service], strict=True):
        price[row.buses] -= multiplier * (1j if row.reactive else 1)  # stands only at dark buses
    price[problem.buses] = -multipliers[problem.balance_p] - 1j * multipliers[problem.balance_q]

    # A line that is off might carry all that it can from its cheap end to its dear one.
    near, far = price[network.from_bus], price[network.to_bus]
    reach = np.minimum(network.rating, network.angle_limit / np.hypot(network.r, network.x))
    toggle = reach * np.abs(near - far) + np.maximum(network.charging * (near + far).imag / 2, 0)
    stiffer, shifted = problem.admittance_slopes(x, multipliers), problem.shift_slopes(multipliers)
    toggle[lines] = np.maximum(stiffer, shifted * x[problem.angle])
    compensate, shift = np.zeros((2, network.line_count))
    factor = np.where(topology.compensated[lines], network.facts_factor, 1 / network.facts_factor)
    compensate[lines] = stiffer * (1 - factor)
    shift[lines] = np.abs(shifted) * min(network.shift_limit, 2 * network.angle_limit)
    return Gains(toggle, compensate, shift, np.maximum(price.real, 0) + np.abs(price.imag) / 2, problem.strained(x))
