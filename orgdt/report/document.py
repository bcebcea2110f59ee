"""Turns a template and the parts that it shows into one file, with its styles, scripts and data inside it."""

import base64
import hashlib
import json
import zlib
from dataclasses import dataclass, field
from datetime import date
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup

from orgdt.report.drawing import KIND_COLOURS, Plot, as_narrow_svg, as_svg
from orgdt.report.listing import Listing
from orgdt.version import __version__

_STYLES = ("page.css", "figures.css", "tables.css", "restoration.css", "print.css")
_SCRIPTS = ("common.js", "map-view.js", "map-drawing.js", "map.js", "tables.js", "picker.js", "start.js")


@dataclass
class Store:
    """What the parts of a page leave for its script, and for the files that are saved beside it."""

    plots: list[Plot] = field(default_factory=list)
    downloads: dict[str, str] = field(default_factory=dict)  # CSV text, by file name, for `--csv`
    maps: dict[str, Any] = field(default_factory=dict)
    pickers: dict[str, Any] = field(default_factory=dict)  # by the name of its map
    scripts: set[str] = field(default_factory=set)  # that only some pages need

    def keep(self, *plots: Plot | None) -> list[Plot]:
        kept = [plot for plot in plots if plot is not None]
        self.plots += kept
        return kept


def render(template: str, store: Store, **parts: Any) -> str:
    """`template` extends `base.html`."""
    tables: list[dict[str, Any]] = []

    def table_number(table: Listing) -> int:
        tables.append(table.data())
        return len(tables) - 1

    def packed_data() -> str:
        data = {"maps": store.maps, "pickers": store.pickers, "tables": tables}
        text = json.dumps(data, separators=(",", ":"), allow_nan=False)
        return base64.b64encode(zlib.compress(text.encode(), 9)).decode()

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        svg=lambda plot: Markup(as_svg(plot)), narrow_svg=lambda plot: Markup(as_narrow_svg(plot))
    )
    today = date.today()
    environment.globals.update(table_number=table_number, date=f"{today.day} {today:%B %Y}", version=__version__)
    script = "\n".join(['"use strict";', *map(_compact, (*sorted(store.scripts), *_SCRIPTS))])
    colours = (f".kind.{kind}::before {{ background: {colour}; }}" for kind, colour in KIND_COLOURS.items())
    return environment.get_template(template).render(
        **parts,
        style=Markup("\n".join([*map(_compact, _STYLES), *colours])),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        packed_data=packed_data,  # called last, once every table has been written
    )


def _compact(name: str) -> str:
    """A script or a style sheet without its indents and its lines of comment."""
    lines = map(str.strip, _asset(name).splitlines())
    return "\n".join(line for line in lines if line and not line.startswith("//"))


def _asset(name: str) -> str:
    return (resources.files("orgdt.report") / "assets" / name).read_text(encoding="utf-8")
