import os
import subprocess
import sys
from io import StringIO

import pytest
from django.conf import settings
from django.core.management import call_command
from django.db import OperationalError, connection
from kombu.exceptions import OperationalError as BrokerError

from billing.bills import tasks
from billing.bills.runs import plan_run
from billing.daily.models import DailyRun
from pso_portal.tasks import resume_unfinished_work
from rig.processes import free_port
from tests.make import TODAY, day, use

PRODUCTION = {
    "PSO_ENV": "production",
    "SECRET_KEY": "a-test-key-that-is-long-enough-for-the-deployment-checks-0123456789",
    "PSO_SITE_URL": "https://portal.example.com",
    "DATABASE_URL": "postgres://127.0.0.1/unused",
    "REDIS_URL": "redis://127.0.0.1/0",
}


def manage(*args, **variables):
    env = os.environ | {"DJANGO_SETTINGS_MODULE": "pso_portal.settings"} | variables
    command = [sys.executable, "manage.py", *args]
    return subprocess.run(command, env=env, cwd=settings.ASSETS, capture_output=True, text=True)


def test_production_passes_the_deployment_checks():
    result = manage("check", "--deploy", "--fail-level", "WARNING", **PRODUCTION)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("name", ["SECRET_KEY", "DATABASE_URL", "REDIS_URL"])
def test_production_names_what_it_lacks(name):
    assert f"needs {name}" in manage("check", **PRODUCTION | {name: ""}).stderr


def test_healthz(db, client, settings, monkeypatch):
    settings.REDIS_URL = ""
    assert client.get("/healthz").json() == {"status": "ok", "database": "ok", "broker": "in-process"}
    settings.REDIS_URL = f"redis://127.0.0.1:{free_port()}/0"

    def refuse():
        raise OperationalError

    monkeypatch.setattr(connection, "cursor", refuse)
    response = client.get("/healthz")
    monkeypatch.undo()
    assert (response.status_code, response.json()) == (
        503,
        {"status": "degraded", "database": "down", "broker": "down"},
    )


def test_work_that_the_broker_never_got_is_found_again(account, monkeypatch, clock):
    use(account, "2026-07-01", "2026-08-01")
    clock(day("2026-08-01"), 5)

    def down(*args):
        raise BrokerError

    with monkeypatch.context() as patch:
        patch.setattr(tasks.bill_batch, "delay", down)
        tasks.dispatch(plan_run(day("2026-08-01"), None, TODAY))
    assert account.bills.count() == 0
    resume_unfinished_work()
    assert account.bills.count() == 1


def test_a_daily_task_that_beat_missed_is_started_by_the_sweep(db, clock):
    for hour, runs in ((5, 0), (9, 1), (10, 1)):
        clock(TODAY, hour)
        resume_unfinished_work()
        assert DailyRun.objects.filter(finished_at__hour=9).count() == runs


def test_the_api_schema_is_valid(db):
    out = StringIO()
    call_command("spectacular", validate=True, fail_on_warn=True, stdout=out)
    assert "/api/v1/accounts/{number}/bills/" in out.getvalue()


def test_api_errors_have_one_shape(api, client, account):
    responses = {
        "not_authenticated": client.get("/api/v1/accounts/"),
        "not_found": api.get("/api/v1/nothing/"),
        "method_not_allowed": api.delete("/api/v1/accounts/"),
        "parse_error": api.post("/api/v1/claims/", "{", content_type="application/json"),
        "invalid": api.post("/api/v1/claims/", []),
    }
    for code, response in responses.items():
        assert response.json()["error"].keys() == {"code", "message", "fields", "figures"}
        assert response.json()["error"]["code"] == code
