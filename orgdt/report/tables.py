"""The page's tables of upgrades, scenarios, zones, substations, plants, lines and links. An empty one is None."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from orgdt.arrays import Floats
from orgdt.grid.design import Upgrade
from orgdt.grid.instance import Instance
from orgdt.grid.sweep import Sweep
from orgdt.io.sweep_file import sweep_csv
from orgdt.report.listing import Column, Listing, Row
from orgdt.views import sweeps, verdicts
from orgdt.views.hazards import hazard_of
from orgdt.views.loads import Unserved
from orgdt.views.names import called, own_name
from orgdt.views.purchases import upgrade_buses
from orgdt.views.storms import DesignView
from orgdt.views.supply import compares, knows_losses, worst_first
from orgdt.views.upgrades import UpgradeRow, reasons_note, upgrades_csv
from orgdt.views.wording import megawatts, metres, money, share_served

_MOST_SWEEP_ROWS_PRINTED = 500


def figure_columns(*headers: str) -> list[Column]:
    return [Column(header, "figure") for header in headers]


def _target(share: float) -> str:
    return f"{100 * share:g}%" if share else "None"


def placed_row(instance: Instance, cells: list[str], buses: tuple[int, ...], marks: dict[int, str]) -> Row:
    """A row that leads to its buses on the map, and is found by their names, substations and zones."""
    at = [instance.buses[index] for index in buses]
    names = dict.fromkeys(name for bus in at for name in (bus.id, own_name(bus), bus.substation, bus.zone) if name)
    return Row(cells, marks, buses=buses, keywords=" ".join(names))


def upgrade_row(instance: Instance, cells: list[str], upgrades: Collection[Upgrade], marked: bool = True) -> Row:
    """A row that leads to the places of upgrades of one kind. Where it is `marked`, its first cell has their colour."""
    buses = tuple(dict.fromkeys(bus for one in upgrades for bus in upgrade_buses(one, instance)))
    row = placed_row(instance, cells, buses, {0: f"kind {next(iter(upgrades)).kind}"} if marked else {})
    branches = tuple(instance.line_index[one.id] for one in upgrades if one.on_line)
    lines = (instance.lines[at] for at in branches)
    groups = (name for line in lines for name in (line.id, line.project, line.corridor) if name)
    return replace(row, branches=branches, keywords=" ".join((row.keywords, *dict.fromkeys(groups))))


def upgrade_table(upgrades: Sequence[UpgradeRow], instance: Instance, file: str, map_name: str) -> Listing | None:
    if not upgrades:
        return None
    explained, by_hazard = any(one.why for one in upgrades), upgrades[0].hazards is not None
    columns = [Column("Upgrade"), Column("Where"), *figure_columns("Cost")]
    columns += [Column("Addresses")] * by_hazard + [Column("Without it", "prose")] * explained
    rows = []
    for one in upgrades:
        cells = [one.purchase.title, one.purchase.where, money(one.purchase.cost)]
        cells += [one.hazards or "-"] * by_hazard + [one.why] * explained
        rows.append(upgrade_row(instance, cells, one.purchase.costs))
    note = f"The dearest come first. {reasons_note(upgrades)}".strip()
    title = "The upgrades, and why each is needed" if explained else "The upgrades"
    total = ["Total of all", "", money(sum(one.purchase.cost for one in upgrades)), "", ""][: len(columns)]
    listing = Listing(title, columns, rows, note, total, printed=None, map=map_name)
    return listing.with_csv(file, upgrades_csv(upgrades))


def _amount(mw: float) -> str:
    return megawatts(mw).replace(" ", "\xa0") if mw else "0"


def scenario_table(view: DesignView) -> Listing:
    storms = view.storms

    def extreme(values: Floats, form: str, sign: int) -> str:
        return "-" if np.isnan(values).all() else form.format(sign * np.nanmax(sign * values))

    def share(unserved: Unserved | None, group: int) -> str:
        return "-" if unserved is None else share_served(unserved.served_pct()[group])

    def lost(unserved: Unserved | None, estimated: bool = False) -> str:
        if unserved is None:
            return "-"
        return "about " * estimated + (
            megawatts(unserved.total_mw).replace(" ", "\xa0") if unserved.total_mw else "None"
        )

    own_loads = any(one.loads is not view.loads for one in storms)
    figures = {
        "Hazard": [hazard_of(view.instance, one.scenario) or "-" for one in storms] * view.hazards.several,
        "Load": [_amount(one.loads.mw.sum()) for one in storms] * own_loads,
        "Load lost": [lost(one.lost) for one in storms],
        "Lost without the design": [lost(one.lost_without, one.without_estimated) for one in storms] * compares(view),
        "Critical served, at least": [share(one.unserved, 0) for one in storms],
        "Other served, at least": [share(one.unserved, 1) for one in storms],
        "Lines out": [str(one.out.sum()) for one in storms],
        "Of those, destroyed": [str(one.destroyed.sum()) for one in storms],
        "Hit, but hardened": [str(one.held.sum()) for one in storms],
        "Plant out": [_amount(one.plant_out_mw.sum()) for one in storms],
        "Kept from freezing": [_amount(one.kept_running_mw.sum()) for one in storms],
        "Substations flooded": [str(len(one.flooded)) for one in storms],
        "Kept dry": [str(len(one.protected)) for one in storms],
        "Switched open": [str(one.opened.sum()) for one in storms],
        "Dark buses": [str((~one.topology.lit).sum()) for one in storms],
        "Highest loading": [extreme(one.loading_pct, "{:.0f}%", 1) for one in storms],
        "Lowest voltage": [extreme(one.voltage, "{:.3f}", -1) for one in storms],
    }
    figures = {header: texts for header, texts in figures.items() if not set(texts) <= {"0", "-"}}
    rows = []
    for index in worst_first(view):
        tone, verdict = storms[index].verdict
        cells = [storms[index].id, verdict, *(texts[index] for texts in figures.values())]
        rows.append(Row(cells, {1: f"mark {tone}"}, scenario=index))
    columns = [Column("Scenario"), Column("Verdict", "prose"), *figure_columns(*figures)]
    order, note = "by verdict", "Those that fall furthest short come first."
    if knows_losses(view):
        order, note = "worst first", "Those that lose the most load come first."
    if any(one.unserved and not one.serves_most for one in storms):
        note += " Where a point had only to meet the service levels, the grid may be able to serve far more."
    return Listing(f"The {view.noun}s, {order}", columns, rows, note)


def zone_table(view: DesignView) -> Listing | None:
    instance, storms, ranked = view.instance, view.storms, []
    for zone in instance.zones:
        misses = {}
        for storm in storms:
            if storm.judged and (short := verdicts.shown_shortfall(storm.judged)) and zone.id in short.zone_shortfall:
                misses[storm.id] = short.zone_shortfall[zone.id].total
        shares = [storm.unserved.served_pct(zone.id) for storm in storms if storm.unserved]
        least, levels = np.fmin.reduce([np.full(2, np.nan), *shares]), zone.service
        worst = max(misses, key=lambda name: misses[name], default=None)
        cells = [
            zone.id,
            f"{len(misses):,} of {len(storms):,}",
            "-" if worst is None else f"{megawatts(misses[worst])} in {worst}",
            _target(levels.critical_p),
            share_served(least[0]),
            _target(levels.other_p),
            share_served(least[1]),
        ]
        buses = tuple(index for index, bus in enumerate(instance.buses) if bus.zone == zone.id)
        rank = (-len(misses), -max(misses.values(), default=0), -levels.critical_p - levels.other_p)
        ranked.append((rank, Row(cells, {1: "mark warn"} if misses else {}, buses=buses)))
    columns = [Column("Zone"), *figure_columns("Found short in", "Worst shortfall", "Critical target")]
    columns += figure_columns("Critical served, at least", "Other target", "Other served, at least")
    rows = [row for _, row in sorted(ranked, key=lambda pair: pair[0])]
    note = "Targets and shares are of real power, and a shortfall sums MW and MVAr. Load served is that of the "
    note += "zone's worst scenario with an AC point."
    return Listing("Zones, those that fall short first", columns, rows, note) if rows else None


def substation_table(view: DesignView) -> Listing | None:
    instance, storms, depths = view.instance, view.storms, defaultdict(list)
    for storm in storms:
        for name, depth in {**storm.flooded, **storm.protected}.items():
            depths[name].append(depth)
    floods, ranked = Counter(name for storm in storms for name in storm.flooded), []
    for name in dict.fromkeys([*depths, *view.design.protect]):
        buses, barrier = upgrade_buses(Upgrade("protect", name), instance), view.design.protect.get(name)
        at = [instance.buses[index] for index in buses]
        load = view.study.load_scale * sum(max(bus.load_mw, 0) for bus in at)
        cells = [
            name,
            *(f"{count:,} of {len(storms):,}" for count in (floods[name], len(depths[name]) - floods[name])),
            metres(max(depths[name])) if depths[name] else "-",
            metres(instance.substation(name).withstands_m),
            "None" if barrier is None else metres(barrier),
            *(megawatts(mw) if mw else "None" for mw in (load, sum(bus.gen_max_mw for bus in at))),
        ]
        ranked.append(((-floods[name], -load), placed_row(instance, cells, buses, {})))
    columns = [
        Column("Substation"),
        *figure_columns("Flooded in", "Kept dry in", "Deepest water", "Withstands", "Barrier"),
    ]
    rows = [row for _, row in sorted(ranked, key=lambda pair: pair[0])]
    note = "Those flooded most often come first, and then those with the most load."
    title = "Substations that the water reaches"
    return Listing(title, columns + figure_columns("Load", "Generation"), rows, note) if rows else None


def plant_table(view: DesignView) -> Listing | None:
    instance, storms = view.instance, view.storms
    sides = {"Out": "plant_out_mw", "Of that, frozen": "frozen_mw", "Kept from freezing": "kept_running_mw"}
    amounts = {header: np.array([getattr(one, key) for one in storms]) for header, key in sides.items()}
    amounts = {header: mw for header, mw in amounts.items() if mw.any()}
    totals, rows = sum((mw.sum(axis=0) for mw in amounts.values()), np.zeros(len(instance.buses))), []
    for at in sorted(np.flatnonzero(totals).tolist(), key=lambda at: -totals[at]):
        bus = instance.buses[at]
        cells = [called(instance, "bus", bus.id, noun=False), megawatts(bus.gen_max_mw)]
        rows.append(placed_row(instance, cells + [how_often(mw[:, at]) for mw in amounts.values()], (at,), {}))
    columns = [Column("Bus"), *figure_columns("Capacity", *amounts)]
    return Listing("Plants that the storms hit", columns, rows, "Those hit hardest come first.") if rows else None


def how_often(mw: Floats) -> str:
    """Of a figure for each storm."""
    return f"In {np.count_nonzero(mw):,} of {len(mw):,}, up to {megawatts(mw.max())}" if mw.any() else "Never"


def line_table(view: DesignView) -> Listing | None:
    instance, storms = view.instance, view.storms
    out, destroyed, outgraded, held = (
        np.sum([getattr(one, key) for one in storms], axis=0) for key in ("out", "destroyed", "outgraded", "held")
    )
    counts = {"Out in": out, "Destroyed in": destroyed, "Hardened too little in": outgraded}
    counts["Saved by hardening in"] = held
    counts = {header: column for header, column in counts.items() if column.any()}
    rows = []
    for index in sorted(np.flatnonzero(out + held), key=lambda index: (-out[index], -held[index])):
        line = instance.lines[index]
        cells = [
            called(instance, "line", line.id, noun=False),
            *(f"{column[index]:,} of {len(storms):,}" for column in counts.values()),
        ]
        cells += [megawatts(line.rating_mva, "MVA") if line.rating_mva else "-"]
        cells += ["-" if line.length_miles is None else f"{line.length_miles:,.1f}"]
        rows.append(upgrade_row(instance, cells, [Upgrade("harden", line.id)], marked=False))
    columns = [Column("Line"), *figure_columns(*counts, "Rating", "Miles")]
    return Listing("Lines that the storms hit", columns, rows, "Those out most often come first.") if rows else None


def link_table(view: DesignView) -> Listing | None:
    instance, rows = view.instance, []
    carried = np.array([storm.link_mw for storm in view.storms])
    least, most = np.fmin.reduce(carried), np.fmax.reduce(carried)
    for index in np.argsort(-most, kind="stable"):
        link = instance.links[index]
        cells = [
            link.id,
            " to ".join(called(instance, "bus", end) for end in (link.from_bus, link.to_bus)),
            megawatts(link.max_mw),
            f"{100 * link.loss:.3g}%",
        ]
        cells += ["-" if np.isnan(mw) else megawatts(mw) for mw in (least[index], most[index])]
        rows.append(
            placed_row(instance, cells, (instance.bus_index[link.from_bus], instance.bus_index[link.to_bus]), {})
        )
    columns = [Column("Link"), Column("Direction"), *figure_columns("Limit", "Loss", "Least carried", "Most carried")]
    note = "The busiest come first. Flows are taken at the first bus, over the scenarios with an exact AC point."
    return Listing("DC links", columns, rows, note) if rows else None


def sweep_table(sweep: Sweep) -> Listing:
    studies = sweep.rows
    _, texts, figures = sweeps.sweep_columns(studies, plain=True)
    columns = [Column(header, "prose" if header == "Upgrades" else "name") for header in texts] + figure_columns(
        *figures
    )
    rows = [Row(list(cells)) for cells in zip(*texts.values(), *figures.values(), strict=True)]
    order = sorted(range(len(rows)), key=lambda index: studies[index].status in ("optimal", "infeasible"))
    note = "Studies that are not settled come first. Where a gap is open, the brackets give the range in which the "
    note += "figure for the optimal designs is proven to lie."
    listing = Listing("Every study", columns, [rows[index] for index in order], note, printed=_MOST_SWEEP_ROWS_PRINTED)
    return listing.with_csv("sweep.csv", sweep_csv(sweep), order)
