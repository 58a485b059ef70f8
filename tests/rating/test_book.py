import copy

import pytest

from accounts.periods import Month
from billing.rating.clock import holiday_dates
from billing.rating.schedules import parse_schedule
from billing.tariffs.shipped import shipped_book, shipped_versions
from tests.make import day, refused

BOOK = shipped_book()


@pytest.mark.parametrize(
    ("schedule", "month", "price"),
    [
        ("TCR", "2025-02", "-0.463"),
        ("FCA", "2025-05", "0.039772"),
        ("GEAR", "2025-06", "0.000669"),
        ("WSC", "2025-07", "0.004470"),
        ("WSC", "2025-08", "0.004407"),
        ("RRR", "2025-10", "0.000000"),
        ("FCA", "2025-10", "0.039772"),
        ("FCA", "2025-11", "0.026949"),
        ("RA", "2030-01", "0.29"),
    ],
)
def test_each_version_holds_from_its_first_billing_month(schedule, month, price):
    assert str(BOOK.version(schedule, Month.parse(month)).factors["residential"].price) == price


def test_the_undated_versions_are_marked_as_assumed():
    assumed = {version.schedule for version in shipped_versions().values() if version.first_month_assumed}
    assert assumed >= {"FCA", "TCR", "GEAR", "RRR", "DRR"}
    assert not assumed & {"RS", "WSC", "RA", "DSM", "SPPTC"}


def test_prices_fall_due_for_review_at_their_own_pace():
    def overdue(month):
        riders = {rider.schedule for rider in BOOK.riders(Month.parse(month))}
        return riders & {version.schedule for version in BOOK.overdue_for_review(Month.parse(month))}

    assert overdue("2026-01") == set()
    assert overdue("2026-02") == {"GEAR", "WSC", "SPPTC", "DSM"}
    assert overdue("2026-05") - overdue("2026-04") == {"FCA"}


def test_holidays_can_count_as_observed():
    names = ("Independence Day", "New Year's Day")
    assert day("2026-07-04") in holiday_dates(names, 2026, False)
    assert day("2026-07-03") in holiday_dates(names, 2026, True)
    assert day("2027-12-31") in holiday_dates(names, 2027, True)


def test_a_version_survives_the_database():
    for version in shipped_versions().values():
        assert parse_schedule(version.model_dump(mode="json")) == version


@pytest.mark.parametrize(
    ("damage", "naming"),
    [
        (lambda rate: rate["charges"][2]["blocks"][2].update(kwh=9), "charges > 3 > blocks: the last block"),
        (lambda rate: rate["charges"][1]["periods"][1].update(hours=[19, 13]), "13:00 on weekdays is in no periods"),
        (lambda rate: rate["charges"][1]["periods"][1].update(hours=[18, 14]), "18:00 on weekdays is in 2 periods"),
        (lambda rate: rate["seasons"][0]["months"].pop(), "twelve months"),
        (lambda rate: rate["charges"].pop(), "winter needs"),
        (lambda rate: rate.update(colour="red"), "at colour"),
    ],
)
def test_a_damaged_rate_is_refused_with_the_place_named(damage, naming):
    document = copy.deepcopy(BOOK.history["RSTOD"][0].model_dump(mode="json"))
    damage(document)
    with refused("bad_schedule", naming):
        parse_schedule(document)
