"""Putting issued bills right. `steps` gives the figures."""

import csv
import io
from decimal import Decimal
from itertools import permutations

import pytest
from django.db import transaction
from django.utils import timezone

from accounts.usage.models import UsageDay
from billing.bills.corrections import NEW_READINGS, rebill
from billing.bills.wording import sums
from billing.fees.charging import charge_service_fee
from billing.ledger.adjustments import cancel_entry
from billing.ledger.balances import balance_of
from billing.repricing import batches, operations, tasks
from billing.repricing.models import Repricing
from billing.repricing.reports import progress_of, summary_of
from billing.undercharges.spreading import offer_for, spread
from pso_portal.tasks import resume_unfinished_work
from tests import make
from tests.make import day, refused, text_of
from tests.our_word.steps import leave_on, post_check
from tests.prices.steps import (
    NEXT_BILL,
    REASON,
    REBILL,
    billed,
    decide,
    owes,
    pay,
    set_tax,
    supersede,
    totals,
    version_in,
)

either_way = pytest.mark.parametrize("remedy", [NEXT_BILL, REBILL])


@pytest.fixture
def july(account, clock):
    return billed(account, clock)[0]


def test_staff_see_whom_it_touches_and_nothing_changes_until_they_decide(staff, account, july, clock):
    billed(make.business(), clock)
    summary = summary_of(set_tax(staff, "3.017"))
    assert (summary.accounts, summary.bills, summary.total_up, summary.total_down) == (1, 2, 0, Decimal("-2.56"))
    assert owes(account, "265.80")


def test_rebilling_issues_corrected_bills_with_the_reason(staff, account, july):
    repricing = decide(set_tax(staff, "3.017"), REBILL, staff)
    assert totals(account) == ["131.62", "131.62"]
    assert REASON in account.bills.standing().first().correction_reason
    assert (repricing.stage, summary_of(repricing).total_down) == ("done", Decimal("-2.56"))


@pytest.mark.parametrize(("percent", "change", "words"), [("3.017", "-2.56", "back"), ("5.017", "2.56", "more")])
def test_the_next_bill_has_one_line_that_names_the_bills(staff, account, july, clock, page, percent, change, words):
    pay(account, "265.80")
    decide(set_tax(staff, percent), NEXT_BILL, staff)
    assert totals(account) == ["132.90", "132.90"]
    assert REASON in text_of(page.get(july.get_absolute_url()))

    september, october = billed(account, clock, until="2026-11-01")
    assert september.extras == [("Price difference on earlier charges", Decimal(change))]
    assert september.previous_balance == 0
    assert f"July 2026, $1.28 {words}; August 2026, $1.28 {words}. {REASON}" in september.remarks[0]
    assert october.extras == []


def test_an_increase_falls_due_only_with_the_next_bill(world):
    world.to("2026-08-05").pay()
    decide(set_tax(world.staff, "5.017"), NEXT_BILL, world.staff)
    world.to("2026-09-02")
    assert world.entries("late_fee") == []
    assert world.account.bills.first().amount_due == Decimal("135.46")


def test_a_rates_own_price_carries_its_riders_and_taxes(staff, account, july):
    # A dollar on the base charge is 3 cents of TCR, 3 of franchise fee and 4 or 5 of sales tax.
    decide(supersede(staff, "RS", {"charges-0-price": "16.00"}), REBILL, staff)
    assert make.amounts(account.bills.standing().first())["base"] == "16.00"
    assert Decimal("131.78") <= Decimal(totals(account)[0]) <= Decimal("131.81")


@either_way
def test_a_bill_issued_while_the_decision_waits_is_not_changed_again(staff, account, clock, remedy):
    billed(account, clock, until="2026-08-01")
    repricing = set_tax(staff, "3.017")
    billed(account, clock)
    decide(repricing, remedy, staff)
    assert owes(account, "263.24")


def test_a_recheck_that_finds_the_same_readings_issues_nothing(staff, account, july):
    repricing = set_tax(staff, "3.017")
    for wh in (1001, 999):
        # Two hours change by as much as each other, so the month's use does not.
        make.use(account, "2026-07-06", "2026-07-07", lambda at, wh=wh: {0: wh, 1: 2000 - wh}.get(at.hour, 1000))
        assert account.bills.count() == 2
        if repricing.stage == "undecided":
            decide(repricing, NEXT_BILL, staff)
    assert owes(account, "263.24")


