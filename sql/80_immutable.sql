-- Nothing is overwritten. Revisions and result versions take rows only in the transaction that makes them.

CREATE OR REPLACE FUNCTION isohyet.refuse_change() RETURNS trigger
LANGUAGE plpgsql AS $$
BEGIN
    RAISE USING ERRCODE = 'restrict_violation', MESSAGE = format(
        'Rows of isohyet.%s cannot be changed or removed. Import a new revision or run the study again.',
        TG_TABLE_NAME);
END $$;

CREATE OR REPLACE FUNCTION isohyet.refuse_late_rows() RETURNS trigger
LANGUAGE plpgsql AS $$
DECLARE
    late boolean;
BEGIN
    IF TG_ARGV[0] = 'result' THEN
        late := now() <> ANY (ARRAY(
            SELECT created_at FROM isohyet.result WHERE id = ANY (ARRAY(SELECT DISTINCT result_id FROM added))));
    ELSE
        late := now() <> ANY (ARRAY(
            SELECT created_at FROM isohyet.entry WHERE id = ANY (ARRAY(SELECT DISTINCT entry_id FROM added))));
    END IF;
    IF late THEN
        RAISE USING ERRCODE = 'restrict_violation', MESSAGE = format(
            'Rows cannot be added to isohyet.%s for a stored %s.', TG_TABLE_NAME, TG_ARGV[0]);
    END IF;
    RETURN NULL;
END $$;

DO $$
DECLARE
    t record;
BEGIN
    FOR t IN
        SELECT c.oid::regclass AS name,
            max(replace(a.attname, '_id', '')) AS parent  -- 'result' wins where a table has both
        FROM pg_class c
        LEFT JOIN pg_attribute a ON a.attrelid = c.oid AND a.attname IN ('entry_id', 'result_id')
        WHERE c.relnamespace = 'isohyet'::regnamespace AND c.relkind = 'r' AND c.relname <> 'job'
            AND (a.attname IS NOT NULL OR c.relname IN ('entry', 'result'))
        GROUP BY c.oid
    LOOP
        EXECUTE format('CREATE OR REPLACE TRIGGER immutable BEFORE UPDATE OR DELETE OR TRUNCATE ON %s
            FOR EACH STATEMENT EXECUTE FUNCTION isohyet.refuse_change()', t.name);
        CONTINUE WHEN t.parent IS NULL;
        EXECUTE format('CREATE OR REPLACE TRIGGER sealed AFTER INSERT ON %s REFERENCING NEW TABLE AS added
            FOR EACH STATEMENT EXECUTE FUNCTION isohyet.refuse_late_rows(%L)', t.name, t.parent);
    END LOOP;
END $$;
