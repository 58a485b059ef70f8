"""Implausible bills. A steady kilowatt is 24 kWh a day, so five times it is 120."""

from decimal import Decimal

import pytest

from accounts.usage.readings import Readings
from billing.bills.corrections import rebill
from billing.daily.running import do_chores
from billing.review.releasing import release_bill
from billing.usage.alerts import set_threshold
from tests import make
from tests.make import TODAY, admin_url, day, days, operate, refused, text_of, use


def two_months(account, july_wh, august_wh):
    use(account, "2026-07-01", "2026-09-01", lambda at: july_wh if at.month == 7 else august_wh)
    return make.bill(account, "2026-09-01")


def held(account):
    return account.billing_exceptions.get(closed_date=None)


def held_total(account):
    return Decimal(held(account).held_bill["total"])


@pytest.mark.parametrize(
    ("july_wh", "august_wh", "is_held"),
    [
        pytest.param(2000, 10_000, False, id="five times exactly"),
        pytest.param(2000, 10_001, True, id="over five times and over $500"),
        pytest.param(100, 2000, False, id="twenty times but under $500"),
        pytest.param(0, 6000, True, id="after an empty month"),
    ],
)
def test_a_bill_is_held_for_use_far_above_the_highest(account, july_wh, august_wh, is_held):
    assert len(two_months(account, july_wh, august_wh)) == (1 if is_held else 2)
    assert account.billing_exceptions.filter(code="implausible_bill").exists() == is_held


def test_the_highest_of_the_year_counts_and_not_the_latest(account):
    use(account, "2026-07-01", "2026-10-01", lambda at: 200 if at.month == 8 else 8000)
    assert len(make.bill(account, "2026-10-01")) == 3


def test_a_home_is_held_over_2500_dollars_even_on_its_first_bill(account):
    use(account, "2026-07-01", "2026-08-01", 30_000)
    assert make.bill(account, "2026-08-01") == []
    assert "over $2,500.00, for a home" in held(account).problem


def test_a_business_may_have_a_large_first_bill_but_not_a_wild_second(owner):
    plant = make.business(owner, level=3)
    [july] = two_months(plant, 500_000, 5_000_000)
    assert july.total > 2500
    assert "over 5 times" in held(plant).problem


def test_a_wild_credit_is_held_too(owner):
    home = make.account(owner)
    since = {"applied_date": day("2026-06-01"), "start_date": day("2026-07-01")}
    home.purchase_agreements.create(source="solar", status="permitted", option="non_firm", capacity_kw=10, **since)
    july = days("2026-07-01", "2026-08-01")
    make.store(home, Readings(make.series(july), make.series(july, 400_000)))
    assert make.bill(home, "2026-08-01") == []
    assert "credits a home" in held(home).problem


def test_the_customer_hears_nothing_and_owes_nothing(account, owner, clock):
    two_months(account, 1000, 20_000)
    use(account, "2026-09-01", "2026-09-10", 20_000)
    set_threshold(account, Decimal(300), owner)
    told = account.notices.count()
    clock(day("2026-09-10"))
    do_chores(day("2026-09-10"))
    assert account.notices.count() == told
    assert account.ledger.count() == 1


def test_staff_see_it_beside_the_earlier_bills_and_release_it(account, admin):
    two_months(account, 1000, 20_000)
    exception = held(account)
    total = held_total(account)
    seen = text_of(admin.get(admin_url(exception)))
    assert "480 kWh a day is over 5 times the account's highest in 13 months, which is 24 kWh" in seen
    assert "Held 14,880 kWh 480.0 kWh" in seen

    operate(admin, exception, "issue-it-as-it-is", seen_total=total, reason="They run a kiln")
    assert account.bills.first().total == total
    assert account.audit_entries.get(what__startswith="Released").reason == "They run a kiln"
    assert not account.billing_exceptions.filter(closed_date=None).exists()


def test_a_released_bill_raises_the_bar_for_the_next(account, staff):
    two_months(account, 1000, 10_000)
    release_bill(held(account), held_total(account), staff, "A kiln", TODAY)
    use(account, "2026-09-01", "2026-10-01", 10_000)
    assert len(make.bill(account, "2026-10-01")) == 1


def test_a_release_is_for_the_bill_that_was_seen(account, staff):
    two_months(account, 1000, 20_000)
    seen = held_total(account)
    use(account, "2026-08-01", "2026-09-01", 40_000)
    assert release_bill(held(account), seen, staff, "A kiln", TODAY).closed_date is None
    assert account.bills.count() == 1
    with refused("changed"):
        release_bill(held(account), seen, staff, "A kiln", TODAY)


def test_right_readings_end_the_hold(account, admin):
    two_months(account, 1000, 20_000)
    use(account, "2026-08-01", "2026-09-01")
    operate(admin, held(account), "try-again")
    assert account.bills.get(billing_month="2026-08").delivered_wh == 744_000


def test_a_wild_correction_is_held_until_it_is_released(account, staff):
    two_months(account, 1000, 1000)
    use(account, "2026-08-01", "2026-09-01", 20_000)
    assert account.bills.count() == 2
    release_bill(held(account), held_total(account), staff, "The first file was wrong", TODAY)
    assert account.bills.standing().first().delivered_wh == 14_880_000


def test_a_held_correction_is_dropped_when_the_readings_go_back(account):
    two_months(account, 1000, 1000)
    use(account, "2026-08-01", "2026-09-01", 20_000)
    use(account, "2026-08-01", "2026-09-01")
    assert (account.bills.count(), account.billing_exceptions.filter(closed_date=None).count()) == (2, 0)


def test_a_small_correction_of_a_released_bill_needs_no_second_release(account, staff):
    two_months(account, 1000, 30_000)
    release_bill(held(account), held_total(account), staff, "A kiln", TODAY)
    use(account, "2026-08-01", "2026-08-02", 31_000)
    assert account.bills.standing().first().delivered_wh == 744 * 30_000 + 24_000


def test_two_wild_corrections_on_a_ratchet_can_both_be_released(owner, staff):
    plant = make.business(owner, level=3)
    two_months(plant, 100_000, 100_000)
    use(plant, "2026-07-01", "2026-09-01", lambda at: 1_000_000 if at.month == 7 else 9_000_000)
    for _ in range(4):
        for exception in plant.billing_exceptions.filter(closed_date=None)[:1]:
            release_bill(exception, Decimal(exception.held_bill["total"]), staff, "Checked", TODAY)
    assert [bill.delivered_wh for bill in plant.bills.standing()] == [744 * 9_000_000, 744 * 1_000_000]


def test_a_rebill_by_hand_is_refused_until_staff_say_that_they_checked(account, staff):
    _, august = two_months(account, 1000, 1000)
    use(account, "2026-08-01", "2026-09-01", 20_000)
    with refused("implausible_bill"):
        rebill(august, august, staff, "New readings", TODAY)
    assert rebill(august, august, staff, "New readings", TODAY, is_checked=True)


def test_the_api_lists_and_releases(account, admin):
    two_months(account, 1000, 20_000)
    [row] = admin.get("/api/v1/staff/held-bills/").json()["results"]
    assert (row["account"], row["bill"]["kwh"], row["bill"]["last_day"]) == (account.number, "14880.000", "2026-08-31")
    decision = {"seen_total": row["bill"]["total"], "reason": "A kiln"}
    answer = admin.post(f"/api/v1/staff/held-bills/{row['id']}/release/", decision, "application/json").json()
    assert answer["closed_date"] == str(TODAY)
