"""Use beyond what the service can carry. A 200-amp home carries 200 × 240 V = 48 kW."""

import pytest
from django.utils import timezone
from hypothesis import given, settings
from hypothesis import strategies as st

from accounts.doubts import deciding
from accounts.doubts.models import Doubt
from accounts.meters.reads import enter_read, void_read
from accounts.usage.readings import Readings
from accounts.usage.store import account_readings
from tests import make
from tests.access.walk import undone
from tests.make import TODAY, day, days, operate, refused, text_of, use

JULY = days("2026-07-01", "2026-08-01")


def with_a_spike(at):
    return 900_000 if (at.day, at.hour) == (9, 15) else 1000


def stored_wh(account, period=JULY):
    return account_readings(account, period).delivered.total_wh


@pytest.fixture
def doubt(account):
    use(account, "2026-07-01", "2026-08-01", with_a_spike)
    return Doubt.objects.get()


@pytest.mark.parametrize(("seconds", "most_wh"), [(900, 12_000), (3600, 48_000), (86_400, 1_152_000)])
def test_the_limit_is_the_amps_times_240_volts(account, seconds, most_wh):
    at_the_limit = use(account, "2026-07-01", "2026-07-02", most_wh, seconds=seconds)
    over_it = use(account, "2026-07-02", "2026-07-03", most_wh + 1, seconds=seconds)
    assert (at_the_limit["counts"]["doubtful"], over_it["counts"]["doubtful"]) == (0, 86_400 // seconds)
    assert stored_wh(account) == 1_152_000


def test_a_business_is_judged_only_by_a_capacity_on_file(owner):
    plant = make.business(owner, level=3)
    assert use(plant, "2026-07-01", "2026-07-02", 3_000_000)["counts"]["doubtful"] == 0
    plant.premises.meters.update(capacity_kw=2500)
    assert use(plant, "2026-07-02", "2026-07-03", 3_000_000)["counts"]["doubtful"] == 24


def test_a_meter_for_several_homes_carries_as_much_for_each(owner):
    flats = make.account(owner, living_quarters=4)
    assert use(flats, "2026-07-01", "2026-07-02", 4 * 48_000)["counts"]["doubtful"] == 0


def test_the_import_names_the_row_and_stores_the_rest(account):
    report = use(account, "2026-07-01", "2026-08-01", with_a_spike)
    [detail] = [each for each in report["details"] if each["outcome"] == "doubtful"]
    assert detail["rows"] == str(1 + 8 * 24 + 16)
    assert stored_wh(account) == 743_000


def test_the_bill_waits_and_the_customer_hears_nothing(account, doubt, page):
    assert make.bill(account, "2026-08-01") == []
    assert account.billing_exceptions.get().code == "doubtful_readings"
    assert not account.notices.exists()
    assert "900" not in text_of(page.get(account.url("usage")))


def test_a_doubt_holds_only_the_period_that_it_is_in(account):
    use(account, "2026-07-01", "2026-09-01", lambda at: with_a_spike(at) if at.month == 8 else 1000)
    assert [bill.billing_month for bill in make.bill(account, "2026-09-01")] == ["2026-07"]


def test_the_next_occupant_is_not_held_for_the_last_one(account, doubt, stranger):
    account.move_out_date = day("2026-07-15")
    account.save()
    tenant = make.account(stranger, premises=account.premises, move_in="2026-07-15")
    assert len(make.bill(tenant, "2026-08-01")) == 1


def test_right_readings_settle_it_with_no_decision(account, doubt):
    make.bill(account, "2026-08-01")
    use(account, "2026-07-09", "2026-07-10")
    assert Doubt.objects.get().status == "replaced"
    [bill] = make.bill(account, "2026-08-01")
    assert (bill.delivered_wh, bill.estimated_wh) == (744_000, 0)
    assert account.billing_exceptions.get().closed_date


def test_the_same_file_again_adds_nothing_to_the_queue(account, doubt):
    use(account, "2026-07-01", "2026-08-01", with_a_spike)
    again = Doubt.objects.get()
    assert (again.status, again.readings_count, again.wh) == ("waiting", 1, 900_000)


def test_discarded_readings_are_estimated(account, doubt, admin):
    operate(admin, doubt, "discard-them", seen_wh=900_000, reason="A glitch")
    [bill] = make.bill(account, "2026-08-01")
    assert (bill.delivered_wh, bill.estimated_wh) == (744_000, 1000)


def test_accepted_readings_are_billed_and_not_doubted_again(account, doubt, admin):
    operate(admin, doubt, "accept-them-as-true", seen_wh=900_000, reason="A welder")
    assert use(account, "2026-07-01", "2026-08-01", with_a_spike)["counts"]["unchanged"] == 744
    [bill] = make.bill(account, "2026-08-01")
    assert bill.delivered_wh == 743_000 + 900_000


def test_nobody_accepts_readings_that_came_after_they_looked(account, doubt, staff):
    use(account, "2026-08-01", "2026-08-02", 100_000)
    with refused("changed", "3,300 kWh"):
        deciding.accept(doubt, 900_000, staff, "A welder", timezone.now())


def test_a_wild_file_leaves_good_readings_and_their_bill_alone(account):
    use(account, "2026-07-01", "2026-08-01")
    make.bill(account, "2026-08-01")
    use(account, "2026-07-01", "2026-08-01", 1_000_000)
    assert (stored_wh(account), account.bills.count()) == (744_000, 1)
    use(account, "2026-07-01", "2026-08-01")
    assert Doubt.objects.get().status == "replaced"


def test_a_correction_waits_for_doubtful_readings_and_follows_the_decision(account, staff):
    use(account, "2026-07-01", "2026-07-05")
    make.bill(account, "2026-08-01")
    use(account, "2026-07-05", "2026-08-01", lambda at: 2 * with_a_spike(at))
    assert account.bills.count() == 1
    deciding.discard(Doubt.objects.get(), 1_800_000, staff, "A glitch", TODAY)
    assert account.bills.standing().get().delivered_wh == 4 * 24_000 + 27 * 48_000
    assert account.billing_exceptions.get().closed_date


def test_readings_set_aside_are_estimated_and_can_be_brought_back(account, admin):
    use(account, "2026-07-01", "2026-08-01", lambda at: 9000 if at.day in (20, 21) else 1000)
    make.bill(account, "2026-08-01")
    meter = make.meter_of(account)
    operate(admin, meter, "set-readings-aside", first_day="2026-07-20", last_day="2026-07-21", reason="Faulty")
    assert account.bills.standing().get().delivered_wh == 744_000
    operate(admin, meter.doubts.get(), "accept-them-as-true", seen_wh=48 * 9000, reason="It tested true")
    assert account.bills.standing().get().delivered_wh == 744_000 + 48 * 8000


def test_exports_can_be_set_aside_by_themselves(account, staff):
    make.store(account, Readings(make.series(JULY), make.series(JULY, 70_000)))
    deciding.set_aside(make.meter_of(account), JULY, staff, "Totals", TODAY, is_received=True)
    left = account_readings(account, JULY)
    assert (left.delivered.total_wh, len(left.received)) == (744_000, 0)


def test_the_api_lists_and_decides(account, doubt, admin):
    [row] = admin.get("/api/v1/staff/doubtful-readings/").json()["results"]
    assert (row["first_day"], row["last_day"], row["wh"]) == ("2026-07-09", "2026-07-09", 900_000)
    url = f"/api/v1/staff/doubtful-readings/{row['id']}/discard/"
    decision = {"seen_wh": row["wh"], "reason": "A glitch"}
    assert admin.post(url, decision, "application/json").json()["is_waiting"] is False
    assert admin.post(url, decision, "application/json").json()["error"]["code"] == "already_decided"


@settings(max_examples=25)
@given(
    st.lists(st.dictionaries(st.integers(0, 23), st.sampled_from([5, 48_000, 48_001, 10**7]), min_size=1), max_size=4)
)
def test_each_hour_ends_as_its_last_import_left_it(account, imports):
    first_day = days("2026-07-01", "2026-07-02")
    good = {}
    doubted = {}
    with undone():
        for by_hour in imports:
            readings = make.series(first_day, lambda at, by_hour=by_hour: by_hour.get(at.hour, 0))
            make.store(account, readings[readings.wh > 0])
            for hour, wh in by_hour.items():
                doubted.pop(hour, None)
                (doubted if wh > 48_000 else good)[hour] = wh
        assert stored_wh(account) == sum(good.values())
        assert sum(each.wh for each in Doubt.objects.filter(status="waiting")) == sum(doubted.values())


@pytest.fixture
def mistyped(owner, staff):
    """A hand-read home whose 42100 was typed as 421000."""
    account = make.account(owner, is_ami=False)
    for on, register_kwh in (("2026-07-01", 41_200), ("2026-08-01", 421_000)):
        enter_read(make.meter_of(account), day(on), register_kwh, staff, timezone.now())
    assert make.bill(account, "2026-08-01") == []
    return account


def test_a_corrected_dial_read_settles_its_doubt(mistyped, staff):
    enter_read(make.meter_of(mistyped), day("2026-08-01"), 42_100, staff, timezone.now())
    [bill] = make.bill(mistyped, "2026-08-01")
    assert (bill.delivered_wh, Doubt.objects.get().status) == (900_000, "replaced")


def test_a_wrong_dial_read_is_voided_and_not_discarded(mistyped, staff):
    with refused("from_dial_reads"):
        deciding.discard(Doubt.objects.get(), 379_800_000, staff, "Mistyped", TODAY)
    void_read(make.meter_of(mistyped).register_reads.first(), staff, "Mistyped", timezone.now())
    assert Doubt.objects.get().status == "replaced"
