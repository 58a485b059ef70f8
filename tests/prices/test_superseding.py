"""The book, once a version has been superseded."""

from decimal import Decimal

import pytest
from django.db import connection

from accounts.audit.models import AuditEntry
from accounts.periods import Month
from billing.bills.differences import difference
from billing.bills.drafting import price_as_billed
from billing.repricing import operations
from billing.tariffs.library import current_book, load_shipped_versions
from billing.tariffs.models import TariffVersion
from billing.tariffs.price_list import edited
from billing.tariffs.publishing import can_withdraw, publish
from tests import make
from tests.make import TODAY, refused, text_of
from tests.prices.steps import REASON, billed, set_tax, supersede, totals, version_in


def sales_tax(month, edition=None):
    book = current_book() if edition is None else current_book().at_edition(edition)
    return str(book.tax("TULSA", Month.parse(month)).home_sales_percent)


def test_the_old_version_is_kept_exactly_as_it_was(staff):
    old = version_in("TULSA")
    before = TariffVersion.objects.values().get(pk=old.pk)
    set_tax(staff, "3.017", since="2025-02")
    assert TariffVersion.objects.values().get(pk=old.pk) == before
    assert (sales_tax("2026-07"), sales_tax("2026-07", edition=0)) == ("3.017", "4.017")
    assert AuditEntry.objects.get(actor=staff).reason == REASON


def test_a_mistake_that_no_bill_has_used_needs_no_decision(staff, account, clock):
    set_tax(staff, "9.17")
    assert set_tax(staff, "4.017").stage == "done"
    billed(account, clock)
    assert totals(account) == ["132.90", "132.90"]
    assert [sales_tax("2026-07", edition) for edition in (0, 1, 2)] == ["4.017", "9.17", "4.017"]


def test_from_the_middle_of_its_span_the_earlier_months_keep_the_old_price(staff, account, clock):
    set_tax(staff, "3.017", since="2026-08")
    billed(account, clock)
    assert totals(account) == ["132.90", "131.62"]


def test_it_holds_only_until_the_next_version(staff):
    supersede(staff, "FCA", {"factors-residential-price": "0.05"}, since="2025-08")
    fuel = [current_book().version("FCA", Month(2025, month)).factors["residential"].price for month in (10, 11)]
    assert fuel == [Decimal("0.05"), Decimal("0.026949")]


def test_migrate_does_not_bring_the_shipped_price_back(staff):
    set_tax(staff, "3.017", since="2025-02")
    load_shipped_versions()
    assert sales_tax("2026-07") == "3.017"


def test_a_process_with_a_cached_book_sees_what_another_has_stored(staff):
    """The row comes by SQL, so nothing in this process is told of it. Its document is one that the book had before."""
    shipped = version_in("TULSA")
    set_tax(staff, "9.17", since="2025-02")
    assert sales_tax("2026-07") == "9.17"
    columns = "document, kind, schedule, first_month, digest, shipped_as, published_at"
    with connection.cursor() as cursor:
        cursor.execute(
            f"INSERT INTO billing_tariffversion ({columns}, edition) SELECT {columns}, 2 FROM billing_tariffversion "
            "WHERE id = %s",
            [shipped.pk],
        )
    assert sales_tax("2026-07") == "4.017"


@pytest.mark.parametrize(
    ("changes", "code", "naming"),
    [
        ({"first_month": "2025-04"}, "outside_its_months", "between 2025-05 and 2025-10"),
        ({"first_month": "2025-11"}, "outside_its_months", "between 2025-05 and 2025-10"),
        ({"first_month": "2025-06"}, "nothing_changed", "the same"),
        ({"schedule": "OTHER"}, "bad_schedule", "keep the schedule"),
        ({"last_month": "2025-06"}, "bad_schedule", "keep the last month"),
        ({"factors": {"residential": {"per": "kWh", "price": "0.01"}}}, "bad_schedule", "factor for rate"),
    ],
)
def test_refusals(staff, changes, code, naming):
    old = version_in("FCA", "2025-05")
    version = edited(old.version, {(name,): value for name, value in changes.items()})
    with refused(code, naming):
        operations.supersede(old, version, staff, REASON, TODAY)
    assert current_book().edition == 0


def test_a_version_that_has_been_replaced_cannot_be_superseded_again(staff):
    old = version_in("TULSA")
    set_tax(staff, "3.017", since="2025-02")
    with refused("superseded"):
        operations.supersede(old, edited(old.version, {("home_sales_percent",): "5"}), staff, REASON, TODAY)


def test_neither_side_of_a_supersession_can_be_withdrawn(staff):
    coming = publish(edited(version_in("TULSA").version, {("first_month",): "2027-02"}), staff, "Filed", TODAY)
    set_tax(staff, "5", since="2027-02")
    assert not can_withdraw(coming, TODAY)
    assert not can_withdraw(version_in("TULSA", "2027-02"), TODAY)


def test_old_bills_explain_themselves_by_the_versions_that_priced_them(staff, account, clock, page):
    july, august = billed(account, clock)
    costs = page.get(f"/api/v1/accounts/{account.number}/usage/?zoom=period&day=2026-07-01").json()
    supersede(staff, "FCA", {"factors-residential-price": "0.016949", "explanation": "Reworded."})

    assert price_as_billed(current_book(), july)[0].lines == july.lines
    assert difference(august, july).parts == []
    assert page.get(f"/api/v1/accounts/{account.number}/usage/?zoom=period&day=2026-07-01").json() == costs
    for url in (july.get_absolute_url(), account.url("bill_pdf", july.pk)):
        assert "The fuel burned" in text_of(page.get(url))


def test_why_it_changed_names_the_price_between_bills_of_two_editions(staff, account, clock):
    [july] = billed(account, clock, until="2026-08-01")
    supersede(staff, "FCA", {"factors-residential-price": "0.016949"})
    [august] = billed(account, clock)
    # 744 kWh at a cent less is $7.44, and $7.97 with its taxes.
    assert [(part.code, str(part.amount)) for part in difference(august, july).parts] == [("price_fca", "-7.97")]


def test_the_admins_form_previews_and_then_supersedes(admin, account, clock):
    billed(account, clock)
    given = {"first_month": "2026-07", "sheet": "71", "reason": "Typo", "franchise_percent": "3"}
    given |= {"home_sales_percent": "3.017", "other_sales_percent": "8.517"}
    preview = make.operate(admin, version_in("TULSA"), "supersede", **given)
    assert current_book().edition == 0
    done = make.operate(admin, version_in("TULSA"), "supersede", publish=preview.context["form"].previewed, **given)
    assert "2 bills and 0 fees on 1 account" in text_of(done)
    assert "Charged too much $2.56" in text_of(done)
