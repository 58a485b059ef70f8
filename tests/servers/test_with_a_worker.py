import json
from io import StringIO

import pytest
from django.core.management import call_command

from accounts.notices.models import Notice
from accounts.usage.models import UsageImport
from billing.bills import runs
from billing.bills.models import Bill, BillRun
from billing.bills.tasks import bill_batch
from billing.enrollment.switching import set_opening_rate
from rig.processes import wait_until
from tests import make
from tests.make import TODAY, text_of

pytestmark = pytest.mark.worker


def upload(admin, path, account):
    with path.open("rb") as file:
        make.operate(admin, UsageImport, "import-a-file", file=file, meter=make.meter_of(account).number)
    wait_until(lambda: UsageImport.objects.first().is_finished, "the import")
    return UsageImport.objects.first()


def test_a_smart_meter_texas_file_reaches_the_usage_page(worker, shared, admin, page, owner):
    account = make.account(owner, move_in="2022-03-01")
    job = upload(admin, shared / "meter-files" / "smart_meter_texas_15min_both_dst.csv", account)
    assert job.report["counts"]["added"] == 30_720
    assert "accounts.run_usage_import" in worker.log.read_text()
    assert "Used 6,825 kWh" in text_of(page.get(account.url("usage")))
    assert page.get("/healthz").json() == {"status": "ok", "database": "ok", "broker": "ok"}


@pytest.mark.parametrize(("rate", "read_day", "bills"), [("015", 1, 16), ("028", 12, 15)])
def test_the_cycles_give_the_bills_that_quote_gives(worker, shared, admin, owner, settings, rate, read_day, bills):
    home = shared / "examples" / "home.csv"
    account = make.account(owner, move_in=f"2025-07-{read_day:02}", read_day=read_day)
    set_opening_rate(account, rate, None, "Test", TODAY)
    upload(admin, home, account)
    out = StringIO()
    options = ["--rate", rate, "--read-day", read_day, "--set", "jurisdiction=tulsa", "--json"]
    call_command("quote", home, *options, stdout=out)
    quoted = json.loads(out.getvalue())["bills"]
    for read_date in ("2025-09-12", "2026-03-12", "2026-11-01"):
        call_command("run_bills", "--date", read_date, stdout=StringIO())
    assert len(quoted) == bills
    assert [(bill.billing_month, str(bill.total), bill.stored_lines) for bill in account.bills.reverse()] == [
        (bill["billing_month"], bill["total"], bill["lines"]) for bill in quoted
    ]
    wait_until(lambda: Notice.objects.filter(status="sent").count() == bills, "the emails")
    assert "Bill for October 2026" in "".join(path.read_text() for path in (settings.DATA_DIR / "mail").iterdir())


def test_two_runs_on_two_workers_bill_nobody_twice(worker, monkeypatch):
    monkeypatch.setattr(runs, "ACCOUNTS_IN_A_BATCH", 4)
    for _ in range(12):
        make.use(make.account(), "2026-07-01", "2026-09-01")
    planned = [runs.plan_run(make.day("2026-09-01"), None, TODAY) for _ in range(2)]
    for pair in zip(*(run.batches.order_by("pk") for run in planned), strict=True):
        for batch in pair * 2:
            bill_batch.delay(batch.pk)
    wait_until(lambda: all(runs.progress(run).is_finished for run in BillRun.objects.all()), "both runs")
    assert Bill.objects.count() == sum(runs.progress(run).billed for run in planned) == 24
    assert sum(runs.progress(run).held for run in planned) == 0
