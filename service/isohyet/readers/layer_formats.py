"""A layer of a vector file, in the file's own coordinates.

A file's format is told from its content. GDAL sees only shapefiles and GeoPackages, copied to a folder of their
own, because several of its other drivers follow references to other files and to the network.
"""

import json
import shutil
import sqlite3
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Any
from xml.etree.ElementTree import Element, ParseError

import shapely
from defusedxml import DefusedXmlException, ElementTree
from shapely.errors import ShapelyError
from shapely.geometry.base import BaseGeometry

from isohyet import limits
from isohyet.errors import InputError
from isohyet.readers.text import decode, first_bytes, opened_zip, read_text

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_BAD_SHAPE = (ShapelyError, ValueError, TypeError, KeyError, IndexError, AttributeError, OverflowError)


@dataclass(frozen=True)
class RawLayer:
    """`crs` is None where the file does not say. A GeoJSON file without one is, by its standard, in degrees."""

    shapes: list[BaseGeometry | None]
    fields: dict[str, list[Any]]
    crs: str | None


@dataclass(frozen=True)
class _Choice:
    name: str
    dimension: int | None
    """0 for points, 1 for lines, 2 for polygons; None for a mixture."""
    read: Callable[[], RawLayer]


def read_raw_layer(path: Path, layer: str | None, *, polygons_only: bool) -> RawLayer:
    from pyogrio.errors import DataLayerError, DataSourceError

    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL's remarks on rings, which are repaired and reported later
        try:
            choices = list(_choices(path, path, Path(folder)))
            return _choose(path, choices, layer, polygons_only).read()
        except (DataLayerError, DataSourceError, sqlite3.Error, UnicodeDecodeError) as error:
            raise InputError(f"{path} is damaged: {str(error).replace(folder, '')}") from None


def _choose(path: Path, choices: Sequence[_Choice], layer: str | None, polygons_only: bool) -> _Choice:
    if layer is not None:
        fitting = [choice for choice in choices if choice.name == layer]
        fitting = fitting or [choice for choice in choices if choice.name.lower() == layer.lower()]
    else:
        fitting = [choice for choice in choices if not polygons_only or choice.dimension in (2, None)]
    if len(fitting) == 1:
        return fitting[0]
    names = ", ".join(f'"{choice.name}"' for choice in fitting or choices) or "none"
    if fitting:
        raise InputError(f"{path} has several layers that could be meant: {names}. Choose one with --layer.")
    wanted = f'layer "{layer}"' if layer is not None else "polygons" if polygons_only else "shapes"
    raise InputError(f"{path} has no {wanted}. Its layers: {names}.")


def _choices(shown: Path, path: Path, folder: Path) -> Iterator[_Choice]:
    start = first_bytes(path, limits.LAYER_FILE_BYTES)
    if start.startswith(b"PK") and shown == path:
        yield from _zipped(path, folder)
    elif start.startswith(b"\0\0\x27\x0a"):
        beside = {file.suffix.lower(): file for file in path.parent.iterdir() if file.stem == path.stem}
        for suffix, file in (beside | {".shp": path}).items():
            if suffix in _SHAPEFILE_PARTS:
                first_bytes(file, limits.LAYER_FILE_BYTES)
                shutil.copyfile(file, folder / f"layer{suffix}")
        if ".shx" not in beside:
            raise InputError(f"{shown} needs its {path.stem}.shx beside it, and its .dbf and .prj.")
        yield from (_Choice(path.stem, c.dimension, c.read) for c in _by_gdal(shown, folder / "layer.shp"))
    elif start.startswith(b"SQLite format 3\0"):
        for suffix in ("", "-wal"):  # a GIS that has the file open keeps its latest edits in the second
            if (file := path.with_name(path.name + suffix)).is_file():
                shutil.copyfile(file, folder / f"layer.gpkg{suffix}")
        _refuse_outside_tables(shown, folder / "layer.gpkg")
        yield from _by_gdal(shown, folder / "layer.gpkg")
    elif (letter := start.strip(b"\0\xef\xbb\xbf\xff\xfe \t\r\n")[:1]) == b"{":
        yield _Choice(path.stem, None, partial(_geojson, shown, read_text(path, limits.TEXT_LAYER_BYTES)))
    elif letter == b"<":
        yield from _kml(shown, first_bytes(path, limits.TEXT_LAYER_BYTES, -1))
    else:
        raise InputError(f"{shown} is not a shapefile (.shp or .zip), GeoPackage, GeoJSON or KML file.")


def _zipped(path: Path, folder: Path) -> Iterator[_Choice]:
    mains = (".shp", ".gpkg", ".geojson", ".kml")
    folders: dict[PurePosixPath, Path] = {}
    unpacked = []
    with opened_zip(path, limits.UNPACKED_BYTES) as archive:
        for member in archive.infolist():
            name = PurePosixPath(member.filename.replace("\\", "/"))
            if name.suffix.lower() in (*mains, *_SHAPEFILE_PARTS) and not name.name.startswith("._"):
                target = folders.setdefault(name.parent, folder / str(len(folders))) / name.name
                target.parent.mkdir(exist_ok=True)
                source: IO[bytes]
                with archive.open(member) as source, target.open("wb") as copy:
                    shutil.copyfileobj(source, copy)
                unpacked.append(target)
    for number, file in enumerate(file for file in unpacked if file.suffix.lower() in mains):
        (work := folder / f"work{number}").mkdir()
        yield from _choices(path, file, work)


