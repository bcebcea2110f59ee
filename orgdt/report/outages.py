"""Who loses power, with a design and without it."""

import numpy as np

from orgdt.report.listing import Column, Listing
from orgdt.report.tables import figure_columns, how_often, placed_row
from orgdt.views.names import called
from orgdt.views.storms import DesignView
from orgdt.views.wording import megawatts


def outage_table(view: DesignView, headers: tuple[str, ...], map_name: str) -> Listing | None:
    """A second of the `headers` adds a column for the loss without the design. It is None where nobody loses any."""
    storms = [storm for storm in view.storms if storm.lost]
    sides = [storm.lost for storm in storms], [storm.lost_without for storm in storms]
    known = {header: [one.mw for one in side if one] for header, side in zip(headers, sides, strict=False)}
    lost = {header: np.array(side) for header, side in known.items() if side}
    if not lost:
        return None
    instance, totals, rows = view.instance, np.array([side.sum(axis=0) for side in lost.values()]), []

    def rank(at: int) -> list[float]:
        return [not totals[0, at], not instance.buses[at].critical, *-totals[:, at]]

    for at in sorted(np.flatnonzero(totals.any(axis=0)).tolist(), key=rank):
        bus = instance.buses[at]
        cells = [
            called(instance, "bus", bus.id, noun=False),
            "Critical" if bus.critical else "Other",
            megawatts(view.loads.mw[at]),
        ]
        rows.append(placed_row(instance, cells + [how_often(side[:, at]) for side in lost.values()], (at,), {}))
    load = "Usual load" if any(storm.loads is not view.loads for storm in storms) else "Load"
    columns = [Column("Bus"), Column("Kind"), *figure_columns(load, *lost)]
    note = (
        f"In how many {view.noun}s each bus loses load, and the most that it loses, in the best operation found. "
        "Another may lose less, or share the loss out differently."
    )
    if any(getattr(storm.record, "stages", ()) for storm in storms):
        note += " These figures are of the hours before the first repair."
    return Listing("Who loses power", columns, rows, note, map=map_name) if rows else None
