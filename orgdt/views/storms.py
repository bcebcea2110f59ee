"""What each storm does to each line and bus under one design, read from the one operating point that is stored."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from orgdt.arrays import Bools, Floats
from orgdt.grid.design import Design
from orgdt.grid.evaluation import Evaluation
from orgdt.grid.instance import Instance, Scenario
from orgdt.grid.islands import islands_under
from orgdt.grid.operation import Topology
from orgdt.grid.plan import OperatingPoint, ScenarioLoss
from orgdt.grid.result import AcPoint, Result, ScenarioResult
from orgdt.grid.study import Study
from orgdt.views.checking import checked_instance
from orgdt.views.loads import SLIVER_MW, Loads, Unserved
from orgdt.views.verdicts import scenario_verdict
from orgdt.views.wording import Tone

Record = ScenarioResult | ScenarioLoss


@dataclass(frozen=True, eq=False)
class DesignView:
    """A design in its storms."""

    study: Study
    design: Design
    records: Sequence[Record]
    baseline: Sequence[ScenarioLoss] = ()  # a plan's first point, with which its other points are compared
    telling: bool = False  # the records are a few picked from many drawn storms, so they must not be counted up

    @classmethod
    def of(cls, subject: Result | Evaluation) -> "DesignView":
        instance = checked_instance(subject)
        if isinstance(subject, Result):
            study = subject.study.applied_to(instance)
            # The scenarios of an infeasible study are operated with everything built.
            design = subject.design or Design.of(study.offers if subject.scenarios else ())
        else:
            settings, design = subject.study, subject.design
            study = Study.of(instance, settings.model, None, settings.angle_limit_deg, settings.load_scale)
        return cls(study, design, subject.scenarios, telling=was_drawn(subject))

    @property
    def instance(self) -> Instance:
        return self.study.instance

    @property
    def noun(self) -> str:
        """For one of its storms."""
        return "telling storm" if self.telling else "scenario"

    @cached_property
    def storms(self) -> list["StormView"]:
        scenarios, baseline = {one.id: one for one in self.instance.scenarios}, {one.id: one for one in self.baseline}
        return [StormView(self, scenarios[one.id], one, baseline.get(one.id)) for one in self.records]

    @cached_property
    def loads(self) -> Loads:
        return Loads(self.instance, self.study.load_scale)

    @cached_property
    def exists(self) -> Bools:
        """By line."""
        return ~self.study.network.candidate | self.study.line_mask(self.design.build)

    @cached_property
    def sources(self) -> Bools:
        """The buses that can give real power, DC links apart."""
        new = self.design.generation
        return np.array([bus.gen_max_mw + new.get(bus.id, 0.0) > 0 or bus.load_mw < 0 for bus in self.instance.buses])

    @cached_property
    def bare(self) -> "DesignView":
        """The grid with no upgrades."""
        return replace(self, design=Design(), records=())


@dataclass(frozen=True, eq=False)
class StormDamage:
    """What a storm leaves of the grid under a design, however it is then operated."""

    view: DesignView
    scenario: Scenario

    @property
    def id(self) -> str:
        return self.scenario.id

    @cached_property
    def hit(self) -> Bools:
        """By line, as are the next four."""
        return self.view.exists & self.view.study.line_mask(self.scenario.lines_hit)

    @cached_property
    def destroyed(self) -> Bools:
        return self.view.exists & self.view.study.line_mask(self.scenario.destroyed)

    @cached_property
    def held(self) -> Bools:
        """Hit, but saved by hardening."""
        return self.hit & ~self.destroyed & self.view.study.line_mask(self.view.design.harden)

    @cached_property
    def out(self) -> Bools:
        return self.hit & ~self.held

    @cached_property
    def usable(self) -> Bools:
        network = self.view.study.network
        return self.view.exists & ~self.out & ~self.wet[network.from_bus] & ~self.wet[network.to_bus]

    @cached_property
    def flooded(self) -> dict[str, float]:
        """The depth, by substation."""
        water, barriers = self.view.instance.water(self.scenario), self.view.design.protect
        return {name: depth for name, depth in water.items() if depth > barriers.get(name, 0.0)}

    @cached_property
    def protected(self) -> dict[str, float]:
        """Likewise, where a barrier keeps the water out."""
        water = self.view.instance.water(self.scenario)
        return {name: depth for name, depth in water.items() if name not in self.flooded}

    @cached_property
    def wet(self) -> Bools:
        """By bus: its substation is flooded."""
        return at_substations(self.view.instance, self.flooded)

    @cached_property
    def topology(self) -> Topology:
        """With every line on that can be."""
        return self._with_a_source(Topology(self.usable, np.zeros_like(self.usable), ~self.wet))

    def _with_a_source(self, state: Topology) -> Topology:
        """The equations let an island with no source stand at any voltage, and older files call it lit."""
        network, index = self.view.study.network, self.view.instance.bus_index
        island = islands_under(network, state.on)
        fed = set(island[self.view.sources & state.lit].tolist())
        links = [(index[link.from_bus], index[link.to_bus]) for link in self.view.instance.links]
        while more := {island[end] for start, end in links if state.lit[start] and island[start] in fed} - fed:
            fed |= more
        return Topology.within(network, state.on, state.compensated, state.lit & np.isin(island, list(fed)))


@dataclass(frozen=True, eq=False)
class StormView(StormDamage):
    """A storm as it is operated. The figures are NaN where there is no AC point, and where they do not apply."""

    record: Record
    baseline: ScenarioLoss | None = None

    @property
    def judged(self) -> ScenarioResult | None:
        """Its record, where it was judged by the service levels. A plan's storms are not."""
        return self.record if isinstance(self.record, ScenarioResult) else None

    @property
    def verdict(self) -> tuple[Tone, str]:
        return scenario_verdict(self.judged) if self.judged else ("plain", "Operated for the least loss")

    @property
    def point(self) -> AcPoint | OperatingPoint | None:
        return self.record.ac

    @cached_property
    def topology(self) -> Topology:
        study, record = self.view.study, self.record
        lit = np.ones(study.network.bus_count, dtype=bool)
        lit[[study.instance.bus_index[name] for name in record.dark]] = False
        return self._with_a_source(Topology(study.line_mask(record.lines_on), study.line_mask(record.facts_on), lit))

    @cached_property
    def opened(self) -> Bools:
        """By line: usable, but off beside a lit bus."""
        return self.usable & self.topology.opened(self.view.study.network)

    @cached_property
    def voltage(self) -> Floats:
        return np.where(self.topology.lit, self._at_buses("vm"), np.nan)

    @cached_property
    def link_mw(self) -> Floats:
        point = self.point
        return np.array([point.link_mw.get(link.id, 0.0) if point else np.nan for link in self.view.instance.links])

    @cached_property
    def flows(self) -> NDArray[np.complex128]:
        """The MVA that enter each line, at its from end in the first row and at its to end in the second."""
        from orgdt.ac.flows import LineEnds  # slow to import, and the terminal shows no flows

        network, on = self.view.study.network, self.topology.on
        flows = np.full((2, network.line_count), np.nan if self.point is None else 0, dtype=complex)
        if self.point is not None:
            shift, angle = -network.shift, np.radians(self._at_buses("va_deg"))
            for name, degrees in self.point.phase_shift_deg.items():
                shift[self.view.instance.line_index[name]] += np.radians(degrees)
            across, ends = angle[network.from_bus] - angle[network.to_bus] + shift, LineEnds.of(network, self.topology)
            power = ends.power(self.voltage[ends.near], self.voltage[ends.far], np.tile(across[on], 2))
            flows[:, on] = network.base_mva * power.reshape(2, -1)
        return flows

    @cached_property
    def loading_pct(self) -> Floats:
        """By line that is on: the MVA at its busier end, over its rating."""
        network = self.view.study.network
        share = np.abs(self.flows).max(axis=0) / (network.rating * network.base_mva)
        return np.where(self.topology.on & np.isfinite(network.rating), 100 * share, np.nan)

    @property
    def serves_most(self) -> bool:
        """Otherwise its point may shed whatever the service levels allow, as those of older files do."""
        if isinstance(self.record, ScenarioLoss):
            return not self.record.stand_in
        return self.record.supply is not None and self.record.supply.serves_most

    @cached_property
    def unserved(self) -> Unserved | None:
        """At the stored point. It need not be an outage: see `lost`."""
        record, loads = self.record, self.view.loads
        if isinstance(record, ScenarioLoss):
            return None if record.stand_in else loads.losing(record.lost_mw)
        if record.supply is not None:
            return loads.losing(record.supply.lost_mw)
        return None if record.ac is None else loads.serving(self._at_buses("served_mw"))

    @cached_property
    def lost(self) -> Unserved | None:
        """The outage. Where the point does not serve all it can, only a failure's record says who is cut off."""
        if self.serves_most:
            return self.unserved
        recorded = getattr(self.judged, "lost_mw", None)
        return self.view.loads.losing(recorded) if recorded else None

    @cached_property
    def lost_without(self) -> Unserved | None:
        """With no upgrades, or at a plan's baseline."""
        if isinstance(self.record, ScenarioLoss):
            mw = None if self.baseline is None or self.baseline.stand_in else self.baseline.lost_mw
        else:
            mw = self.record.supply.lost_mw_without if self.record.supply else None
        return None if mw is None else self.view.loads.losing(mw)

    @property
    def without_estimated(self) -> bool:
        """`lost_without` rests on no verified point."""
        supply = self.judged.supply if self.judged else None
        return supply is not None and supply.lost_mw_without is not None and not supply.without_verified

    @cached_property
    def bare(self) -> StormDamage:
        return StormDamage(self.view.bare, self.scenario)

    @cached_property
    def without_power(self) -> Bools:
        """By bus with load: it is dark, or loses all of that load."""
        load = self.view.loads.mw
        emptied = (self.lost.mw > 0) & (self.lost.mw >= load - SLIVER_MW) if self.lost else False
        return (load > 0) & (~self.topology.lit | emptied)

    def _at_buses(self, figure: str) -> Floats:
        buses, point = self.view.instance.buses, self.point
        return np.array([getattr(point.buses[bus.id], figure) if point else np.nan for bus in buses])


def was_drawn(subject: Result | Evaluation) -> bool:
    if isinstance(subject, Result):
        return subject.survival is not None and subject.survival.target is not None
    survival, losses = subject.survival, subject.losses
    return (survival is not None and survival.seed is not None) or (losses is not None and losses.tested is not None)


def at_substations(instance: Instance, names: Collection[str]) -> Bools:
    """By bus."""
    if not names:
        return np.zeros(len(instance.buses), dtype=bool)
    return np.array([bus.substation in names for bus in instance.buses], dtype=bool)
