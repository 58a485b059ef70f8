"""A throwaway installation: its own database, queue and data folder, on servers that are already running."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import django
import psycopg
from django.core.management import call_command
from django.db import connection, connections
from redis import Redis, RedisError

from rig.processes import drop_queue, with_database


class Unreachable(Exception):
    pass


@dataclass(frozen=True)
class Installation:
    folder: Path
    env: dict[str, str]


@contextmanager
def scratch_installation(database_url: str = "", redis_url: str = "", **more: str) -> Iterator[Installation]:
    database_url = database_url or os.environ.get("DATABASE_URL") or "postgres://127.0.0.1:5432/postgres"
    redis_url = redis_url or os.environ.get("REDIS_URL") or "redis://127.0.0.1:6379/0"
    name = f"pso_scratch_{os.getpid()}"
    try:
        Redis.from_url(redis_url).ping()
        _execute(database_url, f"CREATE DATABASE {name}")
    except (psycopg.OperationalError, RedisError) as error:
        raise Unreachable(error) from None
    try:
        with tempfile.TemporaryDirectory() as folder:
            env = {
                "DJANGO_SETTINGS_MODULE": "pso_portal.settings",
                "DATABASE_URL": with_database(database_url, name),
                "REDIS_URL": redis_url,
                "PSO_QUEUE": name,
                "PSO_DATA_DIR": folder,
                "PSO_ENV": "",
                "EMAIL_URL": "dummymail://",
                **more,
            }
            os.environ.update(env)
            django.setup()
            call_command("migrate", verbosity=0)
            yield Installation(Path(folder), env)
    finally:
        connections.close_all()
        drop_queue(redis_url, name)
        _execute(database_url, f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def copy_of(installation: Installation) -> Iterator[Installation]:
    """The same on a copy of its database, which this process uses too for the while."""
    url, original = installation.env["DATABASE_URL"], connection.settings_dict["NAME"]
    name = f"{original}_copy"
    connection.close()
    _execute(url, f"CREATE DATABASE {name} TEMPLATE {original}")
    connection.settings_dict["NAME"] = name
    try:
        yield Installation(installation.folder, installation.env | {"DATABASE_URL": with_database(url, name)})
    finally:
        connection.close()
        connection.settings_dict["NAME"] = original
        _execute(url, f"DROP DATABASE {name} WITH (FORCE)")


def _execute(url: str, statement: str) -> None:
    with psycopg.connect(url, autocommit=True, connect_timeout=5) as connection:
        connection.execute(statement.encode())
