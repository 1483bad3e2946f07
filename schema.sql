-- The Hazardcast knowledge base, format 3.
--
-- The knowledge is the checked rows of the model's sheets, and each load makes a numbered revision
-- of it. The knowledge tables hold the latest revision. Each sheet has one table, with one row for
-- each row of the sheet, and `id` keeps the rows in order. A column that holds lists has a separate
-- table, named after the sheet and the column. There, `parent` is the id of the sheet's row, and
-- `member` is one item of the list.
--
-- Change the knowledge only with `hazardcast load`. It makes checks that SQL cannot make, and it
-- keeps the earlier revisions.
--
-- SQLite stores each CREATE statement as written, including the comments inside it. Migration
-- rebuilds every table whose statement differs from this file. So put new comments above a table.

PRAGMA application_id = 1213875779;  -- "HZFC"
PRAGMA user_version = 3;             -- the format version

------------------------------------------------------------------------------------- revisions

CREATE TABLE revisions (
    revision    INTEGER PRIMARY KEY CHECK (revision >= 1),
    loaded_at   TEXT NOT NULL,                                -- ISO 8601, in UTC
    replaced    INTEGER NOT NULL CHECK (replaced IN (0, 1)),  -- whether --replace was given
    fits_sha256 TEXT NOT NULL,                                -- of its rows in fits
    loaded_by   TEXT
) STRICT;

CREATE TABLE revision_files (
    revision INTEGER NOT NULL REFERENCES revisions,
    name     TEXT NOT NULL,
    sha256   TEXT NOT NULL
) STRICT;

-- This table keeps a copy of each sheet that a revision changed. The knowledge at revision N is the
-- latest copy of each sheet up to N. The counts are of keys: all the rows that describe one thing,
-- such as one factor's levels, count as one.
CREATE TABLE revision_sheets (
    revision INTEGER NOT NULL REFERENCES revisions,
    sheet    TEXT NOT NULL,
    added    INTEGER NOT NULL,  -- counted in keys: an event, a factor's levels, a matrix
    changed  INTEGER NOT NULL,
    removed  INTEGER NOT NULL,
    sha256   TEXT NOT NULL,     -- of the JSON
    content  BLOB NOT NULL,     -- a JSON list of rows, compressed with zlib
    PRIMARY KEY (sheet, revision)
) STRICT;

------------------------------------------------------------------------- settings and factors

CREATE TABLE settings (
    id      INTEGER PRIMARY KEY,
    setting TEXT NOT NULL UNIQUE,
    value   ANY,
    note    TEXT
) STRICT;

-- The next two tables hold the estimates that `hazardcast learn` proposed: corrections, and failure
-- distributions. They replace the values that were judged by experts, typed in, or fitted. In an
-- uncertainty analysis, rows with the same `pool` use the same Monte Carlo draw.
CREATE TABLE learned_corrections (
    id           INTEGER PRIMARY KEY,
    event        TEXT NOT NULL REFERENCES events (event),
    factor       TEXT NOT NULL REFERENCES factors (factor),
    level        TEXT NOT NULL,
    correction   REAL NOT NULL CHECK (correction >= 1),
    method       TEXT CHECK (method IN ('hazard', 'product')),
    life_correlation REAL CHECK (life_correlation BETWEEN -1 AND 1),
    error_factor REAL CHECK (error_factor >= 1),
    pool         TEXT,  -- rows of one pool share their draw
    failures     REAL CHECK (failures >= 0),
    learned_from TEXT,
    note         TEXT,
    UNIQUE (event, factor, level)
) STRICT;

CREATE TABLE learned_lives (
    id           INTEGER PRIMARY KEY,
    event        TEXT NOT NULL UNIQUE REFERENCES events (event),
    model        TEXT NOT NULL,
    scale        REAL NOT NULL CHECK (scale > 0),
    shape        REAL NOT NULL CHECK (shape > 0),
    error_factor REAL CHECK (error_factor >= 1),
    pool         TEXT,  -- rows of one pool share their draw
    failures     REAL CHECK (failures >= 0),
    learned_from TEXT,
    note         TEXT
) STRICT;

