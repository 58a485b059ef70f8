from decimal import Decimal

import pytest

from accounts.usage.readings import Series
from billing.bills.models import BillingException
from billing.disputes.disputing import open_dispute
from billing.ledger.balances import standing
from tests import make
from tests.make import days, operate, store, text_of, use
from tests.our_word import steps
from tests.people.doings import REFUGE
from tests.people.person import Person
from tests.world import World


def test_up_to_five_percent_is_filled_and_the_bill_says_so(account, page):
    use(account, "2026-07-01", "2026-07-15")
    use(account, "2026-07-16", "2026-08-01")
    [bill] = make.bill(account, "2026-08-01")
    assert (bill.delivered_wh, bill.estimated_wh, bill.is_estimated) == (744_000, 24_000, False)
    assert "24.0 kWh of the 744.0 kWh is estimated" in text_of(page.get(bill.get_absolute_url()))


def test_the_line_is_at_exactly_five_percent(db):
    september = make.series(days("2026-09-01", "2026-10-01"))
    for missing_hours, is_estimated in ((36, False), (37, True)):  # of 720
        account = make.account(move_in="2026-09-01")
        store(account, september[: 720 - missing_hours])
        assert make.bill(account, "2026-10-01")[0].is_estimated == is_estimated


def test_a_third_estimated_bill_in_a_row_is_held_until_staff_release_it(account, admin, mailoutbox):
    use(account, "2026-07-01", "2026-08-01")
    assert [bill.is_estimated for bill in make.bill(account, "2026-12-01")] == [False, True, True]
    assert "This is an estimated bill" in mailoutbox[1].body
    held = BillingException.objects.get()
    assert (held.code, str(held.start_date)) == ("third_estimate", "2026-10-01")
    make.operate(admin, held, "issue-the-estimate-anyway", reason="Read on site")
    held.refresh_from_db()
    assert (account.bills.count(), held.closed_date) == (4, make.TODAY)
    assert account.audit_entries.first().reason == "Read on site"


def test_late_readings_bring_a_corrected_bill(account, page, api, mailoutbox):
    use(account, "2026-07-01", "2026-07-21")
    [estimate] = make.bill(account, "2026-08-01")
    use(account, "2026-07-21", "2026-08-01", 500)
    corrected = account.bills.standing().get()
    assert (corrected.replaces, corrected.delivered_wh, corrected.is_estimated) == (estimate, 612_000, False)
    assert [entry.amount for entry in account.ledger.reverse()] == [estimate.total, -estimate.total, corrected.total]
    # It keeps its due date, which is long past.
    assert (corrected.due_date, standing(account, make.TODAY).past_due) == (estimate.due_date, corrected.total)
    assert "Corrected bill for July 2026" in mailoutbox[-1].subject
    assert "cancelled and replaced" in text_of(page.get(estimate.get_absolute_url()))
    assert [bill["id"] for bill in api.get(f"/api/v1/accounts/{account}/bills/").json()["results"]] == [corrected.pk]


def test_readings_that_change_no_line_bring_no_correction(account):
    use(account, "2026-07-01", "2026-08-01")
    make.bill(account, "2026-08-01")
    use(account, "2026-07-01", "2026-07-02", lambda at: {0: 900, 1: 1100}.get(at.hour, 1000))
    use(account, "2026-08-01", "2026-08-02")
    assert account.bills.count() == 1


def test_a_correction_keeps_the_facts_that_the_bill_was_priced_with(account):
    use(account, "2026-07-01", "2026-08-01")
    make.bill(account, "2026-08-01")
    account.tax_exempt = True
    account.save()
    use(account, "2026-07-01", "2026-07-02", 2000)
    assert "sales_tax" in make.amounts(account.bills.standing().get(revision=1))


def test_a_monthly_reading_across_a_read_day_is_shared_by_time(account):
    spans = {("2026-07-01", "2026-07-22"): 210_000, ("2026-07-22", "2026-08-21"): 900_000}
    store(account, Series.of((*days(*span).instants, wh, False) for span, wh in spans.items()))
    [bill] = make.bill(account, "2026-08-01")
    assert (bill.delivered_wh, bill.estimated_wh, bill.is_estimated) == (510_000, 300_000, False)  # 10 of 30 days


def test_an_estimate_follows_a_correction_of_the_month_that_it_drew_on(account):
    make.use(account, "2026-07-01", "2026-08-01")
    make.bill(account, "2026-08-01")
    make.bill(account, "2026-09-05")
    make.use(account, "2026-07-01", "2026-08-01", 500)
    july, august = account.bills.standing().order_by("start_date")
    assert (july.delivered_wh, august.delivered_wh, august.is_estimated) == (372_000, 372_000, True)
    assert july.correction_reason.startswith("Meter readings for this period")
    assert august.correction_reason.startswith("We worked out its estimate again")


@pytest.mark.parametrize("has", ["nothing", "autopay", "powerpay", "dispute", "final", "amp"])
@pytest.mark.parametrize("wh", [500, 1500])
def test_an_estimate_is_corrected_once_and_harms_nobody(account, owner, staff, clock, has, wh):
    holder = Person(owner, account)
    world = World(account, staff, clock, readings_to="2026-08-01")
    world.skip_to("2026-08-01").pay()
    if has == "autopay":
        world.turn_on_autopay()
    elif has in ("powerpay", "amp"):
        assert holder.programs.do(has) is None
        if has == "powerpay":
            world.pay("400")
    elif has == "final":
        holder.call("put", "stop/", stop_date="2026-09-01", mailing_address=REFUGE)
    steps.through(world, "2026-08-15", "2026-09-01", "2026-09-05")
    august = account.bills.standing().get(start_date="2026-08-01")
    assert august.is_estimated
    if has == "dispute":
        open_dispute(august, Decimal(50), "Too high", account.owner, world.today)
    steps.correct_july(world, wh)
    steps.correct_july(world, wh)
    world.skip_to("2026-09-06")
    assert account.bills.count() == 4
    assert account.bills.standing().get(start_date="2026-08-01").delivered_wh == 744 * wh
    if has not in ("autopay", "powerpay") and world.balance > 0:
        world.pay()
    steps.through(world, "2026-09-26", "2026-09-27", "2026-09-29")
    steps.assert_unharmed(world)
    assert world.balance <= 0
    world.check()


def test_late_readings_that_come_day_by_day_do_not_correct_the_next_estimate_each_time(account, staff, clock):
    world = World(account, staff, clock, readings_to="2026-07-25")
    steps.through(world, "2026-08-05", "2026-09-05")
    for n in range(25, 31):
        world.skip_to(f"2026-09-{n - 19:02}")
        make.use(account, f"2026-07-{n}", f"2026-07-{n + 1}", 900 + 20 * (n % 5))
    august = account.bills.filter(start_date="2026-08-01").order_by("pk")
    assert august.count() <= 2, [(str(b.total), b.correction_reason) for b in august]


def test_a_third_estimate_that_staff_released_is_not_held_again(account, admin):
    make.use(account, "2026-07-01", "2026-08-01")
    make.bill(account, "2026-11-05")
    operate(admin, BillingException.objects.get(), "issue-the-estimate-anyway", reason="No access")
    make.use(account, "2026-07-01", "2026-08-01", 500)
    assert [b.delivered_wh for b in account.bills.standing().order_by("start_date")][:4] == [
        372000,
        372000,
        360000,
        372000,
    ]
