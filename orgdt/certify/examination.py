"""Tests one freedom under AC, and turns a failure into an unproven row that says what would cure it."""

from dataclasses import dataclass

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.certify import states
from orgdt.certify.switching import QUICK, THOROUGH, Switching
from orgdt.certify.trial import Trial, try_state
from orgdt.certify.witnesses import Witness
from orgdt.clock import after
from orgdt.formulation.freedom import Layout, unflatten
from orgdt.grid.operation import Topology
from orgdt.grid.result import SHORTFALL_TOLERANCE
from orgdt.grid.study import Study
from orgdt.search.operate import Operation, Refutation, decide
from orgdt.search.requirements import Requirement

_NODES = 10
_LINES_MEASURED, _DEVICES_MEASURED = 10, 4
_NEGLIGIBLE = 0.02  # of the need
_LEAST_LINE_SHARE = 0.3  # of the need; lines that do nothing alone may do something together
_BLIND_CAPACITY_WEIGHT = 10.0  # without multipliers, a tenth of a unit of generation counts as a change
_OVERSHOOT = 1.01  # so that steps of generation end within the tolerance instead of creeping up on it


@dataclass(frozen=True, eq=False)
class AcQuestion:
    freedom: Floats
    hint: Topology | None  # a state that served this scenario under another design
    for_sale: Ints | None  # the entries that could be bought, cheapest first; None where no lesson is wanted
    thorough: bool
    solver: str
    seconds: float


@dataclass(frozen=True, eq=False)
class AcAnswer:
    witness: Witness | None = None
    refuted: bool = False  # by the relaxation, which is a proof
    lesson: Requirement | None = None
    cures: tuple[Witness, ...] = ()  # points that work with a little more freedom


def examine(study: Study, question: AcQuestion) -> AcAnswer:
    """`study` must have the `qc` model."""
    network, flat, deadline = study.network, question.freedom, after(question.seconds)
    freedom = unflatten(network, flat)
    search = Switching(study, freedom, question.solver, deadline)
    hinted = [] if question.hint is None else [states.nearest(network, freedom, question.hint)]
    if not search.attempt([states.all_on(network, freedom), *hinted]):
        verdict = decide(study, flat, np.zeros_like(flat), deadline, _NODES)
        if isinstance(verdict, Refutation):
            return AcAnswer(refuted=True)
        search.attempt([verdict.topology] if isinstance(verdict, Operation) else [])
        if not search.descend(THOROUGH if question.thorough else QUICK) and question.thorough:
            search.restart()
    if search.best.point is not None:
        return AcAnswer(Witness.of(study, flat, search.best.topology, search.best.point))
    return (
        AcAnswer() if question.for_sale is None else _lesson(study, question, question.for_sale, search.best, deadline)
    )


def _lesson(study: Study, question: AcQuestion, for_sale: Ints, trial: Trial, deadline: float) -> AcAnswer:
    """The gains of what is absent must add up to the violation. Those likeliest to be bought are measured."""
    layout, flat, gains = Layout.of(study.network), question.freedom, trial.gains
    absent = flat[layout.discrete] < 0.5
    if gains is None:  # all that is known is that something must change
        weights = np.concatenate((absent, np.full(study.network.bus_count, _BLIND_CAPACITY_WEIGHT)), dtype=float)
        return AcAnswer(lesson=Requirement(weights, 1 + float(weights @ flat), layout.discrete.stop))

    need, on = max(_OVERSHOOT * trial.violation, SHORTFALL_TOLERANCE), trial.topology.on
    weights = np.concatenate((gains.toggle * ~on, gains.toggle * on, gains.compensate, gains.shift, gains.capacity))
    weights[layout.discrete] *= absent & (weights[layout.discrete] > _NEGLIGIBLE * need)
    weights[layout.capacity] *= weights[layout.capacity] > 1e-4
    cures = []
    for part in (layout.close, layout.open, layout.compensate, layout.shift):
        entries = [one for one in for_sale.tolist() if part.start <= one < part.stop and weights[one] > 0]
        lines = part == layout.close
        if not lines:
            entries.sort(key=lambda one: -weights[one])
        count, largest = _LINES_MEASURED if lines else _DEVICES_MEASURED, 0.0
        for entry in entries[:count]:
            grown, after_it = _with_entry(study, question, trial.topology, entry, deadline)
            if after_it.point is not None:
                cures.append(Witness.of(study, grown, after_it.topology, after_it.point))
                weights[entry] = max(weights[entry], need)
            else:
                least = min(weights[entry], _LEAST_LINE_SHARE * need) if lines else 0.0
                gain = trial.violation - after_it.violation
                weights[entry] = max(gain if gain > _NEGLIGIBLE * need else 0.0, least)
            largest = max(largest, weights[entry])
        if not lines:  # the others promised less than those that were measured
            weights[entries[count:]] = np.minimum(weights[entries[count:]], largest)
    need += float(weights[layout.capacity] @ flat[layout.capacity])
    return AcAnswer(lesson=Requirement(weights, need, layout.discrete.stop), cures=tuple(cures))


def _with_entry(
    study: Study, question: AcQuestion, state: Topology, entry: int, deadline: float
) -> tuple[Floats, Trial]:
    """The flat freedom with one more entry, and a trial that puts it to use."""
    network, layout, grown = study.network, Layout.of(study.network), question.freedom.copy()
    grown[entry] = 1.0
    freedom, line = unflatten(network, grown), entry % network.line_count
    if entry < layout.compensate.start:
        state = states.with_line_toggled(network, freedom, state, line)
    elif entry < layout.shift.start:
        state = states.with_compensation_toggled(state, line)
    return grown, try_state(study, freedom, state, question.solver, deadline)
