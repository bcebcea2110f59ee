"""Reads some cells of a local GeoTIFF, with rasterio."""

import itertools
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from orgdt.arrays import Bools, Floats, Ints
from orgdt.errors import InputError, SetupError
from orgdt.io.files import PathLike

MAX_BLOCK_BYTES = 512 << 20  # a block is unpacked whole to read any cell of it

_CACHE_BYTES = 64 << 20
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_WINDOW = 512  # cells along each side of the most that is read at once
_RASTER_SUFFIXES = (".tif", ".tiff", ".vrt", ".img", ".asc", ".nc", ".adf", ".gpkg", ".hdf", ".png", ".zip", ".gz")
_UNIT_TAGS = ("units", "unit", "unittype")


def is_raster(path: PathLike) -> bool:
    """A map that is no raster may be a table. Raises `InputError` for one that can be neither."""
    if not Path(path).exists():
        raise InputError(f"{path}: there is no such file; a map is read only from a file on this computer")
    if not is_tiff(path) and Path(path).suffix.lower() in _RASTER_SUFFIXES:
        raise InputError(f"{path}: it is not a GeoTIFF; convert it to one, as with `rio convert`")
    return is_tiff(path)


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

    def readings(self, degrees: Floats) -> tuple[Floats, Bools]:
        """At each latitude and longitude, its figure or NaN, and whether it covers that place."""
        cells, found = self._cells(degrees), np.full(len(degrees), np.nan)
        covered = np.isfinite(cells[:, 0])
        wanted, block = cells[covered].astype(int), self._dataset.block_shapes[0]
        keys = np.hstack([wanted // block, wanted // _WINDOW]).tolist()
        places = np.flatnonzero(covered)
        for _, group in itertools.groupby(sorted(range(len(keys)), key=keys.__getitem__), keys.__getitem__):
            some = list(group)
            found[places[some]] = self._read(*wanted[some].T)
        return found, covered

    def _read(self, rows: Ints, columns: Ints) -> Floats:
        dataset, cells = self._dataset, (rows - rows.min(), columns - columns.min())
        window = tuple((int(one.min()), int(one.max()) + 1) for one in (rows, columns))
        figures = dataset.read(1, window=window, masked=True)[cells]
        # GDAL heeds only one of a mask, a no-data value and an alpha band, and that band only if it is of integers.
        missing = np.ma.getmaskarray(figures) | (figures.data == dataset.nodata)
        if dataset.count == 2:
            missing |= ~(dataset.read(2, window=window)[cells] > 0)
        return np.where(missing, np.nan, figures.data.astype(float) * dataset.scales[0] + dataset.offsets[0])

    def _cells(self, degrees: Floats) -> Floats:
        """Rows and columns, or NaN."""
        dataset, cells = self._dataset, np.full((len(degrees), 2), np.nan)
        (x, y), to_cells = self._projected(degrees), ~dataset.transform
        for east in (x - 360, x + 360, x) if dataset.crs.is_geographic else (x,):
            with np.errstate(invalid="ignore"):
                column, row = (a * east + b * y + c for a, b, c in (to_cells[:3], to_cells[3:6]))
            inside = (row >= 0) & (row < dataset.height) & (column >= 0) & (column < dataset.width)
            cells[inside] = np.column_stack([row, column])[inside]
        return cells

    def _projected(self, degrees: Floats) -> Floats:
        from rasterio._err import CPLE_BaseError
        from rasterio.warp import transform

        try:
            return np.array(transform("EPSG:4326", self._dataset.crs, (degrees[:, 1] + 180) % 360 - 180, degrees[:, 0]))
        except CPLE_BaseError:  # one is beyond where the projection is defined
            if len(degrees) == 1:
                return np.full((2, 1), np.nan)
            return np.hstack([self._projected(half) for half in np.array_split(degrees, 2)])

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
            raise ValueError("it is a picture, of colours or classes; export the figures themselves")
        if kinds[1:] not in ([], ["alpha"]):
            raise ValueError(f"it has {dataset.count} bands; save one alone, as with `rio stack --bidx 1`")
        if "complex" in dataset.dtypes[0]:
            raise ValueError("it holds complex numbers")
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
