"""Extensions, new terms for an agreement, paper bills that go out late, and cities."""

from decimal import Decimal
from uuid import uuid4

import pytest

from billing.agreements.agreeing import accept
from billing.agreements.renegotiating import renegotiate
from billing.bills.mailing import record_mailing
from billing.collections.extensions import extend, offer_extension
from billing.disputes.disputing import close_dispute, open_dispute
from billing.ledger.adjustments import adjust
from tests import make
from tests.make import day, operate, refused, text_of
from tests.our_word import steps
from tests.world import World


def test_an_extension_moves_the_due_date_with_no_fee(world, api):
    world.skip_to("2026-08-01")
    url = f"/api/v1/accounts/{world.account}/extension/"
    assert api.get(url).json()["latest_date"] == "2026-09-01"
    assert api.post(url, {"days": 11}, format="json").json()["error"]["code"] == "bad_days"
    assert api.post(url, {"days": 10}, format="json").json() == {"from_date": "2026-08-22", "to_date": "2026-09-01"}
    steps.through(world, "2026-08-23", "2026-09-01").pay("132.90")
    steps.assert_unharmed(world.skip_to("2026-09-02"))


def test_missing_the_new_date_is_late_once(world, owner):
    extend(world.skip_to("2026-08-01").account, 5, owner, world.today)
    steps.through(world, "2026-08-23", "2026-08-28")
    assert [(str(late.due_date), late.fee.amount) for late in world.account.late_payments.all()] == [
        ("2026-08-27", Decimal("1.99"))
    ]


def test_autopay_waits_for_the_new_date(world, owner):
    world.turn_on_autopay()
    extend(world.skip_to("2026-08-01").account, 5, owner, world.today)
    steps.through(world, "2026-08-22", "2026-08-27")
    assert world.account.payments.get().paid_date == day("2026-08-27")


def test_a_correction_keeps_an_extension(world, owner):
    extend(world.skip_to("2026-08-01").account, 5, owner, world.today)
    steps.lower_july_by_four_cents(world)
    assert world.account.bills.first().statement.parts == ((Decimal("132.86"), day("2026-08-27")),)


def test_there_is_one_extension_in_twelve_months(world, admin):
    operate(admin, world.skip_to("2026-08-01").account, "give-more-time-to-pay", days=3, reason="They called")
    world.pay()
    with refused("extended_lately", "Aug 1, 2027"):
        offer_extension(world.skip_to("2026-09-01").account, world.today)


def test_there_is_no_extension_with_nothing_due_or_something_past_due(world, page):
    with refused("nothing_due"):
        offer_extension(world.account, world.today)
    with refused("past_due", "$132.90"):
        offer_extension(steps.through(world, "2026-08-01", "2026-09-01").account, world.today)
    assert "More time to pay" not in text_of(page.get(world.account.url("payments")))


@pytest.fixture
def agreed(world, owner):
    """A quarter of 134.89 is paid, and 101.17 is left over two bills."""
    accept(steps.through(world, *steps.NOTICE_DAYS).account, 2, None, owner, world.today)
    world.pay()
    return world


def test_an_agreement_can_be_renegotiated_once(agreed, api, owner):
    url = f"/api/v1/accounts/{agreed.skip_to('2026-09-01').account}/agreements/renegotiation/"
    assert api.get(url).json()["amount"] == "234.07"  # With August's 132.90.
    body = {"instalments": 10, "amount": "234.07", "accept_terms": True}
    made = api.post(url, body, format="json", headers={"Idempotency-Key": uuid4().hex}).json()
    assert (made["down_payment"], made["instalments"][0], agreed.balance) == ("0.00", "23.41", 0)
    assert agreed.skip_to("2026-09-23").account.agreements.get(status="active").pk == made["id"]
    assert agreed.skip_to("2026-10-01").account.bills.first().extras[0][1] == Decimal("23.41")
    with refused("renegotiated"):
        renegotiate(agreed.account, 12, owner, agreed.today)


def test_renegotiating_is_no_way_around_the_down_payment(world, owner):
    accept(steps.through(world, *steps.NOTICE_DAYS).account, 2, None, owner, world.today)
    with refused("down_payment_owed", "$33.72"):
        renegotiate(world.account, 12, owner, world.today)


def test_staff_can_set_other_terms_for_hardship(world, admin):
    account = steps.through(world, *steps.NOTICE_DAYS).account
    terms = {"instalments": 24, "down_payment": "5", "reason": "Lost their job"}
    assert "only for hardship" in text_of(operate(admin, account, "make-a-payment-agreement", **terms))
    operate(admin, account, "make-a-payment-agreement", is_hardship="on", **terms)
    agreement = account.agreements.get()
    assert (agreement.down_payment, agreement.instalment_count, agreement.unbilled) == (5, 24, Decimal("129.89"))


@pytest.mark.parametrize(("mailed", "due"), [("2026-08-02", "2026-08-22"), ("2026-08-05", "2026-08-25")])
def test_a_homes_paper_bill_is_due_no_sooner_than_20_days_after_mailing(world, admin, mailed, due):
    july = steps.through(world, "2026-08-01", "2026-08-05").account.bills.get()
    operate(admin, july.run, "record-the-mailing", mailed_date=mailed)
    assert steps.statement(world).parts == ((Decimal("132.90"), day(due)),)


def test_a_late_mailing_that_is_recorded_afterwards_undoes_the_fee_and_the_notice(world, staff):
    steps.through(world, *steps.NOTICE_DAYS).skip_to("2026-08-24").pay("132.90")
    record_mailing(world.account.bills.all(), day("2026-08-05"), staff, world.today)
    steps.assert_unharmed(world.skip_to("2026-08-26"))


