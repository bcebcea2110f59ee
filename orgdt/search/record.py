"""The best design and the proven bound, as a search improves them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orgdt.checks.operation import Operation
from orgdt.grid.design import LINE_UPGRADES, Design, Upgrade
from orgdt.grid.study import Study

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Incumbent:
    """A design, with an operation that passes for each scenario."""

    design: Design
    cost: float
    operations: tuple[Operation, ...]

    @property
    def works_under_ac(self) -> bool:
        return all(one.dispatch is not None for one in self.operations)


class Record:
    """A bound of infinity says that no design can work."""

    def __init__(self, study: Study, gap: float, on_change: Callable[["Record"], None] = lambda record: None) -> None:
        self._study, self.gap, self._on_change = study, gap, on_change
        self.incumbent: Incumbent | None = None
        self.bound = study.committed.cost(study.instance)

    @property
    def cost(self) -> float:
        return np.inf if self.incumbent is None else self.incumbent.cost

    @property
    def cutoff(self) -> float:
        """A bound this high closes the gap."""
        return self.cutoff_at(self.cost)

    def cutoff_at(self, cost: float) -> float:
        return cost * (1 - max(self.gap * (1 - _ROUNDING), _ROUNDING))

    @property
    def finished(self) -> bool:
        return self.bound >= self.cutoff

    def offer(self, design: Design, operations: tuple[Operation, ...]) -> None:
        """Takes as much of `design` as its operations use."""
        design = used_part(self._study, design, operations)
        cost = design.cost(self._study.instance)
        if cost < self.cost:
            self.incumbent = Incumbent(design, cost, operations)
            # Checks forgive a shortfall within tolerance and bounds do not, so a cost can dip just below the bound.
            self.bound = min(self.bound, cost)
            self._on_change(self)

    def raise_bound(self, bound: float) -> None:
        if min(bound, self.cost) > self.bound:
            self.bound = min(bound, self.cost)
            self._on_change(self)


def used_part(study: Study, design: Design, operations: tuple[Operation, ...]) -> Design:
    """What is committed, and what some operation relies on. The same operations pass with it."""
    network, instance = study.network, study.instance
    used = {kind: np.zeros(network.line_count, dtype=bool) for kind in LINE_UPGRADES}
    capacity, kept_out_m = np.zeros(network.bus_count), np.zeros(network.substation_count)
    for scenario, operation in zip(range(len(study.damaged)), operations, strict=True):
        state, dispatch, damage = operation.topology, operation.dispatch, study.damage[scenario]
        kept_out_m = np.maximum(kept_out_m, damage.water_m * (network.by_substation(state.lit) > 0))
        used["build"] |= state.on
        used["harden"] |= state.on & damage.damaged
        used["switch"] |= state.opened(network) & ~damage.openable(network)
        used["facts"] |= state.compensated
        used["pst"] |= state.on
        made = np.where(state.lit, np.inf, 0.0) if dispatch is None else dispatch.new_capacity_used(network)
        capacity = np.maximum(capacity, made)
    used["build"] |= study.line_mask(study.committed.build)
    used["switch"] &= used["build"] | ~network.candidate
    committed, kept = {(one.kind, one.id): one.mw for one in study.committed}, []
    depths_m = dict(zip(study.floodable, kept_out_m.tolist(), strict=True))
    for one in design:
        if one.kind == "generation":
            mw = min(one.mw, float(capacity[instance.bus_index[one.id]] * network.base_mva))
            if mw > 0 or (one.kind, one.id) in committed:
                kept.append(Upgrade(one.kind, one.id, max(mw, committed.get((one.kind, one.id), 0.0))))
        elif one.kind == "protect":
            if depth_m := max(depths_m.get(one.id, 0.0), study.committed.protect.get(one.id, 0.0)):
                kept.append(study.barrier(one.id, depth_m) or one)
        elif used[one.kind][instance.line_index[one.id]] or (one.kind, one.id) in committed:
            kept.append(one)
    return Design.of(kept)