CREATE TABLE danger_bands (  -- the mildest first
    id    INTEGER PRIMARY KEY,
    level TEXT NOT NULL UNIQUE,
    up_to REAL CHECK (up_to BETWEEN 0 AND 1),
    note  TEXT
) STRICT;

CREATE TABLE factors (
    id           INTEGER PRIMARY KEY,
    factor       TEXT NOT NULL UNIQUE,
    name         TEXT,
    unit         TEXT,
    "limit"      REAL CHECK ("limit" > 0),
    harm         TEXT CHECK (harm IN ('above', 'below')),
    category     TEXT,
    cost         REAL CHECK (cost >= 0),
    controllable TEXT CHECK (controllable IN ('yes', 'no')),
    valid_from   REAL,
    valid_to     REAL CHECK (valid_to >= valid_from),
    note         TEXT
) STRICT;

CREATE TABLE factors_tags (  -- a factor's names in other systems
    parent INTEGER NOT NULL REFERENCES factors,
    member TEXT NOT NULL
) STRICT;

-- Each factor's levels are listed from its normal level to its most dangerous one. NULL in "from"
-- or "to" means that the range has no limit on that side.
CREATE TABLE levels (  -- each factor's scale, the norm first; NULL is an open end
    id              INTEGER PRIMARY KEY,
    factor          TEXT NOT NULL REFERENCES factors (factor),
    level           TEXT NOT NULL,
    "from"          REAL,
    "to"            REAL CHECK ("to" >= "from"),
    typical_reading REAL,
    note            TEXT
) STRICT;

------------------------------------------------------------------- events and their life data

CREATE TABLE failures (
    id       INTEGER PRIMARY KEY,
    time     REAL NOT NULL CHECK (time >= 0),
    data_set TEXT NOT NULL,
    status   TEXT CHECK (status IN ('failed', 'censored')),  -- NULL is failed
    count    INTEGER CHECK (count >= 1),
    until    REAL CHECK (until >= time),                     -- it failed between time and until
    entry    REAL CHECK (entry BETWEEN 0 AND time),          -- its age when watching began
    factor_levels TEXT,                                      -- such as heat=70 °C; load=high
    note     TEXT
) STRICT;

CREATE TABLE degradation (
    id       INTEGER PRIMARY KEY,
    unit     TEXT NOT NULL,
    time     REAL NOT NULL CHECK (time >= 0),
    value    REAL NOT NULL,
    "limit"  REAL,
    data_set TEXT NOT NULL,
    note     TEXT
) STRICT;

-- `model` is a distribution family such as weibull, or else fixed, influence or load. If it is
-- NULL, the family that best fits the data set is used.
CREATE TABLE events (
    id                  INTEGER PRIMARY KEY,
    event               TEXT NOT NULL UNIQUE,
    name                TEXT,
    model               TEXT,  -- a law, fixed, influence or load; NULL takes the best fit
    rate                REAL CHECK (rate >= 0),
    scale               REAL CHECK (scale > 0),
    shape               REAL CHECK (shape > 0),
    probability         REAL CHECK (probability BETWEEN 0 AND 1),
    data_set            TEXT,  -- in failures or degradation; the result is in fits
    fit                 TEXT CHECK (fit IN ('mle', 'moments', 'quantiles')),
    behaviour           TEXT CHECK (behaviour IN ('lasting', 'initiator', 'repaired', 'tested')),
    repair_time         REAL CHECK (repair_time > 0),
    test_interval       REAL CHECK (test_interval > 0),
    tested_at           REAL,
    duty                REAL CHECK (duty >= 0),
    renewed_at          REAL,
    when_out_of_service TEXT CHECK (when_out_of_service IN ('failed', 'cannot occur')),
    error_factor        REAL CHECK (error_factor >= 1),
    family              TEXT,
    expression          TEXT,  -- JSON: the Open-PSA expression of each random or timed parameter
    possibility         REAL CHECK (possibility BETWEEN 0 AND 1),
    cost                REAL CHECK (cost >= 0),
    test_cost           REAL CHECK (test_cost >= 0),
    run_to_failure      TEXT CHECK (run_to_failure IN ('yes', 'no')),
    note                TEXT,
    equipment           TEXT,
    source              TEXT,
    diagnostic_coverage REAL CHECK (diagnostic_coverage BETWEEN 0 AND 1),
    test_coverage       REAL CHECK (test_coverage BETWEEN 0 AND 1),
    partial_test_interval REAL CHECK (partial_test_interval > 0),
    partial_test_coverage REAL CHECK (partial_test_coverage BETWEEN 0 AND 1),
    test_duration       REAL CHECK (test_duration >= 0),
    CHECK (model IS NOT NULL OR data_set IS NOT NULL)
) STRICT;

