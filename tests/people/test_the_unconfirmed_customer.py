"""A true customer with no email on file, whose claim nothing can confirm. July's bill is $132.90."""

from decimal import Decimal

import pytest

from accounts.claims.models import Claim
from billing.collections.history import pay_history
from billing.deposits.requiring import choose_how_to_pay
from billing.payments import refunds
from billing.payments.reconciliation.models import Discrepancy
from billing.service.models import Application
from tests import make
from tests.make import day, operate
from tests.our_word import steps
from tests.people.doings import REFUGE, last_notice_id, not_me, pays, said
from tests.people.test_the_finder import claims
from tests.people.test_the_next_tenant import ends_on
from tests.world import World


def since(account, before):
    return said(account.notices.filter(pk__gt=before))


def billed(account):
    return sum(bill.total for bill in account.bills.standing())


@pytest.fixture
def unvouched(db, staff, clock, somebody):
    """The customer has no email on file, so nothing can confirm the claim that they make on August 1."""

    def build(**fields):
        world = World(make.account(**fields), staff, clock)
        world.skip_to("2026-08-01")
        customer = somebody("customer", world.account)
        assert claims(customer, world.account.printed_claim_code) is None
        world.account.refresh_from_db()
        return world, customer

    return build


def closes(world, customer, address=REFUGE):
    world.skip_to("2026-08-12")
    assert customer.sign_in().tries("put", "stop/", stop_date="2026-08-13", mailing_address=address) is None
    steps.through(world, "2026-08-13", "2026-08-14")


@pytest.fixture
def landlord(unvouched):
    world, customer = unvouched()
    rentals = [make.account(name=f"Tenant {n}", move_out_date=day("2026-08-15")) for n in "AB"]
    for rental in rentals:
        make.use(rental, "2026-07-01", "2026-08-01", 1)
        rental.premises.leave_on_agreements.create(landlord=world.account.customer, start_date=day("2026-01-01"))
    world.skip_to("2026-08-15")
    assert Claim.objects.count() == 3
    return world, customer.sign_in()


def disputed_past_a_read_day(unvouched, admin):
    world, customer = unvouched()
    pays(customer, world, "132.90")
    steps.ask_for_deposit(world, "200")
    world.skip_to("2026-08-12")
    choose_how_to_pay(world.account, "cash", customer.user, world.today)
    steps.post_check(world, "200.00", "2026-08-12")
    assert customer.sign_in().tries("put", "stop/", stop_date="2026-08-28", mailing_address=REFUGE) is None
    world.skip_to("2026-08-27")
    not_me("letter")
    steps.through(world, "2026-09-01", "2026-09-02")
    admin.force_login(world.staff)
    operate(admin, Claim.objects.get(), "confirm-it", reason="It is the customer")
    return world


def test_a_check_to_the_address_that_was_on_file_before_the_claim_is_not_held(unvouched):
    world, customer = unvouched(mailing_address="PO Box 9, Tulsa, OK 74101")
    steps.post_check(world, "600.00", "2026-08-01")
    closes(world, customer, address="")
    assert world.balance == 0, list(Discrepancy.objects.values_list("kind", "detail"))


def test_a_true_customers_card_credit_goes_back_to_it(unvouched):
    world, customer = unvouched()
    card = pays(customer, world, "600.00")
    closes(world, customer)
    assert (world.balance, world.account.refunds.get().payment) == (0, card)
    steps.through(world, "2026-10-01", "2026-10-02")
    assert (world.balance, world.account.refunds.count()) == (0, 1)
    world.check()


def test_a_true_customer_whose_refund_fails_is_told_to_call(unvouched):
    world, customer = unvouched()
    pays(customer, world, "600.00")
    closes(world, customer)
    before = last_notice_id()
    refunds.refund_failed(world.account.refunds.get(), "The card is closed", world.today)
    told = since(world.account, before)
    assert any("Call us" in body for *_, body in told), told


