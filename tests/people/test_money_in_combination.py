"""Other people's money, with returns, corrections, deposits and PowerPay. July's bill is $132.90."""

from decimal import Decimal

import pytest

from accounts.claims.models import Claim
from billing.collections.history import pay_history, returned_payments
from billing.payments import refunds
from billing.payments.reconciliation.models import Discrepancy
from tests import make
from tests.make import operate
from tests.our_word import steps
from tests.people.doings import ON_FILE, REFUGE, THIEF, mail_to, not_me, pays, said
from tests.people.person import Person
from tests.people.test_the_finder import claims
from tests.world import World


def closed_with_a_refund_to_the_ex(world, holder, ex):
    world.skip_to("2026-08-01")
    debit = pays(ex, world, "300.00", "bank")
    holder.sign_in().call("put", "stop/", stop_date="2026-08-05", mailing_address=REFUGE)
    steps.through(world, "2026-08-05", "2026-08-06", "2026-08-13")
    return debit, world.account.refunds.get(payment=debit), sum(bill.total for bill in world.account.bills.all())


def test_a_finders_bounced_payments_leave_no_trace(db, staff, clock, somebody):
    home = make.account(email=ON_FILE)
    world = World(home, staff, clock)
    world.skip_to("2026-08-01")
    steps.post_check(world, "132.90", "2026-08-01")
    finder = somebody("finder", home)
    claims(finder, home.printed_claim_code)
    debits = [pays(finder, world, amount, "bank") for amount in ("1.00", "2.00")]
    not_me()
    world.skip_to("2026-08-04")
    for debit in debits:
        steps.take_back(world, debit)
    steps.through(world, "2026-08-05", "2026-08-12", "2026-08-13")
    assert (world.balance, [str(each.amount) for each in home.deposits.all()]) == (0, [])


def test_an_exs_bounced_payments_bring_the_holder_no_fee_or_deposit(world, holder, ex):
    world.skip_to("2026-08-01").pay()
    debits = [pays(ex, world, amount, "bank") for amount in ("1.00", "2.00")]
    holder.call("delete", f"shares/{ex.share_id}/")
    world.skip_to("2026-08-04")
    for debit in debits:
        steps.take_back(world, debit)
    steps.through(world, "2026-08-05", "2026-08-12", "2026-08-13")
    assert (world.balance, [str(each.amount) for each in world.account.deposits.all()]) == (0, [])


@pytest.fixture
def closed_by_a_finder(db, staff, clock, somebody):
    """They paid $2,000 by card, outlasted the wait, and had the mail sent to themselves."""
    home = make.account(email=ON_FILE)
    world = World(home, staff, clock)
    world.skip_to("2026-08-01")
    finder = somebody("finder", home)
    claims(finder, home.printed_claim_code)
    card = pays(finder, world, "2000.00")
    world.skip_to("2026-08-12")
    assert finder.sign_in().tries("put", "stop/", stop_date="2026-08-13", mailing_address=THIEF) is None
    steps.through(world, "2026-08-13", "2026-08-14")
    return world, card


def test_a_finders_card_money_is_not_paid_out_by_check_at_the_customers_cost(closed_by_a_finder, staff):
    world, card = closed_by_a_finder
    home = world.account
    for check in home.refunds.filter(status="check_due"):
        refunds.record_check(check, "1001", staff)
    not_me()
    steps.take_back(world, card)
    assert world.balance == sum(bill.total for bill in home.bills.all()), list(home.refunds.values("amount", "payment"))


@pytest.mark.parametrize("order", ["return, then failure", "failure, then return"])
def test_a_refund_that_never_arrived_was_not_paid_back_twice(world, holder, ex, order):
    debit, refund, billed = closed_with_a_refund_to_the_ex(world, holder, ex)
    events = [lambda: steps.take_back(world, debit), lambda: refunds.refund_failed(refund, "Closed", world.today)]
    for event in events if order.startswith("return") else reversed(events):
        event()
    world.skip_to("2026-08-14")
    assert world.balance == billed + 22, said(world.account.notices.filter(kind="refund_failed"))


def test_a_correction_after_closing_goes_back_to_whoever_paid(world, holder, ex):
    world.skip_to("2026-08-01")
    card = pays(ex, world, "132.90")
    holder.call("delete", f"shares/{ex.share_id}/")
    holder.call("put", "stop/", stop_date="2026-08-02", mailing_address=REFUGE)
    world.skip_to("2026-08-02").pay()
    steps.correct_july(world, 500)
    steps.through(world, "2026-08-03", "2026-08-04", "2026-08-20")
    assert world.balance == 0
    assert world.account.refunds.filter(payment=card).exists()
    assert "Secret" not in mail_to("ex@example.com")