CREATE TABLE events_factors (
    parent INTEGER NOT NULL REFERENCES events,
    member TEXT NOT NULL REFERENCES factors (factor)
) STRICT;

CREATE TABLE events_tags (  -- an event's ids in other systems
    parent INTEGER NOT NULL REFERENCES events,
    member TEXT NOT NULL
) STRICT;

-- `common_cause` is the β factor: the share of a member's failures that have a common cause.
CREATE TABLE groups (
    id           INTEGER PRIMARY KEY,
    "group"      TEXT NOT NULL UNIQUE,
    name         TEXT,
    fails_when   TEXT CHECK (fails_when IN ('any', 'all')),
    cost         REAL CHECK (cost >= 0),
    common_cause REAL CHECK (common_cause BETWEEN 0 AND 1),  -- the share β
    note         TEXT,
    common_cause_detected REAL CHECK (common_cause_detected BETWEEN 0 AND 1)
) STRICT;

CREATE TABLE groups_tags (
    parent INTEGER NOT NULL REFERENCES groups,
    member TEXT NOT NULL
) STRICT;

CREATE TABLE groups_events (
    parent INTEGER NOT NULL REFERENCES groups,
    member TEXT NOT NULL REFERENCES events (event)
) STRICT;

----------------------------------------------------------------------------------------- logic

CREATE TABLE gates (
    id   INTEGER PRIMARY KEY,
    gate TEXT NOT NULL UNIQUE,
    type TEXT NOT NULL CHECK (type IN ('and', 'or', 'atleast', 'not', 'xor', 'always', 'never')),
    k    INTEGER CHECK (k >= 1),
    name TEXT,
    note TEXT,
    CHECK ((type = 'atleast') = (k IS NOT NULL))
) STRICT;

CREATE TABLE gates_tags (
    parent INTEGER NOT NULL REFERENCES gates,
    member TEXT NOT NULL
) STRICT;

CREATE TABLE gates_inputs (
    parent INTEGER NOT NULL REFERENCES gates,
    member TEXT NOT NULL  -- an event or a gate
) STRICT;

CREATE TABLE accidents (  -- the OR of its top gate, its cut sets and its sequences
    id         INTEGER PRIMARY KEY,
    accident   TEXT NOT NULL UNIQUE,
    name       TEXT,
    top_gate   TEXT,  -- a gate or an event
    damage     REAL CHECK (damage >= 0),
    frequency  REAL CHECK (frequency >= 0),
    protection REAL CHECK (protection BETWEEN 0 AND 1),
    note       TEXT,
    outcome    TEXT CHECK (outcome IN ('accident', 'safe')),
    initiator  TEXT,  -- an event or a gate, which need not be defined yet
    event_tree TEXT,  -- of an imported sequence: its tree, and its initiating event
    tolerable_per_year REAL CHECK (tolerable_per_year > 0),
    outage_limit       REAL CHECK (outage_limit > 0)
) STRICT;

CREATE TABLE accidents_adds_up (  -- the accidents of an end state
    parent INTEGER NOT NULL REFERENCES accidents,
    member TEXT NOT NULL REFERENCES accidents (accident)
) STRICT;

