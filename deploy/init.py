"""The `init` service: prepares what the others share. It runs at every start, and so also carries out upgrades."""

import json
import os
import subprocess
from pathlib import Path

from sqlalchemy import create_engine, make_url, text

import planning


def create_databases(*names: str) -> None:
    server = make_url(os.environ["AIRFLOW__DATABASE__SQL_ALCHEMY_CONN"]).set(database="postgres")
    with create_engine(server, isolation_level="AUTOCOMMIT").connect() as connection:
        for name in set(names) - set(connection.scalars(text("SELECT datname FROM pg_database"))):
            connection.execute(text(f"CREATE DATABASE {name}"))


def write_logins() -> None:
    file = Path(os.environ["AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE"])
    file.touch(0o600)
    file.write_text(json.dumps({user: os.environ[f"{user.upper()}_PASSWORD"] for user in ("admin", "dispatcher")}))


if __name__ == "__main__":
    create_databases("airflow", "tankplan")
    subprocess.run(["airflow", "db", "migrate"], check=True)
    write_logins()
    planning.prepare()  # Compiled once here, not by every worker in its first night.