@pytest.mark.parametrize("first", ["holder", "ex"])
def test_powerpay_spends_the_oldest_money_so_what_is_left_is_the_later_payers(world, holder, ex, first):
    """The first $40 is gone in ten days. The $451.17 left after $88.83 of use is all from the $500."""
    world.skip_to("2026-08-01").pay()
    assert holder.programs.do("powerpay") is None
    earlier, later = (holder, ex) if first == "holder" else (ex, holder)
    pays(earlier, world, "40.00")
    card = pays(later, world, "500.00")
    holder.call("put", "stop/", stop_date="2026-08-20", mailing_address=REFUGE)
    steps.through(world, "2026-08-10", "2026-08-19", "2026-08-20", "2026-08-21")
    made = [(str(each.amount), each.payment) for each in world.account.refunds.all()]
    assert made == [("451.17", card if later is ex else None)]


def test_a_deposit_that_the_ex_paid_goes_back_to_their_card(world, holder, ex):
    world.skip_to("2026-08-01").pay()
    steps.charge_cash_deposit(world, "200")
    card = pays(ex, world, "200.00")
    holder.call("delete", f"shares/{ex.share_id}/")
    holder.call("put", "stop/", stop_date="2026-08-05", mailing_address=REFUGE)
    steps.through(world, "2026-08-05", "2026-08-06", "2026-08-20")
    assert world.balance == 0
    assert [each.payment for each in world.account.refunds.all()] == [card]


def test_the_exs_money_that_followed_a_debt_onto_powerpay_is_not_refunded_by_check(world, holder, ex, vacant):
    old = world.account
    world.skip_to("2026-08-01")
    new = steps.move_home(world, holder.api, vacant, "2026-08-03", "2026-08-03")
    steps.give_readings(world, new, "2026-08-03", "2026-09-30", 10)
    steps.through(world, "2026-08-03", "2026-08-04")
    owed = world.balance
    there = Person(holder.user, new)
    assert there.programs.do("powerpay") is None
    pays(there, world, "40.00")
    pays(ex, world, str(owed))
    world.skip_to("2026-08-05")
    steps.correct_july(world, 100)
    steps.through(world, "2026-08-06", "2026-08-07", "2026-08-20")
    made = [(each.account == old, each.amount, each.payment) for each in [*old.refunds.all(), *new.refunds.all()]]
    assert made
    assert all(payment for _here, _amount, payment in made), made


def test_revoking_a_share_cancels_the_fee_for_their_bounced_payment_but_it_still_calls_for_cleared_money(
    world, holder, ex
):
    world.skip_to("2026-08-01").pay()
    steps.take_back(world, pays(ex, world, "1.00", "bank"))
    assert (world.balance, pay_history(world.account, world.today).returned) == (22, 1)
    holder.call("delete", f"shares/{ex.share_id}/")
    assert (world.balance, pay_history(world.account, world.today).returned) == (0, 0)
    assert returned_payments(world.account, world.today) == 1


@pytest.fixture
def closed_in_credit(db, staff, clock, somebody):
    """The customer mailed $600. A login that nobody has vouched for then closed the account, and gave an address."""
    home = make.account(email=ON_FILE)
    world = World(home, staff, clock)
    world.skip_to("2026-08-01")
    steps.post_check(world, "600.00", "2026-08-01")
    login = somebody("unknown", home)
    claims(login, home.printed_claim_code)
    world.skip_to("2026-08-12")
    login.sign_in().call("put", "stop/", stop_date="2026-08-13", mailing_address=THIEF)
    steps.through(world, "2026-08-13", "2026-08-14")
    yield world
    world.check()


def test_no_check_goes_where_an_unconfirmed_login_says(closed_in_credit):
    world = closed_in_credit
    assert not world.account.refunds.exists()
    assert Discrepancy.objects.get(kind="check_held", explanation="").amount == -world.balance
    with make.refused("claim_unconfirmed"):
        refunds.refund(world.account, -world.balance, world.staff, "Asked", world.today)


@pytest.mark.parametrize(("decision", "goes_where_they_said"), [("confirm-it", True), ("undo-it", False)])
def test_a_held_check_goes_once_an_agent_has_decided(closed_in_credit, admin, decision, goes_where_they_said):
    world = closed_in_credit
    admin.force_login(world.staff)
    operate(admin, Claim.objects.get(), decision, reason="Spoke to the customer")
    world.skip_to("2026-08-15")
    assert (world.account.refunds.get().status, world.balance) == ("check_due", 0)
    assert (world.account.postal_address == THIEF) == goes_where_they_said
    assert not Discrepancy.objects.filter(explanation="").exists()