CREATE TABLE cut_sets (  -- as listed by the user; those of the whole logic are in minimal_cut_sets
    id       INTEGER PRIMARY KEY,
    accident TEXT NOT NULL REFERENCES accidents (accident),
    note     TEXT
) STRICT;

CREATE TABLE cut_sets_events (
    parent INTEGER NOT NULL REFERENCES cut_sets,
    member TEXT NOT NULL  -- an event or a gate
) STRICT;

CREATE TABLE sequences (  -- the initiator and both lists hold events or gates
    id        INTEGER PRIMARY KEY,
    accident  TEXT NOT NULL REFERENCES accidents (accident),
    initiator TEXT NOT NULL,
    note      TEXT
) STRICT;

CREATE TABLE sequences_failed (
    parent INTEGER NOT NULL REFERENCES sequences,
    member TEXT NOT NULL
) STRICT;

CREATE TABLE sequences_held (
    parent INTEGER NOT NULL REFERENCES sequences,
    member TEXT NOT NULL
) STRICT;

-- `barrier` is the id of the gate or event that is true when a safety function has failed.
CREATE TABLE barriers (
    id           INTEGER PRIMARY KEY,
    barrier      TEXT NOT NULL UNIQUE,
    name         TEXT,
    target_pfd   REAL CHECK (target_pfd BETWEEN 0 AND 1),
    target_sil   INTEGER CHECK (target_sil BETWEEN 1 AND 4),
    mission_time REAL CHECK (mission_time > 0),
    note         TEXT
) STRICT;

---------------------------------------------------------------------- how factors affect events

-- In these tables, `event` may also be the id of a group, except in `observations`.

CREATE TABLE corrections (
    id         INTEGER PRIMARY KEY,
    event      TEXT NOT NULL,
    factor     TEXT NOT NULL REFERENCES factors (factor),
    level      TEXT NOT NULL,
    correction REAL NOT NULL CHECK (correction >= 1),
    error_factor REAL CHECK (error_factor >= 1),
    note       TEXT,
    UNIQUE (event, factor, level)
) STRICT;

CREATE TABLE influences (
    id          INTEGER PRIMARY KEY,
    event       TEXT NOT NULL,
    factor      TEXT NOT NULL REFERENCES factors (factor),
    level       TEXT NOT NULL,
    probability REAL NOT NULL CHECK (probability BETWEEN 0 AND 1),
    note        TEXT,
    UNIQUE (event, factor, level)
) STRICT;

CREATE TABLE experts (
    id     INTEGER PRIMARY KEY,
    expert TEXT NOT NULL UNIQUE,
    weight REAL CHECK (weight > 0),
    note   TEXT
) STRICT;

-- An expert judges that `level` raises the event's probability `ratio` times as much as the level
-- `against` does.
CREATE TABLE judgements (  -- `level` raises the event's chance `ratio` times more than `against`
    id           INTEGER PRIMARY KEY,
    expert       TEXT NOT NULL,
    event        TEXT NOT NULL,
    factor       TEXT NOT NULL REFERENCES factors (factor),
    level        TEXT NOT NULL,
    against      TEXT NOT NULL,
    ratio        REAL NOT NULL CHECK (ratio > 0),
    levels_asked TEXT,  -- the factor's levels as the questionnaire showed them
    note         TEXT,
    UNIQUE (expert, event, factor, level, against)
) STRICT;

CREATE TABLE factor_judgements (  -- `factor` matters `ratio` times more than `against`
    id      INTEGER PRIMARY KEY,
    expert  TEXT NOT NULL,
    event   TEXT NOT NULL,
    factor  TEXT NOT NULL REFERENCES factors (factor),
    against TEXT NOT NULL REFERENCES factors (factor),
    ratio   REAL NOT NULL CHECK (ratio > 0),
    note    TEXT,
    UNIQUE (expert, event, factor, against)
) STRICT;

