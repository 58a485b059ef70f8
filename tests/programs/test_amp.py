from decimal import ROUND_HALF_UP, Decimal

from accounts.periods import add_months
from billing.service.moving_out import move_out
from tests import make
from tests.make import day, text_of, use
from tests.programs.conftest import Programs
from tests.world import World


def seasonal(at):
    return 600 + 350 * (7 - abs(at.month - 7)) + at.year


def asked(bill):
    return Decimal(bill.details["amp_amount"])


def rounded(amount):
    return amount.quantize(Decimal("0.01"), ROUND_HALF_UP)


def test_over_25_months_and_after_leaving_the_amounts_add_up(account, staff, clock, programs, api):
    world = World(account, staff, clock, readings_to="2028-09-02", wh=seasonal)
    programs.do("amp")
    estimate = Decimal(programs["amp"]["facts"]["amount"])
    totals, amounts = [], []
    for number in range(1, 26):
        deferred = sum(totals) - sum(amounts)
        bill = world.skip_to(add_months(day("2026-07-01"), number)).account.bills.first()
        totals.append(bill.total)
        # The rules, written out again: an estimate, then the mean, with the deferred balance on the 13th and 25th.
        last = totals[-12:]
        amounts.append(estimate if number < 6 else rounded((sum(last) + deferred * (number in (13, 25))) / len(last)))
        assert asked(bill) == bill.amount_due == world.pay().amount == amounts[-1]
        assert sum(amounts) + Decimal(programs["amp"]["facts"]["deferred_balance"]) == sum(totals)
    assert api.get(f"/api/v1/accounts/{account}/bills/").json()["results"][0]["amp_amount"] == str(amounts[-1])
    warned = account.notices.filter(subject__contains="anniversary is next month")
    assert [str(notice.notice_date) for notice in warned] == ["2028-07-01", "2027-07-01"]

    settlement = sum(totals) - sum(amounts)
    programs.do("amp", "leave", preview=True)
    assert f"${settlement:,} falls due" in programs.answer["terms"][0]
    assert programs["amp"]["is_on"]
    programs.do("amp", "leave")
    last = world.skip_to("2028-09-01").account.bills.first()
    assert sum(amounts) + last.amount_due == sum(totals) + last.total
    world.check()


def test_the_estimate_is_a_typical_home_priced_through_the_year(world, programs):
    # 36 kWh a day. With tax, seven winter months of 1,090 kWh are $156 each, and five of summer's 1,102 are $188.
    assert "about $169 a month" in programs["amp"]["effect"]


def test_the_bill_and_home_page_keep_the_deferred_balance_in_view(account, staff, clock, programs, page):
    world = World(account, staff, clock, wh=2000)
    programs.do("amp")
    bill = world.to("2026-08-01").account.bills.get()
    deferred = f"${bill.total - asked(bill)}"
    for url in (bill.get_absolute_url(), account.url("bill_pdf", bill.pk)):
        text = text_of(page.get(url))
        assert f"amount for this month is ${asked(bill)}, and your actual charges were ${bill.total}" in text
        assert f"deferred balance is {deferred}" in text
    assert f"used {deferred} more than" in text_of(page.get(account.url("home")))
    chart = page.get(account.url("program", "amp")).context["offer"].status.chart
    assert chart.rows == [["Jul 2026", f"${bill.total}", f"${asked(bill)}"]]


def test_late_fees_and_cut_offs_go_by_the_amount_to_pay(world, programs):
    programs.do("amp")
    amount = asked(world.to("2026-08-01").account.bills.get())
    world.pay("132.90")  # the actual charges, which are less
    world.to("2026-08-23")
    assert world.account.cut_offs.get().amount == amount - Decimal("132.90") > 10
    assert world.entries("late_fee") == [str(rounded((amount - Decimal("132.90")) * Decimal("0.015")))]


def test_autopay_takes_the_amount_to_pay(world, programs):
    programs.do("amp")
    world.turn_on_autopay()
    assert world.to("2026-08-22").account.payments.get().amount == asked(world.account.bills.get())


def test_entry_with_arrears_spreads_them_and_calls_off_the_notice(world, programs):
    world.to("2026-08-24")
    programs.do("amp", arrears_bills=3)
    assert world.account.cut_offs.get().closed_date == world.today
    assert ("Earlier debt, part 1 of 3", Decimal("44.30")) in world.to("2026-09-01").account.bills.first().extras
    programs.do("amp", "leave")
    world.skip_to("2026-09-24")
    assert programs.do("amp") == "arrears_again"


def test_a_correction_changes_the_deferred_balance_and_not_the_amount(world, programs):
    programs.do("amp")
    first = world.to("2026-08-01").account.bills.get()
    world.pay()
    use(world.account, "2026-07-01", "2026-07-11", 3000)
    corrected = world.account.bills.standing().get()
    assert (asked(corrected), world.balance) == (asked(first), 0)
    assert Decimal(programs["amp"]["facts"]["deferred_balance"]) == corrected.total - asked(first)


def test_moving_out_warns_and_then_settles_on_the_final_bill(world, programs, owner):
    programs.do("amp")
    paid = world.to("2026-08-01").pay().amount
    move_out(world.account, day("2026-09-01"), owner, world.today)
    assert "comes off the final bill" in world.account.notices.first().body
    assert world.to("2026-09-01").account.bills.first().amount_due == Decimal("265.80") - paid
    assert not programs["amp"]["is_on"]


def test_a_business_needs_approval(owner, api, admin):
    shop = make.account(owner, kind="business")
    programs = Programs(api, shop)
    programs.do("amp")
    assert programs["amp"]["status"] == "Waiting for approval"
    make.operate(admin, shop.amp_plans.get(), "approve-or-decline", approve="on", estimate="300", reason="Steady")
    assert (programs["amp"]["status"], programs["amp"]["facts"]["amount"]) == ("On", "300.00")
