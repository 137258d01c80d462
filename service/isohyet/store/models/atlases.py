"""Atlases of PMP maps."""

from sqlalchemy import REAL, CheckConstraint
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.orm import Mapped, mapped_column

from isohyet.store.models.base import Base, EntryId


class AtlasRow(Base):
    __tablename__ = "atlas"

    entry_id: Mapped[EntryId]
    area_unit: Mapped[str]
    depth_unit: Mapped[str]


class AtlasMapRow(Base):
    """The lattice of a `Surface`. `turn` is 360 where x is a longitude, and 0 otherwise."""

    __tablename__ = "atlas_map"
    __table_args__ = (
        CheckConstraint("quantity IN ('depth', 'orientation', 'ratio')", name="atlas_quantity"),
    )

    entry_id: Mapped[EntryId]
    position: Mapped[int] = mapped_column(primary_key=True)
    quantity: Mapped[str]
    area_km2: Mapped[float | None]
    duration_h: Mapped[float | None]
    source: Mapped[str]
    crs: Mapped[str]
    turn: Mapped[float]
    x0: Mapped[float]
    y0: Mapped[float]
    dx: Mapped[float]
    dy: Mapped[float]


class AtlasTileRow(Base):
    """17 × 17 nodes, row by row. Tiles share their edges, so that any cell's four corners are in one."""

    __tablename__ = "atlas_tile"

    entry_id: Mapped[EntryId]
    position: Mapped[int] = mapped_column(primary_key=True)
    tile_row: Mapped[int] = mapped_column(primary_key=True)
    tile_column: Mapped[int] = mapped_column(primary_key=True)
    nodes: Mapped[list[float]] = mapped_column(ARRAY(REAL))
