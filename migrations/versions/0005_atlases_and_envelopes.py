"""Atlases, and the results of envelope studies."""

from alembic import op

revision = "0005"
down_revision = "0004"

TABLES = """
CREATE TABLE isohyet.atlas (
    entry_id bigint PRIMARY KEY REFERENCES isohyet.entry,
    area_unit text NOT NULL,
    depth_unit text NOT NULL
);
CREATE TABLE isohyet.atlas_map (
    entry_id bigint REFERENCES isohyet.entry,
    position integer,
    quantity text NOT NULL CONSTRAINT atlas_quantity CHECK (quantity IN ('depth', 'orientation', 'ratio')),
    area_km2 float8,
    duration_h float8,
    source text NOT NULL,
    crs text NOT NULL,
    turn float8 NOT NULL,
    x0 float8 NOT NULL,
    y0 float8 NOT NULL,
    dx float8 NOT NULL,
    dy float8 NOT NULL,
    PRIMARY KEY (entry_id, position)
);
CREATE TABLE isohyet.atlas_tile (
    entry_id bigint REFERENCES isohyet.entry,
    position integer,
    tile_row integer,
    tile_column integer,
    nodes float4[] NOT NULL,
    PRIMARY KEY (entry_id, position, tile_row, tile_column)
);
CREATE TABLE isohyet.result_envelope (
    result_id bigint PRIMARY KEY REFERENCES isohyet.result,
    pmp_id bigint NOT NULL REFERENCES isohyet.entry,
    max_dew_point_c float8 NOT NULL,
    elevation_m float8 NOT NULL,
    water_mm float8 NOT NULL,
    cap float8 NOT NULL,
    types text[],
    months integer[],
    excluded text[] NOT NULL
);
CREATE INDEX result_envelope_pmp ON isohyet.result_envelope (pmp_id);
CREATE TABLE isohyet.result_envelope_storm (
    result_id bigint REFERENCES isohyet.result,
    entry_id bigint REFERENCES isohyet.entry,
    name text NOT NULL,
    left_out text,
    uncapped_factor float8,
    in_place_factor float8,
    transposition_factor float8,
    own_factor float8,
    total_factor float8,
    PRIMARY KEY (result_id, entry_id)
);
CREATE TABLE isohyet.result_envelope_cell (
    result_id bigint REFERENCES isohyet.result,
    area_km2 float8,
    duration_h float8,
    depth_mm float8 NOT NULL,
    storm_id bigint NOT NULL REFERENCES isohyet.entry,
    smoothed boolean NOT NULL,
    support integer NOT NULL,
    without_mm float8,
    PRIMARY KEY (result_id, area_km2, duration_h)
);
"""


def upgrade() -> None:
    op.execute(TABLES)
