from decimal import Decimal

import pytest

from billing.enrollment.switching import set_opening_rate, switch_rate
from tests import make
from tests.make import TODAY, day, refused, text_of, use


def switch(api, account, code, **more):
    return api.post(f"/api/v1/accounts/{account}/rates/change/", {"rate_code": code, "accept_terms": True, **more})


def rates(api, account):
    return {each["rate"]["code"]: each for each in api.get(f"/api/v1/accounts/{account}/rates/").json()["rates"]}


def test_a_change_starts_at_the_next_read_day(account, owner, mailoutbox):
    use(account, "2026-07-01", "2026-09-01")
    switch_rate(account, "028", owner, day("2026-07-01"))
    assert [bill.rate_code for bill in make.bill(account, "2026-09-01")] == ["015", "028"]
    assert mailoutbox[0].subject == "Your rate changes to Time of Day on Aug 1, 2026"
    assert account.audit_entries.get().actor == owner


def test_a_chosen_rate_stays_twelve_months(account, owner):
    switch_rate(account, "028", owner, day("2026-07-10"))
    with refused("minimum_stay", "from Jul 1, 2027"):
        switch_rate(account, "015", owner, day("2027-06-30"))
    assert switch_rate(account, "015", owner, day("2027-07-01")).start_date == day("2027-08-01")


def test_staff_may_waive_the_stay_with_a_reason(account, owner, admin):
    switch_rate(account, "028", owner, day("2026-07-10"))
    assert "required" in text_of(make.operate(admin, account, "waive-the-stay-on-the-rate"))
    make.operate(admin, account, "waive-the-stay-on-the-rate", reason="Now works from home")
    assert switch_rate(account, "015", owner, TODAY).rate_code == "015"


def test_a_waiting_change_can_be_replaced_or_cancelled(api, account):
    assert switch(api, account, "028").json()["stay_end_date"] == "2028-01-01"
    assert switch(api, account, "029", vehicle="Hatchback").status_code == 201
    assert account.enrollments.get().rate_code == "029"
    assert api.delete(f"/api/v1/accounts/{account}/rates/change/").status_code == 204
    assert api.delete(f"/api/v1/accounts/{account}/rates/change/").json()["error"]["code"] == "no_pending_change"


@pytest.mark.parametrize(
    ("facts", "code", "refusal"),
    [
        ({}, "015", "already_on_rate"),
        ({}, "020", "rate_closed"),
        ({}, "029", "needs_electric_vehicle"),
        ({}, "038", "needs_several_homes"),
        ({}, "777", "unknown_rate"),
        ({"is_ami": False}, "028", "needs_ami_meter"),
        ({"living_quarters": 2}, "028", "needs_one_home"),
        ({"move_out_date": day("2026-12-28")}, "028", "service_ends"),
    ],
)
def test_eligibility(api, page, owner, facts, code, refusal):
    account = make.account(owner, **facts)
    response = switch(api, account, code)
    assert (response.status_code, response.json()["error"]["code"]) == (422, refusal)
    page.post(account.url("switch_rate", code), {"accept": "on"})
    assert not account.enrollments.exists()


def test_the_vehicle_rate_needs_good_standing(api, account):
    use(account, "2026-07-01", "2026-08-01")
    make.bill(account, "2026-08-01")
    assert rates(api, account)["029"]["barrier"]["code"] == "needs_good_standing"


def test_the_terms_must_be_accepted(api, page, account):
    assert list(switch(api, account, "028", accept_terms=False).json()["error"]["fields"]) == ["accept_terms"]
    assert "you stay on it for 12 months" in text_of(page.post(account.url("switch_rate", "028")))
    assert not account.enrollments.exists()


def test_the_comparison_prices_last_year_at_todays_prices(api, page, owner):
    account = make.account(owner, move_in="2025-07-01")
    use(account, "2025-07-01", "2026-08-10", lambda at: 0 if 14 <= at.hour < 19 else 1000)
    found = rates(api, account)
    months = found["015"]["quote"]["months"]
    assert [months[0]["billing_month"], months[-1]["billing_month"]] == ["2025-08", "2026-07"]
    # August 2025 and July 2026 had the same usage, and different riders at the time.
    assert months[0]["total"] == months[-1]["total"]
    # 153 summer days × 19 kWh × (0.088792 − 0.051016), with TCR, franchise fee and sales tax on top
    assert Decimal(found["028"]["saving"]) == pytest.approx(Decimal("120.95"), abs=Decimal("0.1"))
    assert "You could save about $121 a year" in text_of(page.get(account.url("home")))


