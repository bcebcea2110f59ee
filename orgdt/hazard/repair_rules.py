"""How long repairs take and what they cost, from the towers that fall and the depth of a flood."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from orgdt.errors import InputError
from orgdt.grid.instance import Instance, Repair, RepairRates
from orgdt.io.files import PathLike
from orgdt.io.tables import units
from orgdt.io.tables.cells import folded
from orgdt.io.tables.columns import Column, Holds, Kind
from orgdt.io.tables.reader import Row, read_tables
from orgdt.io.text import listing

logger = logging.getLogger(__name__)

Repairs = bool | PathLike  # none, those of `USUAL`, or a table's

_STEPS = 5  # of a ladder. With the storm's own hours, they make six stages
_MOST_TOWERS = 20  # whose repair the last step of a table's ladder covers
_TABLE = Kind(
    "repairs",
    {
        "structure": Column(Holds.NAME, "structure_type tower_type"),
        "depth_m": Column(Holds.AMOUNT, "", units.METRES, "depth flood flood_depth", "depth_m or depth_ft"),
        "hours": Column(Holds.AMOUNT, "", units.HOURS, "duration repair_time"),
        "hours_a_tower": Column(Holds.AMOUNT, "hours_per_tower"),
        "cost": Column(Holds.AMOUNT, "repair_cost", units.MONEY),
        "cost_a_tower": Column(Holds.AMOUNT, "cost_per_tower", units.MONEY),
    },
    (("hours",), ("hours_a_tower",)),
)


@dataclass(frozen=True)
class RepairRules:
    rates: Mapping[str, RepairRates]  # as in an event
    by_depth: Sequence[tuple[float, float, float]]  # metres above what a substation withstands, hours and cost
    ladder: tuple[float, ...]
    line_source: str
    substation_source: str

    def of_substations(self, instance: Instance, flood_m: Mapping[str, float]) -> dict[str, Repair]:
        depths, hours, costs = np.array(self.by_depth).T
        repairs = {}
        for name, depth in flood_m.items():
            if (
                name in instance.substation_index
                and (above := round(depth - instance.substation(name).withstands_m, 9)) > 0
            ):
                needed = np.interp(above, depths, hours)
                step = next((step for step in self.ladder if step >= needed), self.ladder[-1])
                repairs[name] = Repair(hours=step, cost=float(round(np.interp(above, depths, costs))))
        return repairs

    @property
    def about_lines(self) -> str:
        each = "; ".join(
            f"{f'of {name} ' if name else ''}takes {one.hours:g} hours and ${one.cost:,.0f}, and {one.hours_a_tower:g} "
            f"hours and ${one.cost_a_tower:,.0f} for each tower that fell"
            for name, one in self.rates.items()
        )
        return f"A line's repair {each} ({self.line_source}). {self._about_steps}"

    @property
    def about_substations(self) -> str:
        each = "; ".join(f"{hours:g} hours and ${cost:,.0f} at {depth:g} m" for depth, hours, cost in self.by_depth)
        return (
            f"A substation's repair follows the water above what it withstands: {each} ({self.substation_source}). "
            + self._about_steps
        )

    @property
    def _about_steps(self) -> str:
        return f"Times are rounded up to {listing(f'{step:g}' for step in self.ladder)} hours, and none is longer."


_COSTS_SOURCE = "Ouyang and Dueñas-Osorio, 2014, at second hand"
USUAL = RepairRules(
    {"": RepairRates(hours=60.0, hours_a_tower=8.0, cost_a_tower=400_000.0)},
    ((0.0, 48.0, 1_000_000.0), (1.0, 96.0, 5_500_000.0), (3.0, 336.0, 11_000_000.0)),
    (48.0, 72.0, 96.0, 168.0, 336.0),
    f"the cost is from {_COSTS_SOURCE}; the hours are our assumption",
    f"the cost at 1 m is that of moderate damage in {_COSTS_SOURCE}; the rest is our assumption",
)


def repair_rules(repairs: Repairs, instance: Instance) -> RepairRules | None:
    """What a table leaves out, be it substations or the lines of other structures, is as in `USUAL`."""
    if isinstance(repairs, bool):
        return USUAL if repairs else None
    rates, by_depth = dict[str, RepairRates](), dict[float, tuple[float, float]]()
    for row in (row for table in read_tables(repairs, [_TABLE]) for row in table.rows):
        if "depth_m" in row.values:
            _add_depth(row, by_depth)
            continue
        own = RepairRates(**{key: value for key, value in row.values.items() if key != "structure"})
        if not own.hours + own.hours_a_tower:
            raise row.fault("a repair takes some time; give hours or hours_a_tower")
        if rates.setdefault(folded(row.values.get("structure", "")), own) != own:
            raise row.fault("those lines have another repair above")
    if not rates and not by_depth:
        raise InputError(f"{repairs}: it has no row under its header")
    rules, source = USUAL, f"from the table {Path(repairs).name}"
    if rates:
        spelt = {line.structure or "": folded(line.structure or "") for line in instance.lines}
        if unused := sorted(rates.keys() - {"", *spelt.values()}):
            logger.warning("%s: no line has the structure %s", repairs, listing(map(repr, unused)))
        named = {name: rates[key] for name, key in spelt.items() if name and key in rates}
        usual = "" not in rates and len(named) < len(spelt)
        rest = {"": rates[""]} if "" in rates else USUAL.rates if usual else {}
        rules = replace(
            rules, rates={**rest, **named}, line_source=source + f"; for others, {USUAL.line_source}" * usual
        )
    if by_depth:
        points = tuple((depth, *repair) for depth, repair in sorted(by_depth.items()))
        rules = replace(rules, by_depth=points, substation_source=source)
    return replace(rules, ladder=_ladder(rules))


def _add_depth(row: Row, by_depth: dict[float, tuple[float, float]]) -> None:
    if row.values.keys() & {"structure", "hours_a_tower", "cost_a_tower"}:
        raise row.fault("a row with a depth is for substations, which have no structure and no towers")
    repair = row.needed("hours"), row.values.get("cost", 0.0)
    if by_depth.setdefault(row.values["depth_m"], repair) != repair:
        raise row.fault("that depth has another repair above")


def _ladder(rules: RepairRules) -> tuple[float, ...]:
    """Of the times that repairs can take, the shortest, the longest, and some at even ratios between."""
    towers = range(1, _MOST_TOWERS + 1)
    of_lines = {one.hours + one.hours_a_tower * fallen for one in rules.rates.values() for fallen in towers}
    times = np.array(sorted({*of_lines, *(hours for _, hours, _ in rules.by_depth)} - {0}))
    if len(times) > _STEPS:
        aims = np.linspace(np.log(times[0]), np.log(times[-1]), _STEPS)
        times = np.unique(times[np.abs(np.log(times) - aims[:, None]).argmin(axis=1)])
    return tuple(times.tolist())
