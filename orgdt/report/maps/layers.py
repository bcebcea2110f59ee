"""What a map can show, and how each thing looks. The still figure and the page's script both draw from these."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from matplotlib.path import Path

from orgdt.arrays import Bools, Floats
from orgdt.grid.kinds import KINDS
from orgdt.report.drawing import BLUE, GREY, INK, KIND_COLOURS, ORANGE, PALE, SKY, VERMILION, WHITE
from orgdt.report.maps.layout import Layout
from orgdt.views.wording import capital

COLOURS = {"sea": "#d3e8f5", "land": "#fffffc", "coast": "#93b1c6", "graticule": "#d3dae0", "ink": INK, "grey": GREY}
LOADING_STEPS, VOLTAGE_STEPS = (50, 80, 95), (0.96, 0.98, 1.02, 1.04)
LOOP = 1.9  # radii; a branch whose ends share a place, as a transformer's do, is a loop round it

_STORM, _WATER, _NAVY, _DESTROYED, _SHED = "#8a3f8f", "#3cc8f0", "#06457a", "#9d1414", "#ff8f8f"


@dataclass(frozen=True, eq=False)
class Symbol:
    outline: Floats | None  # a polygon, in radii of a bus; None for a circle
    size: float = 1.0
    along: float | None = None  # its place on a branch; None where it sits on a bus
    square_if_critical: bool = False


def _corners(path: Path) -> Floats:
    return np.asarray(path.vertices)[:-1]


def _cross(thickness: float) -> Floats:
    arm = np.array([(1 - thickness, 1), (1, 1 - thickness), (thickness, 0)])
    return np.concatenate([arm @ np.linalg.matrix_power([[0, -1], [1, 0]], turn) for turn in range(4)])


_BELLY = np.radians(np.linspace(145, 395, 11))
SQUARE = 0.92 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
SYMBOLS = {
    "cross": Symbol(_cross(0.2), 0.85, 0.5),
    "bold cross": Symbol(_cross(0.5), 1.25, 0.5),
    "diamond": Symbol(_corners(Path.unit_regular_polygon(4)), 1.15, 0.5),
    "triangle": Symbol(_corners(Path.unit_regular_polygon(3)), 1.35, 0.33),
    "hexagon": Symbol(_corners(Path.unit_regular_polygon(6)), 1.15, 0.67),
    "bus": Symbol(None, square_if_critical=True),
    "square": Symbol(SQUARE),
    "ring": Symbol(None, 1.6, square_if_critical=True),
    "halo": Symbol(None, 1.9),
    "star": Symbol(_corners(Path.unit_regular_star(8, 0.68)), 2.9),
    "shield": Symbol(_corners(Path.unit_regular_polygon(6)), 2.4),
    "wedge": Symbol(-_corners(Path.unit_regular_polygon(3)), 2.7),
    "wall": Symbol(_corners(Path.unit_regular_polygon(4)), 2.5),
    "drop": Symbol(np.vstack([np.column_stack([np.cos(_BELLY), np.sin(_BELLY)]), (0, 1.75)]), 1.5),
}


@dataclass(frozen=True)
class Layer:
    """`shape` is "line", one of `SYMBOLS`, or a storm's "track" or "swath". Without a `legend` it is left out of it."""

    name: str
    shape: str
    legend: str | None
    stroke: str = INK
    width: float = 0.8
    fill: str = "none"
    dashes: tuple[float, float] | None = None
    bold: bool = False  # it stays large on a crowded map, and shows as a loop on a branch of no length

    @property
    def on(self) -> Literal["branches", "buses", "storms"]:
        if self.shape in ("track", "swath"):
            return "storms"
        return "branches" if self.shape == "line" or SYMBOLS[self.shape].along is not None else "buses"


LEAST_BOLD_SCALE = 0.6

