"""Many accounts from a few, by copying every row of theirs inside PostgreSQL. `check_books` can vouch for the result.

The originals' ids all have six digits. A copy's ids are those with its number put in front, wherever they appear.
"""

from datetime import date
from typing import Any

from django.apps import apps
from django.db import connection, models, transaction
from tqdm import tqdm

from accounts.customers.models import Customer, Meter, Premises, ServiceAccount
from accounts.logins.models import User
from accounts.usage.models import UsageDay

FIRST_ID, STRIDE = 100_000, 1_000_000
# Text that names a row, such as "bill:100012".
NAMING = ("source", "plan", "link", "details")
RENUMBERED = r"regexp_replace({}::text, '\m(1[0-9]{{5}})\M', copy || '\1', 'g')"

Model = type[models.Model]


def number_from_six_digits() -> None:
    """Before any of the originals is made."""
    for model in _models():
        _number_from(model, FIRST_ID)


def clone(copies: int, *, readings_from: date, with_all_readings: str) -> None:
    """`with_all_readings` is SQL that picks the meters, of the copy numbered `copy`, that get earlier readings too."""
    with transaction.atomic(), connection.cursor() as cursor:
        # Checking each row's references would take longer than everything else.
        if _is_superuser():
            cursor.execute("SET LOCAL session_replication_role = replica")
        for model in tqdm(_models(), "Copying accounts", disable=None):
            fields = model._meta.concrete_fields
            # In the order of time, so that one account's rows are scattered over the table as real ones are.
            order, where = "id" if model._meta.auto_field else fields[0].column, "true"
            if model is UsageDay:
                order, where = "date", f"date >= '{readings_from}' OR {with_all_readings}"
            cursor.execute(
                f"INSERT INTO {model._meta.db_table} ({', '.join(_quoted(field) for field in fields)}) "
                f"SELECT {', '.join(map(_copied, fields))} "
                f"FROM (SELECT *, generate_series(1, {copies - 1}::bigint) AS copy "
                f"FROM {model._meta.db_table} ORDER BY {order}) copies WHERE {where}"
            )
            _number_from(model, copies * STRIDE)
    settle()


def settle() -> None:
    """Do now what the server would otherwise do about those writes in the middle of a measurement."""
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")
        if _is_superuser():
            cursor.execute("CHECKPOINT")


def _is_superuser() -> bool:
    return bool(connection.connection.info.parameter_status("is_superuser") == "on")


def _models() -> list[Model]:
    """Logins, and everything that hangs from a customer or premises."""
    found: set[Model] = {Customer, Premises}
    while more := {
        model
        for model in apps.get_models()
        if model not in found and any(field.related_model in found for field in model._meta.concrete_fields)
    }:
        found |= more
    return sorted(found | {User}, key=lambda model: model._meta.db_table)


def _quoted(field: "models.Field[Any, Any]") -> str:
    return f'"{field.column}"'


def _copied(field: "models.Field[Any, Any]") -> str:
    column = _quoted(field)
    if field.primary_key or field.related_model in _models():
        return f"{column} + copy * {STRIDE}"
    if field.name in NAMING:
        return f"{RENUMBERED.format(column)}::{field.db_type(connection)}"
    if isinstance(field, models.UUIDField):
        return "gen_random_uuid()"
    if (field.model, field.name) == (ServiceAccount, "number"):
        return f"(1000000000 + id + copy * {STRIDE})::text"
    is_unique_text = (field.model is User and field.unique) or (field.model, field.name) == (Meter, "number")
    return f"copy || '-' || {column}" if is_unique_text else column


def _number_from(model: Model, first: int) -> None:
    if model._meta.auto_field:
        with connection.cursor() as cursor:
            cursor.execute(f"ALTER TABLE {model._meta.db_table} ALTER id RESTART WITH {first}")
