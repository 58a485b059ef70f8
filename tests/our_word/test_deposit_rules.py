from decimal import Decimal

from billing.deposits.models import Deposit
from billing.deposits.rules import earns_a_waiver, has_earned_it_back, largest_deposit
from tests import make
from tests.make import TODAY, day


def two_homes_in_a_row(owner, second_from="2026-02-01"):
    first = make.account(owner, move_in="2025-04-01", move_out_date=day("2026-02-01"))
    second = make.account(owner, move_in=second_from)
    return first, second


def test_twelve_good_months_at_two_homes_in_a_row_earn_a_waiver(owner):
    assert earns_a_waiver(two_homes_in_a_row(owner), TODAY)


def test_a_gap_between_the_homes_does_not(owner):
    assert not earns_a_waiver(two_homes_in_a_row(owner, second_from="2026-03-01"), TODAY)


def test_late_payments_at_both_homes_count(owner):
    first, second = two_homes_in_a_row(owner)
    first.late_payments.create(due_date=day("2026-01-22"), amount=100)
    for due_date in ("2026-03-22", "2026-04-22"):
        second.late_payments.create(due_date=day(due_date), amount=100)
    assert not earns_a_waiver([first, second], TODAY)


def test_twelve_bills_size_a_deposit_whatever_the_estimate(owner):
    account = make.account(owner, move_in="2025-12-01")
    make.use(account, "2025-12-01", "2026-12-01")
    year = sum(bill.total for bill in make.bill(account, "2026-12-01"))
    assert 0 <= year / 6 - largest_deposit(account, estimated_annual_bill=Decimal(60_000)) < Decimal("0.01")


def test_a_third_late_payment_keeps_the_deposit(account):
    deposit = Deposit(account=account, amount=200, required_date=day("2026-07-01"))
    for due_date in ("2026-08-22", "2026-09-22"):
        account.late_payments.create(due_date=day(due_date), amount=100)
    assert has_earned_it_back(deposit, day("2027-07-01"))
    account.late_payments.create(due_date=day("2026-10-22"), amount=100)
    assert not has_earned_it_back(deposit, day("2027-07-01"))