CREATE TABLE factor_weights (
    id     INTEGER PRIMARY KEY,
    event  TEXT NOT NULL,
    factor TEXT NOT NULL REFERENCES factors (factor),
    weight REAL NOT NULL CHECK (weight >= 0),
    note   TEXT,
    UNIQUE (event, factor)
) STRICT;

CREATE TABLE observations (
    id          INTEGER PRIMARY KEY,
    event       TEXT NOT NULL REFERENCES events (event),
    factor      TEXT NOT NULL REFERENCES factors (factor),
    level       TEXT NOT NULL,
    trials      INTEGER NOT NULL CHECK (trials >= 1),
    occurrences INTEGER NOT NULL CHECK (occurrences BETWEEN 0 AND trials),
    note        TEXT
) STRICT;

--------------------------------------------------------------------- loads, sites and networks

CREATE TABLE loads (  -- one source's load on one parameter of an event
    id                    INTEGER PRIMARY KEY,
    event                 TEXT NOT NULL REFERENCES events (event),
    parameter             TEXT NOT NULL,
    kind                  TEXT,
    source                TEXT,
    load                  REAL,
    load_spread           REAL CHECK (load_spread >= 0),
    factor                TEXT REFERENCES factors (factor),  -- its reading is the load
    attenuation           REAL CHECK (attenuation >= 0),
    susceptibility        REAL,
    joint_susceptibility  REAL,
    susceptibility_spread REAL CHECK (susceptibility_spread >= 0),
    harm                  TEXT CHECK (harm IN ('above', 'below')),
    combine               TEXT CHECK (combine IN ('sum', 'norm')),
    note                  TEXT,
    CHECK (load IS NOT NULL OR factor IS NOT NULL)
) STRICT;

CREATE TABLE sites (
    id                    INTEGER PRIMARY KEY,
    site                  TEXT NOT NULL UNIQUE,
    x                     REAL NOT NULL,
    y                     REAL NOT NULL,
    impact_radius         REAL CHECK (impact_radius >= 0),
    impact_spread         REAL CHECK (impact_spread >= 0),
    susceptibility_radius REAL CHECK (susceptibility_radius >= 0),
    susceptibility_spread REAL CHECK (susceptibility_spread >= 0),
    possibility           REAL CHECK (possibility BETWEEN 0 AND 1),
    name                  TEXT,
    note                  TEXT
) STRICT;

CREATE TABLE elements (
    id           INTEGER PRIMARY KEY,
    element      TEXT NOT NULL UNIQUE,
    name         TEXT,
    weight       REAL CHECK (weight >= 0),
    transmission REAL CHECK (transmission BETWEEN 0 AND 1),
    probability  REAL CHECK (probability BETWEEN 0 AND 1),
    event        TEXT REFERENCES events (event),
    role         TEXT CHECK (role IN ('input', 'output')),
    note         TEXT
) STRICT;

CREATE TABLE links (
    id           INTEGER PRIMARY KEY,
    "from"       TEXT NOT NULL REFERENCES elements (element),
    "to"         TEXT NOT NULL REFERENCES elements (element),
    link         TEXT NOT NULL UNIQUE,
    resource     TEXT,
    weight       REAL CHECK (weight >= 0),
    transmission REAL CHECK (transmission BETWEEN 0 AND 1),
    probability  REAL CHECK (probability BETWEEN 0 AND 1),
    event        TEXT REFERENCES events (event),
    note         TEXT
) STRICT;

------------------------------------------------------ what the exports of other systems mean

CREATE TABLE mappings (
    id      INTEGER PRIMARY KEY,
    mapping TEXT NOT NULL UNIQUE,
    holds   TEXT NOT NULL CHECK (holds IN ('journal', 'schedule', 'log')),
    what    TEXT,
    note    TEXT
) STRICT;

CREATE TABLE mapped_columns (
    id         INTEGER PRIMARY KEY,
    mapping    TEXT NOT NULL REFERENCES mappings (mapping),
    "column"   TEXT NOT NULL,
    field      TEXT NOT NULL,
    belongs_to TEXT,
    unit       TEXT,
    date_order TEXT CHECK (date_order IN ('day first', 'month first', 'year first')),
    time_zone  TEXT,
    note       TEXT
) STRICT;

