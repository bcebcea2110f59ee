"""What each scenario does to each line and bus, worked out from a result or an evaluation."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from orgdt.ac.flows import LineEnds
from orgdt.arrays import Bools, Floats
from orgdt.errors import InputError
from orgdt.grid.design import Design
from orgdt.grid.evaluation import Evaluation
from orgdt.grid.instance import Instance, Scenario
from orgdt.grid.operation import Topology
from orgdt.grid.result import AcPoint, Result, ScenarioResult
from orgdt.grid.study import Study


@dataclass(frozen=True, eq=False)
class Served:
    """The most real load that a verified AC point is known to serve, critical first."""

    lost_mw: Floats  # by bus, without the slivers
    pct: Floats  # of the critical and of the other load; NaN where there is none
    zone_pct: dict[str, Floats]  # likewise, each at the point that is best for that zone
    rival_pct: Floats | None  # likewise, of a point that serves less critical load but more of the other


@dataclass(frozen=True, eq=False)
class State:
    """One scenario. The figures are NaN where there is no AC point, and where they do not apply."""

    scenario: ScenarioResult
    storm: Scenario
    topology: Topology
    out: Bools  # by line: damaged and not hardened, or destroyed
    destroyed: Bools  # by line
    held: Bools  # by line: hit, but hardened
    opened: Bools  # by line: sound and dry, but off beside a lit bus
    flooded: dict[str, float]  # the depth, by substation
    protected: dict[str, float]  # likewise, where a barrier keeps the water out
    link_mw: Floats  # by link
    mva: Floats  # by line, at its busier end
    loading_pct: Floats  # by line
    voltage: Floats  # by bus
    served_mw: Floats  # by bus
    # `with_supply` fills in the rest.
    served: Served | None = None
    without: Served | None = None  # the design; None too where there is nothing to compare
    searched: bool = False  # otherwise `served` is that of the stored point


@dataclass(frozen=True, eq=False)
class Operated:
    """A design in its storms."""

    study: Study
    design: Design
    exists: Bools  # by line
    states: tuple[State, ...]
    supply_caveat: str | None = None  # says which states were not searched, and why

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
        storms = {storm.id: storm for storm in instance.scenarios}
        states = tuple(_state(study, design, exists, one, storms[one.id]) for one in subject.scenarios)
        return cls(study, design, exists, states)


def flooded_substations(instance: Instance, design: Design, storm: Scenario) -> dict[str, float]:
    return {name: depth for name, depth in instance.water(storm).items() if depth > design.protect.get(name, 0.0)}


def at_substations(instance: Instance, names: Collection[str]) -> Bools:
    """By bus."""
    return np.array([bus.substation in names for bus in instance.buses], dtype=bool)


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
        _check_known(scenario, "DC link", list(point.link_mw if point else ()), (link.id for link in instance.links))
        zones = (*scenario.zone_shortfall, *(point.zone_shortfall if point else ()))
        _check_known(scenario, "zone", zones, (zone.id for zone in instance.zones))
        if point is not None and point.buses.keys() != instance.bus_index.keys():
            raise InputError(f"scenario {scenario.id!r}: the buses of its AC point are not the instance's")
    if isinstance(subject, Evaluation) and (losses := subject.losses):
        for one in (*losses.scenarios, *losses.baseline_scenarios):
            if one.ac is not None and one.ac.buses.keys() != instance.bus_index.keys():
                raise InputError(f"losses: scenario {one.id!r}: the buses of its AC point are not the instance's")
    return instance


def _check_known(scenario: ScenarioResult, kind: str, names: Sequence[str], known: Iterable[str]) -> None:
    if unknown := set(names).difference(known):
        raise InputError(f"scenario {scenario.id!r}: the instance has no {kind} {min(unknown)!r}")


def _state(study: Study, design: Design, exists: Bools, scenario: ScenarioResult, storm: Scenario) -> State:
    network, instance = study.network, study.instance
    lit = np.ones(network.bus_count, dtype=bool)
    lit[[instance.bus_index[name] for name in scenario.dark]] = False
    topology = Topology(study.line_mask(scenario.lines_on), study.line_mask(scenario.facts_on), lit)
    hit, destroyed = study.line_mask(storm.lines_hit), exists & study.line_mask(storm.destroyed)
    sound = exists & ~destroyed & (~hit | study.line_mask(design.harden))
    flooded = flooded_substations(instance, design, storm)
    wet = at_substations(instance, flooded)
    mva = np.full(network.line_count, np.nan)
    voltage, served_mw = np.full((2, network.bus_count), np.nan)
    if (point := scenario.ac) is not None:
        at = [point.buses[bus.id] for bus in instance.buses]
        voltage, angle, served_mw = np.array([(p.vm, p.va_deg, p.served_mw) for p in at]).T
        mva[topology.on] = _line_mva(study, topology, point, voltage, np.radians(angle))
    return State(
        scenario=scenario,
        storm=storm,
        topology=topology,
        out=exists & ~sound,
        destroyed=destroyed,
        held=sound & hit,
        opened=sound & topology.opened(network) & ~wet[network.from_bus] & ~wet[network.to_bus],
        flooded=flooded,
        protected={name: depth for name, depth in instance.water(storm).items() if name not in flooded},
        link_mw=np.array([point.link_mw.get(link.id, 0.0) if point else np.nan for link in instance.links]),
        mva=mva,
        loading_pct=np.where(np.isfinite(network.rating), 100 * mva / (network.rating * network.base_mva), np.nan),
        voltage=np.where(lit, voltage, np.nan),
        served_mw=served_mw,
    )


def _line_mva(study: Study, topology: Topology, point: AcPoint, voltage: Floats, angle: Floats) -> Floats:
    network, ends = study.network, LineEnds.of(study.network, topology)
    shift = -network.shift
    for name, degrees in point.phase_shift_deg.items():
        shift[study.instance.line_index[name]] += np.radians(degrees)
    across = (angle[network.from_bus] - angle[network.to_bus] + shift)[topology.on]
    power = ends.power(voltage[ends.near], voltage[ends.far], np.tile(across, 2))
    return np.asarray(network.base_mva * np.abs(power).reshape(2, -1).max(axis=0))