def test_a_held_check_is_told_of_once_and_goes_within_30_days_of_closing(closed_in_credit):
    world = closed_in_credit
    assert not world.skip_to("2026-09-06").account.refunds.exists()
    assert world.account.notices.filter(subject__endswith="is waiting").count() == 1
    assert world.skip_to("2026-09-07").account.refunds.exists()


def test_a_held_check_stays_held_while_the_claim_is_disputed(closed_in_credit):
    not_me("letter")
    assert not closed_in_credit.skip_to("2026-10-07").account.refunds.exists()


def test_an_agent_is_told_which_claim_holds_the_check(closed_in_credit, admin):
    world = closed_in_credit
    admin.force_login(world.staff)
    answer = operate(admin, world.account, "refund-the-credit", amount=-world.balance, reason="Asked for a check")
    assert f"confirm or undo {Claim.objects.get()} first" in make.text_of(answer)


def test_what_a_finder_had_twice_comes_off_the_account_when_they_are_unlinked(closed_by_a_finder):
    world, card = closed_by_a_finder
    home = world.account
    steps.take_back(world, card)
    assert world.balance == 2000
    not_me()
    assert world.balance == billed(home)


def billed(account):
    return sum(bill.total for bill in account.bills.standing())


@pytest.mark.parametrize(
    "correction",
    [None, ("2026-08-01", "2026-09-01", 500), ("2026-08-01", "2026-09-01", 1500), ("2026-07-01", "2026-08-01", 1200)],
)
def test_powerpay_leaves_the_latest_money_over_several_months(world, holder, ex, correction):
    world.skip_to("2026-08-01").pay()
    assert holder.programs.do("powerpay") is None
    paid = [(holder, pays(holder, world, "100.00"))]
    for on, who, amount in [
        ("08-15", ex, "150.00"),
        ("09-01", holder, "120.00"),
        ("09-20", ex, "90.00"),
        ("10-02", holder, "60.00"),
    ]:
        world.skip_to(f"2026-{on}")
        paid.append((who, pays(who, world, amount)))
    if correction:
        make.use(world.account, *correction)
    holder.sign_in().call("put", "stop/", stop_date="2026-10-05", mailing_address=REFUGE)
    steps.through(world, "2026-10-04", "2026-10-05", "2026-10-06")
    left = Decimal("652.90") - billed(world.account)
    expected = {}
    for who, payment in reversed(paid):
        part = min(left, payment.amount)
        left -= part
        if part:
            key = payment.pk if who is ex else None
            expected[key] = expected.get(key, 0) + part
    assert {each.payment_id: each.amount for each in world.account.refunds.all()} == expected
    assert world.balance == 0


def test_a_spouse_who_leaves_takes_their_bounces_and_the_deposit_with_them(world, holder, ex):
    world.skip_to("2026-08-01").pay()
    for amount in ("1.00", "2.00"):
        steps.take_back(world, pays(ex, world, amount, "bank"))
    steps.through(world, "2026-08-09", "2026-08-10")
    assert world.account.deposits.exists()
    assert ex.tries("delete", "shares/mine/") is None
    world.skip_to("2026-08-11")
    assert (world.balance, world.account.deposits.filter(closed_date=None).count()) == (0, 0)


def test_losing_a_login_does_not_wipe_the_customers_own_returned_payments(world, holder, admin):
    world.skip_to("2026-08-01")
    for _ in range(2):
        steps.take_back(world, pays(holder, world, "132.90", "bank"))
    world.pay()
    steps.through(world, "2026-08-09", "2026-08-10")
    assert pay_history(world.account, world.today).returned == 2
    asked = list(world.account.deposits.values_list("closed_date", "amount"))
    admin.force_login(world.staff)
    operate(admin, world.account, "unlink-the-login", was_theirs="on", reason="Lost their email")
    steps.post_check(world, "1.00", "2026-08-10")
    world.skip_to("2026-08-11")
    now = list(world.account.deposits.values_list("closed_date", "amount"))
    assert (pay_history(world.account, world.today).returned, now) == (2, asked)


def test_the_kept_autopay_of_a_lost_login_brings_the_usual_fee_when_it_bounces(world, holder, admin):
    world.account.customer.email = "on-file@example.com"
    world.account.customer.save()
    world.skip_to("2026-08-01").turn_on_autopay()
    world.pay()
    admin.force_login(world.staff)
    operate(admin, world.account, "unlink-the-login", was_theirs="on", reason="Lost their email")
    steps.through(world, "2026-09-01", "2026-09-22", "2026-09-23")
    steps.take_back(world, world.account.payments.get(channel="autopay"))
    assert world.balance == Decimal("154.90")
