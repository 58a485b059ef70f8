import pytest
from django.utils import timezone
from playwright.sync_api import expect

from billing.bills import runs
from tests import make
from tests.browser.conftest import DESKTOP, PHONE

pytestmark = pytest.mark.browser


@pytest.mark.parametrize(("width", "scheme"), [(PHONE, "light"), (DESKTOP, "dark")])
def test_staff_watch_a_run_and_open_what_it_held(visit, staff, account, settings, width, scheme):
    settings.REDIS_URL = ""
    run = runs.plan_run(make.day("2026-08-01"), staff, make.TODAY)
    visitor = visit(width, color_scheme=scheme)
    visitor.sign_in(staff.email)
    visitor.page.goto("/admin/")
    visitor.follow("Operations Runs, queues")
    visitor.sees("0 of 1 accounts done")
    runs.work_batch(run.batches.get().pk, timezone.now())
    visitor.sees("Periods that could not be billed: 1")
    visitor.follow("Periods that could not be billed")
    expect(visitor.page.locator("#result_list")).to_contain_text(account.number)
