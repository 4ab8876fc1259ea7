"""Whether PostgreSQL would let this process do all that a job needs, found out before a job needs it."""

from pitplan_service.jobs.errors import DatabaseProblem, DatabaseUnavailable
from pitplan_service.jobs.store.database import Database

# On our tables and DBOS's. The two that record migrations are written only at the start.
_MISSING = """
    SELECT privilege || ' on ' || nspname || '.' || relname
    FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace,
        unnest(ARRAY['SELECT', 'INSERT', 'UPDATE', 'DELETE']) AS privilege
    WHERE relkind = 'r' AND relname NOT IN ('pitplan_schema', 'dbos_migrations')
        AND (nspname = 'dbos' OR starts_with(relname, 'pitplan_') AND pg_table_is_visible(pg_class.oid))
        AND NOT (has_table_privilege(pg_class.oid, privilege) AND has_schema_privilege(relnamespace, 'USAGE'))
    ORDER BY nspname, relname LIMIT 8
"""


def check(database: Database) -> None:
    """Raises DatabaseUnavailable, whose detail names what is missing."""
    if database.is_sqlite:
        return
    with database.reading() as session:
        missing = session.run(_MISSING).scalars().all()
        is_read_only = session.run("SHOW transaction_read_only").scalar_one() == "on"
    if missing:
        raise DatabaseUnavailable(f"the role lacks {', '.join(missing)}", DatabaseProblem.DENIED)
    if is_read_only:
        raise DatabaseUnavailable("the database is read-only", DatabaseProblem.DENIED)
