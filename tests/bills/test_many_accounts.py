"""Work on many accounts is done in batches, and a bigger batch asks no more of the database."""

from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from benchmarks.cloning import clone, number_from_six_digits
from billing.bills.batches import bill_accounts
from billing.bills.models import Bill, BillRun
from billing.daily import runs
from billing.daily.checking import disagreements
from billing.daily.models import DailyRun
from billing.daily.running import do_chores
from billing.ledger.models import LedgerEntry
from billing.service.moving_out import move_out
from programs.gect.illustration import illustrate
from programs.gect.joining import join
from programs.gect.models import GreenPool
from programs.gect.options import Option
from pso_portal.demo.actor import Actor
from pso_portal.tasks import resume_unfinished_work
from tests import make
from tests.make import day, noon

JULY, AUGUST = day("2026-07-01"), day("2026-08-01")


def customer(owner, program=None):
    account = make.account(owner)
    make.use(account, "2026-07-01", "2026-08-01")
    actor = Actor(account, owner, owner, JULY, JULY)
    if program == "autopay":
        actor.turn_on_autopay()
    elif program:
        actor.do(program, "join", percent=50)
    if program == "powerpay":
        actor.pay(Decimal(400))
    return account


def queries(work):
    with CaptureQueriesContext(connection) as captured:
        work()
    return len(captured)


def test_three_times_the_accounts_are_billed_with_the_same_queries(owner):
    illustrate(JULY)
    mix = (None, "amp", "autopay", "gect", "powerpay")
    first, few, many = ([customer(owner, program).pk for program in mix * times] for times in (1, 1, 3))
    bill_accounts(first, AUGUST, AUGUST)

    def billing(ids):
        # The mail is another task's work.
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("accounts.notices.compose.enqueue", lambda *task: None)
            return queries(lambda: bill_accounts(ids, AUGUST, AUGUST))

    assert billing(many) == billing(few)
    assert Bill.objects.count() == 25


def test_three_times_the_prepaid_accounts_are_charged_with_the_same_queries(owner):
    first, few, many = ([customer(owner, "powerpay").pk for _ in range(count)] for count in (1, 1, 3))
    counts = [queries(lambda ids=ids: do_chores(day("2026-07-02"), (ids[0], ids[-1]))) for ids in (first, few, many)]
    assert counts[2] == counts[1]
    assert LedgerEntry.objects.filter(kind="prepaid", entry_date=JULY).count() == 5


@pytest.fixture
def five_in_batches_of_two(owner, monkeypatch, clock):
    monkeypatch.setattr(runs, "ACCOUNTS_IN_A_BATCH", 2)
    for _ in range(5):
        customer(owner, "powerpay")
    clock(AUGUST)
    return runs.plan_run(noon(AUGUST))


def test_the_bill_run_waits_for_the_last_batch_of_chores(five_in_batches_of_two):
    first, second, third = five_in_batches_of_two
    for batch in (third, first, first):
        runs.work_batch(batch, noon(AUGUST))
    assert runs.plan_run(noon(AUGUST)) == [second]
    assert (DailyRun.objects.get().accounts_by_chore["PowerPay days"], BillRun.objects.count()) == (3, 0)
    resume_unfinished_work()
    run = DailyRun.objects.get()
    assert (run.accounts_by_chore["PowerPay days"], run.finished_at is not None) == (5, True)
    assert Bill.objects.count() == 5
    assert LedgerEntry.objects.filter(kind="prepaid", bill=None).count() == 5 * 31


def test_a_batch_left_from_yesterday_gives_way_to_todays_run(five_in_batches_of_two, clock):
    runs.work_batch(five_in_batches_of_two[0], noon(day("2026-08-02")))
    assert not LedgerEntry.objects.filter(kind="prepaid").exists()
    clock(day("2026-08-02"))
    resume_unfinished_work()
    assert Bill.objects.count() == 5


def test_room_that_a_later_batch_frees_goes_to_the_waiting_list_that_day(owner, monkeypatch, clock):
    monkeypatch.setattr(runs, "ACCOUNTS_IN_A_BATCH", 1)
    GreenPool.objects.create(portfolio="additional", size_kwh=10**7)
    GreenPool.objects.create(portfolio="all", size_kwh=14_000)
    waiter, holder, eve = make.account(owner), make.account(owner), day("2026-08-31")
    _, waiting = (join(account, Option.A, 100, day("2026-07-02")) for account in (holder, waiter))
    assert waiting.start_date is None
    move_out(holder, eve, owner, AUGUST)
    clock(eve)
    for batch in runs.plan_run(noon(eve)):
        runs.work_batch(batch, noon(eve))
    waiting.refresh_from_db()
    assert waiting.start_date == day("2026-09-01")


@pytest.mark.postgres
def test_the_benchmarks_copies_of_an_account_are_sound(transactional_db, django_user_model):
    number_from_six_digits()
    owner = django_user_model.objects.create_user("owner@example.com")
    account = customer(owner, "amp")
    [bill] = make.bill(account, "2026-08-01")
    Actor(account, owner, owner, AUGUST, AUGUST).pay(Decimal(10))
    clone(3, readings_from=JULY, with_all_readings="false")
    assert list(Bill.objects.values_list("total", flat=True)) == [bill.total] * 3
    assert Bill.objects.values("account__owner").distinct().count() == 3
    assert list(disagreements()) == []
