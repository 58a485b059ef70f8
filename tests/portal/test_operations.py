import socket
from datetime import timedelta
from uuid import uuid4

import pytest
import time_machine
from celery import Celery
from django.contrib.auth.models import Group
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from accounts.logins.models import User
from accounts.notices.models import LetterBatch, Notice
from accounts.periods import DAY, instant, local_time
from accounts.usage.models import UsageImport
from billing.bills import runs
from billing.bills.models import BillingException, BillRecheck
from billing.cutoffs.conditions import enter_forecast
from billing.cutoffs.models import CutOff, ServiceOrder
from billing.daily.models import DailyException, DailyRun
from billing.daily.tasks import run_daily
from billing.deposits.models import DepositInterestRate
from billing.payments.models import Payment, Refund, Remittance
from billing.requests.models import ServiceRequest
from billing.service.models import Application
from programs.generation.models import PurchaseAgreement
from pso_portal.operations import backlogs
from rig.processes import drop_queue
from tests import make
from tests.make import TODAY, day, text_of

PAGE, API = "/admin/operations/", "/api/v1/staff/operations/"


@pytest.fixture(autouse=True)
def no_broker(settings, request):
    if not request.node.get_closest_marker("worker"):
        settings.REDIS_URL = ""


def figures(client):
    return {figure["key"]: figure for section in client.get(API).json()["sections"] for figure in section["figures"]}


def reading(client, key):
    figure = figures(client)[key]
    return figure["count"], figure["needs_attention"]


def states(client, kind):
    return [run["state"] for run in client.get(API).json()[kind]]


def notice(account, **fields):
    if fields.get("channel") == "letter":
        fields["next_attempt_at"] = local_time(instant(TODAY))
    return Notice.objects.create(account=account, **{"notice_date": TODAY, "channel": "email"} | fields)


def leave_work(account):
    """Two letters, one of most other things that wait, and beside them some that are done with."""
    make.use(account, "2026-07-01", "2026-08-01")
    make.bill(account, "2026-08-01")
    BillRecheck.objects.create(bill=account.bills.get())
    runs.plan_run(TODAY, None, TODAY, only=[account.pk])
    own = {"account": account}
    for status in ("storing", "done", "refused"):
        UsageImport.objects.create(status=status)
    UsageImport.objects.create(status="refused", requested_at=timezone.now() - 8 * DAY)
    for status in ("queued", "processing", "posted"):
        payment = Payment.objects.create(**own, amount=5, status=status, paid_date=TODAY)
    for status in ("queued", "check_due", "sent"):
        Refund.objects.create(**own, amount=5, status=status, refund_date=TODAY)
    for settled in ({}, {"payment": payment}, {"set_aside_reason": "Not ours"}):
        Remittance.objects.create(reference=uuid4().hex, paid_date=TODAY, amount=5, **settled)
    for closed_date in (None, TODAY):
        BillingException.objects.create(**own, start_date=TODAY, opened_date=TODAY, closed_date=closed_date)
    DailyException.objects.create(**own, opened_date=TODAY)
    for fields in ({}, {"attempts": 2}, {"status": "failed"}, {"status": "failed", "notice_date": TODAY - 8 * DAY}):
        notice(account, **fields)
    notice(account, channel="letter", batch=LetterBatch.objects.create(printed_date=TODAY))
    notice(account, channel="letter")
    letter = notice(account, channel="letter")
    case = CutOff.objects.create(**own, notice_date=TODAY, amount=5, due_by_date=TODAY, letter=letter, waiting_days=10)
    for action, status in (("disconnect", "done"), ("reconnect", "released")):
        ServiceOrder.objects.create(**own, cut_off=case, action=action, status=status)
    for kind, status in (("meter_test", "received"), ("hazard", "in_progress"), ("outage", "done")):
        ServiceRequest.objects.create(**own, opened_date=TODAY, kind=kind, status=status)
    for status in ("waiting", "granted"):
        Application.objects.create(user=account.owner, start_date=TODAY, status=status)


