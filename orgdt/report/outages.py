"""Who loses power, with a design and without it."""

from collections.abc import Mapping, Sequence

import numpy as np

from orgdt.arrays import Floats
from orgdt.grid.instance import Instance
from orgdt.grid.plan import ScenarioLoss
from orgdt.grid.study import Study
from orgdt.io.text import counted
from orgdt.report.listings import figure_columns, placed_row
from orgdt.report.states import Operated, Served
from orgdt.report.tables import Column, Table
from orgdt.report.wording import megawatts, share_served


def supply_sentence(operated: Operated) -> str | None:
    """Of the scenarios that were searched for the most load."""
    states = [state for state in operated.states if state.searched]

    def least(sides: list[Served | None]) -> str:
        shares = zip(("critical", "other"), np.min([one.pct for one in sides if one], axis=0), strict=True)
        parts = [
            f"{'at least ' * bool(pct < 100)}{share_served(pct)} of the {group} load"
            for group, pct in shares
            if pct == pct
        ]
        return " and ".join(parts)

    if not states or not (served := least([state.served for state in states])):
        return None
    where = (
        "every scenario" if len(states) == len(operated.states) else f"the {counted(len(states), 'scenario')} searched"
    )
    if not any(state.without for state in states):
        return f"In {where}, the grid serves {served}."
    without = least([state.without for state in states])
    return f"In {where}, the design serves {served}. With no upgrades, the best operations found serve {without}."


def supply_table(operated: Operated, map_name: str) -> Table | None:
    states = [state for state in operated.states if state.searched]
    lost = {"Loses load": [state.served.lost_mw for state in states if state.served]}
    if without := [state.without.lost_mw for state in states if state.without]:
        lost = {"With the design": lost["Loses load"], "Without it": without}
    note = "This is the best operation found. Another may lose less, or share the loss out differently."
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


def outage_table(study: Study, lost: Mapping[str, Floats], note: str, map_name: str) -> Table | None:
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
    return Table("Who loses power", columns, rows, note, map=map_name) if rows else None