def test_new_readings_while_the_decision_waits_are_billed_at_the_old_price(staff, account, july):
    set_tax(staff, "3.017")
    make.use(account, "2026-07-01", "2026-08-01", 500)
    corrected = account.bills.standing().last()
    assert corrected.lines[-1].price == Decimal("0.04017")
    assert corrected.correction_reason == NEW_READINGS


def test_new_readings_after_a_difference_take_it_back(staff, account, july):
    decide(set_tax(staff, "3.017"), NEXT_BILL, staff)
    make.use(account, "2026-07-01", "2026-08-01", 500)
    corrected = account.bills.standing().last()
    assert corrected.lines[-1].price == Decimal("0.03017")
    assert corrected.extras == [("Price difference already credited", Decimal("1.28"))]


def test_a_bill_that_came_out_the_same_is_later_corrected_at_the_new_price(staff, account, clock):
    clock(day("2026-08-01"))
    make.use(account, "2026-07-01", "2026-08-01", 0)
    make.bill(account, "2026-08-01")
    assert supersede(staff, "FCA", {"factors-residential-price": "0.016949"}).stage == "done"
    make.use(account, "2026-07-01", "2026-08-01")
    assert totals(account) == ["124.93"]  # $132.90, less $7.44 of fuel and its taxes


@either_way
def test_a_second_supersession_takes_over_one_that_is_undecided(staff, account, july, remedy):
    first = set_tax(staff, "9.17")
    second = set_tax(staff, "3.017")
    with refused("not_undecided", "taken over"):
        decide(first, remedy, staff)
    decide(second, remedy, staff)
    assert owes(account, "263.24")
    assert account.ledger.filter(amount=Decimal("139.49")).count() == 0


@pytest.mark.parametrize("remedies", [(NEXT_BILL, NEXT_BILL), (NEXT_BILL, REBILL), (REBILL, NEXT_BILL)])
@pytest.mark.parametrize(("percent", "balance"), [("4.017", "265.80"), ("3.017", "263.24")])
def test_twice_over_only_the_last_price_is_paid(staff, account, july, remedies, percent, balance):
    decide(set_tax(staff, "9.17"), remedies[0], staff)
    assert owes(account, "278.98")
    decide(set_tax(staff, percent), remedies[1], staff)
    assert owes(account, balance)


def test_in_any_order_the_account_ends_as_one_that_was_billed_right_at_once(staff, account, clock):
    billed(account, clock, until="2026-08-01")
    decide(set_tax(staff, "9.17"), NEXT_BILL, staff)
    repricing = set_tax(staff, "3.017")
    twin = make.account()
    make.use(twin, "2026-07-01", "2026-08-01", 700)
    make.bill(twin, "2026-08-01")

    def rebill_by_hand():
        bill = account.bills.standing().get()
        rebill(bill, bill, staff, "By hand", timezone.localdate(), "028")
        bill = account.bills.standing().get()
        rebill(bill, bill, staff, "By hand", timezone.localdate(), "015")

    events = {
        "readings": lambda: make.use(account, "2026-07-01", "2026-08-01", 700),
        "decision": lambda: decide(Repricing.objects.get(pk=repricing.pk), NEXT_BILL, staff),
        "by hand": rebill_by_hand,
    }
    for order in permutations(events):
        with transaction.atomic():
            for name in order:
                events[name]()
                run_queued_tasks()
            assert balance_of(account) == balance_of(twin), order
            transaction.set_rollback(True)


def run_queued_tasks():
    waiting = transaction.get_connection().run_on_commit
    while waiting:
        waiting.pop(0)[1]()


@either_way
def test_a_home_is_not_back_billed_beyond_six_months(staff, account, july, clock, remedy):
    clock(day("2027-02-01"))
    repricing = set_tax(staff, "9.17")
    assert (summary_of(repricing).total_up, summary_of(repricing).forgiven) == (Decimal("6.59"), Decimal("6.59"))
    decide(repricing, remedy, staff)
    assert owes(account, "272.39")

    # What was never charged is not refunded, and all that was overcharged is.
    decide(set_tax(staff, "3.017"), REBILL if remedy == NEXT_BILL else NEXT_BILL, staff)
    assert owes(account, "263.24")


