"""A cut on a scenario's loss under `dc`, from the prices of its linear flow. It knows Kirchhoff's voltage law.

A line is firm where the freedom leaves no way to open it or to change its flow. Firm lines are on unless their whole
island is dark, so their flows f always follow from some angles θ. Any other line is taken to carry what it likes, up
to its limit. For prices π at the buses, and ν on the firm lines, each bus's balance gives

    loss = Σ worth · load − Σ (worth − π) served − Σ π made + Σ (π_from − π_to + ν) f − Σ ν f

Where the ν b make a circulation, the last sum is zero. Each other term is no less than at the end of its range, and
those ranges are linear in the freedom. That holds for any π and ν, so the cut does not rest on the flow's optimum.
A freedom that frees a firm line meets the cut by that alone.
"""

from dataclasses import replace

import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.checks.cut import Cut
from orgdt.checks.operating.linear import LinearFlow, bus_prices
from orgdt.formulation.freedom import Layout, unflatten
from orgdt.grid.per_unit import Links

_UNGATED = -1


def price_cut(flow: LinearFlow, flat: Floats, least: Floats, most: Floats) -> Cut:
    """The `flow` is an exact one `for_least_loss`. The cut is made at a whole freedom, and holds up to the `most`."""
    network, layout, freedom = flow.network, Layout.of(flow.network), unflatten(flow.network, flat)
    capacity, usable = np.abs(flow.susceptance) * flow.limit, freedom.usable(network)
    free = freedom.may_open | freedom.may_compensate | freedom.may_shift | (network.shift != 0) | (capacity[0] == 0)
    firm, extra = usable & ~free, np.maximum(capacity[1] - capacity[0], 0)
    relaxed = _with_links(flow, usable & free, capacity[0] + extra * freedom.may_compensate)
    point = relaxed.solve(replace(freedom, may_close=firm))
    # Where nothing is lit any price will do. These make the cut exact at this freedom.
    price = np.where(point.state.lit, bus_prices(point), network.worth.max()) * freedom.unflooded(network)
    circuit, dual, rise = point.state.circuit, point.solution.line_dual, price[network.to_bus] - price[network.from_bus]
    left_over = circuit.leaving((dual + flow.susceptance[0] * rise) * firm)
    if not (np.isfinite(left_over).all() and point.settled):
        return Cut(np.zeros(layout.size), 0.0, layout)

    load, paid = np.maximum(network.load_p, 0), np.maximum(price, 0)
    need = network.worth @ load - np.abs(dual * firm) @ flow.limit[0]
    need -= np.abs(left_over).sum() * (flow.limit[0] @ firm)  # no angle need be further than that from zero
    light = np.where(network.substation < 0, _UNGATED, layout.light.start + network.substation)
    supply = network.gen_p_max * (1 - network.frozen) + np.maximum(-network.load_p, 0)
    lines, links, loose = np.arange(network.line_count), network.links, np.abs(rise) * ~firm
    ends = light[network.from_bus], light[network.to_bus]
    terms: list[tuple[Floats, tuple[Ints, ...]]] = [  # each is had only with all of these entries
        (np.maximum(network.worth - price, 0) * load + paid * supply, (light,)),
        (network.thawing_gain(price), (np.arange(layout.size)[layout.run],)),
        (paid, (np.arange(layout.size)[layout.capacity],)),
        (loose * capacity[0], (lines, *ends)),
        (loose * extra, (layout.compensate.start + lines, *ends)),
        (
            np.maximum(links.efficiency * price[links.to_bus] - price[links.from_bus], 0) * links.p_max,
            (light[links.from_bus], light[links.to_bus]),
        ),
    ]
    weights, lack = np.zeros(layout.size + 1), np.append(2 * (flat < 0.5) + (least < 1), 0)
    for amounts, gates in terms:
        np.add.at(weights, np.choose(lack[np.array(gates)].argmax(axis=0), gates), amounts)
    need, weights = max(float(need - weights[_UNGATED]), 0.0), weights[:_UNGATED]
    for part in (layout.open, *layout.devices):
        weights[part] += need * firm
    return Cut(weights * (most > 0), need, layout)


def _with_links(flow: LinearFlow, lines: Bools, capacity: Floats) -> LinearFlow:
    """With a link each way beside each of those lines."""
    if not lines.any():
        return flow
    network, links = flow.network, flow.network.links
    start, end, both = network.from_bus[lines], network.to_bus[lines], np.tile(capacity[lines], 2)
    links = Links(
        np.concatenate((links.from_bus, start, end)),
        np.concatenate((links.to_bus, end, start)),
        np.append(links.p_max, both),
        np.append(links.efficiency, np.ones(len(both))),
    )
    return LinearFlow(replace(network, links=links))
