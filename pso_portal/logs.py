"""Keeping secrets and medical details out of the logs.

Each record is cleaned as it is made, because Celery and gunicorn bring handlers and formatters of their own.
"""

import logging
import re
import traceback
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from urllib.parse import unquote, urlsplit

import psycopg
from django import db
from django.conf import settings

HIDDEN = "[hidden]"
# A link that is passed on in a query has its slashes encoded.
SLASH = "(?:/|%2F)"
# In each, whatever follows the first group is hidden.
PRIVATE = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        # The token of an invitation, a third party or a payment.
        rf"({SLASH})[0-9a-f]{{8}}(?:-[0-9a-f]{{4}}){{3}}-[0-9a-f]{{12}}",
        rf"((?:confirm-email|reset{SLASH}key){SLASH})[^/\s\"']+",
        # A usage key, which someone may put in a URL by mistake.
        r"(pso_usage_)[\w-]+",
        r"(://[^/:@\s]*:)[^/\s]+(?=@)",
        # That an account has a medical notice is itself a medical detail.
        rf"({SLASH})[0-9]+(?=(?:{SLASH}programs)?{SLASH}medical)",
    )
]
QUOTE_ROWS = (db.DatabaseError, psycopg.DatabaseError)
MEDICAL_CODE = re.compile(r"programs[/\\]medical[/\\]")


def keep_logs_clean() -> None:
    make_record = logging.getLogRecordFactory()

    def make_clean_record(*args: Any, **kwargs: Any) -> logging.LogRecord:
        record = make_record(*args, **kwargs)
        # A message that does not fit its arguments is for the handler to report, not for the caller to trip on.
        with suppress(TypeError, ValueError, KeyError):
            _clean(record)
        return record

    logging.setLogRecordFactory(make_clean_record)


def _clean(record: logging.LogRecord) -> None:
    message, error = record.getMessage(), record.exc_info[1] if record.exc_info else None
    trace = "".join(traceback.format_exception(*record.exc_info)).rstrip() if record.exc_info and error else ""
    is_medical = "/medical/" in message or bool(MEDICAL_CODE.search(trace))
    passed = [each for each in record.args or () if isinstance(each, BaseException)]
    errors = [cause for each in (error, *passed) for cause in _with_causes(each)]

    def cleaned(text: str) -> str:
        for each in errors:
            if (said := str(each)) != (safe := HIDDEN if is_medical and said else _without_rows(each)):
                # Celery's message has the repr, and a traceback has the text after the error's name.
                text = text.replace(repr(each), f"{type(each).__name__}({safe!r})").replace(f": {said}", f": {safe}")
        for secret in _secrets():
            text = text.replace(secret, HIDDEN)
        for pattern in PRIVATE:
            text = pattern.sub(rf"\1{HIDDEN}", text)
        return text

    if (clean_message := cleaned(message)) != message:
        record.msg, record.args = clean_message, ()
    # Formatters use this in place of formatting the error themselves.
    record.exc_text = cleaned(trace + "\n").rstrip() or None


def _with_causes(error: BaseException | None) -> Iterator[BaseException]:
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__


def _without_rows(error: BaseException) -> str:
    """PostgreSQL quotes a failing row after its first line, and a value that it cannot read within that line."""
    if not isinstance(error, QUOTE_ROWS) or str(error).startswith("connection"):
        return str(error)
    first_line = str(error).partition("\n")[0]
    return re.sub('".*', HIDDEN, first_line) if isinstance(error, db.DataError | psycopg.DataError) else first_line


def _secrets() -> list[str]:
    passwords = [
        urlsplit(url).password or "" for url in (settings.DATABASE_URL, settings.REDIS_URL, settings.EMAIL_URL)
    ]
    keys = [settings.STRIPE["secret_key"], settings.STRIPE["webhook_secret"], settings.TWILIO["auth_token"]]
    keys.append(settings.METRICS_KEY)
    keys += [str(value) for name, value in settings.ANYMAIL.items() if name.endswith(("KEY", "SECRET", "TOKEN"))]
    return sorted(
        filter(None, {settings.SECRET_KEY, *keys, *passwords, *map(unquote, passwords)}), key=len, reverse=True
    )
