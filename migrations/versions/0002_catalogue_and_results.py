"""The catalogue of basins and PMP tables, and result versions."""

from alembic import op

revision = "0002"
down_revision = "0001"

CATALOGUE = """
CREATE TABLE isohyet.entry (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    kind text NOT NULL CONSTRAINT entry_kind CHECK (kind IN ('basin', 'pmp', 'storm', 'atlas', 'pattern')),
    name text NOT NULL,
    revision integer NOT NULL,
    content_hash text NOT NULL,
    source text NOT NULL,
    notes text[] NOT NULL,
    created_by text NOT NULL,
    created_at timestamptz NOT NULL,
    CONSTRAINT entry_revision UNIQUE (kind, name, revision)
);
CREATE TABLE isohyet.basin (
    entry_id bigint PRIMARY KEY REFERENCES isohyet.entry,
    area_km2 float8 NOT NULL CONSTRAINT basin_area CHECK (area_km2 > 0 AND area_km2 < 'Infinity'),
    centroid geometry(Point, 4326) NOT NULL,
    geom geometry(MultiPolygon, 4326) NOT NULL,
    outline_km geometry(MultiPolygon) NOT NULL CONSTRAINT basin_valid CHECK (ST_IsValid(outline_km))
);
CREATE INDEX basin_geom ON isohyet.basin USING gist (geom);
CREATE INDEX basin_centroid ON isohyet.basin USING gist (centroid);
CREATE TABLE isohyet.subbasin (
    entry_id bigint REFERENCES isohyet.entry,
    position integer,
    name text NOT NULL,
    area_km2 float8 NOT NULL CONSTRAINT subbasin_area CHECK (area_km2 > 0 AND area_km2 < 'Infinity'),
    geom geometry(MultiPolygon, 4326) NOT NULL,
    outline_km geometry(MultiPolygon) NOT NULL CONSTRAINT subbasin_valid CHECK (ST_IsValid(outline_km)),
    PRIMARY KEY (entry_id, position),
    CONSTRAINT subbasin_name UNIQUE (entry_id, name)
);
CREATE INDEX subbasin_geom ON isohyet.subbasin USING gist (geom);
CREATE TABLE isohyet.pmp (
    entry_id bigint PRIMARY KEY REFERENCES isohyet.entry,
    area_unit text NOT NULL,
    depth_unit text NOT NULL,
    preferred_orientation_deg float8,
    one_hour_ratio float8 CONSTRAINT pmp_ratio CHECK (one_hour_ratio > 0 AND one_hour_ratio < 1),
    CONSTRAINT pmp_units CHECK (area_unit IN ('mi2', 'km2') AND depth_unit IN ('in', 'mm'))
);
CREATE TABLE isohyet.dad_cell (
    entry_id bigint REFERENCES isohyet.entry,
    area_km2 float8,
    duration_h float8,
    depth_mm float8 NOT NULL,
    PRIMARY KEY (entry_id, area_km2, duration_h),
    CONSTRAINT dad_cell_range CHECK (
        area_km2 > 0 AND duration_h > 0 AND depth_mm >= 0 AND area_km2 + duration_h + depth_mm < 'Infinity'
    )
);
"""

