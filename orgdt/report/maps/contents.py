"""The map of a design, and the map of its scenarios: what belongs in each layer."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orgdt.arrays import Bools, Floats
from orgdt.grid.design import Design
from orgdt.grid.instance import Instance
from orgdt.grid.kinds import KINDS, Asset
from orgdt.grid.study import Study
from orgdt.report.drawing import Plot, label
from orgdt.report.maps.layers import DESIGN_LAYERS, LOADING_STEPS, SCENARIO_LAYERS, VOLTAGE_STEPS, Drawing, Layer, Scene
from orgdt.report.maps.layout import Layout
from orgdt.report.maps.live import live_data
from orgdt.report.maps.still import still_figure
from orgdt.views.loads import Unserved
from orgdt.views.names import called, own_name
from orgdt.views.purchases import upgrade_buses, upgrade_title
from orgdt.views.storms import DesignView, StormDamage, StormView, at_substations
from orgdt.views.wording import capital, megawatts

_MOST_ALL_NAMED = 150  # buses
_MOST_NAMES = 60
_NOTABLE_LOSS = 0.1  # of a storm's loss; the opening view holds each bus that loses more
_MOST_SWATHS = 4  # more would cover one another


@dataclass(frozen=True, eq=False)
class Map:
    plot: Plot  # the opening view of the first scene
    data: dict[str, Any]  # for the page's script
    close_up: bool  # it opens on less than the whole grid


def designs_map(name: str, layout: Layout, designs: Sequence[tuple[str, DesignView]], first: int = 0) -> Map:
    """With a scene for each heading and design. It opens on number `first`."""
    study = designs[first][1].study
    instance = study.instance
    scenes = [Scene(_design_members(layout, view), heading) for heading, view in designs]
    upgraded = [bus for _, view in (designs[first], *designs) for bus in _upgraded(instance, view.design)]
    opening = layout.opening(_damage(instance, layout), np.isin(np.arange(len(instance.buses)), upgraded))
    drawing = _drawing(layout, instance, _used(DESIGN_LAYERS, scenes), scenes, opening, upgraded)
    title = "The grid and its upgrades" if upgraded else "The grid"
    # Among several designs, the pointer finds the upgrades in the scene's layers.
    return _map(name, title, drawing, first, _about(study, designs[0][1].design if len(designs) == 1 else Design()))


def _design_members(layout: Layout, view: DesignView) -> dict[str, Bools]:
    study, instance, design = view.study, view.instance, view.design
    critical, storms = _critical(instance), np.ones(len(instance.storm_paths), dtype=bool)
    flooded = {name for one in instance.scenarios if one.flood_m for name in StormDamage(view, one).flooded}
    lost = sum((storm.lost.mw for storm in view.storms if storm.lost), np.zeros(len(critical)))
    members = {
        "track": storms,
        **dict.fromkeys(("storm_force", "hurricane_force"), storms & (len(storms) <= _MOST_SWATHS)),
        "existing": ~study.network.candidate,
        "link": np.arange(len(layout.ends)) >= len(instance.lines),
        **{kind: _bought(study, design, kind) for kind in KINDS},
        "plant": study.network.gen_p_max > 0,
        "other": ~critical,
        "critical": critical,
        "loses": lost > 0,
        "flooded": at_substations(instance, flooded),
    }
    return _fitted(members, DESIGN_LAYERS, layout, instance)


def _bought(study: Study, design: Design, kind: str) -> Bools:
    """By line, or else by bus."""
    names, asset = {one.id for one in design.of_kind(kind)}, KINDS[kind].asset
    if asset == "bus":
        return np.array([bus.id in names for bus in study.instance.buses], dtype=bool)
    return study.line_mask(names) if asset == "line" else at_substations(study.instance, names)


def scenario_map(name: str, layout: Layout, view: DesignView, first: int) -> Map:
    """With a scene for each scenario. It opens on number `first`."""
    instance = view.instance
    scenes, critical = [_scene(layout, storm) for storm in view.storms], _critical(instance)
    layers = _used(
        SCENARIO_LAYERS,
        [*scenes, *(scene.bare for scene in scenes if scene.bare)],
        "critical" if critical.any() else None,
    )
    losses = (storm.lost for storm in view.storms if storm.lost)
    hard_hit = np.any([np.zeros_like(critical), *(one.mw > _NOTABLE_LOSS * one.total_mw for one in losses)], axis=0)
    opening = layout.opening(_damage(instance, layout), hard_hit)
    drawing = _drawing(layout, instance, layers, scenes, opening, _upgraded(instance, view.design))
    return _map(name, "One scenario on the map", drawing, first, _about(view.study, view.design))


def scenes_map(
    name: str, title: str, layout: Layout, study: Study, layers: tuple[Layer, ...], scenes: list[Scene], first: int
) -> Map:
    """Of scenes that were made elsewhere. It opens on the damage, in number `first`."""
    instance = study.instance
    scenes = [replace(one, members=_fitted(one.members, layers, layout, instance)) for one in scenes]
    opening = layout.opening(_damage(instance, layout), np.zeros(len(instance.buses), dtype=bool))
    drawing = _drawing(layout, instance, _used(layers, scenes), scenes, opening, [])
    return _map(name, title, drawing, first, _about(study, Design()))


def _map(name: str, title: str, drawing: Drawing, first: int, about: dict[str, list[str]]) -> Map:
    plot = Plot(name, title, drawing.layout.note, still_figure(drawing, drawing.scenes[first]))
    return Map(plot, live_data(drawing, first, about), not np.array_equal(drawing.opening, drawing.layout.whole))


def _drawing(
    layout: Layout, instance: Instance, layers: list[Layer], scenes: list[Scene], opening: Floats, upgraded: list[int]
) -> Drawing:
    critical, count = _critical(instance), len(instance.buses)
    notable = dict.fromkeys([*upgraded, *np.flatnonzero(critical).tolist()])
    names = {bus: label(own_name(instance.buses[bus]) or instance.buses[bus].id) for bus in (*notable, *range(count))}
    most_names = count if count <= _MOST_ALL_NAMED else min(len(notable), _MOST_NAMES)
    return Drawing(layout, layers, scenes, opening, names, most_names, critical)


def _critical(instance: Instance) -> Bools:
    return np.array([bus.critical for bus in instance.buses])


def _used(layers: tuple[Layer, ...], scenes: list[Scene], also: str | None = None) -> list[Layer]:
    return [one for one in layers if one.name == also or any(scene.members[one.name].any() for scene in scenes)]


def _fitted(
    members: dict[str, Bools], layers: tuple[Layer, ...], layout: Layout, instance: Instance
) -> dict[str, Bools]:
    """A mask over the lines is extended over the links, and a diagram has no storms."""
    storms = len(instance.storm_paths) if layout.geography else 0
    counts = {"branches": len(layout.ends), "buses": len(layout.points), "storms": storms}
    fitted = {layer.name: np.zeros(counts[layer.on], dtype=bool) for layer in layers}
    for name, mask in members.items():
        fitted[name][: len(mask)] = mask[: len(fitted[name])]
    return fitted


def _upgraded(instance: Instance, design: Design) -> list[int]:
    """The buses at an upgrade, those with one of their own first."""
    return [bus for one in sorted(design, key=lambda one: one.on_line) for bus in upgrade_buses(one, instance)]


def _damage(instance: Instance, layout: Layout) -> Floats:
    """By bus, how often the water reaches it, its plant freezes, or one of its lines is hit."""
    hit = [instance.line_index[name] for scenario in instance.scenarios for name in scenario.lines_hit]
    damage = np.bincount(layout.ends[hit].ravel(), minlength=len(instance.buses)).astype(float)
    for scenario in instance.scenarios:
        if scenario.flood_m:
            damage += at_substations(instance, instance.water(scenario))
        damage[[instance.bus_index[name] for name, mw in scenario.frozen_mw.items() if mw]] += 1
    return damage


def _scene(layout: Layout, storm: StormView) -> Scene:
    study, on, point = storm.view.study, storm.topology.on, storm.point
    shifted = [name for name, degrees in point.phase_shift_deg.items() if round(degrees, 1)] if point else []
    carried = np.append(np.full(len(on), np.nan), storm.link_mw)
    carrying = carried.round(1) > 0
    members = {
        "idle": storm.view.exists & ~(on | storm.out | storm.opened),
        "opened": storm.opened,
        "on": on & np.isnan(storm.loading_pct),
        **_bands("loading", storm.loading_pct.round(), LOADING_STEPS),
        "link": (np.arange(len(carried)) >= len(on)) & ~carrying,
        "carrying": carrying,
        "facts": storm.topology.compensated,
        "shifted": study.line_mask(shifted),
        **_bands("voltage", storm.voltage.round(3), VOLTAGE_STEPS),
        "lit": storm.topology.lit & np.isnan(storm.voltage),
    }
    readings = {"loading": storm.loading_pct, "millivolts": 1000 * storm.voltage, "carried": carried}
    scene = _damage_scene(layout, storm, storm.lost, members, readings)
    bare = _damage_scene(layout, storm.bare, storm.lost_without, {}, {}) if any(storm.view.design) else None
    return replace(scene, heading=f"Scenario {label(storm.id, 40)}", bare=bare)


def _damage_scene(
    layout: Layout,
    storm: StormDamage,
    lost: Unserved | None,
    operation: dict[str, Bools],
    readings: dict[str, Floats],
) -> Scene:
    """The layers of its `operation` take the place of those that say only what is on."""
    instance, on, lit = storm.view.instance, storm.topology.on, storm.topology.lit
    paths = np.array([storm.id in path.scenarios for path in instance.storm_paths], dtype=bool)
    lost_mw, depths = lost.mw if lost else np.zeros(len(lit)), storm.scenario.flood_m
    members = {
        **dict.fromkeys(("track", "storm_force", "hurricane_force"), paths),
        "held": storm.held,
        "idle": storm.view.exists & ~(on | storm.out),
        "out": storm.out,
        "cross": storm.out & ~storm.destroyed,
        "destroyed": storm.destroyed,
        "on": on,
        "link": np.arange(len(layout.ends)) >= len(on),
        "lit": lit,
        "dark": ~lit,
        "sheds": lit & (lost_mw > 0),
        "flooded": at_substations(instance, storm.flooded),
        "protected": at_substations(instance, storm.protected),
        "plant_out": (storm.plant_out_mw > 0) & ~(storm.frozen_mw > 0),
        "frozen": storm.frozen_mw > 0,
        "kept_running": storm.kept_running_mw > 0,
        **operation,
    }
    readings = {
        **readings,
        "loadKw": _kilowatts(storm.loads.mw * (storm.loads is not storm.view.loads)),
        "outKw": _kilowatts(storm.plant_out_mw),
        "lostKw": _kilowatts(lost_mw),
        "centimetres": np.array([100 * depths.get(bus.substation or "", np.nan) for bus in instance.buses]),
    }
    known = {name: values for name, values in readings.items() if not np.isnan(values).all()}
    return Scene(_fitted(members, SCENARIO_LAYERS, layout, instance), "", known)


def _kilowatts(mw: Floats) -> Floats:
    return np.where(mw > 0, 1000 * mw, np.nan)


def _bands(name: str, values: Floats, steps: tuple[float, ...]) -> dict[str, Bools]:
    band = np.where(np.isnan(values), -1, np.digitize(values, steps))
    return {f"{name}-{number}": band == number for number in range(len(steps) + 1)}


def _about(study: Study, design: Design) -> dict[str, list[str]]:
    instance, bought = study.instance, defaultdict(list)
    for one in design:
        bought[KINDS[one.kind].asset, one.id].append(upgrade_title(one, instance))

    def sentence(asset: Asset, name: str, facts: list[str], substation: str | None = None) -> str:
        upgrades = "; ".join(bought[asset, name] + bought["substation", substation or ""])
        return f"{capital(called(instance, asset, name))}: {', '.join(facts)}" + f". Upgrade: {upgrades}" * bool(
            upgrades
        )

    def among(**groups: str | None) -> list[str]:
        return [f"{noun} {name}" for noun, name in groups.items() if name]

    buses, branches = [], []
    for bus in instance.buses:
        load = study.load_scale * bus.load_mw
        facts = ["critical"] * bus.critical + [f"{megawatts(load)} of load" if load else "no load"]
        facts += [f"of which {100 * bus.min_served:g}% must be served"] * bool(bus.min_served)
        facts += [f"{megawatts(bus.gen_max_mw)} of generation"] * (bus.gen_max_mw > 0)
        buses.append(sentence("bus", bus.id, facts + among(substation=bus.substation, zone=bus.zone), bus.substation))
    for line in instance.lines:
        facts = [f"bus {line.from_bus} to bus {line.to_bus}"]
        facts.append(f"{line.rating_mva:,.0f} MVA" if line.rating_mva else "no rating")
        branches.append(sentence("line", line.id, facts + among(project=line.project, corridor=line.corridor)))
    for link in instance.links:
        ends = " to ".join(called(instance, "bus", end) for end in (link.from_bus, link.to_bus))
        branches.append(f"DC link {link.id}: {ends}, up to {megawatts(link.max_mw)}")
    return {"buses": buses, "branches": branches}