def test_a_stuck_refund_leaves_the_staffs_list_once_it_is_paid(unvouched):
    world, customer = unvouched()
    pays(customer, world, "600.00")
    closes(world, customer)
    refunds.refund_failed(world.account.refunds.get(), "The card is closed", world.today)
    steps.through(world, "2026-08-15", "2026-10-01", "2026-10-02")
    assert world.balance == 0
    assert list(Discrepancy.objects.filter(explanation="").values_list("kind", "amount", "detail")) == []


@pytest.mark.parametrize("charged_back_on", ["2026-08-20", "2026-10-05"])
def test_a_customer_who_had_their_own_payment_back_twice_owes_it(unvouched, charged_back_on):
    world, customer = unvouched()
    card = pays(customer, world, "600.00")
    closes(world, customer)
    refunded = steps.refunded(world.account)
    world.skip_to(charged_back_on)
    steps.take_back(world, card)
    steps.through(world, "2026-10-06")
    fees = steps.late_fees(world)
    assert world.balance - fees == billed(world.account) + refunded


def test_a_true_customers_bounce_brings_the_usual_fee(unvouched):
    world, customer = unvouched()
    steps.take_back(world, pays(customer, world, "132.90", "bank"))
    assert (world.balance, pay_history(world.account, world.today).returned) == (Decimal("154.90"), 1)


def test_a_true_customers_autopay_pays_every_bill(unvouched):
    world, customer = unvouched()
    pays(customer, world, "132.90")
    world.turn_on_autopay()
    steps.through(world, "2026-09-01", "2026-09-22", "2026-09-28", "2026-10-01", "2026-10-22", "2026-10-28")
    assert world.balance == 0
    steps.assert_unharmed(world)


def test_an_overruled_dispute_leaves_no_trace_on_the_stop_date(unvouched, admin):
    world = disputed_past_a_read_day(unvouched, admin)
    assert ends_on(world.account) == "2026-08-28"


def test_an_overruled_dispute_gives_a_waiting_move_its_stop_back(unvouched, admin, somebody):
    world, customer = unvouched()
    pays(customer, world, "132.90")
    world.skip_to("2026-08-12")
    there = make.account(name="Some Occupant")
    asked = customer.sign_in().applies(
        there.premises, "2026-08-28", name="Test Customer", moving_from=world.account.number, stop_date="2026-08-28"
    )
    assert asked["status"] == "waiting"
    not_me("letter")
    admin.force_login(world.staff)
    operate(admin, Claim.objects.get(), "confirm-it", reason="It is the customer")
    operate(admin, Application.objects.get(), "grant", meter=make.meter_of(there).number, reason="A lease")
    assert Application.objects.get().status == "granted"
    assert ends_on(world.account) == "2026-08-28"


def test_a_customer_whose_service_has_closed_is_not_told_that_the_stop_is_off(unvouched):
    world, customer = unvouched()
    closes(world, customer)
    not_me("letter")
    assert ends_on(world.account) == "2026-08-13"
    assert "is off" not in customer.mail()[-1].body


@pytest.mark.parametrize(("decision", "status"), [("confirm-it", "confirmed"), ("undo-it", "undone")])
def test_claims_that_follow_are_decided_together_whichever_the_agent_opens(landlord, admin, decision, status):
    world, _customer = landlord
    not_me("letter")
    admin.force_login(world.staff)
    # The list shows the newest first, and nothing in it tells the first claim from the others.
    operate(admin, Claim.objects.first(), decision, reason="Spoke to the customer")
    assert list(Claim.objects.values_list("status", flat=True)) == [status] * 3


def test_a_landlord_who_lost_their_login_gets_their_rentals_back_with_their_home(landlord, admin, somebody):
    world, _customer = landlord
    admin.force_login(world.staff)
    operate(admin, world.account, "unlink-the-login", was_theirs="on", reason="Lost their email")
    again = somebody("again", None)
    for account in world.account.customer.accounts.all():
        again.account = account
        assert claims(again, account.printed_claim_code) is None
    assert again.user.accounts.count() == 3
