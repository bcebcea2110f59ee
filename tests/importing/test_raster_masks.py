"""An alpha band hides cells, whatever the type of the depths."""

import numpy as np
import pytest

import orgdt
from tests.support import ROOT

rasterio = pytest.importorskip("rasterio")


@pytest.mark.parametrize(("dtype", "nodata"), [("float32", None), ("int16", None), ("uint8", None), ("uint8", 99)])
def test_a_transparent_cell_has_no_data(tmp_path, caplog, dtype, nodata):
    cells = rasterio.Affine(1, 0, -95.5, 0, -0.25, 29.75)  # Marlpit, Teasel and Osier, from north to south
    profile = {"crs": "EPSG:4326", "transform": cells, "dtype": dtype, "nodata": nodata, "alpha": "yes"}
    with rasterio.open(path := tmp_path / "depths.tif", "w", "GTiff", 1, 3, 2, **profile) as raster:
        raster.write(np.array([[[5], [2], [1]], [[0], [255], [1]]], dtype=dtype))
    study = orgdt.read_instance(ROOT / "tests" / "faults" / "readers" / "study.json")
    assert orgdt.read_flood(path, study, unit="m").depths_m == {"Teasel": 2, "Osier": 1}
    assert "on cells with no data: Marlpit" in caplog.text
