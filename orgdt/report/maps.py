"""The map of a design, and the map of a scenario with the data from which the page redraws it."""

from typing import Any

import numpy as np

from orgdt.arrays import Bools, Floats
from orgdt.grid.design import Design
from orgdt.grid.instance import Instance
from orgdt.report.canvas import Canvas, Layer
from orgdt.report.drawing import BLUE, GREY, INK, KIND_COLOURS, ORANGE, PALE, SKY, VERMILION, WHITE, Plot, label
from orgdt.report.states import Operated, State
from orgdt.report.wording import KINDS, megawatts, scenario_verdict

_DESIGN_LAYERS = (
    Layer("existing", "line", "Existing line", PALE, 1.3),
    Layer("harden", "line", "Hardened line", KIND_COLOURS["harden"], 4.2),
    Layer("build", "line", "New line", KIND_COLOURS["build"], 2.6, dashes=(2.4, 1.0)),
    Layer("switch", "square", "New switch", fill=KIND_COLOURS["switch"]),
    Layer("facts", "triangle", "New FACTS device", fill=KIND_COLOURS["facts"]),
    Layer("pst", "hexagon", "New phase shifter", fill=KIND_COLOURS["pst"]),
    Layer("generation", "star", "New generation", KIND_COLOURS["generation"], fill=KIND_COLOURS["generation"]),
    Layer("plant", "ring", "Existing generation", GREY, fill=WHITE),
    Layer("other", "bus", "Other bus", fill=WHITE),
    Layer("critical", "bus", "Critical bus", fill=ORANGE, marker="s"),
)

_LOADING_STEPS, _VOLTAGE_STEPS = (50, 80, 95), (0.96, 0.98, 1.02, 1.04)
_SCENARIO_LAYERS = (
    Layer("held", "line", "Hit, but hardened", "#f7ef8f", 9),
    Layer("idle", "line", "Between dark buses", PALE, 0.8),
    Layer("out", "line", None, GREY, 0.9, dashes=(1.2, 2.4)),
    Layer("opened", "line", "Switched open", INK, 1.1, dashes=(4, 3)),
    Layer("on", "line", "On, loading not known", GREY, 1.8),
    Layer("loading-0", "line", "Loaded under 50%", SKY, 1.5),
    Layer("loading-1", "line", "50 to 80%", BLUE, 2.3),
    Layer("loading-2", "line", "80 to 95%", ORANGE, 3.2),
    Layer("loading-3", "line", "95% or more", VERMILION, 4.4),
    Layer("cross", "cross", "Damaged line", INK, 1.4),
    Layer("facts", "triangle", "FACTS in use", fill=KIND_COLOURS["facts"]),
    Layer("shifted", "hexagon", "Phase shifter in use", fill=KIND_COLOURS["pst"]),
    Layer("voltage-0", "bus", "Under 0.96 p.u.", fill="#b35806"),
    Layer("voltage-1", "bus", "0.96 to 0.98", fill="#fdb863"),
    Layer("voltage-2", "bus", "0.98 to 1.02", fill=WHITE),
    Layer("voltage-3", "bus", "1.02 to 1.04", fill="#c9c4e3"),
    Layer("voltage-4", "bus", "1.04 p.u. or more", fill="#8073ac"),
    Layer("lit", "bus", "Lit, voltage not known", fill=PALE),
    Layer("dark", "bus", "Dark bus", fill=INK),
)
_CRITICAL_KEY = Layer("key", "bus", "Critical bus (square)", fill=WHITE, marker="s")


def design_map(name: str, operated: Operated, design: Design) -> tuple[Plot, dict[str, Any]]:
    """The figure, and what the page says of each line and bus under the pointer."""
    study, instance = operated.study, operated.study.instance
    critical = np.array([bus.critical for bus in instance.buses])
    members = {
        "existing": ~study.network.candidate,
        **{kind: study.line_mask(getattr(design, kind)) for kind in ("harden", "build", "switch", "facts", "pst")},
        "generation": np.array([bus.id in design.generation for bus in instance.buses]),
        "plant": study.network.gen_p_max > 0,
        "other": ~critical,
        "critical": critical,
    }
    layers = [(layer, np.flatnonzero(members[layer.name])) for layer in _DESIGN_LAYERS if members[layer.name].any()]
    shown = members["existing"] | members["build"]
    canvas = Canvas(instance, shown, _notable(instance, design), len(layers))
    title = "The grid and its upgrades" if any(design) else "The grid"
    plot = Plot(name, title, canvas.note, canvas.draw(layers))
    data = _grid_data(operated, canvas, shown, {"line", "bus"})
    for upgrade in design:
        if upgrade.kind == "generation":
            data["buses"][instance.bus_index[upgrade.id]]["about"] += f"; {megawatts(upgrade.mw)} of new generation"
        else:
            data["lines"][instance.line_index[upgrade.id]]["about"] += f"; {KINDS[upgrade.kind]}"
    return plot, data


