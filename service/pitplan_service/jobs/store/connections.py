"""Pools of connections, and how many a process may open."""

import sqlite3
from typing import Any

import psycopg
import sqlalchemy as sa
import tenacity

from pitplan_service.jobs.store.retries import PAUSES

# A worker that freezes inside a transaction must lose its locks well before its job is due to move.
STALLED_TRANSACTION_SECONDS = 8
SQLITE_BUSY_SECONDS = 30

# PostgreSQL allows 100 connections unless told otherwise, and every process of a cluster draws on them.
FOR_CALLS = 8
FOR_MAINTENANCE = 2
FOR_EACH_JOB = 1
FOR_DBOS = 2  # in a pool of their own, in a process that has a worker


def pool_size(serves_calls: bool, jobs_at_once: int) -> int:
    """A replica's maintenance shares the connections of its calls."""
    return (FOR_CALLS if serves_calls else FOR_MAINTENANCE) + FOR_EACH_JOB * jobs_at_once


def sqlite_engine(url: sa.URL, throwaway: bool) -> sa.Engine:
    engine = sa.create_engine(url, pool_size=8, max_overflow=4, hide_parameters=True)

    @sa.event.listens_for(engine, "connect")
    def set_up(connection: sqlite3.Connection, _: object) -> None:
        connection.isolation_level = None
        connection.execute(f"PRAGMA busy_timeout = {1000 * SQLITE_BUSY_SECONDS}")
        _switch_to_wal(connection)
        connection.execute("PRAGMA journal_size_limit = 67108864")
        connection.execute("PRAGMA secure_delete = ON")
        connection.execute(f"PRAGMA synchronous = {'OFF' if throwaway else 'FULL'}")

    return engine


def postgres_engine(url: sa.URL, size: int, wait_seconds: float | None = 30) -> sa.Engine:
    engine = sa.create_engine(
        url,
        pool_size=size,
        max_overflow=0,
        pool_timeout=wait_seconds,
        pool_pre_ping=True,
        hide_parameters=True,
        connect_args={"prepare_threshold": None},  # a prepared statement fails once an upgrade alters its table
    )

    @sa.event.listens_for(engine, "connect")
    def set_up(connection: psycopg.Connection[Any], _: object) -> None:
        connection.execute(f"SET idle_in_transaction_session_timeout = '{STALLED_TRANSACTION_SECONDS}s'")
        connection.commit()

    return engine


def waiting_postgres_engine(url: sa.URL) -> sa.Engine:
    """For DBOS: asking it for a connection waits until there is one, and never fails.

    DBOS doubles its pause after each failure, up to 90 s, and would sleep on long after an outage has ended.
    """
    engine = postgres_engine(url, FOR_DBOS, wait_seconds=None)

    @sa.event.listens_for(engine, "do_connect")
    def connect(dialect: sa.Dialect, _: object, arguments: list[Any], keywords: dict[str, Any]) -> object:
        retrying = tenacity.Retrying(retry=tenacity.retry_if_exception_type(psycopg.OperationalError), wait=PAUSES)
        return retrying(dialect.connect, *arguments, **keywords)

    return engine


def _is_busy(fault: BaseException) -> bool:
    return isinstance(fault, sqlite3.OperationalError) and fault.sqlite_errorcode == sqlite3.SQLITE_BUSY


@tenacity.retry(
    retry=tenacity.retry_if_exception(_is_busy),
    wait=tenacity.wait_fixed(0.05),
    stop=tenacity.stop_after_delay(10),
    reraise=True,
)
def _switch_to_wal(connection: sqlite3.Connection) -> None:
    """When two connections switch a new file at once, SQLite refuses one without waiting for its busy timeout."""
    connection.execute("PRAGMA journal_mode = WAL")
