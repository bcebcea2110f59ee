"""What each storm does to each line and bus under one design, read from the one operating point that is stored."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from orgdt.arrays import Bools, Floats
from orgdt.grid.damage import DESTROYED, Damage
from orgdt.grid.design import Design
from orgdt.grid.evaluation import Evaluation
from orgdt.grid.instance import Instance, Scenario
from orgdt.grid.islands import islands_under
from orgdt.grid.operation import Freedom, Topology
from orgdt.grid.per_unit import Network
from orgdt.grid.plan import OperatingPoint, ScenarioLoss
from orgdt.grid.result import AcPoint, Result, ScenarioResult
from orgdt.grid.study import Study
from orgdt.views.checking import checked_instance
from orgdt.views.hazards import Hazards
from orgdt.views.loads import SLIVER_MW, Loads, Unserved
from orgdt.views.verdicts import scenario_verdict
from orgdt.views.wording import Tone

Record = ScenarioResult | ScenarioLoss

_ROUND_OFF_MW = 1e-6


@dataclass(frozen=True, eq=False)
class DesignView:
    """A design in its storms."""

    study: Study
    design: Design
    records: Sequence[Record]
    baseline: Sequence[ScenarioLoss] = ()  # a plan's first point, with which its other points are compared
    telling: bool = False  # the records are a few picked from many drawn storms, so they must not be counted up
    sampled: bool = False  # they are the sample of a plan over events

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
        return [
            StormView(self, _as_operated(scenarios[one.id], one), one, baseline.get(one.id)) for one in self.records
        ]

    @cached_property
    def loads(self) -> Loads:
        """As usual. A storm has its own."""
        return Loads(self.instance, self.study.load_scale)

    @cached_property
    def hazards(self) -> Hazards:
        return Hazards(self.study, self.telling or self.sampled)

    @cached_property
    def exists(self) -> Bools:
        """By line."""
        return ~self.study.network.candidate | self.study.line_mask(self.design.build)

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
    def _damage(self) -> Damage:
        return self.view.study.damage_of(self.scenario)

    @cached_property
    def freedom(self) -> Freedom:
        return Freedom.of(self.view.study, self.view.design, self._damage)

    @cached_property
    def network(self) -> Network:
        """With the storm's own load and plants."""
        return self.view.study.network.under(self._damage.conditions)

    @cached_property
    def loads(self) -> Loads:
        usual, factor = self.view.loads, self.scenario.load_factor
        return usual if factor == 1 else replace(usual, scale=usual.scale * factor)

    @cached_property
    def hit(self) -> Bools:
        """By line, as are the next five."""
        return self.view.exists & self._damage.damaged

    @cached_property
    def destroyed(self) -> Bools:
        return self.view.exists & (self._damage.stress["harden"] == DESTROYED)

    @cached_property
    def held(self) -> Bools:
        """Hit, but saved by hardening."""
        return self.hit & self.freedom.may_close

    @cached_property
    def out(self) -> Bools:
        return self.hit & ~self.held

    @cached_property
    def outgraded(self) -> Bools:
        """Hardened, but to less than the grade that would have saved it."""
        return self.out & ~self.destroyed & self.view.study.line_mask(self.view.design.harden)

    @cached_property
    def usable(self) -> Bools:
        return self.freedom.usable(self.network)

    @cached_property
    def flooded(self) -> dict[str, float]:
        """The depth, by substation."""
        water, places = self.view.instance.water(self.scenario), self.view.study.guarded["protect"]
        return {name: depth for name, depth in water.items() if not self.freedom.may_light[places[name]]}

    @cached_property
    def protected(self) -> dict[str, float]:
        """Likewise, where a barrier keeps the water out."""
        water = self.view.instance.water(self.scenario)
        return {name: depth for name, depth in water.items() if name not in self.flooded}

    @cached_property
    def available_mw(self) -> Floats:
        """By bus, of its generation, old and new. The next three are by bus too."""
        return self._in_mw(self.freedom.most_p(self.network))

    @cached_property
    def plant_out_mw(self) -> Floats:
        """The existing capacity that is out, frozen or not."""
        running = self.network.gen_p_max * self.freedom.running(self.network)
        return self._in_mw(self.view.study.network.gen_p_max - running)

    @cached_property
    def frozen_mw(self) -> Floats:
        return self._in_mw(self.network.gen_p_max * (1 - self.freedom.running(self.network)))

    @cached_property
    def kept_running_mw(self) -> Floats:
        """It would have frozen without the design."""
        return self._in_mw(self.network.gen_p_max * (self.network.frozen - 1 + self.freedom.running(self.network)))

    def _in_mw(self, per_unit: Floats) -> Floats:
        mw = self.network.base_mva * per_unit
        return np.where(mw > _ROUND_OFF_MW, mw, 0.0)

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
        sources = (self.available_mw > 0) | (self.network.load_p < 0)
        fed = set(island[sources & state.lit].tolist())
        links = [(index[link.from_bus], index[link.to_bus]) for link in self.view.instance.links]
        while more := {island[end] for start, end in links if state.lit[start] and island[start] in fed} - fed:
            fed |= more
        return Topology.within(network, state.on, state.compensated, state.lit & np.isin(island, list(fed)))


@dataclass(frozen=True, eq=False)
class StormView(StormDamage):
    """A storm as it is operated, before any repair. Its figures are NaN where there is no AC point, or none apply."""

    record: Record
    baseline: ScenarioLoss | None = None

    @property
    def judged(self) -> ScenarioResult | None:
        """Its record, where it was judged by the service levels. A plan's storms are not."""
        return self.record if isinstance(self.record, ScenarioResult) else None

    @property
    def verdict(self) -> tuple[Tone, str]:
        return (
            scenario_verdict(self.judged, self.view.instance)
            if self.judged
            else ("plain", "Operated for the least loss")
        )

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
        record, loads = self.record, self.loads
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
        return self.loads.losing(recorded) if recorded else None

    @cached_property
    def lost_without(self) -> Unserved | None:
        """With no upgrades, or at a plan's baseline."""
        if isinstance(self.record, ScenarioLoss):
            mw = None if self.baseline is None or self.baseline.stand_in else self.baseline.lost_mw
        else:
            mw = self.record.supply.lost_mw_without if self.record.supply else None
        return None if mw is None else self.loads.losing(mw)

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
        load = self.loads.mw
        emptied = (self.lost.mw > 0) & (self.lost.mw >= load - SLIVER_MW) if self.lost else False
        return (load > 0) & (~self.topology.lit | emptied)

    def _at_buses(self, figure: str) -> Floats:
        buses, point = self.view.instance.buses, self.point
        return np.array([getattr(point.buses[bus.id], figure) if point else np.nan for bus in buses])


def _as_operated(scenario: Scenario, record: Record) -> Scenario:
    """A loss counts a storm's load and plants only for its hours, which may be none."""
    if isinstance(record, ScenarioLoss) and scenario.hours == 0:
        return replace(scenario, out_mw={}, frozen_mw={}, load_factor=1.0)
    return scenario


def outage_hours(instance: Instance, scenario: Scenario, loss: ScenarioLoss) -> float:
    """Over which its loss is summed."""
    return sum(stage.hours for stage in loss.stages) if loss.stages else instance.hours(scenario)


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
