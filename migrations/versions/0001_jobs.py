"""PostGIS, the two schemas, and the queue."""

from alembic import op

revision = "0001"
down_revision = None

TABLES = """
CREATE EXTENSION IF NOT EXISTS postgis;
CREATE SCHEMA report;

CREATE TABLE isohyet.installation (
    only_row boolean PRIMARY KEY CONSTRAINT installation_one CHECK (only_row),
    release text NOT NULL,
    migration text NOT NULL,
    sql_hash text NOT NULL,
    role_prefix text
);
INSERT INTO isohyet.installation VALUES (true, '0', '0001', '', NULL);

CREATE TABLE isohyet.batch (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name text NOT NULL,
    basins text NOT NULL
);
CREATE TABLE isohyet.job (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    study text NOT NULL,
    spec jsonb NOT NULL,
    batch_id bigint REFERENCES isohyet.batch,
    priority integer NOT NULL DEFAULT 50,
    after bigint[] NOT NULL DEFAULT '{}',
    state text NOT NULL DEFAULT 'queued',
    attempts integer NOT NULL DEFAULT 0,
    attempts_before_retry integer NOT NULL DEFAULT 0,
    worker text,
    lease_until timestamptz,
    progress text,
    error text,
    bad_input boolean NOT NULL DEFAULT false,
    submitted_by text NOT NULL DEFAULT session_user,
    submitted_at timestamptz NOT NULL DEFAULT now(),
    started_at timestamptz,
    finished_at timestamptz,
    CONSTRAINT job_state CHECK (state IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')),
    CONSTRAINT job_lease CHECK ((state = 'running') = (lease_until IS NOT NULL)),
    CONSTRAINT job_end CHECK ((state IN ('queued', 'running')) = (finished_at IS NULL)),
    CONSTRAINT job_error CHECK (state <> 'failed' OR error IS NOT NULL),
    CONSTRAINT job_after CHECK (id > ALL (after))
) WITH (fillfactor = 80);
CREATE INDEX job_next ON isohyet.job (priority DESC, id) WHERE state = 'queued';
CREATE INDEX job_waiting ON isohyet.job (id) WHERE state = 'queued' AND after <> '{}';
CREATE INDEX job_running ON isohyet.job (id) WHERE state = 'running';
CREATE INDEX job_study ON isohyet.job (study, id);
CREATE INDEX job_batch ON isohyet.job (batch_id);

CREATE TABLE isohyet.worker (
    name text PRIMARY KEY,
    slots integer NOT NULL,
    dispatches boolean NOT NULL,
    started_at timestamptz NOT NULL,
    lease_until timestamptz NOT NULL
);
"""


def upgrade() -> None:
    op.execute(TABLES)
