"""A mistyped dial read and a file of register totals, each stopped and put right by an analyst."""

import pytest
from django.contrib.auth.models import Group
from django.utils import timezone
from playwright.sync_api import expect

from accounts.logins.models import User
from accounts.mappings.models import SavedMapping
from accounts.meters.reads import enter_read
from accounts.periods import local_time
from tests import make
from tests.browser.conftest import DESKTOP, PHONE
from tests.make import admin_url, day, days

pytestmark = pytest.mark.browser


@pytest.fixture
def analyst(db, settings):
    settings.REDIS_URL = ""
    user = User.objects.create_user("analyst@example.com", make.PASSWORD, is_staff=True)
    user.groups.add(Group.objects.get(name="Billing analyst"))
    return user


def sees(visitor, text):
    expect(visitor.page.locator("#main")).to_contain_text(text)
    expect(visitor.page.locator(".plot:not([data-drawn])")).to_have_count(0)
    assert visitor.page.evaluate("document.documentElement.scrollWidth <= innerWidth"), visitor.page.url


def do(visitor, operation, fields=None):
    visitor.follow(operation)
    visitor.fill(fields or {})
    visitor.press(operation)


def bill_now(visitor, account):
    visitor.page.goto("/admin/billing/billrun/")
    do(visitor, "Try a run first", {"Periods ended by": "2026-09-01"})
    sees(visitor, "It would hold these for staff")
    do(visitor, "Run it for real")
    sees(visitor, "0 bills issued, 1 account held for staff")
    visitor.follow("See the open exceptions")
    visitor.page.locator("#result_list tbody a").first.click()


def august_bills(account):
    return list(account.bills.filter(billing_month="2026-08").values_list("delivered_wh", flat=True))


def test_a_mistyped_dial_read_is_held_and_then_corrected(visit, analyst, owner):
    account = make.account(owner, is_ami=False, move_out_date=day("2026-09-01"))
    meter = make.meter_of(account)
    for on, register_kwh in (("2026-07-01", 40_300), ("2026-08-01", 41_200)):
        enter_read(meter, day(on), register_kwh, analyst, timezone.now())
    make.bill(account, "2026-08-01")
    told = account.notices.count()

    visitor = visit(PHONE)
    visitor.sign_in(analyst.email)
    visitor.page.goto(admin_url(meter))
    do(visitor, "Enter a manual read", {"Day": "2026-09-01", "Register": "421000"})
    sees(visitor, "That is more than the service can carry")
    bill_now(visitor, account)
    sees(visitor, "This bill waits for")
    assert (august_bills(account), account.notices.count()) == ([], told)

    visitor.follow("1 reading of meter")
    sees(visitor, "They come from these dial reads")
    visitor.follow("421,000")
    do(visitor, "Correct it", {"Register": "42100", "Reason": "A zero too many"})
    visitor.page.goto(admin_url(account.billing_exceptions.get()))
    sees(visitor, "Its doubtful readings have been dealt with")
    do(visitor, "Try again")
    sees(visitor, "1 bill issued")
    assert august_bills(account) == [900_000]


def test_register_totals_taken_for_use_are_held_twice_and_then_read_again(visit, analyst, owner):
    account = make.account(owner, move_out_date=day("2026-09-01"))
    make.use(account, "2026-07-01", "2026-08-01")
    make.bill(account, "2026-08-01")
    told = account.notices.count()
    # The reader would notice the totals, so it takes a wrong mapping to get them in.
    SavedMapping.objects.create(name="Head end", kind="usage", headings=[], mapping={"values": "use"})
    opens, closes = days("2026-08-01", "2026-09-01").instants
    hours = enumerate(range(opens, closes + 1, 3600))
    rows = [f"{make.meter_of(account)},{local_time(at):%Y-%m-%d %H:%M},{3000 + passed}" for passed, at in hours]
    file = {"name": "totals.csv", "mimeType": "text/csv", "buffer": "\n".join(["Meter,Time,kWh", *rows]).encode()}

    visitor = visit(DESKTOP, color_scheme="dark")
    visitor.sign_in(analyst.email)
    visitor.page.goto("/admin/accounts/usageimport/do/import-a-file/")
    visitor.page.get_by_label("File").first.set_input_files(file)
    visitor.page.get_by_label("Saved mapping").select_option("Head end")
    visitor.press("Import a file")
    sees(visitor, "745 doubtful")
    import_page = visitor.page.url
    bill_now(visitor, account)
    visitor.follow("745 readings of meter")
    sees(visitor, "The service can carry")

    # Even if someone accepts them, the bill does not go.
    do(visitor, "Accept them as true", {"Reason": "A mistake"})
    visitor.page.goto(admin_url(account.billing_exceptions.get()))
    do(visitor, "Try again")
    visitor.page.goto(admin_url(account.billing_exceptions.get()))
    sees(visitor, "times the account's highest")
    assert (august_bills(account), account.notices.count()) == ([], told)

    visitor.page.goto(import_page)
    visitor.follow("Say how to read it")
    visitor.page.get_by_label("What the figures are").select_option("totals")
    visitor.press("Say how to read it")
    sees(visitor, "744 added")
    visitor.page.goto(admin_url(account.billing_exceptions.get()))
    do(visitor, "Try again")
    sees(visitor, "1 bill issued")
    assert august_bills(account) == [744_000]
