"""Lets Airflow create a backfill on SQLite while its scheduler runs. The local home imports this at start-up.

Airflow creates each run under a savepoint that first reads and then writes. If the scheduler writes in between,
SQLite refuses at once instead of waiting. Taking the write lock first makes it wait its turn.
"""

import sqlite3

from sqlalchemy import Connection, Engine, event


@event.listens_for(Engine, "savepoint")
def _lock_first(connection: Connection, name: str | None) -> None:
    driver = connection.connection.driver_connection
    if isinstance(driver, sqlite3.Connection) and not driver.in_transaction:
        driver.execute("BEGIN IMMEDIATE")
