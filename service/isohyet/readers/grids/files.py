"""Opening users' grid files so that no library follows a reference out of them.

A file's format is decided by its first bytes and only that format's driver sees it, so a GDAL virtual
raster under another name is refused. Sidecar files are not looked for, and HDF5 links are checked first.
"""

import gzip
import shutil
import tempfile
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Literal, Self

from isohyet import limits
from isohyet.errors import InputError

Format = Literal["netcdf", "geotiff", "ascii", "grib", "dss"]

_SUFFIXES = ".nc .nc4 .cdf .tif .tiff .asc .grb .grb2 .grib .grib2 .dss .gz .vrt .h5"
_HDF5 = b"\x89HDF\r\n\x1a\n"
_SIGNATURES: dict[Format, tuple[bytes, ...]] = {
    "netcdf": (b"CDF\x01", b"CDF\x02", b"CDF\x05", _HDF5),
    "geotiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "dss": (b"ZDSS",),
}
_DRIVERS = {"geotiff": "GTiff", "ascii": "AAIGrid", "grib": "GRIB"}
_GDAL_SETTINGS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_PAM_ENABLED": "NO",
    "GDAL_GEOREF_SOURCES": "INTERNAL",
    "GDAL_CACHEMAX": 64 << 20,
    "GRIB_NORMALIZE_UNITS": "NO",
}


def is_grid_file(path: Path) -> bool:
    """Whether the file is, or by its name claims to be, one of the grid formats."""
    return path.suffix.lower() in _SUFFIXES.split() or _format(_head(path)) is not None


@contextmanager
def reading(where: object) -> Iterator[None]:
    """Report what a format's library raises on a damaged file as bad input."""
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import RasterioError

    damage = (OSError, EOFError, RuntimeError, ValueError, LookupError, TypeError, OverflowError, zlib.error)
    try:
        yield
    except (*damage, AttributeError, RasterioError, CPLE_BaseError) as error:
        cause = str(error.__cause__ or error).rstrip(".")
        raise InputError(f"{where} cannot be read: {cause}. It may be damaged or cut short.") from error


class Files:
    """Keeps at most one file open, so that a series may have thousands, and removes its scratch copies."""

    def __init__(self) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="isohyet-")
        self._open = ExitStack()
        self._current: tuple[Path, Any] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()
        self._scratch.cleanup()

    def format(self, path: Path) -> Format:
        """The format of a file, or of what it holds if it is gzipped."""
        head = _head(path)
        if head.startswith(b"\x1f\x8b"):
            with reading(path), gzip.open(path) as packed:
                head = packed.read(256)
        found = _format(head)
        if found is None:
            raise InputError(
                f"{path} is not NetCDF, GeoTIFF, an ASCII grid, GRIB2 or HEC-DSS. A file that only points to "
                "others, such as a GDAL virtual raster, is never followed: convert it with gdal_translate."
            )
        return found

    def open(self, path: Path) -> Any:
        """A netCDF4 or rasterio dataset, or for DSS a private copy's path. Valid until another is opened."""
        if self._current is None or self._current[0] != path:
            self._current = None
            self._open.close()
            found = self.format(path)
            with reading(path):
                self._current = path, self._dataset(path, found)
        return self._current[1]

    def _dataset(self, path: Path, found: Format) -> Any:
        # An absolute path to a regular file is never taken for a URL or a driver's prefix.
        local = path.absolute()
        copy = Path(self._scratch.name) / ("grids.dss" if found == "dss" else "grids")
        if _head(path).startswith(b"\x1f\x8b"):
            local = _gunzip(path, copy)
        elif found == "dss":
            local = Path(shutil.copyfile(path, copy))  # the library opens every file for writing
        if found == "dss":
            return local
        if found == "netcdf":
            return self._open.enter_context(_open_netcdf(path, local))
        if found == "grib" and not _grib_is_whole(local):
            raise _cut_short(path)

        import rasterio

        self._open.enter_context(rasterio.Env(**_GDAL_SETTINGS))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            options = {"USE_IDX": "NO"} if found == "grib" else {}
            return self._open.enter_context(rasterio.open(local, driver=_DRIVERS[found], **options))