def test_each_figure_counts_what_waits_and_links_to_just_those_rows(admin, account):
    leave_work(account)
    ones = """batches rechecks imports payments_queued payments_processing refunds_queued reconnections
        billing_exceptions daily_exceptions unmatched_payments refused_imports notices_waiting notices_retrying
        notices_failed letter_batches applications hazards requests refund_checks"""
    expected = dict.fromkeys(ones.split(), 1) | {"letters": 2, "disconnections": 0, "disputes": 0, "certificates": 0}
    shown = figures(admin)
    assert {key: shown[key]["count"] for key in expected} == expected
    for key in [*expected, "generators", "overdue_versions", "assumed_versions"]:
        assert admin.get(shown[key]["url"]).context["cl"].result_count == shown[key]["count"], key
    assert "Letters to print 2" in text_of(admin.get(PAGE))


@pytest.mark.parametrize(
    ("key", "patience"),
    [
        ("imports", timedelta(minutes=30)),
        ("payments_queued", timedelta(minutes=30)),
        ("notices_waiting", timedelta(minutes=30)),
        ("payments_processing", timedelta(days=7)),
        # From noon to the start of the second day after.
        ("letters", timedelta(hours=36)),
        ("letter_batches", timedelta(hours=36)),
    ],
)
def test_ordinary_work_needs_attention_once_it_has_waited(admin, account, key, patience):
    leave_work(account)
    for margin, is_late in ((-1, False), (1, True)):
        with time_machine.travel(make.noon(TODAY) + patience + timedelta(minutes=margin)):
            assert figures(admin)[key]["needs_attention"] is is_late


def test_faults_need_attention_at_once(admin, account):
    faults = ["billing_exceptions", "daily_exceptions", "unmatched_payments", "notices_retrying", "notices_failed"]
    assert {reading(admin, key) for key in faults} == {(0, False)}
    leave_work(account)
    assert {reading(admin, key) for key in faults} == {(1, True)}
    assert "Payments that match no account: 1" in [alarm["text"] for alarm in admin.get(API).json()["alarms"]]


def test_a_bill_run_shows_its_progress_and_stalls(admin, account, clock, monkeypatch):
    monkeypatch.setattr(runs, "ACCOUNTS_IN_A_BATCH", 1)
    make.use(account, "2026-07-01", "2026-08-01")
    make.account()
    run = runs.plan_run(day("2026-08-01"), None, TODAY)
    first, second = run.batches.order_by("pk")
    clock(TODAY, 13)
    assert states(admin, "bill_runs") == ["stalled"]
    assert f"Bill run {run.pk} has stalled" in text_of(admin.get(PAGE))
    runs.work_batch(first.pk, timezone.now())
    assert "Running 1 of 2 accounts done: 1 bill issued" in text_of(admin.get(PAGE))
    for _ in range(6):
        runs.plan_run(TODAY, None, TODAY, only=[])
    assert states(admin, "bill_runs") == [*["finished"] * 5, "running"]
    runs.work_batch(second.pk, timezone.now())
    assert states(admin, "bill_runs") == ["finished"] * 5


def test_a_daily_run_that_is_missed_or_dies(admin, clock):
    clock(TODAY, 6)
    assert states(admin, "daily_runs") == []
    clock(TODAY, 7)
    assert "The daily run was missed" in text_of(admin.get(PAGE))
    DailyRun.objects.create(date=TODAY, started_at=timezone.now())
    assert states(admin, "daily_runs") == ["running"]
    clock(TODAY, 8)
    assert states(admin, "daily_runs") == ["stalled"]
    clock(TODAY + DAY)
    run_daily()
    assert states(admin, "daily_runs") == ["finished", "overtaken"]
    assert "The daily run" not in text_of(admin.get(PAGE))


def test_fuel_is_overdue_six_months_after_it_began(admin, clock):
    def overdue(on):
        clock(day(on))
        return {row.schedule for row in admin.get(figures(admin)["overdue_versions"]["url"]).context["cl"].result_list}

    assert "FCA" not in overdue("2026-04-30")
    assert "FCA" in overdue("2026-05-01")


def test_missing_market_prices_matter_once_someone_is_on_net_billing(admin, account):
    make.market(str(TODAY - 40 * DAY), str(TODAY - 2 * DAY), 30)
    assert reading(admin, "missing_market_prices") == (48, False)
    PurchaseAgreement.objects.create(
        account=account, option="net_billing", status="permitted", capacity_kw=5, applied_date=TODAY
    )
    assert reading(admin, "missing_market_prices") == (48, True)
    make.market(str(TODAY - 2 * DAY), str(TODAY + DAY), 30)
    assert reading(admin, "missing_market_prices") == (0, False)


