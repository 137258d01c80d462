"""The catalogue of observed storms."""

from alembic import op

revision = "0003"
down_revision = "0002"

STORMS = """
CREATE TABLE isohyet.storm_grid (
    entry_id bigint PRIMARY KEY REFERENCES isohyet.entry,
    content_hash text NOT NULL,
    crs text NOT NULL,
    row_count integer NOT NULL,
    column_count integer NOT NULL,
    is_curvilinear boolean NOT NULL,
    x_edges bytea NOT NULL,
    y_edges bytea NOT NULL,
    total_mm bytea NOT NULL,
    CONSTRAINT storm_grid_size CHECK (row_count > 0 AND column_count > 0)
);
CREATE INDEX storm_grid_content ON isohyet.storm_grid (content_hash);
CREATE TABLE isohyet.storm_step (
    entry_id bigint REFERENCES isohyet.storm_grid,
    position integer,
    start_time timestamptz NOT NULL,
    end_time timestamptz NOT NULL,
    depth_mm bytea NOT NULL,
    PRIMARY KEY (entry_id, position),
    CONSTRAINT storm_step_period CHECK (start_time < end_time)
);
ALTER TABLE isohyet.storm_step ALTER depth_mm SET STORAGE EXTERNAL;  -- it arrives compressed
CREATE TABLE isohyet.storm (
    entry_id bigint PRIMARY KEY REFERENCES isohyet.entry,
    start_time timestamptz,
    end_time timestamptz,
    centre geometry(Point, 4326),
    type text,
    source text,
    footprint geometry(MultiPolygon, 4326),
    region geometry(MultiPolygon, 4326),
    dew_point_c float8,
    max_dew_point_c float8,
    elevation_m float8,
    factor float8 CONSTRAINT storm_factor CHECK (factor > 0 AND factor < 'Infinity'),
    greatest_depth_mm float8 NOT NULL,
    dad_origin text CONSTRAINT storm_dad_origin CHECK (dad_origin IN ('table', 'grid', 'isohyets')),
    grid_id bigint REFERENCES isohyet.storm_grid,
    CONSTRAINT storm_period CHECK (start_time < end_time),
    CONSTRAINT storm_valid CHECK (ST_IsValid(footprint) AND ST_IsValid(region)),
    CONSTRAINT storm_dew_points CHECK (dew_point_c <= max_dew_point_c)
);
CREATE INDEX storm_centre ON isohyet.storm USING gist (centre);
CREATE INDEX storm_footprint ON isohyet.storm USING gist (footprint);
CREATE INDEX storm_region ON isohyet.storm USING gist (region);
CREATE INDEX storm_start ON isohyet.storm (start_time);
CREATE INDEX storm_type ON isohyet.storm (type);
CREATE TABLE isohyet.storm_isohyet (
    entry_id bigint REFERENCES isohyet.entry,
    position integer,
    depth_mm float8 NOT NULL CONSTRAINT storm_isohyet_depth CHECK (depth_mm >= 0 AND depth_mm < 'Infinity'),
    origin geometry(Point, 4326) NOT NULL,
    geom geometry(MultiPolygon, 4326) NOT NULL,
    outline_km geometry(MultiPolygon) NOT NULL CONSTRAINT storm_isohyet_valid CHECK (ST_IsValid(outline_km)),
    PRIMARY KEY (entry_id, position)
);
CREATE INDEX storm_isohyet_geom ON isohyet.storm_isohyet USING gist (geom);
CREATE TABLE isohyet.storm_mass_curve (
    entry_id bigint PRIMARY KEY REFERENCES isohyet.entry,
    elapsed_h float8[] NOT NULL,
    depths_mm float8[] NOT NULL,
    CONSTRAINT storm_mass_curve_points CHECK (
        cardinality(elapsed_h) > 1 AND cardinality(elapsed_h) = cardinality(depths_mm)
    )
);
"""


def upgrade() -> None:
    op.execute(STORMS)
