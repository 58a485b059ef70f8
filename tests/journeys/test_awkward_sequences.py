"""Where two features meet. July's bill is $132.90, due on 22 August."""

import io
from decimal import Decimal

from billing.agreements.agreeing import accept, down_payment_owed
from billing.deposits.requiring import choose_how_to_pay, require_deposit
from billing.disputes.disputing import close_dispute, open_dispute
from billing.fees.charging import charge_service_fee
from billing.payments import sandbox
from billing.payments.refunds import refund
from billing.payments.remittances import post_remittance_file
from billing.service.moving_out import move_out
from tests.make import day, refused, use


def dispute(world, amount="132.90"):
    return open_dispute(world.account.bills.last(), Decimal(amount), "Wrong", world.account.owner, world.today)


def lockbox(world, amount, paid, channel="lockbox"):
    text = f"account,amount,date,reference\n{world.account},{amount},{paid},R1\n"
    return post_remittance_file(io.BytesIO(text.encode()), "box.csv", channel, world.staff, world.today)


def is_unharmed(world):
    return world.entries("late_fee") == [] and not world.account.cut_offs.exists()


def test_paying_for_service_never_goes_to_an_older_deposit(world, staff, owner):
    require_deposit(world.account, staff, "New.", world.today, estimated_annual_bill=Decimal(1800))
    choose_how_to_pay(world.account, "cash", owner, world.today)
    world.to("2026-08-22").pay("132.90")
    assert is_unharmed(world.to("2026-09-05"))


def test_a_correction_leaves_the_bills_fees_on_their_due_date(world, staff):
    world.turn_on_autopay()
    charge_service_fee(world.account, "broken_seal", staff, "Seal", world.today)
    use(world.to("2026-08-18").account, "2026-07-01", "2026-07-02", 500)
    corrected = world.account.bills.first()
    assert corrected.statement.parts == ((corrected.total + 50, day("2026-08-22")),)
    assert world.to("2026-08-22").balance == 0
    assert is_unharmed(world.to("2026-09-10"))


def test_a_dispute_outlives_a_correction(world):
    dispute(world.to("2026-08-05"))
    use(world.account, "2026-07-01", "2026-07-02", 900)
    assert is_unharmed(world.to("2026-09-10"))


def test_a_dispute_covers_a_payment_that_is_returned_later(world):
    world.to("2026-08-10").pay(behaviour=sandbox.RETURNS, method="bank")
    dispute(world)
    assert is_unharmed(world.to("2026-09-05"))


def test_autopay_comes_back_for_a_rejected_dispute(world, staff):
    world.turn_on_autopay()
    opened = dispute(world.to("2026-08-05"), "100")
    close_dispute(opened, "rejected", "It is right.", staff, world.to("2026-08-10").today)
    world.to("2026-09-03")
    drafts = world.account.payments.reverse().values_list("paid_date", "amount")
    assert list(drafts) == [(day("2026-08-22"), Decimal("32.90")), (day("2026-08-31"), 100)]
    assert is_unharmed(world)


def test_autopays_own_wait_is_held_against_nobody(world):
    world.turn_on_autopay()
    for today in ("2026-08-21", "2026-08-22", "2026-08-23"):
        world.to(today).pay(behaviour=None)
    assert (world.to("2026-08-24").balance, is_unharmed(world)) == (0, True)


def test_a_check_posted_late_restores_the_agreement(world, owner):
    agreement = accept(world.to("2026-08-25").account, 12, None, owner, world.today)
    world.pay()
    lockbox(world.to("2026-09-24"), "141.34", "2026-09-21")
    world.to("2026-10-06")
    agreement.refresh_from_db()
    assert (agreement.status, world.cut_off_dates, world.account.deposits.count()) == ("active", [], 0)
    fees_less_reversals = world.account.ledger.filter(plan__startswith="late:")
    assert sum(entry.amount for entry in fees_less_reversals) == Decimal("1.99")


def test_a_cent_short_breaks_nothing_and_paying_it_all_ends_it(world, owner):
    agreement = accept(world.to("2026-08-25").account, 12, None, owner, world.today)
    world.pay("33.71")
    world.to("2026-08-31").pay("101.18")
    agreement.refresh_from_db()
    assert (agreement.status, world.balance) == ("completed", 0)


def test_a_down_payment_counts_though_it_settled_a_disputed_charge(world, owner):
    dispute(world.to("2026-08-25"), "60")
    agreement = accept(world.account, 6, None, owner, world.today)
    world.pay(agreement.down_payment)
    assert down_payment_owed(agreement) == 0


def test_debt_that_is_set_aside_is_not_refunded(world, owner, staff):
    accept(world.to("2026-08-25").account, 12, None, owner, world.today)
    world.pay("60")
    with refused("more_than_credit", "$0.00"):
        refund(world.account, Decimal(20), staff, "Asked", world.today)


def test_no_check_is_written_on_money_that_bounces(world, owner, staff):
    world.to("2026-08-05").pay("400", sandbox.RETURNS, "bank")
    move_out(world.account, day("2026-08-06"), owner, world.today)
    assert not world.to("2026-08-07").account.refunds.exists()
    refund(world.account, Decimal(100), staff, "Asked", world.today)
    assert world.to("2026-08-08").account.refunds.get().status == "failed"


def test_staff_cannot_post_the_same_thing_twice(world, staff):
    charge_service_fee(world.account, "broken_seal", staff, "Seal", world.today)
    with refused("already_posted"):
        charge_service_fee(world.account, "broken_seal", staff, "Seal", world.today)
    assert [lockbox(world, 10, world.today, channel).posted for channel in ("lockbox", "pay_station")] == [1, 0]
