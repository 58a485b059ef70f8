from argparse import ArgumentTypeError
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any, BinaryIO

from django.core.management.base import BaseCommand, CommandError
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from accounts.refusals import Refusal


class PortalCommand(BaseCommand):
    """A refusal becomes a message on stderr and a non-zero exit."""

    requires_system_checks: list[str] = []
    needs_database = True

    def execute(self, *args: Any, **options: Any) -> Any:
        if self.needs_database and not database_is_ready():
            raise CommandError("The database is not set up, or not up to date. Run the migrate command first.")
        try:
            return super().execute(*args, **options)
        except Refusal as refusal:
            raise CommandError(refusal.message) from None

    def note(self, text: str) -> None:
        self.stderr.write(text, style_func=str)


def database_is_ready() -> bool:
    executor = MigrationExecutor(connection)
    return not executor.migration_plan(executor.loader.graph.leaf_nodes())


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise CommandError(f"Cannot open {path}: {error.strerror}.") from None
    with file:
        if not file.seekable():
            raise CommandError(f"{path} is a pipe. Save it to a file first.")
        yield file


def day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"'{text}' is not a date. Write it as YYYY-MM-DD.") from None
