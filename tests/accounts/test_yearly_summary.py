import pytest
from django.utils import timezone

from accounts.customers.models import ServiceAccount
from accounts.notices import reports
from accounts.notices.models import Report
from billing.daily.running import do_chores
from billing.summaries.sending import accounts_due, send_summaries
from tests import make
from tests.bills.test_many_accounts import queries
from tests.make import day, text_of


def summaries(account):
    return account.notices.filter(kind="yearly_summary").order_by("pk")


def first_summary(account):
    do_chores(day("2027-07-01"))
    return summaries(account).get()


def test_it_goes_once_on_each_anniversary_or_as_soon_as_the_daily_task_runs_again(account):
    for on in ("2026-07-01", "2026-07-20", "2027-06-30", "2027-07-01", "2027-07-01", "2027-07-20", "2028-07-09"):
        do_chores(day(on))
    assert [str(each.notice_date) for each in summaries(account)] == ["2027-07-01", "2028-07-09"]


@pytest.mark.parametrize(
    ("dates", "on", "is_due"),
    [
        ({"move_in": "2010-03-05"}, "2026-12-18", False),
        ({"move_in": "2010-03-05"}, "2027-03-05", True),
        ({"move_in": "2010-12-28"}, "2027-01-03", True),
        ({"move_in": "2024-02-29"}, "2027-03-01", True),
        ({"move_in": "2010-03-05", "billing_start_date": day("2026-07-01")}, "2027-03-05", False),
        ({"move_in": "2010-03-05", "billing_start_date": day("2026-07-01")}, "2027-07-01", True),
        ({"move_in": "2010-03-05", "move_out_date": day("2027-03-05")}, "2027-03-05", False),
    ],
)
def test_an_open_account_is_due_only_near_its_own_anniversary(owner, dates, on, is_due):
    make.account(owner, **dates)
    assert accounts_due(day(on)).exists() == is_due


@pytest.mark.parametrize(
    ("paperless", "email", "channel"),
    [(True, "a@example.com", "email"), (False, "a@example.com", "letter"), (True, "", "letter")],
)
def test_it_goes_by_email_only_to_the_paperless_who_have_an_address(db, paperless, email, channel):
    account = make.account(paperless=paperless, email=email, notices_by="text", phone="918-555-0142")
    assert first_summary(account).channel == channel


def test_an_email_that_fails_is_followed_by_a_letter(owner):
    account = make.account(owner, paperless=True)
    email = first_summary(account).deliveries.get()
    reports.take(email, Report("failed", "552 The mailbox is full"), timezone.now())
    do_chores(day("2027-07-02"))
    do_chores(day("2027-07-03"))
    assert [each.channel for each in summaries(account)] == ["letter"]


def test_a_home_is_told_its_prices_its_choices_and_its_protections(account):
    body = first_summary(account).body
    prices = ["Your rate is Standard.", "$17.00 per month", "$0.088792 per kWh", "Time of Day.", "Electric Vehicle."]
    protections = ["21 days", "1.5%", "10 days ahead", "32°F", "101°F", "25% down", "12 installments"]
    programs = ["30 days from that day", "for 20 days", "5 more business days", "relative, friend or agency"]
    for expected in (*prices, *protections, *programs, "Consumer Services Division at 800-522-8154"):
        assert expected in body
    for not_open in ("Limited", "several homes", "net billing"):
        assert not_open not in body


def test_a_business_is_not_promised_what_is_only_for_homes(owner):
    body = first_summary(make.business(owner, "252")).body
    assert "relative, friend or agency" in body
    for only_for_homes in ("stay alive", "65 or older", "32°F", "Electric Vehicle."):
        assert only_for_homes not in body


def test_it_is_among_the_customers_notices(account, page, api):
    subject = first_summary(account).subject
    assert subject in text_of(page.get(account.url("notices")))
    assert api.get(f"/api/v1/accounts/{account}/notices/").json()["results"][0]["subject"] == subject


def test_more_accounts_take_no_more_queries(owner):
    def send_to(how_many):
        ids = [make.account(owner).pk for _ in range(how_many)]
        accounts = list(ServiceAccount.objects.whole().filter(pk__in=ids))
        return queries(lambda: send_summaries(accounts, day("2027-07-01")))

    send_to(1)
    assert send_to(1) == send_to(5)