def _head(path: Path) -> bytes:
    if not path.is_file():
        raise InputError(f"{path} is not a file on this machine. Check the path; addresses are not fetched.")
    if path.stat().st_size > limits.GRID_FILE_BYTES:
        raise InputError(
            f"{path} is over the limit of {limits.GRID_FILE_BYTES >> 30} GB. Cut the storm out first."
        )
    with reading(path), path.open("rb") as file:
        return file.read(256)


def _format(head: bytes) -> Format | None:
    for name, signatures in _SIGNATURES.items():
        if head.startswith(signatures):
            return name
    if head.lstrip().lower().startswith((b"ncols", b"nrows")):
        return "ascii"
    mark = head.find(b"GRIB")  # a bulletin's heading may come first
    return "grib" if mark >= 0 and head[mark + 7 : mark + 8] in (b"\x01", b"\x02") else None


def _gunzip(path: Path, target: Path) -> Path:
    with gzip.open(path) as packed, target.open("wb") as plain:
        while block := packed.read(1 << 20):
            plain.write(block)
            if plain.tell() > limits.UNPACKED_GRID_BYTES:
                raise InputError(
                    f"{path} unpacks to more than the limit. Unpack it yourself and import that."
                )
    return target


def _open_netcdf(path: Path, local: Path) -> Any:
    import netCDF4

    if _head(local).startswith(_HDF5):
        _refuse_hdf5_references(path, local)
        return netCDF4.Dataset(local)
    dataset = netCDF4.Dataset(local)
    # The library reads zeros beyond the end of a classic file, and they would pass for dry hours.
    if _classic_size(dataset) > local.stat().st_size:
        dataset.close()
        raise _cut_short(path)
    return dataset


def _classic_size(dataset: Any) -> int:
    """The least size of a whole classic file: its data, and a header laid out in words of four bytes."""

    def padded(size: int) -> int:
        return size + -size % 4

    size = 32 + sum(8 + padded(len(name)) for name in dataset.dimensions)
    for name, variable in dataset.variables.items():
        size += 28 + padded(len(name)) + 4 * variable.ndim + int(variable.size) * variable.dtype.itemsize
        size += 0 if dataset.data_model == "NETCDF3_CLASSIC" else 4
    for owner in (dataset, *dataset.variables.values()):
        for name in owner.ncattrs():
            value = owner.getncattr(name)
            size += (
                12
                + padded(len(name))
                + padded(len(value) if isinstance(value, str | bytes) else value.nbytes)
            )
    return size


def _grib_is_whole(local: Path) -> bool:
    """GDAL passes over a last message that lacks its end mark."""
    with local.open("rb") as file:
        file.seek(max(local.stat().st_size - 65536, 0))
        return file.read().rstrip(b"\0\r\n\x03 ").endswith(b"7777")


def _cut_short(path: Path) -> InputError:
    return InputError(f"{path} ends before its last grid does, so it was cut short. Fetch it again.")


def _refuse_hdf5_references(path: Path, local: Path) -> None:
    import h5py

    with h5py.File(local, "r", locking=False) as file:
        links: list[tuple[bytes, int]] = []
        file.id.links.visit(lambda name, info: links.append((name, info.type)), info=True)
        outside = [name for name, kind in links if kind not in (h5py.h5l.TYPE_HARD, h5py.h5l.TYPE_SOFT)]
        for name, kind in links:
            item = file[name] if kind == h5py.h5l.TYPE_HARD else None
            if isinstance(item, h5py.Dataset) and (item.is_virtual or item.external):
                outside.append(name)
    if outside:
        raise InputError(
            f'{path}: "{outside[0].decode(errors="replace")}" refers to data in another file, which is never '
            "followed. Copy the data into one file, for example with nccopy."
        )
