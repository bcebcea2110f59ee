"""A map as data, from which the page's script draws any view of any scene."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from orgdt.arrays import Floats
from orgdt.report.drawing import label
from orgdt.report.maps import layers, layout
from orgdt.report.maps.geography import Geography
from orgdt.report.maps.layers import Drawing, Scene
from orgdt.report.maps.still import GRATICULE_STEPS

_STYLE = {
    "colours": layers.COLOURS,
    "symbols": {
        name: {**vars(symbol), "outline": None if symbol.outline is None else symbol.outline.round(2).tolist()}
        for name, symbol in layers.SYMBOLS.items()
    },
    "loop": layers.LOOP,
    "leastBoldScale": layers.LEAST_BOLD_SCALE,
    "leastScale": layout.LEAST_SCALE,
    "roomy": layout.ROOMY,
    "radius": layout.RADIUS,
    "margin": layout.MARGIN,
    "graticuleSteps": GRATICULE_STEPS,
}


def live_data(drawing: Drawing, first: int, about: dict[str, list[str]]) -> dict[str, Any]:
    """`about` holds what the pointer says of each of the "buses" and "branches"."""
    laid = drawing.layout
    return {
        "style": _STYLE,
        "size": laid.size,
        "small": laid.small,
        "points": laid.points.round(3).tolist(),
        "ends": laid.ends.tolist(),
        "bows": laid.bows.round(2).tolist(),
        "shown": laid.shown.astype(int).tolist(),
        "critical": drawing.critical.astype(int).tolist(),
        "views": {"opening": drawing.opening.tolist(), "whole": laid.whole.tolist()},
        "limits": laid.limits.tolist(),
        "spacing": laid.spacing(drawing.opening),
        "names": list(drawing.names.items()),
        "namingZoom": laid.naming_zoom.round(2).tolist(),
        "mostNames": drawing.most_names,
        "about": about,
        "geography": laid.geography and _geography(laid.geography),
        "layers": [{**asdict(layer), "on": layer.on} for layer in drawing.layers],
        "scenes": [_scene(drawing, scene) for scene in drawing.scenes],
        "first": first,
    }


def _scene(drawing: Drawing, scene: Scene) -> dict[str, Any]:
    return {
        "heading": scene.heading,
        "members": [np.packbits(scene.members[layer.name]).tobytes().hex() for layer in drawing.layers],
        "readings": {
            name: [None if value != value else round(value) for value in values.tolist()]
            for name, values in scene.readings.items()
        },
        "bare": scene.bare and _scene(drawing, scene.bare),
    }


def _geography(geography: Geography) -> dict[str, Any]:
    storms = [
        {
            "name": label(storm.path.name.partition(",")[0].partition(" (")[0], 24),
            "track": storm.track.round(2).tolist(),
            "storm_force": _outlines(storm.storm_force),
            "hurricane_force": _outlines(storm.hurricane_force),
        }
        for storm in geography.storms
    ]
    projection = geography.projection
    return {
        "longitude": projection.longitude,
        "radius": projection.radius,
        "kmAtEquator": projection.km_a_unit(0),
        "land": _outlines(geography.land),
        "storms": storms,
    }


def _outlines(rings: Iterable[Floats]) -> list[list[int]]:
    """Each ring as steps east and north in turn, in tenths of a unit, which are shorter to write than its corners."""
    return [np.diff((10 * ring).round().astype(int), axis=0, prepend=0).ravel().tolist() for ring in rings]
