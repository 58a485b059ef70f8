"""What the settings read from outside: environment variables and the data folder."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

import environ
from django.core.exceptions import ImproperlyConfigured

env = environ.Env()

# Those for which django-anymail both sends mail and reads reports of its delivery.
MAIL_PROVIDERS = (
    "amazon_ses",
    "brevo",
    "mailersend",
    "mailgun",
    "mailjet",
    "postmark",
    "resend",
    "sendgrid",
    "sparkpost",
)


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


def server_url(name: str, url: str) -> str:
    """Checked before a library reads it, because the library's complaint would quote the password."""
    with suppress(ValueError):
        parts = urlsplit(url)
        if not url or ("://" in url and "@" not in parts.path + parts.fragment + parts.query.partition("=")[0]):
            return url
    raise ImproperlyConfigured(
        f"{name} is not like scheme://user:password@host. In a password, write / ? # [ ] as %2F %3F %23 %5B %5D."
    )


def with_certificate_checks(redis_url: str) -> str:
    """Celery encrypts a rediss:// connection, but takes any certificate unless the URL says otherwise."""
    parts = urlsplit(redis_url)
    if parts.scheme != "rediss":
        return redis_url
    options = {"ssl_cert_reqs": "required"} | dict(parse_qsl(parts.query))
    if options["ssl_cert_reqs"].lower().removeprefix("cert_") not in ("required", "optional", "none"):
        # Celery would take a misspelling for "none".
        raise ImproperlyConfigured("In REDIS_URL, ssl_cert_reqs can be 'required', 'optional' or 'none'.")
    options["ssl_cert_reqs"] = options["ssl_cert_reqs"].lower().removeprefix("cert_")
    options.setdefault("ssl_check_hostname", "false" if options["ssl_cert_reqs"] == "none" else "true")
    return parts._replace(query=urlencode(options)).geturl()


def mail_provider() -> str:
    name: str = env.str("EMAIL_PROVIDER", "").lower()
    if name and name not in MAIL_PROVIDERS:
        raise ImproperlyConfigured(f"EMAIL_PROVIDER is '{name}'. It can be {', '.join(MAIL_PROVIDERS)}.")
    return name


def variables_under(prefix: str) -> dict[str, str]:
    return {name.removeprefix(prefix): value for name, value in os.environ.items() if name.startswith(prefix) and value}


def kept_secret_key(data_dir: Path) -> str:
    path = data_dir / "secret-key"
    if not path.exists():
        # Linking a finished file lets two processes start at once and end up with the same key.
        with tempfile.NamedTemporaryFile("w", dir=data_dir) as draft, suppress(FileExistsError):
            draft.write(secrets.token_urlsafe(48))
            draft.flush()
            os.link(draft.name, path)
    return path.read_text().strip()
