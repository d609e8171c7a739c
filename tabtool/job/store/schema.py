"""The job file's format, as migrations. A released migration is never edited: add another."""

from sqlite_utils import Database, Migrations

APPLICATION_ID = 0x54414254  # "TABT"

migrations = Migrations("tabtool")

_FORMAT_1 = (
    f"PRAGMA application_id = {APPLICATION_ID}",
    "CREATE TABLE job (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    """CREATE TABLE systems (
        name TEXT PRIMARY KEY,
        fluid TEXT NOT NULL,
        glycol_percent REAL NOT NULL,
        temperature_degc REAL NOT NULL
    )""",
    """CREATE TABLE equipment (
        position INTEGER PRIMARY KEY,
        tag TEXT NOT NULL UNIQUE,
        type TEXT NOT NULL,
        system TEXT NOT NULL REFERENCES systems (name),
        parent TEXT REFERENCES equipment (tag),
        valve TEXT,
        location TEXT,
        reverse_return INTEGER NOT NULL,
        design_flow_l_s REAL,
        design_dp_kpa REAL,
        min_dp_kpa REAL,
        max_dp_kpa REAL,
        load_kw REAL,
        water_in_degc REAL,
        water_out_degc REAL,
        air_in_degc REAL,
        air_out_degc REAL,
        airflow_l_s REAL,
        service TEXT,
        dp_is_ceiling INTEGER NOT NULL,
        shut_off_head_kpa REAL,
        tag_flow_l_s REAL,
        bypass TEXT,
        length_m REAL,
        tube TEXT,
        control_kv REAL,
        control_size_m REAL,
        pipe_size_m REAL,
        close_off_kpa REAL,
        body_rating_kpa REAL
    )""",
    "CREATE TABLE valve_models (position INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, definition TEXT NOT NULL)",
    """CREATE TABLE journal (
        id INTEGER PRIMARY KEY,
        digest TEXT NOT NULL UNIQUE,
        previous TEXT,
        follows TEXT,
        seen TEXT,
        clock INTEGER NOT NULL,
        laptop TEXT NOT NULL,
        kind TEXT NOT NULL,
        run TEXT,
        turn INTEGER,
        time TEXT NOT NULL,
        utc_offset_minutes INTEGER NOT NULL,
        technician TEXT NOT NULL,
        source TEXT,
        serial TEXT,
        tag TEXT,
        step TEXT,
        answer TEXT,
        entered TEXT,
        detail TEXT
    )""",
    "CREATE INDEX journal_by_run ON journal (run, turn)",
    "CREATE INDEX journal_by_kind ON journal (kind)",
    "CREATE INDEX journal_in_order ON journal (clock, digest)",
    "CREATE TABLE chain_ends (digest TEXT PRIMARY KEY, laptop TEXT NOT NULL, clock INTEGER NOT NULL)",
    """CREATE TRIGGER journal_is_not_edited BEFORE UPDATE ON journal
        BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END""",
    """CREATE TRIGGER journal_is_not_cut BEFORE DELETE ON journal
        BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END""",
    """CREATE VIEW results AS SELECT
        run,
        time,
        json_extract(value, '$.tag') AS tag,
        json_extract(value, '$.verdict') AS verdict,
        json_extract(value, '$.basis') AS basis,
        json_extract(value, '$.flow_l_s') AS flow_l_s,
        json_extract(value, '$.design_l_s') AS design_l_s,
        json_extract(value, '$.setting') AS setting,
        json_extract(detail, '$.simulated') AS simulated
        FROM journal, json_each(journal.detail, '$.results') WHERE kind = 'finish'""",
)
FORMAT_1_EQUIPMENT_COLUMNS = frozenset(
    line.split()[0] for statement in _FORMAT_1 if "TABLE equipment" in statement for line in statement.splitlines()
)


@migrations()
def format_1(db: Database) -> None:
    for statement in _FORMAT_1:
        db.execute(statement)


@migrations()
def format_2(db: Database) -> None:
    """Make room for more fields of equipment. It also keeps out the first release, which would misread newer rows."""
    db.execute("ALTER TABLE equipment ADD COLUMN more TEXT")
