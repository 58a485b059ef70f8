"""What someone else paid goes back to them. July's bill is $132.90, issued on 1 August."""

import random
from collections import Counter
from contextlib import suppress
from decimal import Decimal

import pytest

from accounts.refusals import Refusal
from billing.daily.checking import disagreements
from billing.ledger.adjustments import adjust
from billing.ledger.balances import balance_of, sum_of
from billing.ledger.posting import post_one
from billing.payments import outcomes, sandbox
from billing.payments.division import divide_credit
from billing.payments.processor import Declined
from billing.payments.reconciliation.models import Discrepancy
from billing.payments.refunds import record_check, refund, refund_credit, refund_failed
from tests import make
from tests.make import TODAY, refused, text_of
from tests.our_word import steps
from tests.payments.people import claim, let_in, pay, subjects_for


@pytest.fixture
def manager(account):
    return let_in(account, "manager")


def division(account, today=TODAY):
    found = divide_credit(account, today)
    return found.holders, {share.payment: share.amount for share in found.others}


def refunds(account):
    return [(each.payment, str(each.amount), each.status) for each in account.refunds.order_by("pk")]


def charge(account, staff, amount, against=None):
    return adjust(account, Decimal(amount), "Service", staff, f"No. {account.ledger.count()}", TODAY, against)


def test_a_check_is_refused_for_someone_elses_money(account, owner, manager, staff):
    holders = pay(account, owner, "30")
    theirs = pay(account, manager, "50")
    for way in (None, holders):
        with pytest.raises(Refusal):
            refund(account, Decimal(31), staff, "Asked", TODAY, way)
    with refused("someone_elses_money", "$30.00"):
        refund(account, Decimal(31), staff, "Asked", TODAY)
    assert division(account) == (30, {theirs: 50})


def test_the_holders_money_does_not_go_to_someone_elses_card(account, owner, manager, staff):
    charge(account, staff, 50)
    theirs = pay(account, manager, "50")
    pay(account, owner, "30")
    with refused("someone_elses_money"):
        refund(account, Decimal(30), staff, "Asked", TODAY, theirs)


def test_a_part_refund_comes_out_of_its_own_share(account, owner, manager, staff):
    pay(account, owner, "30")
    theirs = pay(account, manager, "50")
    refund(account, Decimal(20), staff, "Asked", TODAY, theirs)
    assert division(account) == (30, {theirs: 30})


def test_a_correction_frees_the_money_that_paid_the_charge(account, manager, staff):
    wrong = charge(account, staff, 100)
    theirs = pay(account, manager, "100")
    charge(account, staff, -40, against=wrong)
    charge(account, staff, -5)
    assert division(account) == (5, {theirs: 40})


def test_what_a_plan_gives_back_is_its_payers(account, manager):
    post_one(account, TODAY, kind="deferral", source="ahead", description="Held", amount=Decimal(25))
    theirs = pay(account, manager, "25")
    post_one(account, TODAY, kind="deferral", source="back", description="Settled", amount=Decimal(-25))
    assert division(account) == (0, {theirs: 25})


def test_a_claimants_money_is_the_holders_only_once_the_claim_stands(account):
    theirs = pay(account, claim(account), "50")
    assert division(account) == (0, {theirs: 50})
    assert division(account, make.day("2027-01-01")) == (50, {})
    account.owner = None
    assert division(account, make.day("2027-01-01")) == (0, {theirs: 50})


def test_a_managers_money_stays_theirs_if_they_come_to_hold_the_account(account, manager):
    theirs = pay(account, manager, "50")
    account.owner = manager
    assert division(account) == (0, {theirs: 50})


def test_an_unsent_check_stops_when_only_anothers_money_is_behind_it(account, owner, manager, staff):
    holders = pay(account, owner, "50")
    theirs = pay(account, manager, "50")
    refund(account, Decimal(50), staff, "Asked", TODAY)
    outcomes.returned(holders, "Disputed.", TODAY)
    assert (refunds(account), division(account)) == ([(None, "50.00", "failed")], (0, {theirs: 50}))


def test_staff_see_the_division_and_can_refund_by_it(account, owner, manager, admin):
    pay(account, owner, "30")
    theirs = pay(account, manager, "50")
    told = text_of(make.operate(admin, account, "refund-the-credit", amount="80", reason="Asked"))
    assert f"$30.00 of the credit is the holder's. $50.00 is left of {theirs} by {manager}" in told
    assert refunds(account) == []
    make.operate(admin, account, "refund-the-credit", amount="80", divide="on", reason="Asked")
    assert refunds(account) == [(theirs, "50.00", "sent"), (None, "30.00", "check_due")]


