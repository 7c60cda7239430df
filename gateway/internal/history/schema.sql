-- Format 1. docs/history.md describes the views, which are for an agency's own
-- queries. Times in the tables are nanoseconds since 1970.

-- The one row says which history this is, and the last record of the journal that it holds.
CREATE TABLE progress (
    history TEXT NOT NULL,
    store   TEXT NOT NULL DEFAULT '',
    serial  INTEGER NOT NULL DEFAULT 0,
    at      INTEGER NOT NULL DEFAULT 0,
    stamp   INTEGER NOT NULL DEFAULT 0,
    term    INTEGER NOT NULL DEFAULT 0,
    peak    INTEGER NOT NULL DEFAULT 0,
    -- Cursors only rise within an era. No event of it after the cursor whole is missing.
    era     INTEGER NOT NULL DEFAULT 0,
    whole   INTEGER NOT NULL DEFAULT 0
);

-- A session is known by its primary too, so that no partner can write into another's record.
CREATE TABLE records (
    n              INTEGER PRIMARY KEY,
    id             TEXT NOT NULL,
    primary_system TEXT NOT NULL,
    released       INTEGER,
    -- How many of its first events were gone before the history knew of it.
    lost_events    INTEGER NOT NULL DEFAULT 0,
    -- The latest of its states.
    session        TEXT NOT NULL,
    UNIQUE (id, primary_system)
);
CREATE INDEX records_by_release ON records (released);

-- A state is the admin API's Session in JSON, whenever more than its counts has changed.
CREATE TABLE states (
    record  INTEGER NOT NULL REFERENCES records ON DELETE CASCADE,
    at      INTEGER NOT NULL,
    session TEXT NOT NULL
);
CREATE INDEX states_by_record ON states (record);

-- A block is what happened in one session between two writes, as two JSON arrays.
-- A row for each event and spell would cost a busy gateway too much.
CREATE TABLE blocks (
    n          INTEGER PRIMARY KEY,
    record     INTEGER NOT NULL REFERENCES records ON DELETE CASCADE,
    -- Blocks that were written together have the same time and stamp.
    at         INTEGER NOT NULL,
    era        INTEGER NOT NULL,
    stamp      INTEGER NOT NULL,
    -- How many events it has, and the cursors of the first and the last, or 0.
    count      INTEGER NOT NULL,
    first      INTEGER NOT NULL,
    last       INTEGER NOT NULL,
    -- Set after a gap: a user who has no spell in this block is out.
    everybody  INTEGER NOT NULL,
    spells     TEXT NOT NULL,
    events     TEXT NOT NULL
);
CREATE INDEX blocks_by_record ON blocks (record);
CREATE INDEX blocks_by_stamp ON blocks (era, stamp);

-- The users who are new to a session in a block, so that finding a user reads no blocks.
CREATE TABLE arrivals (
    block  INTEGER PRIMARY KEY REFERENCES blocks ON DELETE CASCADE,
    record INTEGER NOT NULL,
    users  TEXT NOT NULL
);

-- Criteria are in JSON, without their areas. Equal areas are stored once.
CREATE TABLE versions (
    n       INTEGER PRIMARY KEY,
    record  INTEGER NOT NULL REFERENCES records ON DELETE CASCADE,
    version INTEGER NOT NULL,
    at      INTEGER NOT NULL,
    author  TEXT NOT NULL,
    terms   TEXT NOT NULL,
    asked   TEXT
);
CREATE INDEX versions_by_record ON versions (record);
CREATE TABLE areas (digest BLOB PRIMARY KEY, area TEXT NOT NULL);
CREATE TABLE version_areas (
    version INTEGER NOT NULL REFERENCES versions ON DELETE CASCADE,
    asked   INTEGER NOT NULL,
    digest  BLOB NOT NULL
);
CREATE INDEX version_areas_by_version ON version_areas (version);
CREATE INDEX version_areas_by_digest ON version_areas (digest);
CREATE TRIGGER last_use AFTER DELETE ON version_areas BEGIN
    DELETE FROM areas WHERE digest = old.digest AND NOT EXISTS (SELECT 1 FROM version_areas WHERE digest = old.digest);
