"""The page's tables of upgrades, scenarios, zones, substations, lines and links. An empty one is None."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from orgdt.arrays import Floats
from orgdt.grid.design import LINE_UPGRADES, Upgrade
from orgdt.grid.instance import Instance
from orgdt.grid.sweep import SweepRow
from orgdt.report.listing import Column, Listing, Row
from orgdt.views import sweeps, verdicts, wording
from orgdt.views.storms import Operated, Served, State, at_substations
from orgdt.views.upgrades import UpgradeRow
from orgdt.views.wording import megawatts, metres, money, share_served

_TONE_ORDER = ("bad", "warn", "plain", "good")
_MOST_SWEEP_ROWS_PRINTED = 500
_SEE_BELOW = "The section on who loses power says what it rests on."


def figure_columns(*headers: str) -> list[Column]:
    return [Column(header, "figure") for header in headers]


def _target(share: float) -> str:
    return f"{100 * share:g}%" if share else "None"


def upgrade_buses(instance: Instance, upgrade: Upgrade) -> tuple[int, ...]:
    if upgrade.kind in LINE_UPGRADES:
        line = instance.line(upgrade.id)
        return instance.bus_index[line.from_bus], instance.bus_index[line.to_bus]
    if upgrade.kind == "protect":
        return tuple(np.flatnonzero(at_substations(instance, [upgrade.id])).tolist())
    return (instance.bus_index[upgrade.id],)


def placed_row(instance: Instance, cells: list[str], buses: tuple[int, ...], marks: dict[int, str]) -> Row:
    """A row that leads to its buses on the map, and is found by their names, substations and zones."""
    at = [instance.buses[index] for index in buses]
    names = dict.fromkeys(name for bus in at for name in (bus.id, bus.substation, bus.zone) if name)
    return Row(cells, marks, buses=buses, keywords=" ".join(names))


def upgrade_table(upgrades: Sequence[UpgradeRow], instance: Instance, file: str, map_name: str) -> Listing | None:
    if not upgrades:
        return None
    explained = any(one.why for one in upgrades)
    columns = [
        Column("Upgrade"),
        Column("Where"),
        *figure_columns("Cost"),
        *[Column("Without it", "prose")] * explained,
    ]
    rows = []
    for one in upgrades:
        cells = [wording.upgrade_title(one.upgrade), wording.upgrade_place(one.upgrade), money(one.cost), one.why]
        marks = {0: f"kind {one.upgrade.kind}"}
        rows.append(placed_row(instance, cells[: len(columns)], upgrade_buses(instance, one.upgrade), marks))
    note = "The dearest come first."
    if any(one.reason for one in upgrades):
        note += " Each is taken out alone, and the scenarios are tried again."
        note += " A shortfall sums all the service levels, MW and MVAr alike."
    if any(one.reason and one.reason.unsettled for one in upgrades):
        note += " An unsettled scenario gave no answer in the time allowed, and may need the upgrade too."
    title = "The upgrades, and why each is needed" if explained else "The upgrades"
    total = ["Total of all", "", money(sum(one.cost for one in upgrades)), ""][: len(columns)]
    return Listing(title, columns, rows, note, total, printed=None, download=file, map=map_name)


def worst_first(states: Sequence[State]) -> list[int]:
    """By verdict, then by shortfall, then by floods, then by damage."""

    def severity(index: int) -> tuple[int, float, int, int]:
        state = states[index]
        tone, short = verdicts.scenario_verdict(state.scenario)[0], verdicts.total_shortfall(state.scenario)
        return _TONE_ORDER.index(tone), -short, -len(state.flooded), -int(state.out.sum() + state.held.sum())

    return sorted(range(len(states)), key=severity)


def scenario_table(operated: Operated) -> Listing:
    states = operated.states

    def extreme(values: Floats, form: str, sign: int) -> str:
        return "-" if np.isnan(values).all() else form.format(sign * np.nanmax(sign * values))

    def share(served: Served | None, group: int) -> str:
        return "-" if served is None else share_served(served.pct[group])

    figures = {
        "Lines out": [str(one.out.sum()) for one in states],
        "Of those, destroyed": [str(one.destroyed.sum()) for one in states],
        "Hit, but hardened": [str(one.held.sum()) for one in states],
        "Substations flooded": [str(len(one.flooded)) for one in states],
        "Kept dry": [str(len(one.protected)) for one in states],
        "Switched open": [str(one.opened.sum()) for one in states],
        "Dark buses": [str((~one.topology.lit).sum()) for one in states],
        "Critical served, at least": [share(one.served, 0) for one in states],
        "Other served, at least": [share(one.served, 1) for one in states],
        "Critical, without the design": [share(one.without, 0) for one in states],
        "Other, without the design": [share(one.without, 1) for one in states],
        "Highest loading": [extreme(one.loading_pct, "{:.0f}%", 1) for one in states],
        "Lowest voltage": [extreme(one.voltage, "{:.3f}", -1) for one in states],
    }
    figures = {header: texts for header, texts in figures.items() if not set(texts) <= {"0", "-"}}
    rows = []
    for index in worst_first(states):
        tone, verdict = verdicts.scenario_verdict(states[index].scenario)
        cells = [states[index].scenario.id, verdict, *(texts[index] for texts in figures.values())]
        rows.append(Row(cells, {1: f"mark {tone}"}, scenario=index))
    columns = [Column("Scenario"), Column("Verdict", "prose"), *figure_columns(*figures)]
    note = (
        f"Load served is the most that is shown, critical first. {_SEE_BELOW}"
        if any(one.served for one in states)
        else ""
    )
    return Listing("The scenarios, worst first", columns, rows, note)


def zone_table(operated: Operated) -> Listing | None:
    instance, states, ranked = operated.study.instance, operated.states, []
    for zone in instance.zones:
        misses = {}
        for one in (state.scenario for state in states):
            found = one if one.shortfall is not None else one.ac if one.ac and not one.ac.meets_service else None
            if found and zone.id in found.zone_shortfall:
                misses[one.id] = found.zone_shortfall[zone.id].total
        shares = [state.served.zone_pct[zone.id] for state in states if state.served]
        least, levels = np.fmin.reduce([np.full(2, np.nan), *shares]), zone.service
        worst = max(misses, key=lambda name: misses[name], default=None)
        cells = [
            zone.id,
            f"{len(misses):,} of {len(states):,}",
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
    note += f"zone's worst scenario with an AC point, at the point that is best for the zone. {_SEE_BELOW}"
    return Listing("Zones, those that fall short first", columns, rows, note) if rows else None


def substation_table(operated: Operated) -> Listing | None:
    instance, states, depths = operated.study.instance, operated.states, defaultdict(list)
    for state in states:
        for name, depth in {**state.flooded, **state.protected}.items():
            depths[name].append(depth)
    floods, ranked = Counter(name for state in states for name in state.flooded), []
    for name in dict.fromkeys([*depths, *operated.design.protect]):
        buses, barrier = upgrade_buses(instance, Upgrade("protect", name)), operated.design.protect.get(name)
        at = [instance.buses[index] for index in buses]
        load = operated.study.load_scale * sum(max(bus.load_mw, 0) for bus in at)
        cells = [
            name,
            *(f"{count:,} of {len(states):,}" for count in (floods[name], len(depths[name]) - floods[name])),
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


def line_table(operated: Operated) -> Listing | None:
    instance, states = operated.study.instance, operated.states
    out, destroyed, held = (
        np.sum([getattr(one, key) for one in states], axis=0) for key in ("out", "destroyed", "held")
    )
    counts = {"Out in": out, "Destroyed in": destroyed, "Saved by hardening in": held}
    counts = {header: column for header, column in counts.items() if column.any()}
    rows = []
    for index in sorted(np.flatnonzero(out + held), key=lambda index: (-out[index], -held[index])):
        line = instance.lines[index]
        cells = [line.id, *(f"{column[index]:,} of {len(states):,}" for column in counts.values())]
        cells += [megawatts(line.rating_mva, "MVA") if line.rating_mva else "-"]
        cells += ["-" if line.length_miles is None else f"{line.length_miles:,.1f}"]
        rows.append(placed_row(instance, cells, upgrade_buses(instance, Upgrade("harden", line.id)), {}))
    columns = [Column("Line"), *figure_columns(*counts, "Rating", "Miles")]
    return Listing("Lines that the storms hit", columns, rows, "Those out most often come first.") if rows else None


def link_table(operated: Operated) -> Listing | None:
    instance, rows = operated.study.instance, []
    carried = np.array([state.link_mw for state in operated.states])
    least, most = np.fmin.reduce(carried), np.fmax.reduce(carried)
    for index in np.argsort(-most, kind="stable"):
        link = instance.links[index]
        cells = [
            link.id,
            f"bus {link.from_bus} to bus {link.to_bus}",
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


def sweep_table(studies: Sequence[SweepRow], file: str) -> Listing:
    _, texts, figures = sweeps.sweep_columns(studies, plain=True)
    columns = [Column(header, "prose" if header == "Upgrades" else "name") for header in texts] + figure_columns(
        *figures
    )
    rows = [Row(list(cells)) for cells in zip(*texts.values(), *figures.values(), strict=True)]
    settled = [study.status in ("optimal", "infeasible") for study in studies]
    rows = [row for _, row in sorted(zip(settled, rows, strict=True), key=lambda pair: pair[0])]
    note = "Studies that are not settled come first. Where a gap is open, the brackets give the range in which the "
    note += "figure for the optimal designs is proven to lie."
    return Listing("Every study", columns, rows, note, printed=_MOST_SWEEP_ROWS_PRINTED, download=file)
