"""What all tables share."""

from datetime import datetime
from typing import Annotated, Any, ClassVar

from geoalchemy2 import Geometry
from sqlalchemy import BigInteger, DateTime, Double, ForeignKey, Identity, MetaData, Text
from sqlalchemy.dialects.postgresql import ARRAY, JSONB
from sqlalchemy.orm import DeclarativeBase, mapped_column


class Base(DeclarativeBase):
    metadata = MetaData(schema="isohyet")
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: Text,
        float: Double,
        datetime: DateTime(timezone=True),
        list[float]: ARRAY(Double),
        list[str]: ARRAY(Text),
        dict[str, Any]: JSONB,
    }


Id = Annotated[int, mapped_column(BigInteger, Identity(always=True), primary_key=True)]

# A column with one of these two names is what makes a table immutable and decides who may write it.
EntryId = Annotated[int, mapped_column(BigInteger, ForeignKey("isohyet.entry.id"), primary_key=True)]
ResultId = Annotated[int, mapped_column(BigInteger, ForeignKey("isohyet.result.id"), primary_key=True)]


def lonlat(geometry_type: str = "MULTIPOLYGON") -> Geometry:
    """A column in EPSG:4326. Spatial indexes are declared by name beside it."""
    return Geometry(geometry_type, srid=4326, spatial_index=False)


def on_plane(geometry_type: str = "MULTIPOLYGON") -> Geometry:
    """A column in km on a basin's own equal-area plane."""
    return Geometry(geometry_type, spatial_index=False)
