import io

import pytest
from django.apps import apps
from django.core import mail
from django.core.management import call_command

from billing.bills.models import Bill, BillRun
from billing.bills.trials import findings_of
from tests import make
from tests.make import operate, text_of, use


@pytest.fixture
def homes(db):
    """Each used a kilowatt in July. In August one does the same, one triples and one goes wild. A fourth is new."""
    accounts = [make.account(email=f"home{n}@example.com") for n in range(3)]
    for account, august_wh in zip(accounts, (1000, 3000, 20_000), strict=True):
        use(account, "2026-07-01", "2026-09-01", lambda at, wh=august_wh: 1000 if at.month == 7 else wh)
        make.bill(account, "2026-08-01")
    accounts.append(make.account(move_in="2026-08-01"))
    use(accounts[-1], "2026-08-01", "2026-09-01")
    return accounts


def rows_by_table():
    return {model.__name__: model._default_manager.count() for model in apps.get_models()}


def test_a_trial_leaves_nothing_but_its_own_record(homes):
    before = rows_by_table()
    mail.outbox.clear()
    call_command("run_bills", "--trial", "--date", "2026-09-01", stdout=io.StringIO())
    changed = {name for name, rows in rows_by_table().items() if rows != before[name]}
    assert changed == {"BillRun", "BillBatch", "AuditEntry"}
    assert mail.outbox == []


def test_a_trial_shows_what_the_real_run_then_issues(homes, admin):
    _, tripled, wild, _ = homes
    seen = text_of(operate(admin, BillRun, "try-a-run-first", read_date="2026-09-01"))
    assert "3 bills would be issued, and 1 account held for staff" in seen
    trial = BillRun.objects.get()
    findings = findings_of(trial)
    totals = findings.by_rate["015"]
    assert (totals.wh, totals.earlier_wh, totals.first_bills) == (5 * 744_000, 2 * 744_000, 1)
    assert [each.account_number for each in findings.outliers] == [tripled.number]
    assert [each.account_number for each in findings.held] == [wild.number]

    operate(admin, trial, "run-it-for-real")
    assert sum(bill.total for bill in Bill.objects.filter(billing_month="2026-08")) == totals.total


def test_batches_add_up(homes, monkeypatch, admin):
    monkeypatch.setattr("billing.bills.runs.ACCOUNTS_IN_A_BATCH", 1)
    started = admin.post("/api/v1/staff/trial-runs/", {"read_date": "2026-09-01"}, "application/json").json()
    found = admin.get(f"/api/v1/staff/trial-runs/{started['id']}/").json()
    assert (found["totals"]["bills"], found["totals"]["kwh"], found["totals"]["earlier_kwh"]) == (
        3,
        "3720.000",
        "1488.000",
    )
    assert (found["is_finished"], found["outliers_count"], found["held_count"]) == (True, 1, 1)


def test_the_command_prints_the_totals_and_what_stands_out(homes):
    out = io.StringIO()
    call_command("run_bills", "--trial", "--date", "2026-09-01", stdout=out)
    assert "All: 3 bills, 3,720 kWh" in out.getvalue()
    assert f"Account {homes[1].number}, 2026-08" in out.getvalue()
    assert f"Account {homes[2].number} would be held" in out.getvalue()
