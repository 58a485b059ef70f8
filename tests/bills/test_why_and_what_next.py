from decimal import Decimal

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.projection import back_test
from billing.bills.differences import difference
from billing.daily.running import do_chores
from billing.enrollment.switching import switch_rate
from programs.lighting.inventory import add_light
from tests import make
from tests.make import bill, day, text_of, use
from tests.rating.test_business import lines

pytestmark = pytest.mark.django_db


def parts(new, old):
    return {part.code: part.amount for part in difference(new, old).parts}


def test_the_parts_add_up_for_any_two_bills_with_nothing_unexplained(owner):
    @settings(max_examples=12)
    @given(
        st.sampled_from(
            [("015", "028"), ("029", "015"), ("028", "028"), ("262", "249"), ("252", "248"), ("259", "210")]
        ),
        st.lists(st.integers(0, 9000), min_size=2, max_size=5),
        st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=3, max_size=3),
    )
    def check(codes, levels, pairs):
        with transaction.atomic():
            account = (make.account if codes[0] < "100" else make.business)(owner, move_in="2025-08-20")
            for code, start in zip(codes, ("2025-08-20", "2025-11-01"), strict=True):
                account.enrollments.create(rate_code=code, start_date=day(start), cause="opening")
            use(
                account,
                "2025-08-20",
                "2026-01-01",
                lambda at: levels[(at.month + at.hour // 5) % len(levels)] * (at.month % 3 + 1),
            )
            bills = bill(account, "2026-01-01")
            for new, old in ((bills[a], bills[b]) for a, b in pairs):
                found = parts(new, old)
                assert sum(found.values()) == new.total - old.total
                assert "one_off" not in found
            transaction.set_rollback(True)

    check()


def test_each_cause_is_named(owner, staff, page):
    account = make.account(owner, move_in="2025-09-01")
    use(account, "2025-09-01", "2026-01-01", lambda at: 2000 if at.month == 12 else 1000)
    add_light(account, "170", 1, "yard", staff, make.TODAY, day("2025-12-05"))
    september, october, november, december = bill(account, "2026-01-01")
    assert parts(october, september).keys() == {"days"}
    found = parts(november, october)
    assert found.keys() == {"days", "season", "price_tcr", "price_fca", "price_gear", "price_rrr", "price_drr"}
    # 721 kWh, with the franchise fee and sales tax on it.
    assert (
        abs(
            found["price_fca"]
            - 721 * (Decimal("0.026949") - Decimal("0.039772")) * Decimal("1.03") * Decimal("1.04017")
        )
        < 0.03
    )
    assert parts(december, november).keys() == {"days", "use", "program"}
    assert "'Fuel cost' went from $0.039772 per kWh to $0.026949" in text_of(page.get(november.get_absolute_url()))


def test_dearer_hours_and_a_switch_and_what_the_old_rate_would_have_cost(account, owner, api):
    use(account, "2026-07-01", "2026-10-01", lambda at: 4000 * (at.hour == (15 if at.month == 9 else 3)))
    switch_rate(account, "028", owner, day("2026-07-10"))
    july, august, september = bill(account, "2026-10-01")
    assert (parts(august, july).keys(), parts(september, august).keys()) == ({"rate"}, {"days", "hours"})
    rows = api.get(f"/api/v1/accounts/{account}/rates/since-the-switch/").json()["results"]
    assert (len(rows), rows[1]["old_total"]) == (2, str(july.total))


@pytest.mark.parametrize("name", ["gba_desert_home_hourly_full_year.xml", "opower_pge_hourly_2024_full_year.csv"])
def test_the_projection_beats_a_straight_line(shared, name):
    errors = back_test(shared / "meter-files" / name)
    assert errors["ours"] < errors["straight_line"]


def test_the_range_the_next_block_and_one_alert_a_period(account, api, clock):
    base = f"/api/v1/accounts/{account}/"
    use(account, "2026-07-01", "2026-07-11")
    clock(day("2026-07-11"))
    shown = api.get(base).json()["projection"]
    assert (shown["projected_total"], shown["kwh_to_next_block"]) == ("132.90", "1110.000")
    assert Decimal(shown["low_total"]) < Decimal("132.90") < Decimal(shown["high_total"])

    def alerts_by(on, threshold):
        api.put(f"{base}high-bill-alert/", {"threshold": threshold}, format="json")
        do_chores(day(on))
        return account.notices.filter(kind="high_bill").count()

    assert [alerts_by("2026-07-11", each) for each in ("132.90", "132.89", "50")] == [0, 1, 1]
    clock(make.TODAY)
    use(account, "2026-07-11", "2026-08-09")
    assert alerts_by("2026-08-09", "50") == 2


def test_what_if(owner, api):
    account = make.account(owner, tax_exempt=True)
    use(account, "2026-07-01", "2026-08-01")

    def cost(**habits):
        rows = api.get(f"/api/v1/accounts/{account}/rates/what-if/", habits).json()["results"]
        return {row["code"]: Decimal(row["total"]) for row in rows}

    def adds(code, **habits):
        """Before the 3% franchise fee."""
        return float(cost(**habits)[code] - cost()[code]) / 1.03

    # July has 115 on-peak kWh. TCR is 2.802% of energy.
    assert adds("028", shift_percent=100) == pytest.approx(115 * (0.051016 - 0.248475) * 1.02802, abs=0.03)
    assert adds("015", shift_percent=100) == 0
    assert adds("015", gect_percent=50) == pytest.approx(float(lines("372 * 0.0023")), abs=0.02)
    assert adds("029", car_miles=1000, charging="evening") > adds("029", car_miles=1000) + 10
    riders = 0.026949 + 0.000972 + 0.004288 + 0.000531 + 0.004407 + 0.005732 + 0.008697
    assert adds("015", car_miles=1000) == pytest.approx(300 * (0.088792 * 1.02802 + riders), abs=0.06)
