"""Query conditions that Django lacks."""

import json
from collections.abc import Iterable
from typing import Any

from django.db.models import Expression, F, Lookup


class Blank(Expression):
    """Stands for a parameter that is given later. See `prepared`."""

    def __init__(self, position: int) -> None:
        super().__init__()
        self.position = position

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        return "%s", [self]


class Among(Lookup):  # type: ignore[type-arg]
    """`filter(Among("meter", ids))` is `filter(meter__in=ids)` for hundreds of plain numbers or texts.

    They travel as one parameter. Preparing each on its own takes longer than the query does.
    """

    prepare_rhs = False

    def __init__(self, field: str, values: Iterable[int] | Iterable[str]) -> None:
        super().__init__(F(field), values if isinstance(values, Blank) else list(values))

    def as_postgresql(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        column, params = compiler.compile(self.lhs)
        return f"{column} = ANY(%s)", [*params, self.rhs]

    def as_sqlite(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        column, params = compiler.compile(self.lhs)
        values = self.rhs if isinstance(self.rhs, Blank) else json.dumps(self.rhs)
        return f"{column} IN (SELECT value FROM json_each(%s))", [*params, values]
