"""Posting against the database, where most entries take a short cut past `replay`."""

import random
from datetime import timedelta
from decimal import Decimal

import pytest

from billing import hooks
from billing.apps import HOOKS
from billing.ledger.models import LedgerEntry, Remainder
from billing.ledger.posting import post, reversal_of
from billing.ledger.replay import allocations_to_add, replay_account
from tests.make import day


def _any_entry(chance, account, today, serial):
    kind = chance.choice(["bill", "bill", "payment", "payment", "fee", "deposit", "adjustment"])
    amount = Decimal(chance.randint(1, 200))
    return LedgerEntry(
        account=account,
        kind=kind,
        source=f"test:{serial}",
        amount=-amount if kind in ("payment", "adjustment") else amount,
        entry_date=today - timedelta(chance.choice([0, 0, 12]) if kind == "payment" else 0),
        due_date=today + timedelta(21) if kind == "bill" else None,
    )


@pytest.mark.parametrize("seed", range(12))
def test_settling_only_what_is_open_comes_to_the_same_as_settling_everything(account, seed):
    chance = random.Random(seed)
    today = day("2026-08-01")
    standing_fees = []
    for serial in range(25):
        today += timedelta(chance.randint(0, 12))
        if standing_fees and chance.random() < 0.15:
            entry = reversal_of(standing_fees.pop(), "Waived", today)
        else:
            entry = _any_entry(chance, account, today, serial)
        post([entry])
        if entry.kind == "fee":
            standing_fees.append(entry)

        books = replay_account(account.pk)
        stored = {each.pk: (each.amount, each.due_date) for each in Remainder.objects.filter(account=account)}
        assert stored == {pk: (each.amount, each.due_date) for pk, each in books.remainders.items()}
        assert allocations_to_add(account.allocations.all(), books.allocations) == []


def test_programs_are_asked_first_and_then_billing_in_its_listed_order():
    modules = list(dict.fromkeys(type(each).__module__ for each in hooks.everyone))
    programs = sorted(module for module in modules if module.startswith("programs."))
    assert modules == [*programs, *HOOKS]
