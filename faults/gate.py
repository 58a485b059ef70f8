"""Holding work at its worst moment: written, and not yet committed.

A trigger makes each write wait for an advisory lock on its table and its account or meter. The portal's own code is
untouched, and no drill depends on how fast the machine is.
"""

from collections import Counter
from collections.abc import Iterable

import psycopg
from django.conf import settings
from django.db import connection
from django.db.models import Model

from accounts.customers.models import Meter, ServiceAccount
from accounts.notices.models import Notice
from accounts.usage.models import UsageDay
from billing.payments.models import Payment, Refund


def install_gate() -> None:
    with connection.cursor() as cursor:
        cursor.execute(
            "CREATE FUNCTION wait_at_gate() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
            "PERFORM pg_advisory_xact_lock_shared("
            "hashtext(TG_OP || TG_TABLE_NAME), (to_jsonb(NEW) ->> TG_ARGV[0])::int); "
            "RETURN NULL; END $$"
        )
        for model, key in (
            (Notice, "account_id"),
            (Payment, "account_id"),
            (Refund, "account_id"),
            (UsageDay, "meter_id"),
        ):
            cursor.execute(
                f"CREATE TRIGGER gate AFTER INSERT OR UPDATE ON {model._meta.db_table} "
                f"FOR EACH ROW EXECUTE FUNCTION wait_at_gate('{key}')"
            )


class Gate:
    def __init__(self) -> None:
        self.session = psycopg.connect(settings.DATABASE_URL, autocommit=True)

    def hold(self, operation: str, model: type[Model], owners: Iterable[ServiceAccount | Meter]) -> None:
        for owner in owners:
            key = operation + model._meta.db_table, owner.pk
            self.session.execute("SELECT pg_advisory_lock(hashtext(%s), %s::int)", key)

    def waiting(self) -> Counter[str]:
        """How many transactions each server has at the gate, or behind one that is, as a repeated task would be."""
        found = self.session.execute("SELECT application_name FROM pg_stat_activity WHERE wait_event_type = 'Lock'")
        return Counter(name for (name,) in found)

    def open(self) -> None:
        self.session.close()
