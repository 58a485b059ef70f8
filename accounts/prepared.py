"""Cheaper reads for the busiest paths. Django takes longer to build a query than PostgreSQL takes to answer it."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import psycopg
from django.db import connection
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.backends.signals import connection_created
from django.db.models import BinaryField, Model, QuerySet
from django.db.models.query import ModelIterable, get_related_populators  # type: ignore[attr-defined]
from django.dispatch import receiver
from psycopg.pq import Format

from accounts.lookups import Blank

P = ParamSpec("P")
Row = TypeVar("Row")

_answers: ContextVar[dict[object, Any] | None] = ContextVar("answers", default=None)


@contextmanager
def only_reading() -> Iterator[None]:
    """For work that writes nothing: within it, each `remembered` function is asked a thing only once."""
    outer = _answers.set({} if (answers := _answers.get()) is None else answers)
    try:
        yield
    finally:
        _answers.reset(outer)


def remembered(ask: Callable[P, Row]) -> Callable[P, Row]:
    @wraps(ask)
    def answer(*args: P.args, **kwargs: P.kwargs) -> Row:
        if (answers := _answers.get()) is None:
            return ask(*args, **kwargs)
        if (key := (ask, args, *kwargs.items())) not in answers:
            answers[key] = ask(*args, **kwargs)
        return answers[key]  # type: ignore[no-any-return]

    return answer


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


@receiver(connection_created)
def _set_the_planner(connection: BaseDatabaseWrapper, **signal: Any) -> None:
    if connection.vendor == "postgresql":
        # Only the queries here are ever prepared, and each goes by an index whatever its arguments.
        connection.connection.execute("SET plan_cache_mode = force_generic_plan")
        # The default is for spinning disks, and has each batch of accounts read whole tables.
        connection.connection.execute("SET random_page_cost = 1.1")
        connection.connection.prepare_threshold = 0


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
