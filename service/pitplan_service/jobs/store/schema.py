"""The tables, as a list of migrations. A released migration is never edited: add another."""

from collections.abc import Sequence

from pitplan_service.jobs.store.database import Database
from pitplan_service.settings import BadSetting

# Every BYTEA is a message of pitplan.v1, which later releases can always read.
_FIRST = (
    """CREATE TABLE pitplan_jobs (
        id TEXT PRIMARY KEY,
        owner TEXT NOT NULL,
        request_id TEXT,
        fingerprint TEXT NOT NULL,
        created_us BIGINT NOT NULL,
        ended_us BIGINT,
        state INTEGER NOT NULL,
        revision BIGINT NOT NULL DEFAULT 0,
        worker TEXT NOT NULL DEFAULT '',
        lease TEXT NOT NULL DEFAULT '',
        losses INTEGER NOT NULL DEFAULT 0,
        stop_seen INTEGER NOT NULL DEFAULT 0,
        best_sequence INTEGER NOT NULL DEFAULT 0,
        job BYTEA NOT NULL,
        UNIQUE (owner, request_id)
    )""",
    "CREATE INDEX pitplan_jobs_by_owner ON pitplan_jobs (owner, created_us, id)",
    "CREATE INDEX pitplan_jobs_by_state ON pitplan_jobs (state, owner)",
    "CREATE INDEX pitplan_jobs_by_end ON pitplan_jobs (ended_us)",
    """CREATE TABLE pitplan_events (
        job_id TEXT NOT NULL,
        sequence INTEGER NOT NULL,
        event BYTEA NOT NULL,
        PRIMARY KEY (job_id, sequence)
    )""",
    """CREATE TABLE pitplan_blobs (
        job_id TEXT NOT NULL,
        kind TEXT NOT NULL,
        sequence INTEGER NOT NULL,
        piece INTEGER NOT NULL,
        pieces INTEGER NOT NULL,
        data BYTEA NOT NULL,
        PRIMARY KEY (job_id, kind, sequence, piece)
    )""",
    """CREATE TABLE pitplan_workers (
        id TEXT PRIMARY KEY,
        host TEXT NOT NULL,
        pid BIGINT NOT NULL,
        alive_until DOUBLE PRECISION NOT NULL
    )""",
)

_SECOND = (
    "ALTER TABLE pitplan_jobs ADD COLUMN cuts_sequence INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE pitplan_jobs ADD COLUMN bound_version INTEGER NOT NULL DEFAULT 1",
)

MIGRATIONS: Sequence[Sequence[str]] = (_FIRST, _SECOND)


def migrate(database: Database, migrations: Sequence[Sequence[str]] = MIGRATIONS) -> None:
    """Apply, in one transaction, those that the database has not had."""
    with database.writing() as session:
        session.take_turn("schema")
        session.run("CREATE TABLE IF NOT EXISTS pitplan_schema (version INTEGER PRIMARY KEY)")
        found = session.run("SELECT coalesce(max(version), 0) FROM pitplan_schema").scalar_one()
        if found > len(migrations):
            raise BadSetting(
                f"The database has schema version {found}, and this release knows up to {len(migrations)}. "
                "Upgrade pitplan, or use another database."
            )
        for version, statements in enumerate(migrations[found:], found + 1):
            for statement in statements:
                session.run(statement.replace("BYTEA", "BLOB") if session.is_sqlite else statement)
            session.run("INSERT INTO pitplan_schema VALUES (:version)", version=version)
