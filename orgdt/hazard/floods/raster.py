"""Reads single cells of a local GeoTIFF, with rasterio."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from orgdt.errors import InputError, SetupError
from orgdt.grid.projection import Point
from orgdt.io.files import PathLike

MAX_BLOCK_BYTES = 512 << 20  # a block is unpacked whole to read any cell of it

_CACHE_BYTES = 64 << 20
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_UNIT_TAGS = ("units", "unit", "unittype")


def is_tiff(path: PathLike) -> bool:
    if not Path(path).is_file():
        return False
    try:
        with open(path, "rb") as file:
            return file.read(4) in _TIFF_MARKS
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


class Raster:
    """One band of figures, at known places on the earth."""

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset
        self._check()

    @property
    def unit(self) -> str | None:
        """Of its figures, as the file spells it."""
        tags = (*self._dataset.tags(1).items(), *self._dataset.tags().items())
        stated = (self._dataset.units[0], *(value for key, value in tags if key.lower() in _UNIT_TAGS))
        return next(filter(None, stated), None)

    @property
    def is_mapped_in_feet(self) -> bool:
        crs = self._dataset.crs
        return bool(crs.is_projected and math.isclose(crs.linear_units_factor[1], 0.3048, rel_tol=1e-3))

    @property
    def extent(self) -> str:
        from rasterio.warp import transform_bounds

        west, south, east, north = transform_bounds(self._dataset.crs, "EPSG:4326", *self._dataset.bounds)
        return f"latitudes {min(south, north):.4g} to {max(south, north):.4g} and longitudes {west:.4g} to {east:.4g}"

    def readings(self, places: Sequence[Point]) -> dict[Point, float]:
        """For each latitude and longitude that it covers; NaN where it has no data."""
        dataset, found = self._dataset, {}
        height, width = dataset.block_shapes[0]
        cells = {place: cell for place in places if (cell := self._cell(place)) is not None}
        for place in sorted(cells, key=lambda place: (cells[place][0] // height, cells[place][1] // width)):
            row, column = cells[place]
            window = ((row, row + 1), (column, column + 1))
            cell = dataset.read(1, window=window, masked=True)[0, 0]
            # GDAL heeds only one of a mask, a no-data value and an alpha band, and that band only if it is of integers.
            transparent = dataset.count == 2 and not dataset.read(2, window=window)[0, 0] > 0
            missing = cell is np.ma.masked or cell == dataset.nodata or transparent
            found[place] = math.nan if missing else float(cell) * dataset.scales[0] + dataset.offsets[0]
        return found

    def _cell(self, place: Point) -> tuple[int, int] | None:
        from rasterio._err import CPLE_BaseError
        from rasterio.warp import transform

        dataset = self._dataset
        try:
            (x,), (y,) = transform("EPSG:4326", dataset.crs, [(place[1] + 180) % 360 - 180], [place[0]])
        except CPLE_BaseError:  # beyond where the projection is defined
            return None
        to_cells = ~dataset.transform
        for east in (x, x + 360, x - 360) if dataset.crs.is_geographic else (x,):
            column, row = (a * east + b * y + c for a, b, c in (to_cells[:3], to_cells[3:6]))
            if 0 <= row < dataset.height and 0 <= column < dataset.width:
                return int(row), int(column)
        return None

    def _check(self) -> None:
        dataset = self._dataset
        if dataset.tags(ns="OVERVIEWS"):
            raise ValueError("it names another file as its overviews, which is not opened; save it without them")
        crs = dataset.crs
        if not crs or not (crs.is_geographic or crs.is_projected):
            raise ValueError(
                "it has no coordinate system that places it on the earth; give it one, as with "
                "`rio edit-info --crs EPSG:4326 FILE`"
            )
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise ValueError("it does not say where its cells lie; save it as a georeferenced GeoTIFF")
        kinds = [kind.name for kind in dataset.colorinterp]
        if kinds[0] in ("red", "palette"):
            raise ValueError("it is a picture, of colours or classes; export the depths themselves")
        if kinds[1:] not in ([], ["alpha"]):
            raise ValueError(f"it has {dataset.count} bands; save the depths alone, as with `rio stack --bidx 1`")
        if "complex" in dataset.dtypes[0]:
            raise ValueError("it holds complex numbers, not depths")
        if math.prod(dataset.block_shapes[0]) * np.dtype(dataset.dtypes[0]).itemsize > MAX_BLOCK_BYTES:
            raise ValueError(f"its blocks are beyond the limit of {MAX_BLOCK_BYTES >> 20} MiB; save it in tiles")


@contextmanager
def open_raster(path: PathLike) -> Iterator[Raster]:
    """A `ValueError` that is raised while it is open becomes an `InputError` that names the file."""
    try:
        import rasterio
        from rasterio._err import CPLE_BaseError
    except ImportError:
        raise SetupError("a GeoTIFF needs rasterio: install orgdt with its [flood] extra") from None
    local = Path(path).absolute()  # so that rasterio cannot take it for an address
    _check_companions(local)
    try:
        with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(local, driver="GTiff") as dataset:
                yield Raster(dataset)
    except (rasterio.errors.RasterioError, CPLE_BaseError) as error:
        raise InputError(f"{path}: cannot be read as a GeoTIFF: {error.__cause__ or error}") from None
    except ValueError as cause:
        raise InputError(f"{path}: {cause}") from None


def _check_companions(path: Path) -> None:
    """GDAL opens a mask or overviews that lie beside a raster in any format, even one that names a web address."""
    names = {f"{path.name}{suffix}".casefold() for suffix in (".msk", ".ovr")}
    for beside in path.parent.glob("*.[mMoO][sSvV][kKrR]"):
        if beside.name.casefold() in names and not is_tiff(beside):
            raise InputError(f"{beside}: it belongs to {path.name} but is not a TIFF; move it away")
