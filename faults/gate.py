"""Holding work at its worst moment: written, and not yet committed.

A trigger makes each write wait for an advisory lock on its table and account. The portal's own code is untouched, and
no drill depends on how fast the machine is.
"""

from collections import Counter
from collections.abc import Iterable

import psycopg
from django.conf import settings
from django.db import connection
from django.db.models import Model

from accounts.customers.models import ServiceAccount
from accounts.notices.models import Notice
from billing.payments.models import Payment


def install_gate() -> None:
    with connection.cursor() as cursor:
        cursor.execute(
            "CREATE FUNCTION wait_at_gate() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
            "PERFORM pg_advisory_xact_lock_shared(hashtext(TG_OP || TG_TABLE_NAME), NEW.account_id::int); "
            "RETURN NULL; END $$"
        )
        for model in (Notice, Payment):
            cursor.execute(
                f"CREATE TRIGGER gate AFTER INSERT OR UPDATE ON {model._meta.db_table} "
                "FOR EACH ROW EXECUTE FUNCTION wait_at_gate()"
            )


class Gate:
    def __init__(self) -> None:
        self.session = psycopg.connect(settings.DATABASE_URL, autocommit=True)

    def hold(self, operation: str, model: type[Model], accounts: Iterable[ServiceAccount]) -> None:
        for account in accounts:
            key = operation + model._meta.db_table, account.pk
            self.session.execute("SELECT pg_advisory_lock(hashtext(%s), %s::int)", key)

    def waiting(self) -> Counter[str]:
        """How many transactions each server has at the gate, or behind one that is, as a repeated task would be."""
        found = self.session.execute("SELECT application_name FROM pg_stat_activity WHERE wait_event_type = 'Lock'")
        return Counter(name for (name,) in found)

    def open(self) -> None:
        self.session.close()
