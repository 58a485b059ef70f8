"""July's bill is $132.90, issued on Saturday 1 August and due on Saturday the 22nd. August's is the same."""

from decimal import Decimal

from billing.agreements.agreeing import accept, offer
from billing.bills.corrections import rebill
from billing.cutoffs.conditions import declare_moratorium
from billing.daily.tasks import run_daily
from billing.disputes.disputing import close_dispute, open_dispute
from billing.ledger.balances import standing
from billing.payments import outcomes, sandbox
from tests.make import day, refused, text_of, use


def test_pays_on_time(world):
    world.to("2026-08-22").pay()
    world.to("2026-09-10").pay()
    world.to("2026-09-30")
    assert (world.balance, world.entries("late_fee")) == (0, [])
    assert world.told() == [
        ("08-01", "bill"),
        ("08-19", "reminder"),
        ("08-22", "receipt"),
        ("09-01", "bill"),
        ("09-10", "receipt"),
    ]


def test_late_then_fee_notice_order_payment_and_reconnection(world, page):
    world.to("2026-08-23")
    assert world.entries("late_fee") == ["1.99"]  # 1.5% of 132.90
    assert world.told(channel="letter") == [("08-23", "cut_off_notice")]
    home = text_of(page.get(world.account.url("home")))
    for expected in (
        "may be cut off from Wednesday, Sep 2, 2026",
        "Pay $132.90",
        "Pay at least $33.72",
        "dispute it",
    ):
        assert expected in home
    assert not world.to("2026-09-01").account.service_orders.exists()
    august = world.account.bills.first()
    assert (august.past_due, august.amount_due) == (Decimal("132.90"), Decimal("267.79"))
    assert august.extras == [("Late fee: 1.5% of $132.90 due Aug 22, 2026", Decimal("1.99"))]

    assert world.to("2026-09-02").is_cut_off
    assert "Your service was cut off on Sep 2" in text_of(page.get(world.account.url("home")))
    world.to("2026-09-03").pay("50")  # Less than the down payment on offer, a quarter of 267.79.
    assert world.account.service_orders.count() == 1
    world.pay("82.90")
    assert "We are reconnecting you" in text_of(page.get(world.account.url("home")))
    world.work_orders()
    assert (world.is_cut_off, world.entries("fee")) == (False, [])
    assert world.told()[-1] == ("09-03", "reconnected")


def test_the_second_late_fee_is_on_the_whole_past_due_balance(world):
    world.crew_works = False
    world.to("2026-09-25")
    assert world.entries("late_fee") == ["1.99", "4.02"]  # 1.5% of 267.79


def test_the_ten_days_count_from_the_mailing(world):
    world.mails_letters = False
    world.to("2026-08-27")
    world.mails_letters = True
    # Mailed on the 28th. The tenth day after is Labor Day.
    assert world.to("2026-09-09").cut_off_dates == ["2026-09-08"]


def test_paying_before_the_letter_is_printed_withdraws_it(world):
    world.mails_letters = False
    world.to("2026-08-24").pay()
    assert world.account.notices.get(channel="letter").status == "withdrawn"
    assert ("08-24", "cut_off_cancelled") in world.told()


def test_an_agreement_kept(world, owner):
    world.to("2026-08-25")
    agreement = accept(world.account, 2, Decimal("134.89"), owner, world.today)
    assert [str(part) for part in (agreement.down_payment, *agreement.instalments)] == ["33.72", "50.59", "50.58"]
    # The cut-off notice gave until then.
    assert standing(world.account, world.today)[:3] == (Decimal("33.72"), 0, day("2026-09-01"))
    world.to("2026-08-28").pay()
    world.to("2026-09-22")
    assert world.account.bills.first().extras == [("Payment agreement: installment 1 of 2", Decimal("50.59"))]
    assert world.pay().amount == Decimal("183.49")
    world.to("2026-10-22").pay()
    agreement.refresh_from_db()
    assert (agreement.status, world.balance, world.cut_off_dates) == ("completed", 0, [])
    assert world.entries("late_fee") == ["1.99"]


def test_an_agreement_broken(world, owner):
    world.to("2026-08-25")
    agreement = accept(world.account, 12, None, owner, world.today)
    world.pay()
    world.to("2026-09-23")
    agreement.refresh_from_db()
    assert agreement.status == "broken"
    # The fee is on the bill and its first instalment, 132.90 + 8.44, and not on those still to come.
    assert world.entries("late_fee") == ["1.99", "2.12"]
    assert standing(world.account, day("2026-09-24")).past_due == Decimal("234.07")  # 132.90 + 134.89 − 33.72
    with refused("agreement_broken", "Sep 23, 2027"):
        offer(world.account, 6, world.today)
    assert world.to("2026-10-06").cut_off_dates == ["2026-10-05"]  # A new notice, and the 3rd is a Saturday.


def test_an_agreement_restores_service_only_with_its_down_payment(world, owner):
    assert world.to("2026-09-03").is_cut_off
    accept(world.account, 6, None, owner, world.today)
    assert world.to("2026-09-04").is_cut_off
    world.pay()
    assert not world.to("2026-09-05").is_cut_off


