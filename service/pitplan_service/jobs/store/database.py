"""Transactions and errors that behave alike on SQLite and PostgreSQL."""

import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any

import sqlalchemy as sa

from pitplan_service.jobs.errors import DatabaseProblem, DatabaseUnavailable
from pitplan_service.jobs.store import connections
from pitplan_service.settings import BadSetting

PROBLEM_SECONDS = 2.5  # for which a failure counts against readiness: longer than the pause between retries
CHECKPOINT_SECONDS = 1

_POSTGRES_DEFAULTS = {
    "connect_timeout": "5",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "tcp_user_timeout": "15000",
    "application_name": "pitplan",
}


def parse_url(text: str) -> sa.URL:
    expected = "The database must be sqlite:///FILE or postgresql://USER@HOST/NAME."
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise BadSetting(expected) from None  # the text may hold a password
    if url.get_backend_name() in ("postgresql", "postgres") and url.database:
        return url.set(drivername="postgresql+psycopg", query={**_POSTGRES_DEFAULTS, **url.query})
    if url.get_backend_name() == "sqlite" and url.database and url.database != ":memory:":
        return url.set(drivername="sqlite", database=os.path.abspath(url.database))
    raise BadSetting(expected)


@cache
def _statement(sql: str) -> sa.TextClause:
    return sa.text(sql)


class Session:
    """One connection, inside `Database.reading` or `Database.writing`."""

    def __init__(self, connection: sa.Connection, is_sqlite: bool) -> None:
        self.connection = connection
        self.is_sqlite = is_sqlite

    def run(self, sql: str, **values: object) -> sa.CursorResult[Any]:
        return self.connection.execute(_statement(sql), values)

    def take_turn(self, name: str) -> None:
        """Wait for other transactions that took the same name. SQLite has only one writer at a time anyway."""
        if not self.is_sqlite:
            self.run("SELECT pg_advisory_xact_lock(hashtext(:name))", name=f"pitplan {name}")

    def now(self) -> float:
        """The one clock that every process shares."""
        if self.is_sqlite:
            return time.time()
        return float(self.run("SELECT extract(epoch FROM clock_timestamp())").scalar_one())


class Database:
    def __init__(self, url: str, throwaway: bool = False, pool_size: int = connections.FOR_CALLS) -> None:
        self.url = parse_url(url)
        self.is_sqlite = self.url.drivername == "sqlite"
        self.after_write: list[Callable[[], None]] = []
        # SQLite makes a blocked writer sleep and retry, so writers in this process queue on a lock instead.
        self._writer: AbstractContextManager[object] = threading.Lock() if self.is_sqlite else nullcontext()
        self._last_problem: tuple[DatabaseProblem, float] | None = None
        if self.is_sqlite:
            self.engine = connections.sqlite_engine(self.url, throwaway)
        else:
            self.engine = connections.postgres_engine(self.url, pool_size)

    @contextmanager
    def reading(self) -> Iterator[Session]:
        with self.translating_errors(), self.engine.connect() as connection:
            yield Session(connection, self.is_sqlite)

    @contextmanager
    def writing(self) -> Iterator[Session]:
        with self.translating_errors(), self._writer, self.engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield Session(connection, self.is_sqlite)
        for tell in self.after_write:
            tell()

    @contextmanager
    def translating_errors(self) -> Iterator[None]:
        """Turn every error that time or an operator may cure into DatabaseUnavailable."""
        try:
            yield
        except sa.exc.TimeoutError as fault:
            raise DatabaseUnavailable("every connection is in use", DatabaseProblem.BUSY) from fault
        except (sa.exc.IntegrityError, sa.exc.DataError):
            raise  # the statement's own values are at fault, so every retry would fail
        except sa.exc.DBAPIError as fault:
            problem = _problem_behind(fault)
            self._last_problem = problem, time.monotonic()
            raise DatabaseUnavailable(str(fault.orig).partition("\n")[0], problem) from fault

    def recent_problem(self) -> DatabaseProblem | None:
        if self._last_problem is None:
            return None
        problem, met_at = self._last_problem
        return problem if time.monotonic() - met_at < PROBLEM_SECONDS else None

    def forget_problem(self) -> None:
        self._last_problem = None

    def checkpoint(self) -> bool:
        """Move all that SQLite has in its -wal file into the database's own. Tells whether all of it was moved."""
        with self.translating_errors(), self.engine.connect() as connection:
            connection.detach()  # from the pool, since its timeout is changed
            connection.exec_driver_sql(f"PRAGMA busy_timeout = {1000 * CHECKPOINT_SECONDS}")
            _, pages, pages_moved = connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").one()
        return bool(pages_moved == pages >= 0)


_POSTGRES_PROBLEMS = {
    "25006": DatabaseProblem.DENIED,  # read_only_sql_transaction
    "42501": DatabaseProblem.DENIED,  # insufficient_privilege
    "53100": DatabaseProblem.DISK_FULL,
}
_SQLITE_PROBLEMS = {
    sqlite3.SQLITE_BUSY: DatabaseProblem.BUSY,
    sqlite3.SQLITE_CANTOPEN: DatabaseProblem.UNREACHABLE,
    sqlite3.SQLITE_FULL: DatabaseProblem.DISK_FULL,
    sqlite3.SQLITE_IOERR_SHMSIZE: DatabaseProblem.DISK_FULL,  # the -shm file could not grow
    sqlite3.SQLITE_PERM: DatabaseProblem.DENIED,
    sqlite3.SQLITE_READONLY: DatabaseProblem.DENIED,
}


def _problem_behind(fault: sa.exc.DBAPIError) -> DatabaseProblem:
    if isinstance(fault.orig, sqlite3.Error):
        code = getattr(fault.orig, "sqlite_errorcode", 0)
        primary_code = code & 0xFF
        return _SQLITE_PROBLEMS.get(code) or _SQLITE_PROBLEMS.get(primary_code, DatabaseProblem.UNEXPECTED)
    if known := _POSTGRES_PROBLEMS.get(getattr(fault.orig, "sqlstate", "")):
        return known
    if "No space left on device" in str(fault.orig):  # a refusal to connect, or a panic, has no code of its own
        return DatabaseProblem.DISK_FULL
    if fault.connection_invalidated or isinstance(fault, sa.exc.OperationalError | sa.exc.InterfaceError):
        return DatabaseProblem.UNREACHABLE
    return DatabaseProblem.UNEXPECTED