@either_way
def test_a_late_fee_that_rested_on_the_overcharge_goes(world, remedy):
    world.to("2026-08-10").pay("131.62")
    world.to("2026-08-25")
    assert world.entries("late_fee") == ["0.02"]
    decide(set_tax(world.staff, "3.017"), remedy, world.staff)
    assert world.balance == 0
    assert not world.account.late_payments.filter(amount__gt=0).exists()


@either_way
def test_a_home_can_pay_an_increase_over_as_many_months_as_it_ran(world, remedy):
    world.skip_to("2026-08-01").pay()
    world.skip_to("2026-09-01").pay()
    decide(set_tax(world.staff, "9.17"), remedy, world.staff)
    if remedy == NEXT_BILL:
        world.skip_to("2026-10-01")
    assert "you can pay the increase over as many months" in " ".join(world.account.bills.first().remarks)
    offer = offer_for(world.account)
    assert (offer.amount, offer.most_months) == (Decimal("13.18"), 2)
    balance = world.balance
    spread(world.account, 2, world.staff, world.today)
    assert balance - world.balance == Decimal("13.18")


def test_a_closed_account_gets_a_corrected_bill_and_its_money_back(world):
    world.account.move_out_date = day("2026-08-01")
    world.account.save()
    world.to("2026-08-05").pay()
    decide(set_tax(world.staff, "3.017"), NEXT_BILL, world.staff)
    assert totals(world.account) == ["131.62"]
    world.to("2026-09-05")
    assert world.entries("refund") == ["1.28"]
    assert world.balance == 0


def test_interim_prices_say_so_and_the_final_ones_refund_the_difference(staff, account, clock):
    supersede(staff, "FCA", {"interim": True})
    july, _ = billed(account, clock)
    pay(account, "265.80")
    assert "'Fuel cost' are interim and subject to refund" in july.remarks[0]

    final = {"factors-residential-price": "0.016949", "interim": False}
    decide(supersede(staff, "FCA", final, reason="The Commission set lower final rates"), NEXT_BILL, staff)
    [september] = billed(account, clock, until="2026-10-01")
    assert september.extras == [("Price difference on earlier charges", Decimal("-15.94"))]
    assert "interim" not in " ".join(september.remarks)


class TestFees:
    @pytest.fixture
    def fee(self, staff, account):
        return charge_service_fee(account, "special_reading", staff, "Asked for", make.TODAY)

    def set_fee(self, staff, price):
        return supersede(staff, "SC", {"items-special_reading-price": price}, since="2026-12")

    def test_one_that_was_too_high_is_refunded(self, staff, account, fee):
        repricing = self.set_fee(staff, "15.00")
        assert (summary_of(repricing).fees, summary_of(repricing).total_down) == (1, -5)
        decide(repricing, REBILL, staff)
        assert owes(account, "15.00")

    def test_one_never_rises_above_what_the_customer_was_told(self, staff, account, fee):
        decide(self.set_fee(staff, "15.00"), NEXT_BILL, staff)
        decide(self.set_fee(staff, "30.00"), NEXT_BILL, staff)
        assert owes(account, "20.00")

    def test_one_that_is_waived_afterwards_is_not_refunded_twice(self, staff, account, fee):
        decide(self.set_fee(staff, "15.00"), NEXT_BILL, staff)
        cancel_entry(fee, staff, "Goodwill", make.TODAY)
        assert owes(account, "0")

    def test_one_that_was_waived_before_is_left_alone(self, staff, account, fee):
        cancel_entry(fee, staff, "Goodwill", make.TODAY)
        assert self.set_fee(staff, "15.00").stage == "done"
        assert owes(account, "0")