CREATE TABLE mapped_values (
    id       INTEGER PRIMARY KEY,
    mapping  TEXT NOT NULL REFERENCES mappings (mapping),
    "column" TEXT NOT NULL,
    value    TEXT NOT NULL,
    means    TEXT NOT NULL,
    note     TEXT
) STRICT;

------------------------------------------------------ results that `hazardcast load` calculates

-- These are the failure distributions that each revision fitted to its data sets. An exponential
-- distribution has scale 1/rate and shape 1. `how` describes the fit in words. `caution` is a
-- warning that is shown wherever the distribution is used.
CREATE TABLE fits (
    revision INTEGER NOT NULL REFERENCES revisions,
    event    TEXT NOT NULL,
    data_set TEXT NOT NULL,
    model    TEXT NOT NULL,
    scale    REAL NOT NULL CHECK (scale > 0),
    shape    REAL NOT NULL CHECK (shape > 0),
    how      TEXT NOT NULL,  -- the method, the data and the choice of law, in words
    caution  TEXT NOT NULL,  -- repeated wherever the life is used; empty if there is none
    PRIMARY KEY (revision, event)
) STRICT;

-- These are the corrections that the latest revision uses. `source` says where each came from.
CREATE TABLE corrections_in_use (
    event      TEXT NOT NULL,
    factor     TEXT NOT NULL,
    level      TEXT NOT NULL,
    correction REAL NOT NULL CHECK (correction >= 1),
    source     TEXT NOT NULL,
    PRIMARY KEY (event, factor, level)
) STRICT;

-- These are each accident's minimal cut sets, with one row for each event of a set. At most 10,000
-- sets, or about 200,000 rows, are kept. Set 1 is the most probable set for a new plant with every
-- factor at its normal level.
CREATE TABLE minimal_cut_sets (
    accident TEXT NOT NULL,
    cut_set  INTEGER NOT NULL CHECK (cut_set >= 1),
    event    TEXT NOT NULL
) STRICT;

-- This is a cache of solved logic. It is safe to empty: the next forecast solves the logic again.
CREATE TABLE diagrams (
    fingerprint TEXT PRIMARY KEY,  -- a hash of the logic
    solution    BLOB NOT NULL      -- numpy arrays
) STRICT;

------------------------------------------------------------------------------ stored forecasts

-- A run is one forecast command that stored results. Its last five columns are needed to reproduce
-- those results. `gaps` is the rule for missing readings. An instant is a date in Unix seconds.
CREATE TABLE runs (
    run      INTEGER PRIMARY KEY,
    revision INTEGER NOT NULL REFERENCES revisions,
    made_at  TEXT NOT NULL,  -- ISO 8601, in UTC
    method   TEXT NOT NULL CHECK (method IN ('published', 'hazard', 'product')),
    source   TEXT NOT NULL,  -- the name of the situations file
    -- If there was a record: its last recording then, and the rule for gaps in its readings.
    -- Format 2 kept the situations' own pairs of instant and operating time in `pairs`.
    recording INTEGER REFERENCES recordings,
    gaps      TEXT,
    pairs     TEXT CHECK (pairs IS NULL OR json_valid(pairs)),
    -- The instant after which an entry was only a plan. Then those pairs, the earlier levels and
    -- the logged outages, as numpy arrays. Formats 1 and 2 kept neither.
    present   REAL,
    past      BLOB
) STRICT;

-- A situation is the plant's state at one moment. `digest` is a hash that identifies the situation,
-- so that it is stored only once.
CREATE TABLE situations (
    id             INTEGER PRIMARY KEY,
    run            INTEGER NOT NULL REFERENCES runs,
    situation      TEXT NOT NULL,
    date           TEXT,
    operating_time REAL NOT NULL CHECK (operating_time >= 0),
    interval       REAL NOT NULL CHECK (interval > 0),
    inputs         TEXT NOT NULL CHECK (json_valid(inputs)),  -- its other cells, as they were used
    -- A list of the factors whose readings in `inputs` were guessed. Format 1 did not keep it.
    missing        TEXT CHECK (missing IS NULL OR json_valid(missing)),
    instant        REAL,                    -- at which the journal was applied, if by date
    digest         INTEGER NOT NULL UNIQUE  -- of all this, the revision and the method
) STRICT;

