"""A throwaway installation in this process. Its database is in memory, and each shard starts from a copy."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

import django
from django.core.management import call_command
from django.db import connection

OUTSIDE = ("PSO_", "DATABASE_URL", "REDIS_URL", "EMAIL_", "ANYMAIL_", "STRIPE_", "TWILIO_")


@contextmanager
def scratch_installation() -> Iterator[bytes]:
    """Gives an image of its empty database."""
    with tempfile.TemporaryDirectory(prefix="pso-lives-") as folder:
        for name in [name for name in os.environ if name.startswith(OUTSIDE)]:
            del os.environ[name]
        os.environ["PSO_DATA_DIR"] = folder
        os.environ["DJANGO_SETTINGS_MODULE"] = "lives.settings"
        django.setup()
        call_command("migrate", verbosity=0)
        yield connection.connection.serialize()


def restore(image: bytes) -> None:
    connection.ensure_connection()
    connection.connection.deserialize(image)
