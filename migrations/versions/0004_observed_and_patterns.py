"""Results of observed storms, and patterns made from within-storm curves."""

from alembic import op

revision = "0004"
down_revision = "0003"

OBSERVED = """
CREATE TABLE isohyet.result_observed (
    result_id bigint PRIMARY KEY REFERENCES isohyet.result,
    storm_id bigint NOT NULL REFERENCES isohyet.storm,
    factor float8 NOT NULL,
    factor_at text NOT NULL,
    contact_area_km2 float8 NOT NULL,
    contact_duration_h float8 NOT NULL
);
CREATE TABLE isohyet.result_observed_dad (
    result_id bigint REFERENCES isohyet.result,
    area_km2 float8,
    duration_h float8,
    observed_mm float8 NOT NULL,
    maximized_mm float8 NOT NULL,
    pmp_mm float8 NOT NULL,
    PRIMARY KEY (result_id, area_km2, duration_h)
);
CREATE TABLE isohyet.result_transposition (
    result_id bigint PRIMARY KEY REFERENCES isohyet.result,
    x_km float8 NOT NULL,
    y_km float8 NOT NULL,
    rotation_deg float8 NOT NULL,
    shift_km float8 NOT NULL,
    first_step integer NOT NULL,
    step_count integer NOT NULL,
    from_h float8 NOT NULL,
    to_h float8 NOT NULL,
    alterations bytea
);
CREATE TABLE isohyet.result_piece (
    result_id bigint REFERENCES isohyet.result,
    position integer,
    depth_mm float8 NOT NULL,
    area_in_basin_km2 float8 NOT NULL,
    geom geometry(MultiPolygon, 4326) NOT NULL,
    PRIMARY KEY (result_id, position)
);
"""

PATTERNS = """
CREATE TABLE isohyet.pattern (
    entry_id bigint PRIMARY KEY REFERENCES isohyet.entry,
    axis_ratio float8 NOT NULL CONSTRAINT pattern_axes CHECK (axis_ratio >= 1 AND axis_ratio <= 10),
    storm_area_km2 float8 NOT NULL
);
CREATE TABLE isohyet.pattern_isohyet (
    entry_id bigint REFERENCES isohyet.entry,
    position integer,
    label text NOT NULL,
    area_km2 float8 NOT NULL,
    percentages float8[] NOT NULL CONSTRAINT pattern_ranks CHECK (cardinality(percentages) = 12),
    PRIMARY KEY (entry_id, position)
);
"""


def upgrade() -> None:
    for tables in (OBSERVED, PATTERNS):
        op.execute(tables)
