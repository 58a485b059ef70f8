from io import StringIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from rest_framework.test import APIClient

from accounts.customers.models import Meter
from accounts.periods import instant
from accounts.usage import storing
from accounts.usage.models import LongReading, UsageDay, UsageImport
from accounts.usage.readings import Readings, Series
from accounts.usage.store import account_readings
from tests import make
from tests.make import day, days, import_file, meter_of, series, store, text_of, use

JULY = days("2026-07-01", "2026-08-01")
HEADER = "start,end,delivered_kwh\n"


def hours(*rows, on="2026-07-01"):
    return HEADER + "".join(f"{on} {hour:02}:00,{on} {hour + 1:02}:00,{kwh}\n" for hour, kwh in rows)


def counts(report):
    return {outcome: number for outcome, number in report["counts"].items() if number}


def test_importing_twice_changes_nothing(account):
    assert counts(use(account, "2026-07-01", "2026-07-03")) == {"added": 48}
    stored = list(UsageDay.objects.values_list())
    assert counts(use(account, "2026-07-01", "2026-07-03")) == {"unchanged": 48}
    assert list(UsageDay.objects.values_list()) == stored


def test_the_report_gives_rows_for_everything(account):
    import_file(hours((0, 1), (1, 1)), meter_of(account))
    report = import_file(hours((0, 1), (1, 2), (2, ""), (3, 1), (4, 1)), meter_of(account)).report
    rows = {detail["outcome"]: detail["rows"] for detail in report["details"]}
    assert rows == {"unchanged": "2", "replaced": "3", "ignored": "4", "missing": "3", "added": "5-6"}
    assert "02:00 CDT to 2026-07-01 03:00" in next(d["note"] for d in report["details"] if d["outcome"] == "missing")
    assert account_readings(account, JULY).delivered.wh.tolist() == [1000, 2000, 1000, 1000]


def test_an_unreadable_file_stores_nothing(account):
    job = import_file(hours((0, 1), (1, 1), (2, "lots")), meter_of(account))
    assert (job.status, UsageDay.objects.count()) == ("refused", 0)
    assert "lots" in job.error


def test_a_fault_while_storing_leaves_nothing_behind(account):
    def fail(**kwargs):
        raise RuntimeError

    storing.readings_changed.connect(fail)
    try:
        job = import_file(hours((0, 1)), meter_of(account))
    finally:
        storing.readings_changed.disconnect(fail)
    assert (job.status, UsageDay.objects.count()) == ("refused", 0)


def test_changes_are_announced_once_so_that_accounts_are_locked_in_one_order(owner, monkeypatch):
    monkeypatch.setattr(storing, "METER_DAYS_AT_A_TIME", 1)
    accounts, announced = [make.account(owner) for _ in range(3)], []
    rows = "".join(f"{meter_of(account)},2026-07-01 00:00,2026-07-01 01:00,1\n" for account in accounts)

    def note(changes, **signal):
        announced.append(changes)

    storing.readings_changed.connect(note)
    try:
        import_file(f"meter,{HEADER}{rows}")
    finally:
        storing.readings_changed.disconnect(note)
    assert announced == [{account.premises_id: days("2026-07-01", "2026-07-02") for account in accounts}]


def test_exports_do_not_overwrite_imports(account):
    two_days = days("2026-07-01", "2026-07-03")
    store(account, series(two_days, 700))
    store(account, Readings(received=series(two_days, 200)))
    store(account, series(two_days, 800))
    assert account_readings(account, JULY) == Readings(series(two_days, 800), series(two_days, 200))


def test_an_estimate_never_replaces_an_actual_reading(account):
    use(account, "2026-07-01", "2026-07-02", 5, estimated=True)
    assert counts(use(account, "2026-07-01", "2026-07-02", 6)) == {"replaced": 24}
    assert counts(use(account, "2026-07-01", "2026-07-02", 7, estimated=True)) == {"ignored": 24}
    assert account_readings(account, JULY).delivered.total_wh == 144


