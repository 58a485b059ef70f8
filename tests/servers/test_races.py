from decimal import Decimal

import pytest

from accounts.claims import codes
from accounts.customers import claims
from accounts.usage import storing
from billing.bills import batches
from billing.bills.models import BillingException
from billing.daily.tasks import run_daily
from billing.ledger.adjustments import adjust
from billing.payments import outcomes, refunds, sandbox
from billing.payments.paying import start_payment
from billing.service import displacing, starting
from billing.service.models import Application
from billing.service.objecting import object_to
from tests import make
from tests.make import TODAY, noon, use
from tests.world import World

pytestmark = pytest.mark.postgres


@pytest.mark.parametrize("locks", [True, False], ids=["with the lock", "control: only the constraint"])
def test_two_workers_on_one_account(race, linger, without_locks, account, locks):
    use(account, "2026-07-01", "2026-08-01")
    linger(batches, "periods_due")
    if not locks:
        without_locks()
    race(*[lambda: make.bill(account, "2026-08-01")] * 2)
    assert (account.bills.count(), account.ledger.count(), account.notices.count()) == (1, 1, 1)
    assert BillingException.objects.exists() != locks


@pytest.mark.parametrize("locks", [True, False], ids=["with the lock", "control"])
def test_two_logins_with_one_code(race, linger, without_locks, owner, stranger, locks):
    account = make.account()
    linger(codes, "is_good")
    if not locks:
        without_locks()
    attempts = [
        lambda user=user: claims.claim_account(user, account.number, account.claim_code, str(user), noon(TODAY))
        for user in (owner, stranger)
    ]
    assert race(*attempts).count("claim_failed") == (1 if locks else 0)


def test_an_objection_and_a_grant_at_once_never_end_the_occupants_service(race, linger, account, stranger, staff):
    premises = account.premises
    application = Application(
        user=stranger, name="New Tenant", street=premises.street, zip_code="74100", start_date=make.day("2026-12-28")
    )
    starting.apply(application, TODAY)
    displacement = application.displacements.get()
    linger(displacing, "concerns_about")
    race(lambda: starting.grant(application, premises, staff, TODAY), lambda: object_to(displacement, "", None, TODAY))
    account.refresh_from_db()
    assert (account.move_out_date, Application.objects.get().status) == (None, "waiting")


def test_two_imports_into_one_day_both_land(race, linger, account):
    one_day = make.series(make.days("2026-07-01", "2026-07-02"))
    linger(storing, "meter_readings")
    race(lambda: make.store(account, one_day[:12]), lambda: make.store(account, one_day[12:]))
    assert make.store(account, one_day)["counts"]["unchanged"] == 24


def test_readings_that_arrive_during_billing_are_not_missed(race, linger, account):
    use(account, "2026-07-01", "2026-07-21")
    linger(batches, "gather")
    race(lambda: make.bill(account, "2026-08-01"), lambda: use(account, "2026-07-21", "2026-08-01", 500))
    assert account.bills.standing().get().delivered_wh == 612_000


@pytest.mark.parametrize("locks", [True, False], ids=["with the lock", "control"])
def test_two_refunds_of_one_credit(race, linger, without_locks, account, staff, locks):
    adjust(account, Decimal(-50), "Credit", staff, "Test", TODAY)
    linger(refunds, "divide_credit")
    if not locks:
        without_locks()
    race(*[lambda: refunds.refund(account, Decimal(50), staff, "Test", TODAY)] * 2)
    assert account.refunds.count() == (1 if locks else 2)


def test_one_payment_reported_twice_at_once(race, linger, account, owner):
    payment = start_payment(account, Decimal(50), "card", owner, noon(TODAY), pay_ahead=True)
    linger(outcomes, "_credit")
    assert race(*[lambda: outcomes.succeeded(payment, TODAY)] * 2) == [None, None]
    assert account.ledger.count() == 1


def test_two_daily_tasks_at_once(race, account, staff, clock):
    world = World(account, staff, clock)
    world.turn_on_autopay(sandbox.DECLINES)
    world.to("2026-08-01")
    for day in ("2026-08-22", "2026-08-24"):
        clock(make.day(day))
        assert race(run_daily, run_daily) == [None, None]
        run_daily()
    assert (account.payments.count(), account.cut_offs.count(), world.entries("late_fee")) == (1, 1, ["1.99"])
    world.check()
