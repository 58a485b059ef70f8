"""Sheets 5-1, 10-1 and 13-1: who may stay on a rate, judged on the whole summer."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from accounts.usage.meter_work import enter_read
from billing.bills.batches import bill_accounts
from billing.comparisons.comparison import Compared, Comparison, cheaper_rate, compare_rates
from billing.enrollment.switching import cancel_switch, switch_rate
from billing.quotes.quoting import Quote
from tests import make
from tests.make import day, refused, use
from tests.pricing_cast import choices_on, converted, rates_billed


class TestTheWholeSummer:
    def test_a_light_start_to_the_summer_keeps_limited_usage(self, owner):
        account = converted(owner, "020", billed_from="2026-08-01")
        use(account, "2026-06-01", "2026-08-01", 400)  # 585.6 kWh
        use(account, "2026-08-01", "2026-12-01", 750)  # 1,656 kWh more by November, at 18 a day
        assert set(rates_billed(account, "2026-12-01")) == {"020"}

    def test_a_heavy_start_to_the_summer_counts_toward_the_total(self, owner):
        account = converted(owner, "020", billed_from="2026-08-01")
        use(account, "2026-06-01", "2026-08-01", 1500)  # 2,196 kWh
        use(account, "2026-08-01", "2026-09-01", 500)  # 372 kWh
        assert rates_billed(account, "2026-09-01") == ["015"]

    def test_a_quiet_october_does_not_make_a_business_small(self, owner):
        account = converted(owner, "252", billed_from="2026-10-01")
        use(account, "2026-06-01", "2026-10-01", 20_000)
        use(account, "2026-10-01", "2026-12-01", 5000)
        assert rates_billed(account, "2026-12-01") == ["252", "252"]

    @pytest.mark.parametrize("read_day", [1, 15])
    def test_a_quiet_summer_does(self, owner, read_day):
        account = converted(owner, "252", billed_from=f"2026-09-{read_day:02}", read_day=read_day)
        use(account, "2026-05-01", "2026-12-16", 5000)  # 120 kWh a day
        assert rates_billed(account, "2026-12-15")[-1] == "262"

    @pytest.mark.parametrize(("rate", "wh"), [("020", 700), ("252", 5000)])
    def test_the_average_of_part_of_a_summer_moves_nobody(self, owner, rate, wh):
        account = converted(owner, rate, billed_from="2026-09-01")
        use(account, "2026-09-01", "2026-12-01", wh)
        assert set(rates_billed(account, "2026-12-01")) == {rate}

    def test_a_batch_reads_the_summer_of_all_its_accounts_together(self, db):
        def queries(how_many):
            accounts = [converted(None, "262", billed_from="2026-07-01") for _ in range(how_many)]
            for account in accounts:
                use(account, "2026-06-01", "2026-08-01")
            with CaptureQueriesContext(connection) as captured:
                bill_accounts([account.pk for account in accounts], day("2026-08-01"), day("2026-08-01"))
            return len(captured)

        queries(1)
        assert queries(1) == queries(4)


class TestChoosing:
    def test_last_summers_readings_close_the_small_rates(self, owner):
        account = converted(owner, "252", billed_from="2026-12-01")
        use(account, "2025-12-01", "2026-12-01", lambda at: 60_000 if 9 <= at.hour < 17 else 0)
        with refused("too_large", "Yours was 480"):
            switch_rate(account, "262", owner, make.TODAY)
        best = cheaper_rate(choices_on(account, "2026-12-18"))
        assert best is None or best.option.rate_code.code not in ("261", "262", "269")

    def test_last_summers_readings_open_the_large_rates(self, owner):
        account = converted(owner, "262", billed_from="2026-12-01")
        use(account, "2026-06-01", "2026-11-01", 20_000)
        assert switch_rate(account, "252", owner, make.TODAY).rate_code == "252"

    def test_part_of_a_summer_does_not_open_them(self, owner):
        account = converted(owner, "262", billed_from="2026-12-01")
        use(account, "2026-10-01", "2026-11-01", 20_000)
        with refused("too_small", "only part of it"):
            switch_rate(account, "252", owner, make.TODAY)

    @pytest.mark.parametrize("billed_through", ["2026-07-01", "2026-08-01"])
    def test_passing_40000_kwh_this_summer_closes_the_small_rates(self, owner, billed_through):
        account = make.business(owner, "252")
        use(account, "2026-07-01", "2026-08-05", 60_000)  # 50,400 kWh
        make.bill(account, billed_through)
        with refused("too_large"):
            switch_rate(account, "262", owner, day("2026-08-05"))

    def test_a_rate_that_the_usage_fails_is_never_the_best(self, account):
        option = choices_on(account, "2026-12-18").option("028")
        quote = Quote(option.rate, option.rate_code, [], objection="This usage does not qualify.")
        year = [make.days("2026-07-01", "2026-08-01")] * 12
        assert Comparison(year, [Compared(option, quote, saving=500)]).best is None

    def test_a_comparison_does_not_take_part_of_a_summer_for_all_of_it(self, owner):
        account = converted(owner, "252", billed_from="2026-12-01")
        use(account, "2026-10-01", "2026-12-01", 5000)
        assert compare_rates(choices_on(account, "2026-12-18")).rates[0].quote.objection == ""

    def test_a_refusal_names_the_first_day_on_which_the_next_rate_can_be_picked(self, owner):
        account = make.account(owner, move_in="2026-08-20")
        switch_rate(account, "028", owner, day("2026-08-10"))
        with refused("minimum_stay", "from Aug 1, 2027"):
            switch_rate(account, "015", owner, day("2027-07-31"))
        assert switch_rate(account, "015", owner, day("2027-08-01")).start_date == day("2027-09-01")

    @pytest.mark.parametrize("chosen", [["259"], ["259", "248"]])
    def test_a_change_cancelled_before_moving_in_leaves_the_opening_rate(self, owner, chosen):
        account = make.business(owner, "252", move_in="2026-08-20")
        for code in chosen:
            switch_rate(account, code, owner, day("2026-08-10"))
        assert choices_on(account, "2026-08-10").current_code == "252"
        cancel_switch(account, owner, day("2026-08-11"))
        assert [str(each) for each in account.enrollments.all()] == ["252 from 2026-08-20"]


class TestRequiredMoves:
    @pytest.fixture
    def moved_as_its_choice_began(self, owner):
        """It chose 269 from August, in which 30 kW passes 40,000 kWh."""
        account = make.business(owner)
        use(account, "2026-07-01", "2026-09-01", 30_000)
        switch_rate(account, "269", owner, day("2026-07-10"))
        assert rates_billed(account, "2026-09-01") == ["262", "259"]
        return account

    def test_a_move_ends_the_stay_on_the_rate_that_it_displaces(self, owner, moved_as_its_choice_began):
        assert switch_rate(moved_as_its_choice_began, "252", owner, day("2026-09-05")).rate_code == "252"

    def test_the_stay_comes_back_if_the_move_is_undone(self, owner, moved_as_its_choice_began):
        use(moved_as_its_choice_began, "2026-08-01", "2026-09-01", 1000)
        with refused("minimum_stay"):
            switch_rate(moved_as_its_choice_began, "262", owner, day("2026-09-05"))

    def test_the_notice_names_the_counterpart_of_a_rate_that_was_chosen(self, owner):
        account = make.business(owner, "252")
        use(account, "2026-07-01", "2026-12-01", 5000)
        switch_rate(account, "259", owner, day("2026-10-10"))
        november = make.bill(account, "2026-12-01")[-1]
        assert november.rate_code == "269"
        assert account.notices.get(kind="rate_moved").subject == f"Your rate is now {november.rate_name}"

    def test_a_meter_that_is_read_by_hand_stays_on_a_rate_that_it_can_be_billed_on(self, owner, staff):
        account = make.account(owner, kind="business", service_level=5, is_ami=False)
        for read_day, register_kwh in (("2026-07-01", 0), ("2026-08-01", 25_000), ("2026-09-01", 50_000)):
            enter_read(make.meter_of(account), day(read_day), register_kwh, staff, make.noon(make.TODAY))
        assert rates_billed(account, "2026-09-01") == ["262", "262"]