def test_a_returned_autopay(world, page):
    world.turn_on_autopay(sandbox.RETURNS)
    world.to("2026-08-24")
    assert "on Aug 22, 2026 we will take" in text_of(
        page.get(world.account.url("bill_pdf", world.account.bills.get().pk))
    )
    assert (world.balance, world.entries("late_fee")) == (0, [])
    world.to("2026-08-25")
    assert (world.entries("fee"), world.entries("late_fee")) == (["22.00"], ["1.99"])
    assert standing(world.account, world.today)[:2] == (Decimal("156.89"), Decimal("132.90"))
    assert ("08-25", "payment_failed") in world.told()
    assert "did not go through" in text_of(page.get(world.account.url("home")))


def test_a_freezing_day_a_hot_one_and_one_with_no_forecast(world):
    world.to("2026-09-01")
    for today, forecast in (("2026-09-02", ("31.9", 50)), ("2026-09-03", (80, 101)), ("2026-09-04", None)):
        world.forecast = forecast
        world.to(today)
    world.forecast = (32, "100.9")
    world.to("2026-09-08")
    weekend = dict.fromkeys(("2026-09-05", "2026-09-06", "2026-09-07"), "outside_hours")
    assert world.refusals == {"2026-09-02": "cold", "2026-09-03": "heat", "2026-09-04": "no_forecast"} | weekend
    assert world.cut_off_dates == ["2026-09-08"]


def test_a_moratorium(world, staff, page):
    declare_moratorium(day("2026-09-01"), day("2026-09-14"), staff, "Storm", world.today)
    world.to("2026-09-10")
    assert "no cut-offs through Sep 14" in text_of(page.get(world.account.url("home")))
    assert world.to("2026-09-15").cut_off_dates == ["2026-09-15"]


def test_a_rebill_after_payment(world, staff, page):
    world.to("2026-09-05").pay()  # July late, with its fee, and August
    july, august = world.account.bills.reverse()
    with refused("nothing_changed"):
        rebill(july, august, staff, "No reason", world.today)
    world.account.tax_exempt = True
    world.account.save()
    corrected = rebill(july, august, staff, "You are exempt from sales tax.", world.today)
    # 5.13 of tax twice, and the late fee falls from 1.99 to 1.92, which is 1.5% of 127.77
    assert [bill.total for bill in corrected] == [Decimal("127.77")] * 2
    assert world.balance == Decimal("-10.33")
    text = text_of(page.get(corrected[0].get_absolute_url()))
    assert "replaces the bill of Aug 1, 2026 for $132.90, and is $5.13 less. You are exempt" in text
    assert "$5.13 less than the bill it replaces" in text


def test_a_dispute_shields_only_its_own_amount(world, owner, staff):
    world.to("2026-08-10")
    dispute = open_dispute(world.account.bills.get(), Decimal(100), "We were away", owner, world.today)
    world.pay("32.90")
    # August's payment settles July first, and must not leave August looking unpaid.
    world.to("2026-09-20").pay("132.90")
    world.to("2026-09-28")
    assert (world.entries("late_fee"), world.account.cut_offs.count()) == ([], 0)
    close_dispute(dispute, "upheld", "The meter ran fast.", staff, world.today, credit=Decimal(40))
    assert world.to("2026-10-19").account.cut_offs.count() == 0
    assert world.to("2026-10-20").account.cut_offs.get().amount == Decimal("60.00")


def test_a_bank_payment_made_in_time_is_never_late(world):
    payment = world.to("2026-08-21").pay(behaviour=None, method="bank")
    outcomes.submitted(payment, world.today)
    world.to("2026-08-27")
    outcomes.succeeded(payment, world.today)
    world.to("2026-08-30")
    assert (world.balance, world.account.late_payments.count(), world.account.cut_offs.count()) == (0, 0, 0)


def test_after_downtime_the_daily_task_catches_up_and_repeats_nothing(world):
    world.to("2026-08-01").skip_to("2026-09-10")
    assert (world.account.bills.count(), world.entries("late_fee")) == (2, ["1.99"])
    assert not world.account.service_orders.exists()  # The notice has only now been mailed.
    state = world.told(), world.balance
    run_daily()
    assert (world.told(), world.balance) == state


def test_a_payment_made_late_during_downtime_is_still_late(world):
    world.to("2026-08-01")
    world.today = day("2026-08-25")
    world.clock(world.today)
    world.pay()
    assert world.skip_to("2026-08-28").entries("late_fee") == ["1.99"]


def test_a_draft_made_late_by_downtime_costs_the_customer_nothing(world):
    world.turn_on_autopay()
    world.to("2026-08-01").skip_to("2026-08-27")
    assert (world.balance, world.account.payments.get().paid_date) == (0, day("2026-08-22"))


def test_readings_that_raise_a_paid_bill_are_not_late(world):
    world.to("2026-08-05").pay()
    world.to("2026-08-25")
    use(world.account, "2026-07-01", "2026-07-02", 2000)
    world.to("2026-08-31")
    owed = standing(world.account, world.today)
    assert (owed.balance > 0, owed.past_due, world.entries("late_fee")) == (True, 0, [])
