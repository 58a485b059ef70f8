from decimal import Decimal

import pytest

from tests import make
from tests.make import text_of, use


@pytest.fixture
def bills(account):
    use(account, "2026-07-01", "2026-08-01")
    use(account, "2026-08-01", "2026-09-01", 2000)
    return make.bill(account, "2026-09-01")


def test_the_page_and_the_pdf_explain_each_line(page, account, bills):
    for url in (bills[0].get_absolute_url(), account.url("bill_pdf", bills[0].pk)):
        text = text_of(page.get(url))
        for expected in ("744 kWh × $0.088792", "$66.06", "3-1", "$83.06 × 2.802%", "February 2021 storm", "$134.89"):
            assert expected in text, url
        assert "one-time code" not in text


def test_a_bill_keeps_the_name_and_address_that_it_was_issued_with(page, account, bills):
    account.customer.name = "Someone Else"
    account.customer.save()
    assert "Test Customer" in text_of(page.get(account.url("bill_pdf", bills[0].pk)))


def test_markup_and_unknown_letters_in_a_name_stay_text(page, owner):
    account = make.account(owner, name="<i>**王**</i> {nb}")
    use(account, "2026-07-01", "2026-08-01")
    [bill] = make.bill(account, "2026-08-01")
    assert "<i>**?**</i> {nb}" in text_of(page.get(account.url("bill_pdf", bill.pk)))
    assert b"<i>" not in page.get(account.url("profile")).content


def test_the_api_keeps_its_promised_fields(api, account, bills):
    base = f"/api/v1/accounts/{account}/"
    [listed] = api.get("/api/v1/accounts/").json()["results"]
    ledger = api.get(base + "ledger/").json()
    assert (listed["number"], ledger["next"]) == (account.number, None)
    assert sum(Decimal(entry["amount"]) for entry in ledger["results"]) == Decimal(listed["balance"]) > 0
    august, july = api.get(base + "bills/").json()["results"]
    assert (july["billing_month"], july["total"]) == ("2026-07", "132.90")
    assert sum(Decimal(line["amount"]) for line in july["lines"]) == Decimal("132.90")
    why = api.get(f"{base}bills/{august['id']}/explanation/").json()
    assert Decimal(why["difference"]) == Decimal(august["total"]) - Decimal("132.90")
    assert sum(Decimal(part["amount"]) for part in why["parts"]) == Decimal(why["difference"])
    assert api.get(f"{base}bills/{july['id']}/explanation/").json()["compared_with"] is None
    assert api.get(f"{base}bills/{july['id']}/pdf/", HTTP_ACCEPT="application/pdf").content.startswith(b"%PDF")


def test_another_accounts_bill_is_not_found_under_my_own(page, account):
    other = make.account()
    use(other, "2026-07-01", "2026-08-01")
    [theirs] = make.bill(other, "2026-08-01")
    for url in (account.url("bill", theirs.pk), account.url("bill_pdf", theirs.pk), theirs.get_absolute_url()):
        assert page.get(url).status_code == 404


def test_home_says_what_is_due_and_projects_the_next_bill(page, api, clock, account):
    clock(make.day("2026-08-11"))
    use(account, "2026-07-01", "2026-08-11")
    make.bill(account, "2026-08-01")
    assert "Amount due $132.90 Pay $132.90 by Aug 22, 2026." in text_of(page.get(account.url("home")))
    projection = api.get(f"/api/v1/accounts/{account}/").json()["projection"]
    # August is as long as July, at the same prices.
    assert (projection["days_read"], projection["used_kwh"], projection["projected_total"]) == (10, "240.000", "132.90")