def test_next_years_interest_rate_is_wanted_from_december(admin, clock):
    DepositInterestRate.objects.create(year=2026, short_percent=4, long_percent=4)
    assert figures(admin)["missing_interest_rates"]["note"] == "2027"
    clock(day("2026-11-30"))
    assert reading(admin, "missing_interest_rates") == (0, False)


def test_a_missing_forecast_matters_when_it_holds_up_an_order(admin, account, staff):
    leave_work(account)
    assert reading(admin, "missing_forecast") == (1, False)
    ServiceOrder.objects.update(action="disconnect")
    assert reading(admin, "missing_forecast") == (1, True)
    enter_forecast(TODAY, 50, 70, staff, TODAY)
    assert reading(admin, "missing_forecast") == (0, False)


def test_counting_stops_at_its_limits_and_says_so(admin, account, monkeypatch):
    for limit in ("MOST_COUNTED", "MOST_SEARCHED"):
        monkeypatch.setattr(backlogs, limit, 3)
    for status in ["waiting"] * 4 + ["failed", "failed", "sent", "sent"]:
        notice(account, status=status)
    assert "Emails and texts to send 3+" in text_of(admin.get(PAGE))
    failed = figures(admin)["notices_failed"]
    assert (failed["count"], failed["note"]) == (1, "Among the latest 3.")
    assert admin.get(failed["url"]).context["cl"].result_count == 1


def test_queries_do_not_grow_with_the_work(admin, owner):
    def queries():
        with CaptureQueriesContext(connection) as made:
            assert admin.get(PAGE).status_code == 200
        return len(made)

    leave_work(make.account(owner))
    few = queries()
    for _ in range(3):
        leave_work(make.account(owner))
    assert queries() == few


def test_a_broker_that_is_absent_or_silent(admin, settings):
    assert "tasks run in-process" in figures(admin)["broker"]["note"]
    assert reading(admin, "broker") == (None, False)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        settings.REDIS_URL = f"redis://127.0.0.1:{silent.getsockname()[1]}/0"
        assert reading(admin, "broker") == (None, True)
    assert "Redis is not answering" in text_of(admin.get(PAGE))


@pytest.mark.worker
def test_the_depth_is_of_the_queue_that_celery_fills(admin, settings):
    queue = f"test-{uuid4().hex}"
    settings.QUEUES = {"batch": queue, "mail": f"{queue}.mail"}
    try:
        with Celery(broker=settings.REDIS_URL, set_as_current=False) as sender:
            for _ in range(3):
                sender.send_task("billing.run_daily", queue=queue)
        assert reading(admin, "broker") == (3, False)
    finally:
        drop_queue(settings.REDIS_URL, queue)


@pytest.mark.parametrize(
    ("role", "sections", "sees_runs"),
    [
        ("Agent", ["queues", "exceptions", "prices", "notices", "services", "reviews"], False),
        ("Billing analyst", ["queues", "exceptions", "prices", "notices", "services", "reviews"], True),
        ("Tariff editor", ["prices"], False),
        ("Field operations", ["queues", "exceptions", "prices", "services", "reviews"], False),
        ("Medical reviewer", ["reviews"], False),
    ],
)
def test_each_role_sees_only_what_it_may_open(account, role, sections, sees_runs):
    leave_work(account)
    user, client = User.objects.create_user("clerk@example.com", make.PASSWORD, is_staff=True), Client()
    user.groups.add(Group.objects.get(name=role))
    client.force_login(user)
    board = client.get(API).json()
    assert [section["key"] for section in board["sections"]] == sections
    assert (board["bill_runs"] is not None) is (board["daily_runs"] is not None) is sees_runs
    assert {client.get(figure["url"]).status_code for figure in figures(client).values() if figure["url"]} == {200}
    assert ("Medical certificates" in text_of(client.get(PAGE))) is (role == "Medical reviewer")


def test_only_staff_get_in_and_only_with_two_steps_where_needed(client, page, admin, settings):
    assert [visitor.get(PAGE).status_code for visitor in (client, page, admin)] == [302, 302, 200]
    assert [visitor.get(API).status_code for visitor in (client, page, admin)] == [401, 403, 200]
    settings.STAFF_NEED_TWO_STEP = True
    assert (admin.get(PAGE).status_code, admin.get(API).status_code) == (302, 403)
