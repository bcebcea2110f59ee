"""The look that all figures share, and their export as SVG and PNG."""

import io
import itertools
import logging
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Concatenate, ParamSpec
from xml.etree import ElementTree

import matplotlib
from matplotlib.figure import Figure

from orgdt.grid.kinds import KINDS
from orgdt.io.files import write_atomically

logger = logging.getLogger(__name__)

Given = ParamSpec("Given")

# Okabe and Ito's colours, which stay distinct with each kind of colour blindness. Shape or width repeats each meaning.
BLUE, SKY, GREEN, YELLOW = "#0072b2", "#56b4e9", "#009e73", "#f0e442"
ORANGE, VERMILION, PURPLE = "#e69f00", "#d55e00", "#cc79a7"
INK, GREY, PALE, WHITE = "#1c2733", "#6b7785", "#b4bdc7", "#ffffff"
_OWN_COLOURS = {
    "build": VERMILION,
    "harden": BLUE,
    "switch": YELLOW,
    "facts": PURPLE,
    "pst": SKY,
    "generation": GREEN,
    "protect": "#14532d",
}
_SPARE_COLOURS = itertools.cycle(("#7b3294", "#8c510a"))
KIND_COLOURS = {kind: _OWN_COLOURS.get(kind) or next(_SPARE_COLOURS) for kind in KINDS}

FULL, HALF, NARROW = 11.0, 5.4, 4.0  # the widths of figures, in inches; the last is for a phone

_PNG_DPI = 200
_SVG = "http://www.w3.org/2000/svg"
_STYLE: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"],
    "font.size": 9.5,
    "text.parse_math": False,  # a dollar sign, in a price or a name, is only that
    "text.color": INK,
    "svg.fonttype": "none",
    "svg.hashsalt": "orgdt",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": PALE,
    "axes.labelcolor": INK,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "xtick.major.pad": 6,
    "ytick.major.pad": 6,
    "grid.color": "#e6eaee",
    "xtick.color": PALE,
    "ytick.color": PALE,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "legend.fontsize": 9,
}

ElementTree.register_namespace("", _SVG)
ElementTree.register_namespace("xlink", "http://www.w3.org/1999/xlink")


@dataclass(frozen=True)
class Plot:
    name: str  # of its file, and its id in the page
    title: str
    caption: str
    figure: Figure
    narrow: Figure | None = None  # the same, laid out for a phone

    @property
    def wide(self) -> bool:
        return self.figure.get_figwidth() >= FULL


@contextmanager
def house_style() -> Iterator[None]:
    """Figures are made and saved inside this. The user's own matplotlib settings neither apply nor change."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        # In SVG the reader's own fonts draw the text.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


def for_any_screen(chart: Callable[Concatenate[bool, Given], Plot | None]) -> Callable[Given, Plot | None]:
    """Draws a chart twice. Its first argument says whether it is for a phone."""

    def both(*arguments: Given.args, **keys: Given.kwargs) -> Plot | None:
        plot, narrow = chart(False, *arguments, **keys), chart(True, *arguments, **keys)
        return plot and narrow and replace(plot, narrow=narrow.figure)

    return both


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def label(name: str, longest: int = 16) -> str:
    """A user's name, on one line and short enough for a figure. XML cannot hold control characters."""
    plain = "".join(character if character.isprintable() else " " for character in name)
    return plain if len(plain) <= longest else f"{plain[: longest - 7]}…{plain[-6:]}"


def save(plot: Plot, folder: Path, figure_format: str) -> None:
    write_atomically(folder / f"{plot.name}.{figure_format}", as_svg(plot) if figure_format == "svg" else _as_png(plot))


def _as_png(plot: Plot) -> bytes:
    image = io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plot.figure.savefig(image, format="png", dpi=_PNG_DPI)
    if any("Glyph" in str(warning.message) for warning in caught):
        logger.warning(
            "%s.png lacks some letters of the names in it; SVG, or the page's PNG button, has all", plot.name
        )
    return image.getvalue()


def as_narrow_svg(plot: Plot) -> str:
    return as_svg(replace(plot, name=f"{plot.name}-narrow", figure=plot.narrow)) if plot.narrow else ""


def as_svg(plot: Plot) -> str:
    """Compact SVG that can stand alone or share a page with others: its ids begin with the plot's name."""
    image = io.BytesIO()
    plot.figure.savefig(image, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    root = ElementTree.fromstring(image.getvalue())
    for element in root.iter():
        element.tail = None
        if element.tag != f"{{{_SVG}}}text":
            element.text = None
        for child in element.findall(f"{{{_SVG}}}style"):  # it would apply to the whole page
            element.remove(child)
        for key, value in list(element.attrib.items()):
            if key == "id" and element.tag == f"{{{_SVG}}}g" and not value.startswith("layer-"):
                del element.attrib[key]
            elif key == "id":
                element.set(key, f"{plot.name}-{value}")
            elif key.endswith("href") or key == "clip-path":
                element.set(key, value.replace("#", f"#{plot.name}-"))
            elif key in ("d", "x", "y"):
                element.set(key, re.sub(r"(\.\d\d)\d+", r"\1", " ".join(value.split())))
            elif key == "transform" and value.startswith(("rotate(-0 ", "rotate(0 ")):
                del element.attrib[key]
            elif key == "style":
                element.set(key, re.sub(r"font-family: [^;]*;? ?|(?<=[:;]) ", "", value))
    fonts = ", ".join(f"'{font}'" for font in _STYLE["font.sans-serif"])
    root.attrib.update({"stroke-linejoin": "round", "font-family": f"{fonts}, sans-serif"})
    root.attrib.update({"role": "img", "aria-label": plot.title})
    _ungroup(root)
    return ElementTree.tostring(root, encoding="unicode")


def _ungroup(parent: ElementTree.Element) -> None:
    """Dissolves the groups that say nothing."""
    for child in parent:
        _ungroup(child)
    parent[:] = [
        part for child in parent for part in (child if child.tag == f"{{{_SVG}}}g" and not child.attrib else [child])
    ]
