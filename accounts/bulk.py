"""Writing many rows at once."""

import json
from collections.abc import Collection, Sequence
from operator import attrgetter

from django.db import connection, models, transaction


def insert(rows: Sequence[models.Model]) -> None:
    """As `bulk_create` does for unsaved rows of one model. PostgreSQL takes them by COPY, in a third of the time."""
    if not rows:
        return
    meta = rows[0]._meta
    if connection.vendor != "postgresql":
        type(rows[0])._default_manager.bulk_create(rows)
        return
    fields = meta.concrete_fields
    values_of, columns = attrgetter(*(field.attname for field in fields)), (f'"{field.column}"' for field in fields)
    documents = [index for index, field in enumerate(fields) if isinstance(field, models.JSONField)]
    with transaction.atomic(savepoint=False), connection.wrap_database_errors, connection.cursor() as cursor:
        if meta.auto_field:
            # COPY gives no ids back, so they are drawn first.
            sequence = "(SELECT pg_get_serial_sequence(%s, 'id')::regclass)"
            cursor.execute(f"SELECT nextval({sequence}) FROM generate_series(1, %s)", [meta.db_table, len(rows)])
            for row, (pk,) in zip(rows, cursor.fetchall(), strict=True):
                row.pk = pk
        with cursor.copy(f"COPY {meta.db_table} ({', '.join(columns)}) FROM STDIN") as copy:
            for row in rows:
                values = list(values_of(row))
                for index in documents:
                    values[index] = json.dumps(values[index])
                copy.write_row(values)
                row._state.adding, row._state.db = False, connection.alias


def update(rows: Collection[models.Model], *fields: str) -> None:
    """As `bulk_update` does, but without its CASE for each field of each row, which is slow to build."""
    if rows:
        model = type(next(iter(rows)))
        key = [model._meta.pk.name]
        model._default_manager.bulk_create(rows, update_conflicts=True, unique_fields=key, update_fields=fields)