def test_finer_readings_replace_a_long_one_only_when_they_cover_it(account):
    month = Series.of([(*JULY.instants, 900_000, False)])
    store(account, month)
    assert counts(use(account, "2026-07-01", "2026-07-10")) == {"ignored": 216}
    assert account_readings(account, JULY).delivered == month
    assert counts(use(account, "2026-07-01", "2026-08-01")) == {"replaced": 744}
    assert LongReading.objects.count() == 0
    assert counts(store(account, month)) == {"ignored": 1}
    assert account_readings(account, JULY).delivered.total_wh == 744_000


def test_readings_from_the_future_are_ignored(account):
    assert counts(use(account, "2026-12-19", "2026-12-20"))["ignored"] == 24
    assert UsageDay.objects.count() == 0


def test_one_file_serves_many_meters(account):
    other = make.account()
    rows = [(meter_of(account), 1), (meter_of(other), 2), ("NOBODY", 3)]
    text = "meter," + HEADER + "".join(f"{meter},2026-07-01 00:00,2026-07-01 01:00,{kwh}\n" for meter, kwh in rows)
    report = import_file(text).report
    assert (report["meters"], counts(report)) == (2, {"added": 2, "ignored": 1})
    assert [account_readings(each, JULY).delivered.total_wh for each in (account, other)] == [1000, 2000]
    assert "Say which meter" in import_file(hours((0, 1))).error


def test_a_tenant_has_only_their_own_days_across_a_meter_exchange(account):
    use(account, "2026-06-01", "2026-08-01", 1)
    Meter.objects.update(removed_date=day("2026-07-10"))
    Meter.objects.create(premises=account.premises, number="NEW", installed_date=day("2026-07-10"))
    assert counts(use(account, "2026-07-09", "2026-08-01", 2))["ignored"] == 24
    used = account_readings(account, days("2026-01-01", "2027-01-01")).delivered
    assert (used.start[0], used.total_wh) == (instant(day("2026-07-01")), 9 * 24 + 22 * 48)


def test_the_command(account, tmp_path):
    (tmp_path / "a.csv").write_text(hours((0, 1), (2, 1)))
    out = StringIO()
    call_command("import_usage", tmp_path / "a.csv", meter=meter_of(account).number, stdout=out)
    assert "2 added, 0 replaced, 0 unchanged, 0 ignored, 1 gap" in out.getvalue()
    with pytest.raises(CommandError, match="no meter with the number 'X'"):
        call_command("import_usage", tmp_path / "a.csv", meter="X")


def test_the_admin_upload_reports_and_leaves_the_queue_folder(account, admin, settings):
    upload = SimpleUploadedFile("<b>.csv", hours((0, 1)).encode())
    left_by_other_tests = set(settings.MEDIA_ROOT.glob("usage/*"))
    response = make.operate(admin, UsageImport, "import-a-file", file=upload, meter=meter_of(account).number)
    assert "1 added" in text_of(response)
    assert b"<b>.csv" not in response.content
    assert set(settings.MEDIA_ROOT.glob("usage/*")) == left_by_other_tests


def test_the_admin_shows_progress_until_it_is_done(admin):
    job = UsageImport.objects.create(name="big.csv", status="reading", percent_read=40)
    response = admin.get(make.admin_url(job))
    assert "Reading: 40%" in text_of(response)
    assert b"every 1s" in response.content


def test_the_staff_api(account, staff, api):
    def post(client):
        body = {"file": SimpleUploadedFile("a.csv", hours((0, 1)).encode()), "meter": meter_of(account).number}
        return client.post("/api/v1/staff/usage-imports/", body, format="multipart")

    assert post(api).status_code == 403
    client = APIClient()
    client.force_login(staff)
    started = post(client)
    assert started.status_code == 202
    assert client.get(f"/api/v1/staff/usage-imports/{started.json()['id']}/").json()["report"]["counts"]["added"] == 1
