"""What the settings read from outside: environment variables and the data folder."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

import environ
from django.core.exceptions import ImproperlyConfigured

env = environ.Env()


def is_production() -> bool:
    mode = env.str("PSO_ENV", "") or "embedded"
    if mode not in ("embedded", "production"):
        raise ImproperlyConfigured(f"PSO_ENV is '{mode}'. Set it to 'production', or leave it unset.")
    return bool(mode == "production")


def required_in_production(name: str) -> str:
    value: str = env.str(name, "")
    if not value and is_production():
        raise ImproperlyConfigured(f"PSO_ENV=production needs {name} to be set.")
    return value


def kept_secret_key(data_dir: Path) -> str:
    path = data_dir / "secret-key"
    if not path.exists():
        # Linking a finished file lets two processes start at once and end up with the same key.
        with tempfile.NamedTemporaryFile("w", dir=data_dir) as draft, suppress(FileExistsError):
            draft.write(secrets.token_urlsafe(48))
            draft.flush()
            os.link(draft.name, path)
    return path.read_text().strip()