class TestTheWork:
    def test_the_sweep_finds_lost_batches_and_a_batch_can_run_twice(self, staff, account, july, clock, monkeypatch):
        monkeypatch.setattr(batches, "ACCOUNTS_IN_A_BATCH", 1)
        billed(make.account(), clock)
        with monkeypatch.context() as lost:
            lost.setattr(tasks, "enqueue", lambda *args: None)
            repricing = set_tax(staff, "3.017")
            tasks.reprice_batch(repricing.batches.first().pk)
        assert (progress_of(repricing).accounts_done, progress_of(repricing).accounts) == (1, 2)

        resume_unfinished_work("batch")
        decide(repricing, NEXT_BILL, staff)
        for batch in repricing.batches.all():
            tasks.reprice_batch(batch.pk)
        assert summary_of(repricing).bills == 4
        assert owes(account, "263.24")

    def test_a_survey_waits_for_the_repricing_before_it(self, staff, account, july, monkeypatch):
        first = set_tax(staff, "9.17")
        with monkeypatch.context() as lost:
            lost.setattr(tasks, "enqueue", lambda *args: None)
            decide(first, NEXT_BILL, staff)
        second = set_tax(staff, "3.017")
        assert second.stage == "surveying"
        resume_unfinished_work("batch")
        assert summary_of(second).total_down == Decimal("-15.74")

    def test_one_bad_account_stops_no_other_and_can_be_tried_again(self, staff, account, july, clock):
        other = make.account()
        billed(other, clock)
        UsageDay.objects.filter(meter=make.meter_of(account)).delete()
        repricing = set_tax(staff, "3.017")
        assert [row.account for row in summary_of(repricing).first_failures] == [account]
        decide(repricing, NEXT_BILL, staff)
        assert owes(other, "263.24")
        assert owes(account, "265.80")

        make.use(account, "2026-07-01", "2026-09-01")
        operations.try_again(repricing, staff)
        assert owes(account, "263.24")
        assert summary_of(repricing).accounts_failed == 0

    @either_way
    def test_a_wild_increase_is_held_back(self, staff, account, july, remedy):
        repricing = decide(supersede(staff, "FCA", {"factors-residential-price": "26.949"}), remedy, staff)
        assert "for a home" in summary_of(repricing).first_failures[0].description
        assert owes(account, "265.80")


def test_the_whole_journey_by_the_api(admin, clock):
    account = make.account(name="=HYPERLINK(1)")
    billed(account, clock)

    def post(path, **body):
        return admin.post(f"/api/v1/staff/{path}", body, content_type="application/json")

    [tax] = admin.get("/api/v1/staff/tariff-versions/?schedule=tulsa").json()["results"]
    assert "home_sales_percent" in [price["key"] for price in tax["prices"]]
    url = f"tariff-versions/{tax['id']}/supersede/"
    assert "no price 'sales'" in post(url, prices={"sales": "1"}, reason=REASON).json()["error"]["message"]
    assert post(url, first_month="2026-13", reason=REASON).status_code == 400
    made = post(url, first_month="2026-08", prices={"home_sales_percent": "3.017"}, reason=REASON).json()
    assert str(version_in("TULSA", "2026-08").version.home_sales_percent) == "3.017"

    summary = admin.get(f"/api/v1/staff/repricings/{made['id']}/").json()["summary"]
    assert (summary["bills"], summary["total_down"], summary["largest"][0]["account"]) == (1, "-1.28", account.number)
    content = b"".join(admin.get(f"/api/v1/staff/repricings/{made['id']}/csv/").streaming_content)
    [row] = csv.DictReader(io.StringIO(content.decode("utf-8-sig")))
    assert (row["Customer"], row["For"], row["Difference"]) == ("'=HYPERLINK(1)", "August 2026", "-1.28")

    assert post(f"repricings/{made['id']}/decide/", remedy=REBILL).json()["stage"] == "done"
    assert post(f"repricings/{made['id']}/decide/", remedy=REBILL).json()["error"]["code"] == "not_undecided"
    assert totals(account) == ["132.90", "131.62"]


