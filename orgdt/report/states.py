"""What each scenario does to each line and bus, worked out from a result or an evaluation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from orgdt.ac.flows import LineEnds
from orgdt.arrays import Bools, Floats
from orgdt.errors import InputError
from orgdt.grid.design import Design
from orgdt.grid.evaluation import Evaluation
from orgdt.grid.instance import Instance
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.result import AcPoint, Result, ScenarioResult
from orgdt.grid.study import Study


@dataclass(frozen=True, eq=False)
class State:
    """One scenario. The figures are NaN where there is no AC point, and where they do not apply."""

    scenario: ScenarioResult
    topology: Topology
    out: Bools  # by line: damaged, and not hardened
    held: Bools  # by line: hit, but hardened
    opened: Bools  # by line: sound, but off beside a lit bus
    mva: Floats  # by line, at its busier end
    loading_pct: Floats  # by line
    voltage: Floats  # by bus
    served_mw: Floats  # by bus
    served_pct: Floats  # by service level, in the order of `Network.service`


@dataclass(frozen=True, eq=False)
class Operated:
    """A design in its storms."""

    study: Study
    design: Design
    exists: Bools  # by line
    states: tuple[State, ...]

    @classmethod
    def of(cls, subject: Result | Evaluation) -> "Operated":
        instance = check_subject(subject)
        if isinstance(subject, Result):
            study = subject.study.applied_to(instance)
            # The scenarios of an infeasible study are operated with everything built.
            design = subject.design or Design.of(study.offers if subject.scenarios else ())
        else:
            settings, design = subject.study, subject.design
            study = Study.of(instance, settings.model, None, settings.angle_limit_deg, settings.load_scale)
        exists = ~study.network.candidate | study.line_mask(design.build)
        damage = {scenario.id: row for scenario, row in zip(instance.scenarios, study.damaged, strict=True)}
        states = tuple(_state(study, design, exists, one, damage[one.id]) for one in subject.scenarios)
        return cls(study, design, exists, states)


def check_subject(subject: Result | Evaluation) -> Instance:
    """The subject's own copy of its instance, once all that it names has been found there."""
    instance, kind = subject.instance, type(subject).__name__.lower()
    if instance is None:
        raise InputError(f"the {kind} has no copy of its instance, so there is no grid to draw; run it again")
    if subject.design is not None:
        subject.design.cost(instance)
    storms = {scenario.id for scenario in instance.scenarios}
    for scenario in subject.scenarios:
        point = scenario.ac
        lines = (*scenario.lines_on, *scenario.facts_on, *(point.phase_shift_deg if point else ()))
        buses = (*scenario.dark, *getattr(scenario, "lost_mw", ()))
        _check_known(scenario, "scenario", [scenario.id], storms)
        _check_known(scenario, "line", lines, instance.line_index)
        _check_known(scenario, "bus", buses, instance.bus_index)
        if point is not None and point.buses.keys() != instance.bus_index.keys():
            raise InputError(f"scenario {scenario.id!r}: the buses of its AC point are not the instance's")
    return instance


def _check_known(scenario: ScenarioResult, kind: str, names: Sequence[str], known: Iterable[str]) -> None:
    if unknown := set(names).difference(known):
        raise InputError(f"scenario {scenario.id!r}: the instance has no {kind} {min(unknown)!r}")


def _state(study: Study, design: Design, exists: Bools, scenario: ScenarioResult, damaged: Bools) -> State:
    network, instance = study.network, study.instance
    lit = np.ones(network.bus_count, dtype=bool)
    lit[[instance.bus_index[name] for name in scenario.dark]] = False
    topology = Topology(study.line_mask(scenario.lines_on), study.line_mask(scenario.facts_on), lit)
    sound = Freedom.of(study, design, damaged).may_close
    mva = np.full(network.line_count, np.nan)
    voltage, served_mw, served_mvar = np.full((3, network.bus_count), np.nan)
    if (point := scenario.ac) is not None:
        at = [point.buses[bus.id] for bus in instance.buses]
        voltage, angle, served_mw, served_mvar = np.array([(p.vm, p.va_deg, p.served_mw, p.served_mvar) for p in at]).T
        mva[topology.on] = _line_mva(study, topology, point, voltage, np.radians(angle))
    served_pct = [
        100 * (served_mvar if row.reactive else served_mw)[row.buses].sum() / (row.demand * network.base_mva)
        if row.demand > 0
        else np.nan
        for row in network.service
    ]
    return State(
        scenario=scenario,
        topology=topology,
        out=exists & ~sound,
        held=sound & damaged,
        opened=sound & topology.opened(network),
        mva=mva,
        loading_pct=np.where(np.isfinite(network.rating), 100 * mva / (network.rating * network.base_mva), np.nan),
        voltage=np.where(lit, voltage, np.nan),
        served_mw=served_mw,
        served_pct=np.array(served_pct),
    )


def _line_mva(study: Study, topology: Topology, point: AcPoint, voltage: Floats, angle: Floats) -> Floats:
    network, ends = study.network, LineEnds.of(study.network, topology)
    shift = -network.shift
    for name, degrees in point.phase_shift_deg.items():
        shift[study.instance.line_index[name]] += np.radians(degrees)
    across = (angle[network.from_bus] - angle[network.to_bus] + shift)[topology.on]
    power = ends.power(voltage[ends.near], voltage[ends.far], np.tile(across, 2))
    return np.asarray(network.base_mva * np.abs(power).reshape(2, -1).max(axis=0))
