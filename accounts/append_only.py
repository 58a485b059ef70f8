from typing import Any, ClassVar, NoReturn, Self, TypeVar

from django.db import migrations, models
from django.db.backends.base.schema import BaseDatabaseSchemaEditor

M = TypeVar("M", bound=models.Model)


class NeverEdited(Exception):
    """A bug: something tried to change a record that can only be reversed by another."""


class AppendOnlyQuerySet(models.QuerySet[M]):
    def update(self, **kwargs: Any) -> NoReturn:
        raise NeverEdited(self.model.__name__)

    def delete(self) -> NoReturn:
        raise NeverEdited(self.model.__name__)


class AppendOnly(models.Model):
    objects: ClassVar[models.Manager[Self]] = AppendOnlyQuerySet.as_manager()

    class Meta:
        abstract = True

    def save(self, **kwargs: Any) -> None:
        if not self._state.adding:
            raise NeverEdited(type(self).__name__)
        super().save(**kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise NeverEdited(type(self).__name__)


def forbid_edits(*tables: str) -> migrations.RunPython:
    """A migration step that makes PostgreSQL refuse edits too, whoever sends them."""

    def install(apps: object, editor: BaseDatabaseSchemaEditor) -> None:
        if editor.connection.vendor != "postgresql":
            return
        editor.execute(
            "CREATE OR REPLACE FUNCTION refuse_edit() RETURNS trigger LANGUAGE plpgsql AS "
            "$$ BEGIN RAISE EXCEPTION 'rows of % are never edited', TG_TABLE_NAME; END $$",
            params=None,
        )
        for table in tables:
            editor.execute(
                f"CREATE OR REPLACE TRIGGER never_edited BEFORE UPDATE OR DELETE ON {table} "
                "FOR EACH ROW EXECUTE FUNCTION refuse_edit()"
            )

    return migrations.RunPython(install, migrations.RunPython.noop)
