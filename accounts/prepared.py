"""Cheaper reads for the busiest paths. Django takes longer to build a query than PostgreSQL takes to answer it."""

import json
from collections.abc import Callable
from datetime import datetime
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import psycopg
from django.db import connection
from django.db.models import BinaryField, Model, QuerySet
from django.db.models.query import ModelIterable, get_related_populators  # type: ignore[attr-defined]
from psycopg.pq import Format

from accounts.lookups import Blank
from accounts.remembering import remembered

P = ParamSpec("P")
Row = TypeVar("Row")


def prepared(build: Callable[P, QuerySet[Any, Row]]) -> Callable[P, list[Row]]:
    """Turns a function that builds a queryset into one that gives its rows, and builds the SQL only once.

    `build` is called once, with blanks, so it may only pass its arguments on to filters. They are numbers, texts and
    times, or tuples of those for `Among`. Rows are models, with their `select_related`, or plain `values_list` tuples.
    """

    @cache
    def compiled(arguments: int) -> _Compiled:
        return _Compiled(build(*map(Blank, range(arguments))))  # type: ignore[arg-type, call-arg]

    @remembered
    @wraps(build)
    def rows(*args: P.args, **kwargs: P.kwargs) -> list[Row]:
        assert not kwargs
        return compiled(len(args)).rows(args)

    return rows


class _Compiled:
    def __init__(self, queryset: QuerySet[Any, Any]) -> None:
        self.compiler = compiler = queryset.query.get_compiler(using=connection.alias)
        self.sql, self.params = compiler.as_sql()
        self.converters = compiler.get_converters([column for column, *_ in compiler.select])
        # Packed readings would otherwise travel as hexadecimal text.
        self.has_bytes = any(isinstance(column.output_field, BinaryField) for column, *_ in compiler.select)
        self.model: type[Model] | None = queryset.model if queryset._iterable_class is ModelIterable else None
        if self.model:
            self.names = [compiler.select[at][0].target.attname for at in compiler.klass_info["select_fields"]]
            self.related = get_related_populators(compiler.klass_info, compiler.select, connection.alias)

    def rows(self, args: tuple[object, ...]) -> list[Any]:
        params = [_adapted(args[each.position]) if isinstance(each, Blank) else each for each in self.params]
        with connection.cursor() as cursor:
            if connection.vendor == "postgresql":
                # Django's own cursor writes the parameters into the text, so the server has to parse it every time.
                connection.connection.prepare_threshold = 0
                cursor.cursor = psycopg.Cursor(connection.connection)
                cursor.cursor.format = Format.BINARY if self.has_bytes else Format.TEXT
            cursor.execute(self.sql, params)
            rows = cursor.fetchall()
        if self.converters:
            rows = list(map(tuple, self.compiler.apply_converters(rows, self.converters)))
        return [self._instance(self.model, row) for row in rows] if self.model else rows

    def _instance(self, model: type[Model], row: tuple[Any, ...]) -> Model:
        instance = model.from_db(connection.alias, self.names, row[: len(self.names)])
        for populator in self.related:
            populator.populate(row, instance)
        return instance


def _adapted(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(value) if connection.vendor == "postgresql" else json.dumps(value)
    return connection.ops.adapt_datetimefield_value(value) if isinstance(value, datetime) else value
