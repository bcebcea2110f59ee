"""Who loses power, with a design and without it."""

from collections.abc import Mapping, Sequence

import numpy as np

from orgdt.arrays import Floats
from orgdt.grid.instance import Instance
from orgdt.grid.plan import ScenarioLoss
from orgdt.grid.study import Study
from orgdt.report.listings import figure_columns, placed_row
from orgdt.report.tables import Column, Table
from orgdt.report.wording import megawatts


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