def test_part_of_a_year_brings_no_advice(page, account):
    use(account, "2026-07-01", "2026-09-01", lambda at: 0 if 14 <= at.hour < 19 else 1000)
    assert "less than a year" in text_of(page.get(account.url("rates")))
    assert "could save" not in text_of(page.get(account.url("home")))


class TestLimitedUsage:
    def on_lurs(self, owner, since, **fields):
        account = make.account(owner, move_in="2005-01-01", billing_start_date=day(since), **fields)
        set_opening_rate(account, "020", None, "Carried over", TODAY)
        return account

    def test_only_homes_served_since_2009_have_it(self, account):
        with refused("rate_closed", "February 2009"):
            set_opening_rate(account, "020", None, "Asked nicely", TODAY)

    def test_passing_2500_kwh_moves_that_very_month(self, owner, mailoutbox):
        account = self.on_lurs(owner, "2026-05-01")
        use(account, "2026-05-01", "2026-11-01")  # May does not count; 2,208 kWh by August, 2,928 by September
        codes = [bill.rate_code for bill in make.bill(account, "2026-11-01")]
        assert codes == ["020", "020", "020", "020", "015", "015"]
        [told] = [mail for mail in mailoutbox if mail.subject == "Your rate is now Standard"]
        assert "2,928 kWh, over the limit of 2,500" in told.body
        assert switch_rate(account, "028", owner, TODAY).rate_code == "028"

    def test_staying_within_the_limits_keeps_it(self, owner):
        account = self.on_lurs(owner, "2026-06-01")
        use(account, "2026-06-01", "2026-12-01", 680)  # 2,496.96 kWh in 153 days
        assert {bill.rate_code for bill in make.bill(account, "2026-12-01")} == {"020"}

    def test_a_meter_for_several_homes_moves_to_their_own_rate(self, owner):
        account = self.on_lurs(owner, "2026-09-01", living_quarters=2)
        use(account, "2026-09-01", "2026-12-01", 2000)  # 1,440 kWh in September, and 1,488 more in October
        assert [bill.rate_code for bill in make.bill(account, "2026-12-01")] == ["020", "038", "038"]

    def test_leaving_is_for_good_and_the_customer_is_told_first(self, owner, api, page, clock):
        account = self.on_lurs(owner, "2026-12-01")
        assert "you can never return" in text_of(page.get(account.url("switch_rate", "015")))
        assert switch(api, account, "015").json()["error"]["code"] == "leaving_closed_rate"
        assert switch(api, account, "015", leave_for_good=True).status_code == 201
        with refused("rate_closed"):
            switch_rate(account, "020", owner, day("2029-01-01"))

    def test_late_readings_that_pass_the_limit_move_that_month_and_those_after(self, owner):
        account = self.on_lurs(owner, "2026-06-01")
        use(account, "2026-06-01", "2026-10-01", 500)  # 1,464 kWh
        make.bill(account, "2026-11-01")
        use(account, "2026-11-01", "2026-12-01", 500)
        make.bill(account, "2026-12-01")
        use(account, "2026-10-01", "2026-11-01", 2500)  # and 1,860 more
        assert [bill.rate_code for bill in account.bills.standing()[:3]] == ["015", "015", "020"]

    def test_a_move_that_corrected_readings_do_not_bear_out_is_undone(self, owner, mailoutbox):
        account = self.on_lurs(owner, "2026-06-01")
        use(account, "2026-06-01", "2026-12-01", lambda at: 3000 if at.month == 9 else 500)
        assert make.bill(account, "2026-12-01")[-1].rate_code == "015"
        use(account, "2026-09-01", "2026-10-01", 500)
        assert {bill.rate_code for bill in account.bills.standing()} == {"020"}
        assert mailoutbox[-1].subject == "Your change of rate is undone"

    def test_an_estimate_moves_nobody(self, owner):
        account = self.on_lurs(owner, "2026-06-01")
        use(account, "2026-06-01", "2026-09-01", 1100)  # 2,428.8 kWh
        assert make.bill(account, "2026-10-01")[-1].rate_code == "020"


def test_a_choice_made_before_moving_in_can_be_cancelled(api, owner):
    account = make.account(owner, move_in="2027-01-10")
    assert switch(api, account, "028").json()["start_date"] == "2027-01-10"
    assert api.delete(f"/api/v1/accounts/{account}/rates/change/").status_code == 204


def test_an_opening_rate_must_suit_the_account(owner):
    with refused("needs_ami_meter"):
        set_opening_rate(make.account(owner, is_ami=False), "028", None, "Carried over", TODAY)
