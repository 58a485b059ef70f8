import pytest

from billing.repricing.models import Repricing
from tests import make
from tests.prices.steps import REASON, billed, version_in

pytestmark = pytest.mark.browser


def test_staff_supersede_a_tax_and_the_customer_sees_the_refund(visit, staff, account, clock):
    billed(account, clock)
    clerk = visit()
    clerk.sign_in(staff.email)
    clerk.page.goto(make.admin_url(version_in("TULSA")))
    clerk.page.get_by_role("link", name="Supersede", exact=True).click()
    clerk.fill({"First billing month": "2026-07", "Sales tax for homes": "3.017", "Reason": REASON})
    clerk.press("Preview")
    clerk.sees("Its effect on sample bills")
    clerk.press("Supersede")
    clerk.sees("2 bills and 0 fees on 1 account")
    with clerk.page.expect_download() as download:
        clerk.follow("Download as CSV")
    assert "July 2026,132.90,-1.28" in download.value.path().read_text()

    clerk.follow("Decide")
    clerk.fill({"Put the difference on the next bill": True})
    clerk.press("Decide")
    clerk.sees("Charged too much")
    assert Repricing.objects.get().stage == "done"
    clerk.page.goto("/admin/billing/tariffversion/do/review-prices/")
    clerk.sees("Check these first")

    [september] = billed(account, clock, until="2026-10-01")
    customer = visit()
    customer.sign_in(account.owner.email)
    customer.page.goto(september.get_absolute_url())
    customer.sees("July 2026, $1.28 back; August 2026, $1.28 back")