def _refuse_outside_tables(shown: Path, path: Path) -> None:
    with closing(sqlite3.connect(path)) as db:
        tables = db.execute("SELECT name, lower(sql) FROM sqlite_master WHERE sql IS NOT NULL").fetchall()
    if not any(name == "gpkg_contents" for name, _ in tables):
        raise InputError(f"{shown} is an SQLite database, but not a GeoPackage.")
    for name, sql in tables:
        if any(
            word in sql
            for word in ("virtualogr", "virtualshape", "virtualtext", "ogr_datasource", "gdal_get")
        ):
            raise InputError(f'{shown}: table "{name}" refers to another file. Export the layer on its own.')


def _by_gdal(shown: Path, path: Path) -> Iterator[_Choice]:
    import pyogrio

    def read(layer: str) -> RawLayer:
        count = pyogrio.read_info(path, layer=layer, force_feature_count=True)["features"]
        limits.check(shown, count, limits.FEATURES, "features", "Export only those that you need.")
        meta, _, wkb, columns = pyogrio.raw.read(path, layer=layer, force_2d=True, datetime_as_string=True)
        limits.check(shown, sum(len(x) for x in wkb if x) // 16, limits.LAYER_VERTICES, "vertices")
        fields = {str(name): column.tolist() for name, column in zip(meta["fields"], columns, strict=True)}
        crs = meta["crs"] if meta["crs"] and "Undefined" not in meta["crs"][:30] else None
        return RawLayer(list(shapely.from_wkb(wkb, on_invalid="fix")), fields, crs)

    for name, kind in pyogrio.list_layers(path):
        if kind is not None and pyogrio.read_info(path, layer=name)["features"]:
            dimension = next((i for i, word in enumerate(("Point", "Line", "Polygon")) if word in kind), None)
            yield _Choice(name, dimension, partial(read, name))


def _collected(
    shown: Path, features: list[tuple[Callable[[], Any], dict[str, Any]]], crs: str | None
) -> RawLayer:
    limits.check(shown, len(features), limits.FEATURES, "features", "Export only those that you need.")
    shapes = []
    for number, (make, _) in enumerate(features, 1):
        try:
            shapes.append(shapely.force_2d(make()))
        except _BAD_SHAPE as error:
            raise InputError(
                f"{shown}, feature {number}: its coordinates cannot be read ({error})."
            ) from None
    names = dict.fromkeys(name for _, values in features for name in values)
    limits.check(shown, len(names) * len(features), 25 * limits.TABLE_CELLS, "attribute values")
    return RawLayer(shapes, {name: [values.get(name) for _, values in features] for name in names}, crs)


def _geojson(shown: Path, text: str) -> RawLayer:
    def shape(geometry: Any) -> BaseGeometry | None:
        return shapely.geometry.shape(geometry) if geometry else None

    try:
        top = json.loads(text)
        items = top["features"] if top["type"] == "FeatureCollection" else [top]
        items = [item if item["type"] == "Feature" else {"geometry": item} for item in items]
        features: Any = [
            (partial(shape, item.get("geometry")), dict(item.get("properties") or {})) for item in items
        ]
        declared = (top.get("crs") or {"properties": {"name": "OGC:CRS84"}}).get("properties", {})
        crs = f"EPSG:{declared['code']}" if "code" in declared else declared.get("name")  # never a link
    except json.JSONDecodeError as error:
        raise InputError(f"{shown}, line {error.lineno}: this is not valid JSON ({error.msg}).") from None
    except (KeyError, TypeError, AttributeError, ValueError, RecursionError):
        raise InputError(f"{shown} is JSON, but not GeoJSON. Export it as GeoJSON.") from None
    return _collected(shown, features, crs if isinstance(crs, str) else None)


def _kml(shown: Path, data: bytes) -> Iterator[_Choice]:
    try:
        root = ElementTree.fromstring(decode(data, shown).lstrip())
    except DefusedXmlException:
        raise InputError(
            f"{shown} declares XML entities, which are never expanded. Export it again."
        ) from None
    except ParseError as error:
        raise InputError(f"{shown} is not valid KML: {error}.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "kml":
        raise InputError(f"{shown} is XML, but not KML.")
    if root.find(".//NetworkLink") is not None and root.find(".//Placemark") is None:
        raise InputError(
            f"{shown} only links to other files, and links are never followed. Save the shapes themselves."
        )
    for holder in root.iter():
        if marks := holder.findall("Placemark"):
            features: Any = [(partial(_kml_shape, mark), _kml_values(mark)) for mark in marks]
            dimension = 2 if any(mark.find(".//Polygon") is not None for mark in marks) else 1
            name = (holder.findtext("name") or shown.stem).strip()
            yield _Choice(name, dimension, partial(_collected, shown, features, "OGC:CRS84"))


def _kml_values(mark: Element) -> dict[str, Any]:
    values = {data.get("name", ""): data.findtext("value") for data in mark.iter("Data")}
    return (
        {"Name": mark.findtext("name")}
        | values
        | {x.get("name", ""): x.text for x in mark.iter("SimpleData")}
    )


def _kml_shape(mark: Element) -> BaseGeometry | None:
    def points(element: Element) -> list[list[float]]:
        text = ",".join(part.strip() for part in (element.findtext("coordinates") or "").split(","))
        return [[float(number) for number in point.split(",")[:2]] for point in text.split()]

    def polygon(element: Element) -> BaseGeometry:
        shell, holes = (element.findall(f"{side}BoundaryIs/LinearRing") for side in ("outer", "inner"))
        return shapely.Polygon(points(shell[0]), [points(hole) for hole in holes])

    if polygons := [polygon(element) for element in mark.iter("Polygon")]:
        return shapely.MultiPolygon(polygons)
    if lines := [points(element) for element in (*mark.iter("LineString"), *mark.iter("LinearRing"))]:
        return shapely.MultiLineString(lines)
    return next((shapely.Point(points(element)[0]) for element in mark.iter("Point")), None)
