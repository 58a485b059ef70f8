"""Format 1 kept an entry's links only in its `plan` and `source`. A migration reads them out, once."""

from decimal import Decimal
from importlib import import_module
from types import SimpleNamespace

from django.db import connection
from django.db.migrations.loader import MigrationLoader

from billing.agreements.agreeing import accept
from billing.deposits.models import DepositInterestRate
from billing.ledger.models import LedgerEntry
from billing.payments import outcomes
from billing.payments.refunds import refund
from tests.our_word import steps
from tests.programs.conftest import Programs

migration = import_module("billing.migrations.0005_link_stored_entries")
LINKS = ("payment", "refund", "late_payment", "agreement", "deposit", "cut_off")


def live_an_eventful_life(world, programs):
    DepositInterestRate.objects.create(year=2026, short_percent=0, long_percent=0, source="Test")
    steps.charge_cash_deposit(world, "100")
    steps.through(world, *steps.CUT_OFF_DAYS)
    accept(world.account, 3, None, world.account.owner, world.today)
    debit = world.pay("70", method="bank")
    world.work_orders("pole")
    steps.take_back(world, debit)
    world.skip_to("2026-09-08")
    outcomes.reinstated(debit, world.today)
    programs.do("powerpay")
    world.pay("40")
    steps.take_back(world, world.pay("50"))
    world.skip_to("2026-09-10").pay("900")
    refund(world.account, Decimal(10), world.staff, "They asked", world.today)


def test_the_migration_finds_the_links_that_posting_makes_and_changes_nothing_else(world, api):
    live_an_eventful_life(world, Programs(api, world.account))
    posted = list(LedgerEntry.objects.order_by("pk").values())
    assert all(any(entry[f"{link}_id"] for entry in posted) for link in LINKS)

    apps = MigrationLoader(connection).project_state(("billing", "0005_link_stored_entries")).apps
    editor = SimpleNamespace(connection=connection, execute=connection.cursor().execute)
    if connection.vendor == "postgresql":
        editor.execute("SET CONSTRAINTS ALL IMMEDIATE")
    with migration.guard_lifted(editor):
        apps.get_model("billing", "LedgerEntry").objects.update(purpose="", **dict.fromkeys(LINKS))
    migration.link_entries(apps, editor)

    for entry in posted:
        # Format 1 did not tell the days before joining from the rest.
        entry["purpose"] = entry["purpose"].replace("powerpay_earlier_days", "powerpay_day")
    assert list(LedgerEntry.objects.order_by("pk").values()) == posted
