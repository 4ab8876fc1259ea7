"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any

import sqlalchemy as sa

from pitplan_service.jobs.errors import DatabaseUnavailable
from pitplan_service.settings import BadSetting

# A worker that freezes inside a transaction must lose its locks well before its job is due to move.
STALLED_TRANSACTION_SECONDS = 8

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
    def __init__(self, url: str, throwaway: bool = False) -> None:
        self.url = parse_url(url)
        self.is_sqlite = self.url.drivername == "sqlite"
        self.after_write: list[Callable[[], None]] = []
        self._throwaway = throwaway
        # SQLite makes a blocked writer sleep and retry, so writers in this process queue on a lock instead.
        self._writer: AbstractContextManager[object] = threading.Lock() if self.is_sqlite else nullcontext()
        self.engine = sa.create_engine(
            self.url, pool_size=8, max_overflow=4, pool_pre_ping=not self.is_sqlite, hide_parameters=True
        )
        sa.event.listen(self.engine, "connect", self._set_up_sqlite if self.is_sqlite else self._set_up_postgres)

    def _set_up_sqlite(self, connection: Any, _: object) -> None:
        connection.isolation_level = None
        connection.execute("PRAGMA busy_timeout = 30000")
        _switch_to_wal(connection)
        connection.execute("PRAGMA journal_size_limit = 67108864")
        connection.execute("PRAGMA secure_delete = ON")
        connection.execute(f"PRAGMA synchronous = {'OFF' if self._throwaway else 'FULL'}")

    def _set_up_postgres(self, connection: Any, _: object) -> None:
        connection.execute(f"SET idle_in_transaction_session_timeout = '{STALLED_TRANSACTION_SECONDS}s'")
        connection.commit()

    @contextmanager
    def reading(self) -> Iterator[Session]:
        with reaching_database(), self.engine.connect() as connection:
            yield Session(connection, self.is_sqlite)
            connection.commit()  # a rollback would make psycopg drop its prepared statements

    @contextmanager
    def writing(self) -> Iterator[Session]:
        with reaching_database(), self._writer, self.engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield Session(connection, self.is_sqlite)
        for tell in self.after_write:
            tell()


def _switch_to_wal(connection: sqlite3.Connection, tries: int = 200) -> None:
    """When two connections switch a new file at once, SQLite refuses one without waiting for its busy timeout."""
    try:
        connection.execute("PRAGMA journal_mode = WAL")
    except sqlite3.OperationalError as fault:
        if fault.sqlite_errorcode != sqlite3.SQLITE_BUSY or not tries:
            raise
        time.sleep(0.05)
        _switch_to_wal(connection, tries - 1)


@contextmanager
def reaching_database() -> Iterator[None]:
    """Turn the faults that a later try may not meet into DatabaseUnavailable."""
    try:
        yield
    except sa.exc.TimeoutError as fault:
        raise DatabaseUnavailable("every connection is in use") from fault
    except sa.exc.DBAPIError as fault:
        passing = isinstance(fault, sa.exc.OperationalError | sa.exc.InterfaceError | sa.exc.InternalError)
        if not (passing or fault.connection_invalidated):
            raise
        raise DatabaseUnavailable(str(fault.orig).partition("\n")[0]) from fault
