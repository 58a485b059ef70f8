"""The shortcuts around the ORM must do what the ORM does."""

from datetime import UTC, datetime
from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction

from accounts import bulk
from accounts.customers.models import Customer, ServiceAccount
from accounts.limits import Tally
from accounts.lookups import Among
from accounts.prepared import prepared
from accounts.remembering import only_reading
from billing.daily.models import DailyRun
from billing.market.models import MarketPrice
from tests import make

AWKWARD = "tab\there, line\nbreak, back\\slash, \\N, 'quote', \"100%s\", é"
NOON = datetime(2026, 7, 1, 12, tzinfo=UTC)


@prepared
def accounts_named(ids, name):
    return ServiceAccount.objects.whole().filter(Among("pk", ids), customer__name=name).order_by("pk")


@prepared
def prices_from(at):
    return MarketPrice.objects.filter(start_at__gte=at).values_list("start_at", "price")


def test_a_prepared_query_gives_whole_models_for_whatever_it_is_asked(owner, django_assert_num_queries):
    first, second, other = make.account(owner, name=AWKWARD), make.account(name=AWKWARD), make.account(name="Other")
    assert accounts_named((other.pk,), "Other") == [other]
    assert accounts_named((), AWKWARD) == []
    with django_assert_num_queries(1):
        found = accounts_named((first.pk, second.pk, other.pk), AWKWARD)
        assert [(each.owner, each.customer.name) for each in found] == [(owner, AWKWARD), (None, AWKWARD)]
        assert found[0].move_in_date == make.day("2026-07-01")


def test_a_prepared_query_compares_and_returns_times_and_decimals(db):
    MarketPrice.objects.create(node="N", start_at=NOON, price=Decimal("21.123456"))
    assert prices_from(NOON.astimezone(make.CENTRAL)) == [(NOON, Decimal("21.123456"))]
    assert prices_from(NOON.replace(second=1).astimezone(make.CENTRAL)) == []


def test_answers_are_remembered_only_while_reading(account, django_assert_num_queries):
    ask = ((account.pk,), "Test Customer")
    with only_reading(), django_assert_num_queries(2):
        assert accounts_named(*ask) == accounts_named(*ask) == [account]
        assert accounts_named((account.pk,), "Other") == []
    Customer.objects.update(name="Renamed")
    assert accounts_named(*ask) == []
    with only_reading():
        assert accounts_named(*ask) == []


def test_rows_inserted_together_read_back_as_they_were_and_can_be_updated(db):
    names = [AWKWARD, "", "\\."]
    bulk.insert(customers := [Customer(name=name) for name in names])
    assert [Customer.objects.get(pk=each.pk).name for each in customers] == names
    customers[0].name, customers[0].email = "New", "unsaved@example.com"
    bulk.update(customers, "name")
    assert list(Customer.objects.order_by("pk").values_list("name", "email")) == [("New", ""), ("", ""), ("\\.", "")]

    bulk.insert([DailyRun(date=make.TODAY, started_at=NOON, accounts_by_chore={AWKWARD: [1, None]})])
    run = DailyRun.objects.get()
    assert (run.started_at, run.finished_at, run.accounts_by_chore) == (NOON, None, {AWKWARD: [1, None]})


def test_one_repeated_row_stops_them_all(db):
    with pytest.raises(IntegrityError), transaction.atomic():
        bulk.insert([Tally(key=key, resets_at=NOON) for key in ("a", "b", "a")])
    assert not Tally.objects.exists()
