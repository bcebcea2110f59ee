"""The shipped coast is what its script makes."""

import runpy

import pytest

import orgdt
from tests.support import INSTANCES, ROOT


def test_the_script_makes_the_shipped_coast(tmp_path):
    pytest.importorskip("rasterio")
    script = runpy.run_path(str(ROOT / "scripts" / "build_invented_coast.py"))
    script["write_raster"](fresh := tmp_path / "invented-coast-flood.tif")
    shipped = orgdt.read_instance(INSTANCES / "invented-coast.json")
    assert script["study"](fresh) == script["study"](INSTANCES / fresh.name) == shipped
    assert script["with_winter"](shipped) == orgdt.read_instance(INSTANCES / "invented-winter.json")