_STORM_LAYERS = (
    Layer("storm_force", "swath", "Wind of 50 knots or more", "none", fill=f"{_STORM}10"),
    Layer("hurricane_force", "swath", "Hurricane wind, 64 knots", "none", fill=f"{_STORM}16"),
    Layer("track", "track", "Track of the storm's eye", _STORM, 2.0, dashes=(5, 1.5)),
)
_FROST = "#cfe9ff"
_DESIGN_LAYERS = (
    *_STORM_LAYERS,
    Layer("existing", "line", "Existing line", "#a3adb8", 1.3),
    Layer("link", "line", "DC link", KIND_COLOURS["generation"], 1.8, dashes=(4, 1.2), bold=True),
    Layer("harden", "line", "Hardened line", KIND_COLOURS["harden"], 4.2, bold=True),
    Layer("build", "line", "New line", KIND_COLOURS["build"], 2.6, dashes=(2.4, 1.0), bold=True),
    Layer("generation", "star", "New generation", "none", fill=KIND_COLOURS["generation"], bold=True),
    Layer("plant", "ring", "Existing generation", GREY, fill=WHITE),
    Layer("loses", "halo", "Loses load in some scenario", _DESTROYED, 1.3, _SHED, bold=True),
    Layer("other", "bus", "Other bus", fill=WHITE),
    Layer("critical", "square", "Critical bus", fill=ORANGE),
    Layer("switch", "diamond", "New switch", fill=KIND_COLOURS["switch"], bold=True),
    Layer("facts", "triangle", "New FACTS device", fill=KIND_COLOURS["facts"], bold=True),
    Layer("pst", "hexagon", "New phase shifter", fill=KIND_COLOURS["pst"], bold=True),
    Layer("flooded", "drop", "Flooded in some scenario", _NAVY, 1.0, _WATER, bold=True),
    Layer("protect", "wall", "New flood barrier", KIND_COLOURS["protect"], 2.6, bold=True),
)
# A kind of upgrade with no look of its own is an outline in its colour.
DESIGN_LAYERS = _DESIGN_LAYERS + tuple(
    Layer(name, "line" if kind.asset == "line" else "shield", capital(kind.noun), KIND_COLOURS[name], 2.4, bold=True)
    for name, kind in KINDS.items()
    if name not in {layer.name for layer in _DESIGN_LAYERS}
)
SCENARIO_LAYERS = (
    *_STORM_LAYERS,
    Layer("held", "line", "Hit, but hardened", "#f5e95c", 9, bold=True),
    Layer("idle", "line", "Off, at a dark bus", PALE, 0.8),
    Layer("out", "line", None, GREY, 1.1, dashes=(1.2, 2.0), bold=True),
    Layer("opened", "line", "Switched open", INK, 1.1, dashes=(4, 3), bold=True),
    Layer("on", "line", "On, loading not known", "#97a2ae", 1.5),
    Layer("loading-0", "line", "Loaded under 50%", SKY, 1.5),
    Layer("loading-1", "line", "50 to 80%", BLUE, 2.3),
    Layer("loading-2", "line", "80 to 95%", ORANGE, 3.2),
    Layer("loading-3", "line", "95% or more", VERMILION, 4.4, bold=True),
    Layer("link", "line", "DC link, idle or not known", GREY, 1.2, dashes=(6, 1.8)),
    Layer("carrying", "line", "DC link in use", KIND_COLOURS["generation"], 2.4, dashes=(4, 1.2), bold=True),
    Layer("plant_out", "wedge", "Plant out, in part or whole", GREY, 1.0, "#e3e7eb", bold=True),
    Layer("frozen", "wedge", "Plant frozen", _NAVY, 1.3, _FROST, bold=True),
    Layer("sheds", "halo", "Live, but loses load", _DESTROYED, 1.3, _SHED, bold=True),
    Layer("voltage-2", "bus", "Voltage 0.98 to 1.02 p.u.", fill=WHITE),
    Layer("voltage-3", "bus", "1.02 to 1.04", fill="#c9c4e3"),
    Layer("voltage-4", "bus", "1.04 or more", fill="#8073ac"),
    Layer("voltage-1", "bus", "0.96 to 0.98", fill="#fdb863"),
    Layer("voltage-0", "bus", "Under 0.96", fill="#b35806"),
    Layer("lit", "bus", "Lit, voltage not known", fill=PALE),
    Layer("dark", "bus", "Dark bus", fill=INK, bold=True),
    Layer("critical", "square", "Critical bus (square)", fill=WHITE),  # only in the legend
    Layer("cross", "cross", "Damaged line", "none", fill=INK, bold=True),
    Layer("destroyed", "bold cross", "Destroyed line", WHITE, 0.6, _DESTROYED, bold=True),
    Layer("facts", "triangle", "FACTS in use", fill=KIND_COLOURS["facts"], bold=True),
    Layer("shifted", "hexagon", "Phase shifter in use", fill=KIND_COLOURS["pst"], bold=True),
    Layer("flooded", "drop", "Flooded substation", _NAVY, 1.0, _WATER, bold=True),
    Layer("kept_running", "shield", "Kept from freezing", KIND_COLOURS["weatherise"], 2.4, bold=True),
    Layer("protected", "wall", "Kept dry by its barrier", KIND_COLOURS["protect"], 2.6, bold=True),
)


@dataclass(frozen=True, eq=False)
class Scene:
    """One state of a map, such as a scenario."""

    members: dict[str, Bools]  # by layer; a mask over what the layer is `on`
    heading: str = ""
    readings: dict[str, Floats] = field(default_factory=dict)  # figures for the pointer, NaN where there is none
    bare: "Scene | None" = None  # the same scenario without the design


@dataclass(frozen=True, eq=False)
class Drawing:
    """A map, with all its scenes."""

    layout: Layout
    layers: list[Layer]  # from the bottom up
    scenes: list[Scene]
    opening: Floats  # the box that it opens on
    names: dict[int, str]  # of buses, in the order in which they get the room
    most_names: int  # in the opening view
    critical: Bools