-- `probability` is for the situation's own interval. `graded` is the probability for the interval
-- in the settings, and `mean_per_year` is the expected number in that interval, scaled to a year.
-- The latter decides the danger `level` of an accident with a criterion, and the former that of any
-- other. Formats 1 and 2 did not keep `mean_per_year`.
CREATE TABLE forecasts (
    situation   INTEGER NOT NULL REFERENCES situations,
    accident    TEXT NOT NULL,
    probability REAL NOT NULL CHECK (probability BETWEEN 0 AND 1),
    graded      REAL NOT NULL CHECK (graded BETWEEN 0 AND 1),  -- over the settings' interval
    level       TEXT NOT NULL,
    solution    TEXT NOT NULL CHECK (solution IN ('exact', 'bounds', 'estimate')),
    mean_per_year REAL CHECK (mean_per_year >= 0)
) STRICT;

------------------------------------------------------------------------------------ the record

-- The record is the plant's readings and journal entries. Rows are only ever added, and a recording
-- is one numbered addition. Readings and journal entries share one sequence of ids.
--
-- A row's key is its moment and factor or, in the journal, its moment, unit, `what`, `ref` and
-- whether it is a failed test. Of the rows with one key, the last that is not withdrawn is in
-- force. Journal entries with the same key and the same recording are in force together.
--
-- A `date` is ISO 8601 text, with its UTC offset if that is known. An `instant` is the same date in
-- Unix seconds.

CREATE TABLE recordings (
    recording   INTEGER PRIMARY KEY,
    recorded_at TEXT NOT NULL,  -- ISO 8601, in UTC
    recorded_by TEXT NOT NULL,
    file        TEXT NOT NULL,  -- empty for a withdrawal
    sha256      TEXT NOT NULL,
    time_unit   TEXT NOT NULL   -- of its operating times: hours, or a count such as cycles
) STRICT;

CREATE TABLE readings (
    id             INTEGER PRIMARY KEY,
    recording      INTEGER NOT NULL REFERENCES recordings,
    date           TEXT,
    instant        REAL,
    operating_time REAL,           -- only if it has no date
    factor         TEXT NOT NULL,  -- or a switch, 'operating time' or 'out of service'
    value          ANY,            -- a number or a level; NULL if it was missing
    unit           TEXT NOT NULL,
    CHECK ((instant IS NULL) <> (operating_time IS NULL))
) STRICT;

CREATE INDEX readings_by_key ON readings (factor, instant, operating_time);

CREATE TABLE journal (
    id             INTEGER PRIMARY KEY,
    recording      INTEGER NOT NULL REFERENCES recordings,
    date           TEXT,
    instant        REAL,
    operating_time REAL,
    unit           TEXT NOT NULL,
    what           TEXT NOT NULL
        CHECK (what IN ('renewed', 'tested', 'partially tested', 'failed', 'out', 'back')),
    until_date     TEXT,
    until_instant  REAL,
    until_time     REAL,
    [by]           TEXT NOT NULL,
    note           TEXT NOT NULL,
    ref            TEXT NOT NULL DEFAULT '',  -- a permit or work order
    result         TEXT NOT NULL DEFAULT '' CHECK (result IN ('', 'pass', 'fail')),
    mapping        TEXT NOT NULL DEFAULT '',  -- the mapping through which the row was recorded
    CHECK (instant IS NOT NULL OR operating_time IS NOT NULL)
) STRICT;

CREATE TABLE withdrawals (
    id        INTEGER PRIMARY KEY,  -- of the reading or the journal entry
    recording INTEGER NOT NULL REFERENCES recordings
) STRICT;
