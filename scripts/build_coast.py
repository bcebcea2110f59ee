"""Packs the world's coasts for the report's maps, from Natural Earth's 1:10m land, which is in the public domain.

npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
python scripts/build_coast.py package/land-10m.json orgdt/report/assets/coast.xz
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from orgdt.arrays import Floats
from orgdt.report.maps.coast import pack


def rings(topology: dict[str, Any]) -> Iterator[Floats]:
    """Each ring of a TopoJSON file's land, as longitudes and latitudes that do not jump at the 180th meridian."""
    scale, origin = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + origin for arc in topology["arcs"]]
    for geometry in topology["objects"]["land"]["geometries"]:
        for polygon in geometry["arcs"]:
            for numbers in polygon:
                ring = np.concatenate([arcs[number] if number >= 0 else arcs[~number][::-1] for number in numbers])
                ring[:, 0] = np.unwrap(ring[:, 0], period=360)
                if ring[:, 1].max() > -60:  # Antarctica has no grid, and does not close on a flat map
                    yield ring


if __name__ == "__main__":
    source, target = map(Path, sys.argv[1:])
    target.write_bytes(pack(rings(json.loads(source.read_text(encoding="utf-8")))))