def test_a_mailing_cannot_be_dated_before_the_bill(world, staff):
    with refused("bad_date", "Aug 1, 2026"):
        record_mailing(world.skip_to("2026-08-01").account.bills.all(), day("2026-07-31"), staff, world.today)


def test_a_bill_that_has_gone_by_no_channel_starts_no_clock(staff, clock):
    world = World(make.account(), staff, clock)
    steps.assert_unharmed(steps.through(world, *steps.NOTICE_DAYS))
    record_mailing(world.account.bills.all(), day("2026-08-23"), staff, world.today)
    assert steps.late_fees(world.skip_to("2026-09-12")) == 0
    assert steps.late_fees(world.skip_to("2026-09-13")) == Decimal("1.99")


@pytest.mark.parametrize(("paid", "marks"), [("2026-08-31", 0), ("2026-09-02", 1)])
def test_a_city_has_30_days_before_a_late_fee(owner, staff, clock, paid, marks):
    town = make.business(owner)
    town.customer.is_city = True
    town.customer.save()
    world = World(town, staff, clock)
    world.mails_letters = False
    july = world.skip_to("2026-08-01").account.bills.get()
    assert "If none of it is paid by Aug 31, 2026" in steps.latest_notice(world, "bill").body
    steps.through(world, "2026-08-23", paid).pay(july.total)
    assert world.skip_to("2026-09-03").account.late_payments.count() == marks


def test_someone_with_no_email_is_told_by_letter_when_what_they_owe_changes(staff, clock):
    world = World(make.account(), staff, clock)
    dispute = open_dispute(world.skip_to("2026-08-01").account.bills.get(), Decimal(50), "By phone", staff, world.today)
    close_dispute(dispute, "rejected", "It is right.", staff, world.today)
    assert steps.latest_notice(world, "dispute_closed").channel == "letter"


def test_the_bill_and_the_list_of_bills_give_the_date_as_it_now_stands(world, page):
    extend(steps.through(world, "2026-08-01", "2026-08-20").account, 10, world.account.owner, world.today)
    shown = text_of(page.get(world.account.bills.get().get_absolute_url()))
    assert "its due date has moved from Aug 22, 2026 to Sep 1, 2026" in shown
    assert "Sep 1, 2026" in text_of(page.get(world.account.url("bills")))


def test_an_increase_is_not_due_before_the_bill_that_was_put_off(world):
    extend(steps.through(world, "2026-08-01", "2026-08-09").account, 10, world.account.owner, world.today)
    make.use(world.account, "2026-07-01", "2026-08-01", 1100)
    world.skip_to("2026-08-10")
    assert world.account.bills.count() == 2
    assert [str(part.due_date) for part in steps.statement(world).parts] == ["2026-09-01"]


def test_an_agreement_made_early_asks_for_nothing_before_the_bill_was_due(world):
    world.turn_on_autopay()
    steps.through(world, "2026-08-01", "2026-08-05")
    agreement = accept(world.account, 12, None, world.account.owner, world.today)
    assert str(agreement.down_payment_date) == "2026-08-22"
    assert "Autopay" not in agreement.terms

    steps.through(world, "2026-08-09", "2026-08-22", "2026-08-23")
    assert world.entries("payment") == ["-33.23"]  # A quarter of 132.90.
    assert world.account.agreements.get().status == "active"


def test_an_agreement_says_when_autopay_will_not_take_its_down_payment(world):
    steps.through(world, *steps.NOTICE_DAYS).turn_on_autopay()
    assert "Autopay will not take it" in accept(world.account, 12, None, world.account.owner, world.today).terms


def test_an_agreement_for_a_charge_with_no_date_gives_a_bills_time_for_its_down_payment(world):
    adjust(world.account, Decimal(80), "Repairs", world.staff, "Damage", world.today)
    assert str(accept(world.account, 2, None, world.account.owner, world.today).down_payment_date) == "2026-08-21"


def test_new_terms_leave_out_what_was_paid_ahead(world):
    accept(world.skip_to("2026-08-01").account, 2, None, world.account.owner, world.today)
    world.pay("73.23")  # The down payment of 33.23, and 40 of the other 99.67.
    assert renegotiate(world.account, 6, world.account.owner, world.today).amount == Decimal("59.67")
    assert world.balance == 0


def test_an_extension_that_a_late_mailing_overtakes_can_be_had_again(world, owner, staff):
    extend(steps.through(world, "2026-08-01", "2026-08-15").account, 10, owner, world.today)
    record_mailing(world.account.bills.all(), day("2026-08-14"), staff, world.today)
    assert offer_extension(world.account, world.today).latest_date == day("2026-09-13")


def test_autopay_comes_back_for_a_disputed_amount_when_its_bill_is_due_later(world, staff):
    world.turn_on_autopay()
    steps.through(world, "2026-08-01", "2026-08-22", "2026-08-23")
    dispute = steps.dispute_july(world, "60")
    # July was paid, so August's bill asks for $60 less. The answer makes that $60 due on 24 September.
    steps.through(world, "2026-09-01", "2026-09-03")
    close_dispute(dispute, "rejected", "The meter is right.", staff, world.today)
    world.skip_to("2026-09-08")
    record_mailing(world.account.bills.filter(start_date="2026-08-01"), world.today, staff, world.today)

    steps.assert_unharmed(steps.through(world, "2026-09-24", "2026-09-28", "2026-09-29"))
    assert world.balance == 0


def test_someone_who_cannot_have_an_extension_is_led_to_an_agreement(world, page):
    steps.through(world, *steps.NOTICE_DAYS)
    assert world.account.url("agreement") in page.get(world.account.url("extension")).content.decode()
