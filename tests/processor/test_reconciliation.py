"""What happens at Stripe reaches the ledger, by webhook or by the daily look at its records."""

from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db import transaction

from accounts.periods import DAY
from billing.autopay.enrolling import active_autopay, start_autopay
from billing.ledger.balances import balance_of
from billing.payments.models import Payment, Refund
from billing.payments.paying import SAVED
from billing.payments.reconciliation.models import Discrepancy, Reconciliation
from billing.payments.refunds import refund
from pso_portal.tasks import resume_unfinished_work
from tests import make
from tests.delivery.steps import figure
from tests.make import TODAY, text_of
from tests.our_word.steps import assert_unharmed, statement, through
from tests.processor.steps import (
    LATER,
    PAID,
    TAKEN_BACK,
    TOMORROW,
    checkout,
    deliver,
    endings,
    follow,
    latest,
    ledger,
    pay_by_card,
    save_method,
    start,
)


def reconcile(*options):
    out = StringIO()
    call_command("reconcile_payments", *options, stdout=out)
    return out.getvalue()


def lose_even_the_events(stripe):
    """As after a restore from backup, or with an endpoint that is not subscribed to them."""
    stripe.delivered |= {event["id"] for event in stripe.history}


@pytest.fixture(params=["webhook", "missed events", "records alone"])
def catch_up(request, stripe):
    def catch_up():
        if request.param == "webhook":
            deliver(stripe.events)
        elif request.param == "records alone":
            lose_even_the_events(stripe)
        for _ in range(2):
            reconcile()

    return catch_up


def unexplained():
    with pytest.raises(CommandError, match="cannot be explained"):
        reconcile()
    return [(each.kind, each.amount) for each in Discrepancy.objects.order_by("pk")]


def test_a_payment_is_posted_from_its_own_day(stripe, account, clock, catch_up):
    stripe.pay(checkout(account, "card")[1])
    clock(TOMORROW)
    catch_up()
    assert ledger() == [PAID]


def test_a_debit_that_bounced_fails(stripe, account, clock, catch_up):
    save_method(stripe, account, "bank")
    payment = start(account, SAVED)
    clock(LATER)
    stripe.fail_debit(*stripe.all("payment_intent"), code="insufficient_funds")
    catch_up()
    assert (latest(payment).status, ledger()) == ("failed", [("fee", "22.00", LATER)])


def test_a_method_is_saved(stripe, account, catch_up):
    stripe.save(follow(start_autopay(account, "card", account.owner, TODAY).saved_method.setup_url))
    catch_up()
    assert active_autopay(account)


def test_a_dashboard_refund_reaches_the_ledger_and_comes_back_if_it_fails(stripe, account, clock, catch_up):
    _payment, intent = pay_by_card(stripe, account)
    clock(LATER)
    made = stripe.refund_in_dashboard(intent, 3000)
    catch_up()
    assert ledger() == [PAID, ("refund", "30.00", LATER)]
    assert account.notices.get(kind="refund").subject == "We are refunding $30.00 to your card"
    stripe.fail_refund(made)
    catch_up()
    assert balance_of(account) == Decimal("-80.10")


def test_a_dispute_that_is_reopened_takes_the_payment_back_again(stripe, account, clock, catch_up):
    payment, intent = pay_by_card(stripe, account)
    clock(LATER)
    dispute = stripe.dispute(intent, "fraudulent")
    catch_up()
    stripe.close(dispute, "won")
    catch_up()
    stripe.reopen(dispute)
    catch_up()
    assert ledger() == [PAID, TAKEN_BACK, ("payment", "-80.10", LATER), TAKEN_BACK]
    stripe.close(dispute, "won")
    catch_up()
    assert (latest(payment).status, balance_of(account)) == ("posted", Decimal("-80.10"))


def test_two_disputes_of_one_payment_add_up(stripe, account, catch_up):
    _payment, intent = pay_by_card(stripe, account)
    for cents in (3000, 2000):
        stripe.dispute(intent, "duplicate", cents=cents)
        catch_up()
    assert balance_of(account) == Decimal("-30.10")


def test_a_refund_can_overtake_its_payment(stripe, account):
    payment, url = checkout(account, "card")
    stripe.refund_in_dashboard(stripe.pay(url), 8010)
    assert endings(stripe.events, payment) == {("posted", PAID, ("refund", "80.10", TODAY))}


def test_a_missed_mandate_turns_autopay_off(stripe, account):
    stripe.end_mandate(save_method(stripe, account, "bank").reference)
    assert "caught up with 1." in reconcile()
    assert not active_autopay(account)


def test_an_old_debit_is_asked_after(stripe, account, clock):
    payment, url = checkout(account, "bank")
    intent = stripe.pay(url)
    deliver(stripe.take_events())
    clock(TODAY + 20 * DAY)
    stripe.clear(intent)
    lose_even_the_events(stripe)
    reconcile()
    assert latest(payment).status == "posted"


def test_a_late_fee_goes_when_the_missed_payment_is_found(stripe, world):
    through(world, "2026-08-01", "2026-08-22")
    payment = world.pay(behaviour=None)
    stripe.pay(follow(payment.pay_url))
    world.skip_to("2026-08-23")
    reconcile()
    assert_unharmed(world)


