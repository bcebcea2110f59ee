"""Who loses power, with a design and without it."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from orgdt.arrays import Floats
from orgdt.grid.instance import Instance
from orgdt.grid.plan import ScenarioLoss
from orgdt.grid.study import Study
from orgdt.io.text import counted
from orgdt.report.listing import Column, Listing
from orgdt.report.tables import figure_columns, placed_row
from orgdt.views.storms import Operated
from orgdt.views.wording import joined, megawatts, shares_served


def _least(shares: Iterable[Floats]) -> str:
    return joined(shares_served(np.min(list(shares), axis=0)))


def supply_sentence(operated: Operated) -> str | None:
    """Of the scenarios that were searched for the most load."""
    states = [state for state in operated.states if state.searched]
    if not states or not (served := _least(state.served.pct for state in states if state.served)):
        return None
    where = (
        "every scenario" if len(states) == len(operated.states) else f"the {counted(len(states), 'scenario')} searched"
    )
    compared = any(state.without for state in states)
    words = f"In {where}, the {'design' if compared else 'grid'} serves {served}."
    if rivals := [one.served.rival_pct for one in states if one.served and one.served.rival_pct is not None]:
        words += (
            f" In {len(rivals):,} of them, the point that serves the most critical load may shed other load that it "
            f"need not: a different point serves {_least(rivals)}."
        )
    if compared:
        without = _least(state.without.pct for state in states if state.without)
        words += f" With no upgrades, the best operations found serve {without}."
    return words


def supply_table(operated: Operated, map_name: str) -> Listing | None:
    states = [state for state in operated.states if state.searched]
    lost = {"Loses load": [state.served.lost_mw for state in states if state.served]}
    if without := [state.without.lost_mw for state in states if state.without]:
        lost = {"With the design": lost["Loses load"], "Without it": without}
    note = "This is the best operation found. Another may lose less, or share the loss out differently."
    if rivals := sum(state.served is not None and state.served.rival_pct is not None for state in states):
        note += f" In {counted(rivals, 'scenario')}, putting critical load first may overstate the other outages."
    return (
        outage_table(operated.study, {side: np.array(mw) for side, mw in lost.items()}, note, map_name)
        if states
        else None
    )


def lost_by_bus(instance: Instance, scenarios: Sequence[ScenarioLoss]) -> Floats:
    """In MW, with a row for each scenario."""
    lost = np.zeros((len(scenarios), len(instance.buses)))
    for row, scenario in zip(lost, scenarios, strict=True):
        row[[instance.bus_index[name] for name in scenario.lost_mw]] = list(scenario.lost_mw.values())
    return lost


def outage_table(study: Study, lost: Mapping[str, Floats], note: str, map_name: str) -> Listing | None:
    """`lost` has the MW by scenario and bus for each column, the design's first. It is None where nobody loses any."""
    instance, totals, rows = study.instance, np.array([side.sum(axis=0) for side in lost.values()]), []

    def outages(mw: Floats) -> str:
        return f"In {np.count_nonzero(mw):,} of {len(mw):,}, up to {megawatts(mw.max())}" if mw.any() else "Never"

    def rank(at: int) -> list[float]:
        return [not totals[0, at], not instance.buses[at].critical, *-totals[:, at]]

    for at in sorted(np.flatnonzero(totals.any(axis=0)).tolist(), key=rank):
        bus = instance.buses[at]
        cells = [bus.id, "Critical" if bus.critical else "Other", megawatts(study.load_scale * bus.load_mw)]
        rows.append(placed_row(instance, cells + [outages(side[:, at]) for side in lost.values()], (at,), {}))
    columns = [Column("Bus"), Column("Kind"), *figure_columns("Load", *lost)]
    note = f"In how many scenarios each bus loses load, and the most that it loses. {note}"
    return Listing("Who loses power", columns, rows, note, map=map_name) if rows else None
