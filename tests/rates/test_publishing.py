import re

import pytest

from accounts.audit.models import AuditEntry
from accounts.periods import Month
from billing.tariffs.library import current_book, load_shipped_versions
from billing.tariffs.models import TariffVersion
from tests import make
from tests.make import amounts, day, text_of, use

NEW_FUEL = {"first_month": "2027-01", "sheet": "70-4", "factors-residential-price": "0.036949", "reason": "Filed"}


@pytest.fixture
def fuel(db):
    return TariffVersion.objects.get(schedule="FCA", first_month="2025-11")


def submit(admin, subject, slug, **data):
    if not isinstance(subject, type):
        form = admin.get(make.admin_url(subject).replace("change/", f"do/{slug}/")).context["form"]
        data = {field.name: field.value() or "" for field in form} | data
    return make.operate(admin, subject, slug, **data)


def publish(admin, subject, slug="publish-new-prices", **data):
    preview = submit(admin, subject, slug, **data)
    token = re.search(r'name="publish" value="(\w+)"', preview.content.decode())
    return submit(admin, subject, slug, publish=token[1], **data) if token else preview


def test_a_preview_shows_the_effect_and_publishes_nothing(admin, fuel):
    versions = TariffVersion.objects.count()
    assert "+$11.00" in text_of(submit(admin, fuel, "publish-new-prices", **NEW_FUEL))  # 1,100 kWh × one cent
    submit(admin, fuel, "publish-new-prices", publish="not-what-was-previewed", **NEW_FUEL)
    assert TariffVersion.objects.count() == versions


def test_a_published_price_starts_with_its_billing_month(admin, fuel, staff, clock):
    publish(admin, fuel, **NEW_FUEL)
    assert AuditEntry.objects.values_list("actor", "reason").get() == (staff.pk, "Filed")
    clock(day("2027-02-01"))
    account = make.account(move_in="2026-12-01")
    use(account, "2026-12-01", "2027-02-01")
    assert [amounts(bill)["fca"] for bill in make.bill(account, "2027-02-01")] == ["20.05", "27.49"]  # 744 kWh


@pytest.mark.parametrize(
    ("change", "naming"),
    [
        ({"first_month": "2026-12"}, "2027-01 at the earliest"),
        ({"first_month": "soon"}, "YYYY-MM"),
        ({"last_month": "2026-01"}, "before it starts"),
        ({"factors-residential-price": "1e30"}, "factors > residential > price"),
    ],
)
def test_refusals(admin, fuel, change, naming):
    assert naming in text_of(publish(admin, fuel, **NEW_FUEL | change))


def test_a_future_version_can_be_withdrawn_and_one_in_force_cannot(admin, fuel):
    publish(admin, fuel, **NEW_FUEL)
    assert "already has a version" in text_of(publish(admin, fuel, **NEW_FUEL))
    make.operate(admin, TariffVersion.objects.get(first_month="2027-01"), "withdraw", reason="Typo")
    make.operate(admin, fuel, "withdraw", reason="Typo")
    assert current_book().version("FCA", Month(2027, 1)).first_month == Month(2025, 11)
    assert admin.post(make.admin_url(fuel), {}).status_code == 403


def test_an_assumed_month_moves_only_where_there_are_no_bills(admin, fuel, account):
    assert "2025-11 (assumed)" in text_of(admin.get("/admin/billing/tariffversion/"))
    make.operate(admin, fuel, "confirm-the-first-month", first_month="2025-12", reason="Found the sheet")
    load_shipped_versions()
    assert [str(version.first_month) for version in current_book().history["FCA"]] == ["2025-05", "2025-12"]
    use(account, "2026-07-01", "2026-08-01")
    make.bill(account, "2026-08-01")
    other = TariffVersion.objects.get(schedule="DRR")
    assert "cannot move" in text_of(
        make.operate(admin, other, "confirm-the-first-month", first_month="2025-12", reason="x")
    )


def test_staff_are_warned_of_stale_prices(admin):
    assert "FCA (due 2026-05)" in text_of(admin.get("/admin/billing/tariffversion/"))


def test_a_new_jurisdiction_taxes_its_premises(admin):
    town = {"name": "Testville", "schedule": "testville", "first_month": "2026-01", "reason": "Ordinance"}
    percents = {"franchise_percent": 2, "home_sales_percent": 0, "other_sales_percent": 5}
    publish(admin, TariffVersion, "add-a-tax-jurisdiction", **town, **percents)
    account = make.account(jurisdiction="TESTVILLE")
    use(account, "2026-07-01", "2026-08-01")
    lines = amounts(make.bill(account, "2026-08-01")[0])
    assert lines["franchise_fee"] == "2.48"  # 124.05 × 2%
    assert not lines.keys() & {"franchise_fee_excess", "sales_tax"}
