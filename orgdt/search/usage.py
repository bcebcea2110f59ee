"""The part of a design that its operations rely on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orgdt.arrays import Floats
from orgdt.checks.operation import Operation
from orgdt.formulation.freedom import Layout, flatten
from orgdt.grid.bills import Bills
from orgdt.grid.design import Design
from orgdt.grid.kinds import GUARDS
from orgdt.grid.operation import Freedom
from orgdt.grid.study import Study


def used_part(
    study: Study,
    design: Design,
    operations: Sequence[Operation],
    bills: Bills | None = None,
    held: Design | None = None,
) -> Design:
    """What is committed or `held`, what some operation relies on, and what spares any `bills`, in whole projects.

    The same operations pass with it.
    """
    network, instance, layout = study.network, study.instance, Layout.of(study.network)
    used, capacity = np.zeros(layout.size, dtype=bool), np.zeros(network.bus_count)
    withstood: dict[str, Floats] = {kind: np.zeros(len(study.guarded[kind])) for kind in GUARDS}
    if bills is not None:
        withstood = {kind: bills.stress_withstood(design, kind) for kind in GUARDS}
    for scenario, operation in zip(range(len(study.stages)), operations, strict=True):
        freedom = Freedom.of(study, design, damage := study.damage[scenario])
        relied_on, dispatch = operation.freedom_used(network, flatten(freedom)) > 0, operation.dispatch
        relied_on[layout.open] &= ~damage.opens
        used |= relied_on
        for kind in GUARDS:
            withstood[kind] = np.maximum(withstood[kind], damage.stress[kind] * relied_on[layout.part(kind)])
        lit = operation.topology.lit
        made = np.where(lit, np.inf, 0.0) if dispatch is None else dispatch.new_capacity_used(network, freedom)
        capacity = np.maximum(capacity, made)
    kept = []
    for one in design:
        if one.kind == "generation":
            mw = min(one.mw, float(capacity[instance.bus_index[one.id]] * network.base_mva))
            kept += [replace(one, mw=mw)] * (mw > 0)
        elif one.kind not in GUARDS:
            kept += [one] * bool(used[layout.entry(study, one)])
        elif (place := study.guarded[one.kind].get(one.id)) is not None and withstood[one.kind][place]:
            kept.append(study.market.cheapest(one.place, withstood[one.kind][place]) or one)
    return study.market.fit(Design.of(kept), study.committed if held is None else held)[0]
