"""No use is estimated for time that the premises was off. Unless a test says otherwise, the home uses 1 kW."""

from datetime import datetime

from accounts.customers.disconnections import switch_off, switch_on
from accounts.periods import CENTRAL
from accounts.usage.estimation import missing_share
from accounts.usage.store import account_readings
from accounts.usage.time_off import with_time_off
from billing.bills.drafting import awaits_readings, gather, price_as_billed, price_so_far
from billing.comparisons.comparison import compare_rates
from billing.tariffs.library import current_book
from tests import make
from tests.access.walk import statements
from tests.make import day, days, use
from tests.pricing_cast import choices_on, history_on, projection_on, sell_gross, start_gross_sale

JULY = days("2026-07-01", "2026-08-01")
A_DAY_WH = 24_000


def cut_off(account, start, end=None):
    switch_off(account.premises, datetime.fromisoformat(start).replace(tzinfo=CENTRAL))
    if end:
        switch_on(account.premises, datetime.fromisoformat(end).replace(tzinfo=CENTRAL))


def off_for_ten_days(account):
    use(account, "2026-07-01", "2026-07-11")
    cut_off(account, "2026-07-11", "2026-07-21")
    use(account, "2026-07-21", "2026-08-01")


def test_time_off_is_billed_as_nothing_and_is_no_estimate(account):
    off_for_ten_days(account)
    [bill] = make.bill(account, "2026-08-01")
    assert bill.delivered_wh == 21 * A_DAY_WH
    assert bill.estimated_wh == 0
    assert not bill.is_estimated


def test_only_the_part_of_a_gap_that_was_on_is_estimated(account):
    use(account, "2026-07-01", "2026-07-11")
    cut_off(account, "2026-07-11 10:30", "2026-07-20 14:15")
    use(account, "2026-07-21", "2026-08-01")
    [bill] = make.bill(account, "2026-08-01")
    assert bill.estimated_wh == 10_500 + 9_750
    assert not bill.is_estimated


def test_a_real_reading_wins(account):
    use(account, "2026-07-01", "2026-07-31")
    cut_off(account, "2026-07-11")
    assert make.bill(account, "2026-08-01")[0].delivered_wh == 30 * A_DAY_WH


def test_a_day_off_is_not_a_similar_day(account):
    use(account, "2026-07-01", "2026-07-11")
    cut_off(account, "2026-07-11", "2026-07-31")
    assert make.bill(account, "2026-08-01")[0].estimated_wh == A_DAY_WH


def test_zeros_that_the_meter_sent_while_off_are_not_similar_days(account):
    use(account, "2026-07-01", "2026-07-31", lambda at: 1000 if at.day < 11 else 0)
    cut_off(account, "2026-07-11", "2026-07-31")
    assert make.bill(account, "2026-08-01")[0].estimated_wh == A_DAY_WH


def test_months_off_are_never_held_as_estimates(account):
    use(account, "2026-07-01", "2026-08-01")
    cut_off(account, "2026-08-01")
    assert [bill.delivered_wh for bill in make.bill(account, "2026-12-01")] == [31 * A_DAY_WH, 0, 0, 0, 0]


def test_an_account_that_was_never_on_needs_no_readings(account):
    cut_off(account, "2026-06-20")
    assert make.bill(account, "2026-08-01")[0].delivered_wh == 0


def test_the_bill_does_not_wait_for_readings_of_time_off(account):
    use(account, "2026-07-01", "2026-07-25")
    cut_off(account, "2026-07-25")
    [case] = gather({account: JULY})
    assert not awaits_readings(current_book(), case, day("2026-08-01"))


def test_a_correction_keeps_time_off_at_nothing(account):
    off_for_ten_days(account)
    make.bill(account, "2026-08-01")
    use(account, "2026-07-01", "2026-07-02", 2000)
    assert account.bills.standing().get().delivered_wh == 22 * A_DAY_WH


def test_whatever_shows_a_bill_again_agrees_with_it(account):
    off_for_ten_days(account)
    [bill] = make.bill(account, "2026-08-01")
    rated, _ = price_as_billed(current_book(), bill)
    bars, _ = history_on(account, "2026-08-05").by_day(JULY, with_costs=True)
    assert rated.total == bill.total
    assert [bar.delivered_wh for bar in bars[9:12]] == [A_DAY_WH, 0, 0]
    assert sum(bar.cost for bar in bars) == bill.total
    assert compare_rates(choices_on(account, "2026-08-05")).rates[0].quote.total == bill.total


def test_the_bill_so_far_has_no_use_for_time_off(account):
    use(account, "2026-07-01", "2026-07-11")
    cut_off(account, "2026-07-11")
    [case] = gather({account: days("2026-07-01", "2026-07-15")})
    rated, readings = price_so_far(current_book(), case, JULY)
    assert rated.used_wh == 10 * A_DAY_WH
    assert readings.delivered.estimated_wh == 0


def test_the_projection_leaves_out_time_off(account):
    use(account, "2026-07-01", "2026-07-11")
    cut_off(account, "2026-07-11", "2026-07-21")
    use(account, "2026-07-21", "2026-07-23")
    assert projection_on(account, "2026-07-23").projected_wh == 21 * A_DAY_WH


def test_a_production_meter_is_not_missing_while_off(account):
    start_gross_sale(account)
    sell_gross(account, "2026-07-01", "2026-07-11")
    cut_off(account, "2026-07-11")
    assert make.bill(account, "2026-08-01")[0].received_wh == 10 * 3 * A_DAY_WH


def test_a_series_with_its_time_off_lacks_only_the_time_that_was_on(account):
    use(account, "2026-07-01", "2026-07-11")
    cut_off(account, "2026-07-11", "2026-07-20 06:00")
    known = with_time_off(account, account_readings(account, JULY).delivered, JULY)
    assert missing_share(known, days("2026-07-15", "2026-07-16")) == 0
    assert missing_share(known, days("2026-07-20", "2026-07-21")) == 0.75


def test_a_batch_asks_about_time_off_once_and_only_if_it_has_gaps(owner):
    accounts = [make.account(owner) for _ in range(3)]
    for account in accounts:
        use(account, "2026-07-01", "2026-07-21")

    def times_asked(period):
        with statements() as run:
            gather(dict.fromkeys(accounts, period))
        return sum("disconnection" in sql for sql in run)

    assert times_asked(days("2026-07-01", "2026-07-21")) == 0
    assert times_asked(JULY) == 1