def scenario_map(name: str, operated: Operated, first: int) -> tuple[Plot, dict[str, Any]]:
    """The figure of scenario number `first`, and every scenario's members of each layer."""
    instance = operated.study.instance
    members = [_members(operated, state) for state in operated.states]
    layers = [layer for layer in _SCENARIO_LAYERS if any(each[layer.name].any() for each in members)]
    drawn = [(layer, np.flatnonzero(members[first][layer.name]).tolist()) for layer in layers]
    if any(bus.critical for bus in instance.buses):
        drawn.append((_CRITICAL_KEY, []))
    entries = sum(layer.legend is not None for layer, _ in drawn)
    canvas = Canvas(instance, operated.exists, _notable(instance, operated.design), entries)
    figure = canvas.draw(drawn)
    heading = _heading(operated.states[first])
    figure.text(4 / canvas.width, 1 - 3 / canvas.height, heading, va="top", weight="bold", gid="layer-heading")
    data = _grid_data(operated, canvas, operated.exists, {"line", "bus", *(layer.shape for layer in layers)})
    data["layers"] = [{"name": layer.name, "shape": layer.shape} for layer in layers]
    data["scenarios"] = [
        _scenario_data(state, layers, each) for state, each in zip(operated.states, members, strict=True)
    ]
    return Plot(name, "One scenario on the map", "", figure), data


def _heading(state: State) -> str:
    return f"Scenario {label(state.scenario.id, 40)}"


def _notable(instance: Instance, design: Design) -> list[str]:
    lines = [instance.line(upgrade.id) for upgrade in design if upgrade.kind != "generation"]
    ends = [end for line in lines for end in (line.from_bus, line.to_bus)]
    return [*design.generation, *ends, *(bus.id for bus in instance.buses if bus.critical)]


def _members(operated: Operated, state: State) -> dict[str, Bools]:
    on, lit, point = state.topology.on, state.topology.lit, state.scenario.ac
    shifted = [name for name, degrees in point.phase_shift_deg.items() if round(degrees, 1)] if point else []
    return {
        "held": state.held,
        "idle": operated.exists & ~(on | state.out | state.opened),
        "out": state.out,
        "cross": state.out,
        "opened": state.opened,
        "on": on & np.isnan(state.loading_pct),
        **_bands("loading", state.loading_pct.round(), _LOADING_STEPS),
        "facts": state.topology.compensated,
        "shifted": operated.study.line_mask(shifted),
        **_bands("voltage", state.voltage.round(3), _VOLTAGE_STEPS),
        "lit": lit & np.isnan(state.voltage),
        "dark": ~lit,
    }


def _bands(name: str, values: Floats, steps: tuple[float, ...]) -> dict[str, Bools]:
    band = np.where(np.isnan(values), -1, np.digitize(values, steps))
    return {f"{name}-{number}": band == number for number in range(len(steps) + 1)}


def _grid_data(operated: Operated, canvas: Canvas, shown: Bools, kinds: set[str]) -> dict[str, Any]:
    study, instance = operated.study, operated.study.instance
    buses = []
    for bus in instance.buses:
        load = study.load_scale * bus.load_mw
        facts = ["critical"] * bus.critical + [f"{megawatts(load)} of load" if load else "no load"]
        facts += [f"{megawatts(bus.gen_max_mw)} of generation"] * (bus.gen_max_mw > 0)
        buses.append({"id": bus.id, "critical": bus.critical, "load": load, "about": ", ".join(facts)})
    lines = []
    for line in instance.lines:
        rating = f"{line.rating_mva:,.0f} MVA" if line.rating_mva else "no rating"
        about = f"bus {line.from_bus} to bus {line.to_bus}, {rating}"
        lines.append({"id": line.id, "about": about})
    shapes = {
        kind: [canvas.svg_shape(kind, index) for index in range(len(buses))]
        if kind == "bus"
        else [canvas.svg_shape(kind, index) if drawn else "" for index, drawn in enumerate(shown)]
        for kind in sorted(kinds)
    }
    return {"buses": buses, "lines": lines, "shapes": shapes}


def _scenario_data(state: State, layers: list[Layer], members: dict[str, Bools]) -> dict[str, Any]:
    def bits(on_buses: bool, count: int) -> list[int]:
        """For each line or bus, a bit for each layer that it is in."""
        total = np.zeros(count, dtype=int)
        for bit, layer in enumerate(layers):
            if (layer.shape == "bus") == on_buses:
                total |= members[layer.name].astype(int) << bit
        return list(total.tolist())

    def whole(values: Floats) -> list[int | None]:
        return [None if value != value else round(value) for value in values.tolist()]

    scenario = state.scenario
    tone, verdict = scenario_verdict(scenario)
    return {
        "id": scenario.id,
        "heading": _heading(state),
        "tone": tone,
        "verdict": verdict,
        "lineBits": bits(False, len(state.mva)),
        "busBits": bits(True, len(state.voltage)),
        "loading": whole(state.loading_pct),
        "millivolts": whole(1000 * state.voltage),
        "served": whole(state.served_mw),
        "servedPct": [None if np.isnan(share) else round(share, 2) for share in state.served_pct[[0, 2]].tolist()],
        "shifts": list(scenario.ac.phase_shift_deg.items()) if scenario.ac else [],
        "lost": sorted(getattr(scenario, "lost_mw", {}).items(), key=lambda loss: -loss[1]),
    }