def test_what_a_dashboard_refund_had_paid_is_due_with_the_next_bill(stripe, world):
    world.skip_to("2026-08-01")
    intent = stripe.pay(follow(world.pay(behaviour=None).pay_url))
    deliver(stripe.take_events())
    world.skip_to("2026-08-25")
    stripe.refund_in_dashboard(intent, 13290)
    deliver(stripe.events)
    assert (statement(world).past_due, statement(world).with_next_bill) == (0, Decimal("132.90"))
    assert_unharmed(through(world, "2026-08-26", "2026-09-01"))


def test_a_dashboard_refund_stops_a_check_for_the_same_credit(stripe, account, staff):
    _payment, intent = pay_by_card(stripe, account)
    check = refund(account, Decimal("80.10"), staff, "Asked for it", TODAY)
    stripe.refund_in_dashboard(intent, 8010)
    deliver(stripe.events)
    assert (latest(check).status, balance_of(account)) == ("failed", 0)


def test_our_own_refund_is_not_posted_twice(stripe, account, staff, catch_up):
    payment, _intent = pay_by_card(stripe, account)
    refund(account, Decimal("30.00"), staff, "Asked for it", TODAY, payment)
    catch_up()
    assert (Refund.objects.count(), balance_of(account)) == (1, Decimal("-50.10"))


# What it cannot explain


def test_a_refund_that_staff_have_adjusted_for_is_listed_and_not_posted(stripe, account, admin):
    _payment, intent = pay_by_card(stripe, account)
    stripe.refund_in_dashboard(intent, 3000)
    make.operate(
        admin, account, "post-an-adjustment", direction=1, amount="30", description="Refunded", reason="By hand"
    )
    assert (unexplained(), balance_of(account)) == ([("adjusted", 30)], Decimal("-50.10"))


def test_money_for_no_payment_of_ours_is_listed_once_until_staff_explain_it(stripe, account, admin):
    backup = transaction.savepoint()
    intent = stripe.pay(checkout(account, "card")[1])
    transaction.savepoint_rollback(backup)
    assert unexplained() == unexplained() == [("unknown_payment", Decimal("80.10"))]
    assert figure(admin, "discrepancies") == (1, True)
    listed = text_of(admin.get(make.admin_url(Discrepancy.objects.get())))
    assert (intent["id"] in listed, account.number in listed) == (True, True)
    make.operate(admin, Discrepancy.objects.get(), "explain-it", reason="Credited by hand.")
    assert ("Checked" in reconcile(), figure(admin, "discrepancies")) == (True, (0, False))


def test_a_second_charge_for_one_payment_is_listed(stripe, account):
    _payment, intent = pay_by_card(stripe, account)
    twin = {name: value for name, value in intent.items() if name not in ("id", "object", "created")}
    stripe.make("pi", "payment_intent", **twin)
    assert (unexplained(), ledger()) == ([("second_charge", Decimal("80.10"))], [PAID])


@pytest.mark.parametrize(
    ("change", "kind"), [({"amount_received": 5}, "other_amount"), ({"status": "canceled"}, "not_at_stripe")]
)
def test_a_payment_that_stripe_does_not_bear_out_is_listed(stripe, account, change, kind):
    _payment, intent = pay_by_card(stripe, account)
    lose_even_the_events(stripe)
    intent |= change
    assert [found for found, _amount in unexplained()] == [kind]


def test_a_payment_that_stripe_has_never_heard_of_is_listed(stripe, account):
    _payment, intent = pay_by_card(stripe, account)
    del stripe.objects[intent["id"]]
    assert unexplained() == [("not_at_stripe", Decimal("80.10"))]


# When it runs


def test_the_sweep_runs_it_once_a_day_and_again_after_a_failure(stripe, account, clock, admin):
    stripe.pay(checkout(account, "card")[1])
    stripe.is_down = True
    for _ in range(2):
        resume_unfinished_work("payments")
    assert ("unavailable" in Reconciliation.objects.get().problem, figure(admin, "reconciliation")) == (
        True,
        (None, True),
    )

    stripe.is_down = False
    for day, hour in ((TODAY, 13), (TODAY, 15), (TOMORROW, 4), (TOMORROW, 6), (TOMORROW, 7)):
        clock(day, hour)
        resume_unfinished_work("payments")
    assert [run.mended for run in Reconciliation.objects.exclude(finished_at=None).order_by("pk")] == [1, 0]
    assert (Payment.objects.get().status, figure(admin, "reconciliation")) == ("posted", (1, False))


def test_it_can_go_back_further_after_a_restore(stripe, account, clock):
    stripe.pay(checkout(account, "card")[1])
    clock(TODAY + 40 * DAY)
    reconcile()
    assert ledger() == []
    reconcile("--days", "45")
    assert ledger() == [PAID]


def test_without_stripe_it_says_so(db, settings):
    settings.PAYMENT_PROCESSOR = "sandbox"
    with pytest.raises(CommandError, match="Stripe is not set up"):
        reconcile()