RESULTS = """
CREATE TABLE isohyet.result (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    study text NOT NULL,
    version integer NOT NULL,
    job_id bigint NOT NULL CONSTRAINT result_job UNIQUE REFERENCES isohyet.job,
    kind text NOT NULL,
    method_version integer NOT NULL,
    spec jsonb NOT NULL,
    created_by text NOT NULL,
    created_at timestamptz NOT NULL,
    basin_id bigint NOT NULL REFERENCES isohyet.basin,
    area_unit text NOT NULL,
    depth_unit text NOT NULL,
    warnings text[] NOT NULL,
    centre_lon float8,
    centre_lat float8,
    orientation_deg float8,
    preferred_orientation_deg float8,
    storm_area_km2 float8,
    orientation_factor float8,
    depth_18h_mm float8,
    depth_72h_mm float8,
    target_depth_18h_mm float8,
    bound_18h_mm float8,
    maximizing_factor float8,
    wet_area_km2 float8,
    CONSTRAINT result_version UNIQUE (study, version)
);
CREATE INDEX result_basin ON isohyet.result (basin_id);
CREATE TABLE isohyet.result_input (
    result_id bigint REFERENCES isohyet.result,
    entry_id bigint REFERENCES isohyet.entry,
    PRIMARY KEY (result_id, entry_id)
);
CREATE INDEX result_input_entry ON isohyet.result_input (entry_id);
CREATE TABLE isohyet.result_pmp (
    result_id bigint REFERENCES isohyet.result,
    area_km2 float8,
    duration_h float8,
    depth_mm float8 NOT NULL,
    PRIMARY KEY (result_id, area_km2, duration_h)
);
CREATE TABLE isohyet.result_rain (
    result_id bigint PRIMARY KEY REFERENCES isohyet.result,
    step_min integer NOT NULL,
    start_time timestamptz,
    main_start_min integer NOT NULL,
    series_mm float8[] NOT NULL
);
CREATE TABLE isohyet.result_subbasin (
    result_id bigint REFERENCES isohyet.result,
    position integer,
    name text NOT NULL,
    area_km2 float8 NOT NULL,
    is_target boolean NOT NULL,
    periods_mm float8[] NOT NULL,
    series_mm float8[] NOT NULL,
    PRIMARY KEY (result_id, position)
);
CREATE TABLE isohyet.result_increment (
    result_id bigint REFERENCES isohyet.result,
    rank integer,
    period integer NOT NULL,
    storm_depth_mm float8,
    basin_depth_mm float8 NOT NULL,
    PRIMARY KEY (result_id, rank)
);
"""

IDEALIZED = """
CREATE TABLE isohyet.result_search (
    result_id bigint PRIMARY KEY REFERENCES isohyet.result,
    key text NOT NULL,
    reused_from bigint REFERENCES isohyet.result,
    axis_ratio float8 NOT NULL,
    bound_mm float8 NOT NULL,
    closed boolean NOT NULL
);
CREATE INDEX result_search_key ON isohyet.result_search (key, result_id);
CREATE TABLE isohyet.result_maximum (
    result_id bigint REFERENCES isohyet.result,
    position integer,
    x_km float8 NOT NULL,
    y_km float8 NOT NULL,
    centre_lon float8 NOT NULL,
    centre_lat float8 NOT NULL,
    orientation_deg float8 NOT NULL,
    storm_area_km2 float8 NOT NULL,
    depth_mm float8 NOT NULL,
    PRIMARY KEY (result_id, position)
);
CREATE TABLE isohyet.result_isohyet (
    result_id bigint REFERENCES isohyet.result,
    position integer,
    label text NOT NULL,
    area_km2 float8 NOT NULL,
    band_area_km2 float8 NOT NULL,
    outer_share float8 NOT NULL,
    depths_mm float8[] NOT NULL,
    series_mm float8[] NOT NULL,
    geom geometry(MultiPolygon, 4326) NOT NULL,
    PRIMARY KEY (result_id, position)
);
CREATE TABLE isohyet.result_trial (
    result_id bigint REFERENCES isohyet.result,
    storm_area_km2 float8,
    rank integer,
    pmp_increment_mm float8 NOT NULL,
    orientation_factor float8 NOT NULL,
    percentages float8[] NOT NULL,
    PRIMARY KEY (result_id, storm_area_km2, rank)
);
CREATE TABLE isohyet.result_timing (
    result_id bigint PRIMARY KEY REFERENCES isohyet.result,
    order_source text NOT NULL,
    peak_hour_source text,
    shares_of_pmp float8[] NOT NULL,
    flows_m3s float8[],
    default_flows_m3s float8[]
);
"""


def upgrade() -> None:
    for tables in (CATALOGUE, RESULTS, IDEALIZED):
        op.execute(tables)
