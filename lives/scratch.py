"""A throwaway installation in this process. Each process forked from it has a copy of its database."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

import django
from django.core.management import call_command

OUTSIDE = ("PSO_", "DATABASE_URL", "REDIS_URL", "EMAIL_URL", "STRIPE_", "TWILIO_")


@contextmanager
def scratch_installation() -> Iterator[None]:
    with tempfile.TemporaryDirectory(prefix="pso-lives-") as folder:
        for name in [name for name in os.environ if name.startswith(OUTSIDE)]:
            del os.environ[name]
        os.environ["PSO_DATA_DIR"] = folder
        os.environ["DJANGO_SETTINGS_MODULE"] = "lives.settings"
        django.setup()
        call_command("migrate", verbosity=0)
        yield