END;

CREATE TABLE downtimes (system TEXT NOT NULL, began INTEGER NOT NULL, ended INTEGER);
CREATE INDEX downtimes_by_end ON downtimes (ended);
CREATE TABLE holes (began INTEGER NOT NULL, ended INTEGER NOT NULL, cause TEXT NOT NULL);

CREATE VIEW sessions AS SELECT
    id AS session, primary_system,
    json_extract(session, '$.initiator') AS initiator,
    json_extract(session, '$.service') AS service,
    json_extract(session, '$.call_type') AS call_type,
    strftime('%Y-%m-%d %H:%M:%f', json_extract(session, '$.start_time')) AS start_time,
    strftime('%Y-%m-%d %H:%M:%f', released / 1e9, 'unixepoch') AS release_time,
    json_extract(session, '$.release_reason') AS release_reason
FROM records;

CREATE VIEW events AS SELECT
    r.id AS session,
    json_extract(e.value, '$[0]') AS cursor,
    strftime('%Y-%m-%d %H:%M:%f', json_extract(e.value, '$[1]') / 1e9, 'unixepoch') AS time,
    json_extract(e.value, '$[2]') AS type,
    json_extract(e.value, '$[3]') || ' ' || json_extract(e.value, '$[4]') AS sender,
    json_extract(e.value, '$[5]') || ' ' || json_extract(e.value, '$[6]') AS receiver,
    json_extract(e.value, '$[7]') AS clause,
    json_extract(e.value, '$[8]') AS actor,
    json_extract(e.value, '$[9]') AS detail,
    json_extract(e.value, '$[10]') AS user_count,
    json_extract(e.value, '$[11]') AS users
FROM records r JOIN blocks b ON b.record = r.n, json_each(b.events) e;

CREATE VIEW spells AS SELECT
    r.id AS session,
    json_extract(s.value, '$[1]') AS user,
    json_extract(s.value, '$[2]') AS system,
    strftime('%Y-%m-%d %H:%M:%f', json_extract(s.value, '$[0]') / 1e9, 'unixepoch') AS start_time,
    strftime('%Y-%m-%d %H:%M:%f', lead(json_extract(s.value, '$[0]'))
        OVER (PARTITION BY r.id, r.n, json_extract(s.value, '$[1]') ORDER BY b.n, s.key) / 1e9, 'unixepoch') AS end_time,
    json_extract(s.value, '$[3]') AS state,
    json_extract(s.value, '$[4]') AS reason,
    json_extract(s.value, '$[5]') AS obstacle,
    json_extract(s.value, '$[6]') AS matches,
    json_extract(s.value, '$[7]') AS wanted,
    json_extract(s.value, '$[9]') AS functional_alias,
    json_extract(s.value, '$[10]') AS marked_by,
    json_extract(s.value, '$[12]') AS latitude,
    json_extract(s.value, '$[13]') AS longitude
FROM records r JOIN blocks b ON b.record = r.n, json_each(b.spells) s;

CREATE VIEW criteria AS SELECT
    r.id AS session, v.version,
    strftime('%Y-%m-%d %H:%M:%f', v.at / 1e9, 'unixepoch') AS time,
    v.author, v.terms,
    (SELECT json_group_array(json(a.area)) FROM version_areas va JOIN areas a USING (digest)
        WHERE va.version = v.n AND NOT va.asked) AS areas
FROM records r JOIN versions v ON v.record = r.n;

CREATE VIEW outages AS SELECT
    system,
    strftime('%Y-%m-%d %H:%M:%f', began / 1e9, 'unixepoch') AS start_time,
    strftime('%Y-%m-%d %H:%M:%f', ended / 1e9, 'unixepoch') AS end_time
FROM downtimes;

CREATE VIEW gaps AS SELECT
    strftime('%Y-%m-%d %H:%M:%f', nullif(began, 0) / 1e9, 'unixepoch') AS start_time,
    strftime('%Y-%m-%d %H:%M:%f', ended / 1e9, 'unixepoch') AS end_time,
    cause
FROM holes;