def test_a_deposit_goes_back_to_whoever_paid_it(world, account, owner, manager):
    steps.charge_cash_deposit(world, "260")
    deposit = pay(account, manager, "260")
    pay(account, owner, "140")
    steps.leave_on(world, "2026-08-01")
    steps.through(world, "2026-08-01", "2026-08-02")
    # The holder paid ahead for July, so $7.10 of theirs is left, and all of the deposit.
    assert refunds(account) == [(deposit, "260.00", "sent"), (None, "7.10", "check_due")]
    assert world.balance == 0
    assert "We are refunding $260.00 to the card that paid it (simulated)" in subjects_for(account, manager)


def test_a_refund_that_fails_goes_to_staff_and_never_to_the_holder(world, account, manager, admin, monkeypatch):
    def decline(processor, made):
        raise Declined("The card is closed.")

    monkeypatch.setattr(sandbox.Sandbox, "refund", decline)
    theirs = pay(account, manager, "200")
    steps.leave_on(world, "2026-08-01")
    steps.through(world, "2026-08-01", "2026-08-02", "2026-08-03")
    assert refunds(account) == [(theirs, "67.10", "failed")]
    assert Discrepancy.objects.get(explanation="").amount == Decimal("67.10")

    make.operate(admin, theirs, "send-a-check-to-the-payer", name="Pat Payer", address="1 Elm St", reason="They called")
    check = account.refunds.get(status="check_due")
    assert (check.payee_name, check.payee_address, check.amount) == ("Pat Payer", "1 Elm St", Decimal("67.10"))
    assert steps.through(world, "2026-08-04").balance == 0
    assert not Discrepancy.objects.filter(explanation="").exists()


@pytest.mark.parametrize("seed", range(8))
def test_checks_never_exceed_what_is_left_of_the_holders_money_and_our_credits(account, owner, manager, staff, seed):
    """The bound is kept here by plain sums, with no use of the ledger's settlement.

    Charges can only have used up more of the holder's money, and must have if nobody else's could cover them.
    """
    dice = random.Random(seed)
    our_credits = Decimal(0)
    charges = {}

    def kept_by(person):
        paid = account.payments.filter(payer=person)
        sent_back = account.refunds.filter(payment__payer=person).exclude(status="failed")
        return sum_of(paid) - sum_of(paid, "returned_amount") - sum_of(sent_back)

    def checks():
        return account.refunds.filter(payment=None).exclude(status="failed")

    def pick(rows):
        return dice.choice([*rows, None])

    for _ in range(30):
        amount = Decimal(dice.randrange(1, 60))
        posted = pick(account.payments.filter(status="posted"))
        checks_before = set(checks())
        step = dice.choice(["pay", "pay", "pay", "charge", "credit", "correct", "return", "refund", "check", "fail"])
        with suppress(Refusal):
            if step == "pay":
                pay(account, dice.choice([owner, manager]), amount)
            elif step == "charge":
                charges[charge(account, staff, amount)] = amount
            elif step == "credit":
                charge(account, staff, -amount)
                our_credits += amount
            elif step == "correct" and (wrong := pick(charges)):
                cut = min(amount, charges[wrong])
                charge(account, staff, -cut, against=wrong)
                charges[wrong] -= cut
            elif step == "return" and posted and not posted.refunds.exists():
                outcomes.returned(posted, "Disputed.", TODAY, amount=amount)
            elif step == "refund":
                refund(account, amount, staff, "Asked", TODAY, posted)
            elif step == "check":
                refund_credit(account, -balance_of(account), staff, "Asked", TODAY)
            elif step == "fail" and (sent := pick(account.refunds.filter(status="sent", payment__isnull=False))):
                refund_failed(sent, "It came back.", TODAY)

        if new_checks := set(checks()) - checks_before:
            beyond_the_managers = max(sum(charges.values()) - kept_by(manager), 0)
            assert sum_of(checks()) <= kept_by(owner) + our_credits - beyond_the_managers
            if dice.random() < 0.5:
                record_check(new_checks.pop(), "1001", staff)
        assert divide_credit(account, TODAY).total == max(-balance_of(account), 0)
    assert list(disagreements()) == []


@pytest.mark.parametrize("seed", range(4))
def test_the_division_is_that_of_a_queue_of_dollars(account, owner, manager, staff, seed):
    """Charges spend the oldest dollars, and a refund spends the oldest of whoever gets it."""
    dice = random.Random(seed)
    # Each dollar is someone else's payment, or None for the holder's.
    dollars = []
    for _ in range(25):
        amount = dice.randrange(1, 30)
        step = dice.choice(["holder", "manager", "charge", "refund"])
        if step == "holder":
            pay(account, owner, amount)
            dollars += [None] * amount
        elif step == "manager":
            dollars += [pay(account, manager, amount)] * amount
        elif step == "charge" and amount <= len(dollars):
            charge(account, staff, amount)
            del dollars[:amount]
        elif step == "refund" and dollars:
            whose = dice.choice(dollars)
            amount = min(amount, dollars.count(whose))
            refund(account, Decimal(amount), staff, "Asked", TODAY, whose)
            for _dollar in range(amount):
                dollars.remove(whose)
        assert division(account) == (dollars.count(None), Counter(filter(None, dollars)))
