"""Connections and transactions, on SQLite or PostgreSQL. No error from here shows a password."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote

from sqlalchemy import URL, Connection, Engine, NullPool, Table, create_engine, event, func, make_url, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, DBAPIError

from tankplan.errors import InputError, OutageError

LOCK_WAIT_SECONDS = 600
_LOCK_SPACE = 0x74616E6B  # "tank": keeps our advisory locks apart from other programs'
_EXAMPLE = "postgresql://user:password@host/database or sqlite:///path"


class StoreError(OutageError):
    """The database failed or could not be reached."""


class Database:
    def __init__(self, url: str | URL) -> None:
        self._url = parse_url(url) if isinstance(url, str) else url
        self._engine = _engine(self._url)

    def __str__(self) -> str:
        url = self._url
        return f"{url.host}/{url.database or ''}" if url.host else str(url.database)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A transaction that sees one state of the database throughout."""
        with self._connect() as connection, connection.begin():
            on_sqlite = connection.dialect.name == "sqlite"
            connection.exec_driver_sql("BEGIN" if on_sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            yield connection

    @contextmanager
    def write(self, lock: int = 0) -> Iterator[Connection]:
        """A transaction that waits for all others with the same `lock`: a depot's id, or 0 for the whole store."""
        with self._connect() as connection, connection.begin():
            if connection.dialect.name == "sqlite":
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{LOCK_WAIT_SECONDS}s'")
                # A writer whose machine vanished must not hold its lock for ever.
                connection.exec_driver_sql(f"SET LOCAL idle_in_transaction_session_timeout = '{LOCK_WAIT_SECONDS}s'")
                connection.execute(select(func.pg_advisory_xact_lock(_LOCK_SPACE, lock)))
            yield connection

    @contextmanager
    def _connect(self) -> Iterator[Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except DBAPIError as error:
            cause = str(error.orig).strip().partition("\n")[0]
            raise StoreError(self._without_password(f"database {self}: {cause}")) from None

    def _without_password(self, text: str) -> str:
        for secret in filter(None, (self._url.password, *self._url.normalized_query.get("password", ()))):
            text = text.replace(secret, "***").replace(quote(secret, safe=""), "***")
        return text


def parse_url(text: str) -> URL:
    """Messages never repeat the text: a password cannot be found, and so not hidden, in a malformed URL."""
    text = text.strip()
    if re.match(r"postgres[^:]*://[^:]*:[^@]*@.*@", text):
        raise InputError("the database URL has more than one @: write one in a password as %40")
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise InputError(f"the database URL cannot be read: write it as {_EXAMPLE}") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.host or url.username or url.database in (None, "", ":memory:"):
        raise InputError(f"the database URL must name a PostgreSQL database or a SQLite file: {_EXAMPLE}")
    return url.set(drivername="sqlite")


def _engine(url: URL) -> Engine:
    # No pool: nothing is left open to go stale during a solve, or to be inherited by a fork.
    if url.drivername != "sqlite":
        defaults = {"connect_timeout": "20", "keepalives_idle": "60", "application_name": "tankplan"}
        return create_engine(url.set(query=defaults | dict(url.query)), poolclass=NullPool)
    engine = create_engine(url, poolclass=NullPool, connect_args={"timeout": LOCK_WAIT_SECONDS})

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        connection.isolation_level = None  # the driver's own BEGIN leaves out reads and DDL
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA cache_size = -131072")

    return engine


def upsert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that has `on_conflict_do_update`."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def storable(text: str) -> str:
    """Text from a damaged file, without the NULs and lone surrogates that databases refuse."""
    return text.replace("\0", "\\0").encode(errors="backslashreplace").decode()
