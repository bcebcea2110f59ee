"""Turns a solver's vector into an operating point in the units of the result file."""

import math

import numpy as np

from orgdt.ac.problem import RecoveryProblem
from orgdt.ac.verify import SHED_TOLERANCE_PCT
from orgdt.arrays import Floats, Ints
from orgdt.grid.operation import Freedom
from orgdt.grid.per_unit import Network
from orgdt.grid.result import SHORTFALL_TOLERANCE, AcPoint, BusPoint, Shed, Shortfall
from orgdt.grid.study import Study

# A service level missed by less than this, in per unit, is the solver's round-off. That load is served after all:
# the imbalance that this leaves is within what the verifier accepts, and the verifier has the last word.
ROUND_OFF = 3e-7


def operating_point(study: Study, freedom: Freedom, problem: RecoveryProblem, x: Floats) -> AcPoint:
    network, base = study.network, study.network.base_mva
    x = problem.variables.clip(x)

    def by_bus(columns: Ints, buses: Ints = problem.buses) -> Floats:
        values = np.zeros(network.bus_count)
        values[buses] = x[columns]
        return values

    served_p, served_q = by_bus(problem.served_p), by_bus(problem.served_q)
    short = _settle_service(network, problem.buses, served_p, served_q)
    table = {
        "vm": by_bus(problem.vm),
        "va_deg": np.degrees(by_bus(problem.va)),
        "gen_mw": base * by_bus(problem.gen_p),
        "gen_mvar": base * by_bus(problem.gen_q),
        "served_mw": base * served_p,
        "served_mvar": base * served_q,
        "shunt_on": by_bus(problem.shunt_on, problem.buses[problem.shunted]),
    }
    records = (np.column_stack(list(table.values())) + 0.0).tolist()  # adding zero turns −0.0 into 0.0
    shifts = np.degrees(np.clip(problem.phase_shift(x), -network.shift_limit, network.shift_limit)) + 0.0
    shed = Shed(critical=_shed_pct(network, short, critical=True), other=_shed_pct(network, short, critical=False))
    critical_mw, critical_mvar, other_mw, other_mvar = (base * value for value in short)
    return AcPoint(
        meets_service=sum(short) <= SHORTFALL_TOLERANCE and max(shed.critical, shed.other) <= SHED_TOLERANCE_PCT,
        shed_pct=shed,
        shortfall=Shortfall(
            critical_mw=critical_mw, critical_mvar=critical_mvar, other_mw=other_mw, other_mvar=other_mvar
        ),
        phase_shift_deg={
            study.instance.lines[line].id: shift
            for line, shift in zip(problem.lines, shifts.tolist(), strict=True)
            if freedom.may_shift[line]
        },
        buses={
            bus.id: BusPoint(**dict(zip(table, record, strict=True)))
            for bus, record in zip(study.instance.buses, records, strict=True)
        },
    )


def _settle_service(network: Network, lit: Ints, served_p: Floats, served_q: Floats) -> list[float]:
    """The four shortfalls, after round-off has been added to the load served."""
    shortfalls = []
    for row in network.service:
        load, served = (network.load_q, served_q) if row.reactive else (network.load_p, served_p)
        members = np.intersect1d(row.buses, lit, assume_unique=True)
        missing = max(0.0, row.required - float(served[members].sum()))
        room = load[members] - served[members]
        if 0 < missing <= min(ROUND_OFF, room.sum() + 1e-12):
            served[members] += room * (missing / max(missing, room.sum()))
            missing = 0.0
        shortfalls.append(missing)
    return shortfalls


def _shed_pct(network: Network, shortfalls: list[float], *, critical: bool) -> float:
    group = [(row, short) for row, short in zip(network.service, shortfalls, strict=True) if row.critical == critical]
    demand = math.hypot(*(row.demand for row, _ in group))
    return 100 * math.hypot(*(short for _, short in group)) / demand if demand else 0.0
