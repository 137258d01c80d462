-- People. Roles belong to the whole server, so each database has its own four, told apart by a prefix.

UPDATE isohyet.installation SET role_prefix = CASE
    WHEN current_database() = 'isohyet' THEN 'isohyet'
    WHEN octet_length(current_database()) <= 40 THEN 'isohyet_' || current_database()
    ELSE 'isohyet_' || left(encode(sha256(convert_to(current_database(), 'UTF8')), 'hex'), 16)
END WHERE role_prefix IS NULL;

CREATE OR REPLACE VIEW isohyet.role AS
SELECT kind, i.role_prefix || '_' || kind AS name, r.oid AS id
FROM isohyet.installation i
CROSS JOIN unnest(ARRAY['reader', 'analyst', 'admin', 'worker']) kind
LEFT JOIN pg_roles r ON r.rolname = i.role_prefix || '_' || kind;

CREATE OR REPLACE VIEW isohyet.person AS
SELECT u.rolname::text AS name, r.kind AS role,
    coalesce(shobj_description(u.oid, 'pg_authid') = 'Made for ' || i.role_prefix, false) AS made_here
FROM isohyet.installation i, isohyet.role r
JOIN pg_auth_members m ON m.roleid = r.id
JOIN pg_roles u ON u.oid = m.member
WHERE u.oid <> (SELECT nspowner FROM pg_namespace WHERE nspname = 'isohyet')
    AND NOT EXISTS (SELECT FROM isohyet.role own WHERE own.id = u.oid);

CREATE OR REPLACE FUNCTION isohyet.is_owner() RETURNS boolean
LANGUAGE sql STABLE AS $$
    SELECT pg_has_role(session_user, nspowner, 'MEMBER') FROM pg_namespace WHERE nspname = 'isohyet'
$$;

CREATE OR REPLACE FUNCTION isohyet.is_admin() RETURNS boolean
LANGUAGE sql STABLE AS $$
    SELECT isohyet.is_owner() OR EXISTS (
        SELECT FROM isohyet.role WHERE kind = 'admin' AND pg_has_role(session_user, id, 'MEMBER'))
$$;

-- A worker's login can write results, so an admin may neither make one nor take one over.
CREATE OR REPLACE FUNCTION isohyet.check_may_manage(login text, role text) RETURNS void
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF NOT isohyet.is_owner() AND (role = 'worker' OR EXISTS (
        SELECT FROM isohyet.role r, pg_roles u
        WHERE r.kind = 'worker' AND u.rolname = login AND pg_has_role(u.oid, r.id, 'MEMBER')
    )) THEN
        RAISE USING ERRCODE = 'insufficient_privilege',
            MESSAGE = 'Only the owner of the database may manage a login that can write results.';
    END IF;
END $$;

-- Give a login one role. A new login gets `password`; one that exists keeps its own. True when it is new.
CREATE OR REPLACE FUNCTION isohyet.add_user(login text, role text, password text) RETURNS boolean
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    is_new CONSTANT boolean := NOT EXISTS (SELECT FROM pg_roles WHERE rolname = login);
    wanted record;
    held text;
BEGIN
    SELECT * INTO wanted FROM isohyet.role r WHERE r.kind = add_user.role;
    IF NOT FOUND THEN
        RAISE USING ERRCODE = '22023', MESSAGE = format('The role "%s" is not reader, analyst, admin or worker.', role);
    ELSIF wanted.id IS NULL THEN
        RAISE USING ERRCODE = 'insufficient_privilege', MESSAGE = format(
            'The role %s does not exist yet. `isohyet upgrade` says how to have it made.', wanted.name);
    END IF;
    PERFORM isohyet.check_name('user', login), isohyet.check_may_manage(login, role);
    IF octet_length(login) > 63 OR login ~ '^(pg_|public$|none$|isohyet_(.*_)?(reader|analyst|admin|worker)$)' THEN
        RAISE USING ERRCODE = '22023', MESSAGE = format(
            'The user name "%s" is reserved or longer than 63 bytes. Choose another.', login);
    END IF;
    IF is_new THEN
        EXECUTE format('CREATE ROLE %I LOGIN PASSWORD %L', login, password);
        EXECUTE format('COMMENT ON ROLE %I IS %L', login, 'Made for ' || (SELECT role_prefix FROM isohyet.installation));
    END IF;
    FOR held IN SELECT r.name FROM isohyet.person p JOIN isohyet.role r ON r.kind = p.role WHERE p.name = login LOOP
        EXECUTE format('REVOKE %I FROM %I', held, login);
    END LOOP;
    EXECUTE format('GRANT %I TO %I', wanted.name, login);
    RETURN is_new;
END $$;

-- Whether a login is this database's alone: made here, with no power and no role from anywhere else.
CREATE OR REPLACE FUNCTION isohyet.is_own_login(login text) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM isohyet.person WHERE name = login) THEN
        RAISE USING ERRCODE = '22023', MESSAGE = format('No user is named "%s". See `isohyet user list`.', login);
    END IF;
    RETURN EXISTS (
        SELECT FROM isohyet.person p JOIN pg_roles u ON u.rolname = p.name
        WHERE p.name = login AND p.made_here
            AND NOT (u.rolsuper OR u.rolcreaterole OR u.rolcreatedb OR u.rolreplication OR u.rolbypassrls)
            AND NOT EXISTS (
                SELECT FROM pg_auth_members m
                WHERE m.member = u.oid AND NOT EXISTS (SELECT FROM isohyet.role r WHERE r.id = m.roleid)));
END $$;

CREATE OR REPLACE FUNCTION isohyet.set_password(login text, password text) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM isohyet.check_may_manage(login, NULL);
    IF NOT isohyet.is_own_login(login) THEN
        RAISE USING ERRCODE = 'insufficient_privilege', MESSAGE = format(
            'The login "%s" is also used outside this database. Ask the server''s administrator.', login);
    END IF;
    EXECUTE format('ALTER ROLE %I PASSWORD %L', login, password);
END $$;

-- Take a user's role away. True when the login was dropped too; one that is used elsewhere or owns something stays.
CREATE OR REPLACE FUNCTION isohyet.remove_user(login text) RETURNS boolean
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    is_own CONSTANT boolean := isohyet.is_own_login(login);
    held text;
BEGIN
    PERFORM isohyet.check_may_manage(login, NULL);
    FOR held IN SELECT r.name FROM isohyet.person p JOIN isohyet.role r ON r.kind = p.role WHERE p.name = login LOOP
        EXECUTE format('REVOKE %I FROM %I', held, login);
    END LOOP;
    BEGIN
        IF is_own THEN
            EXECUTE format('DROP ROLE %I', login);
        END IF;
        RETURN is_own;
    EXCEPTION WHEN dependent_objects_still_exist OR object_in_use THEN
        RETURN false;
    END;
END $$;
