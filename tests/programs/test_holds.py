"""July's bill is due on 22 August 2026 and goes unpaid. Its cut-off notice is mailed on the 23rd."""

import pytest
from django.test import Client

from billing.cutoffs.protections import holds
from programs.older_adult.models import CommissionNotice
from tests.make import day, operate, text_of


@pytest.fixture
def noticed(world):
    world.crew_works = False
    return world.skip_to("2026-08-01").skip_to("2026-08-23")


@pytest.fixture
def commission_notice(noticed, programs):
    """Its letter is mailed on Monday 24 August."""
    programs.do("older-adult")
    noticed.skip_to("2026-08-24")
    return CommissionNotice.objects.get()


def last_dates(world):
    return [hold.last_date and str(hold.last_date) for hold in holds(world.account, world.today)]


@pytest.mark.parametrize(
    ("slug", "given", "last_date"), [("medical", {}, "2026-09-22"), ("aid", {"agency": "A Charity"}, "2026-09-12")]
)
def test_a_hold_gives_its_last_day(noticed, programs, slug, given, last_date):
    programs.do(slug, **given)
    assert last_dates(noticed) == [last_date]


def test_each_protection_in_the_letter_says_to_tell_us(noticed):
    paragraphs = noticed.account.cut_offs.get().letter.paragraphs
    for need in ("to stay alive", "applied for help", "65 or older"):
        assert any(need in each and "tell us" in each for each in paragraphs)


@pytest.mark.parametrize(("pays", "refusal"), [(False, "held_for_this_debt"), (True, None)])
def test_a_bill_that_fell_due_during_a_medical_hold_gets_no_second_one(world, programs, pays, refusal):
    world.crew_works = False
    world.skip_to("2026-08-01").skip_to("2026-08-21")
    programs.do("medical")
    if pays:
        world.pay()
    world.skip_to("2026-09-21")
    assert programs.do("medical") == refusal


@pytest.mark.parametrize("who_stops_it", ["customer", "third party"])
def test_a_copy_that_is_waiting_is_not_mailed_once_copies_are_stopped(world, programs, who_stops_it):
    programs.do("third-party", name="Kin", email="kin@example.com", mailing_address="1 Kin Road, Tulsa, OK")
    link = world.account.third_parties.get().link
    Client().post(link, {"answer": "yes"})
    world.mails_letters = False
    world.skip_to("2026-08-01").skip_to("2026-08-23")
    if who_stops_it == "customer":
        programs.do("third-party", "leave", email="kin@example.com")
    else:
        Client().post(link, {"answer": "no"})
    world.mails_letters = True
    letters = world.skip_to("2026-08-24").account.notices.filter(channel="letter")
    assert letters.get(kind="cut_off_copy").status == "withdrawn"
    assert letters.get(kind="cut_off_notice").status == "sent"


def test_the_commissions_hold_has_no_end_until_it_is_called(noticed, commission_notice, admin):
    awaiting = "/admin/programs/commissionnotice/?call=awaited"
    assert last_dates(noticed.skip_to("2026-09-10")) == [None]
    assert str(commission_notice) in text_of(admin.get(awaiting))
    operate(admin, commission_notice, "record-the-call", spoke_to="A clerk")
    assert last_dates(noticed) == ["2026-09-14"]
    assert str(commission_notice) not in text_of(admin.get(awaiting))
    assert last_dates(noticed.skip_to("2026-09-15")) == []


def test_the_commissions_days_run_from_the_mailing_if_the_call_came_first(noticed, commission_notice, admin):
    operate(admin, commission_notice, "record-the-call", spoke_to="A clerk", called_date="2026-08-23")
    assert last_dates(noticed) == ["2026-08-28"]


@pytest.mark.parametrize("called_date", ["2026-08-22", "2026-08-25"])
def test_a_call_cannot_be_dated_before_the_notice_or_after_today(commission_notice, admin, called_date):
    answer = operate(admin, commission_notice, "record-the-call", spoke_to="A clerk", called_date=called_date)
    assert "The day of the call must be" in text_of(answer)


def test_the_commissions_extension_is_five_business_days(noticed, commission_notice, admin):
    noticed.skip_to("2026-08-28")
    operate(admin, commission_notice, "record-the-call", spoke_to="A clerk")
    operate(admin, commission_notice, "the-commission-asks-for-more-time", reason="They asked")
    # It would have been Wednesday 2 September. The 2nd, 3rd, 4th, 8th and 9th are added: the 7th is Labor Day.
    assert CommissionNotice.objects.get().earliest_date == day("2026-09-10")


def test_a_notice_stored_before_calls_were_recorded_needs_none(noticed, commission_notice):
    CommissionNotice.objects.update(needs_call=False)
    assert last_dates(noticed) == ["2026-08-28"]