class TestTheNextBillsSums:
    def rows(self, bill):
        return {label: str(amount) for label, amount in sums(bill)[1:-1]}

    def test_a_credit_that_lowered_a_past_due_bill_is_not_shown_against_a_made_up_debt(self, world):
        world.skip_to("2026-08-01")
        decide(set_tax(world.staff, "3.017"), NEXT_BILL, world.staff)
        [august] = make.bill(world.account, "2026-09-01")
        assert self.rows(august) == {"Past due from before": "131.62"}
        assert f"{REASON} You had $1.28 of it as a credit before this bill." in august.remarks[0]

    def test_one_who_paid_the_lower_amount_has_nothing_unpaid_from_before(self, world):
        world.skip_to("2026-08-01")
        decide(set_tax(world.staff, "3.017"), NEXT_BILL, world.staff)
        world.pay("131.62")
        assert self.rows(world.skip_to("2026-09-01").account.bills.first()) == {}

    def test_the_line_has_what_is_left_of_a_credit(self, world):
        world.skip_to("2026-08-01").pay("132")
        decide(set_tax(world.staff, "3.017"), NEXT_BILL, world.staff)
        august = world.skip_to("2026-09-01").account.bills.first()
        assert self.rows(august) == {"Price difference on earlier charges": "-0.38"}

    def test_an_increase_that_was_paid_ahead_makes_no_credit_from_before(self, world):
        world.skip_to("2026-08-01").pay()
        decide(set_tax(world.staff, "9.17"), NEXT_BILL, world.staff)
        world.pay("5")
        august = world.skip_to("2026-09-01").account.bills.first()
        assert self.rows(august) == {"Price difference on earlier charges": "1.59"}
        assert "$5.00 of it was settled" in august.remarks[0]


class TestLateFees:
    def set_percent(self, world, percent):
        return supersede(world.staff, "TERMS", {"late_fee_percent": percent}, reason="Our late fee was wrong.")

    @pytest.fixture
    def late(self, world):
        """15% of July's $132.90 is $19.94, where 1.5% is $1.99."""
        world.crew_works = False
        self.set_percent(world, "15")
        world.skip_to("2026-08-01").skip_to("2026-08-23")
        assert world.entries("late_fee") == ["19.94"]
        return world

    def test_a_mistyped_percentage_is_surveyed_and_given_back(self, late):
        repricing = self.set_percent(late, "1.5")
        assert (summary_of(repricing).fees, summary_of(repricing).total_down) == (1, Decimal("-17.95"))
        assert late.balance == Decimal("152.84")
        decide(repricing, REBILL, late.staff)
        assert late.balance == Decimal("134.89")

    def test_the_fee_on_a_fee_comes_down_too(self, late):
        late.skip_to("2026-09-01").skip_to("2026-09-23")
        decide(self.set_percent(late, "1.5"), NEXT_BILL, late.staff)
        # 1.5% of two bills and the first fee, which are $267.79, is $4.02.
        assert late.balance == Decimal("271.81")

    def test_one_that_then_proves_to_have_been_paid_in_time_goes_once(self, late):
        decide(self.set_percent(late, "1.5"), NEXT_BILL, late.staff)
        post_check(late, "132.90", paid_on="2026-08-20")
        assert late.balance == 0

    def test_none_is_raised_and_a_waived_one_is_left_alone(self, late):
        assert self.set_percent(late, "20").stage == "done"
        cancel_entry(late.account.late_payments.get().fee, late.staff, "Goodwill", late.today)
        assert self.set_percent(late, "1.5").stage == "done"
        assert late.balance == Decimal("132.90")


def test_a_closed_account_is_told_of_a_fee_that_came_down(world):
    world.skip_to("2026-08-01")
    charge_service_fee(world.account, "special_reading", world.staff, "Asked for", world.today)
    leave_on(world, "2026-08-01")
    decide(supersede(world.staff, "SC", {"items-special_reading-price": "15.00"}), NEXT_BILL, world.staff)
    [notice] = world.skip_to("2026-08-02").account.notices.filter(subject="We have corrected a price")
    assert "Special meter reading fee in August 2026, $5.00 back" in notice.body


def test_staff_are_told_what_is_left_to_them(staff, admin):
    form = admin.get(f"/admin/billing/tariffversion/{version_in('SC').pk}/do/supersede/")
    assert "A tampering fee is not worked out again" in text_of(form)
    repricing = supersede(staff, "SC", {"items-labor_analyst-price": "4.65"})
    assert "A tampering fee is not worked out again" in text_of(admin.get(make.admin_url(repricing)))
    assert len(admin.get(f"/api/v1/staff/repricings/{repricing.pk}/").json()["not_repriced"]) == 1
    assert "leaves to you" not in text_of(admin.get(make.admin_url(set_tax(staff, "3.017"))))
