"""The parts of recovery that can be tried alone. `make faults` tries the whole."""

import shutil
import signal
from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.core.files.base import ContentFile
from django.db import connections, transaction
from django.utils import timezone
from kombu import Connection
from kombu.exceptions import OperationalError

from accounts import work
from accounts.usage.formats import write_csv
from accounts.usage.models import UsageImport
from accounts.usage.readings import Readings
from faults import servers
from pso_portal import tasks
from rig.processes import Server, free_port
from tests import make


def test_a_web_server_without_redis_stays_in_service(db, client, settings):
    settings.REDIS_URL = f"redis://127.0.0.1:{free_port()}/0"
    response = client.get("/healthz")
    assert (response.status_code, response.json()) == (200, {"status": "degraded", "database": "ok", "broker": "down"})


@pytest.mark.parametrize(("seconds_to_fail", "tried"), [(2, [0, "later"]), (0, [0, 1, 2, "later"])])
def test_a_silent_broker_is_waited_for_once(db, monkeypatch, seconds_to_fail, tried):
    now, asked = 0, []

    def delay(argument):
        nonlocal now
        now += seconds_to_fail
        asked.append(argument)
        raise OperationalError

    monkeypatch.setattr(work, "monotonic", lambda: now)
    monkeypatch.setattr(work, "_broker_left_alone_until", 0)
    task = SimpleNamespace(name="test", delay=delay)
    for n in range(3):
        work.enqueue(task, n)
    now += 60
    work.enqueue(task, "later")
    assert asked == tried


@pytest.mark.skipif(not shutil.which("redis-server"), reason="needs redis-server on PATH")
@pytest.mark.parametrize(("control", "goes_on"), [({}, True), ({"ack_emulation": True}, False)], ids=["", "control"])
def test_a_worker_that_finishes_a_task_while_redis_is_silent_takes_another(settings, tmp_path, control, goes_on):
    port = free_port()
    command = ["redis-server", "--bind", "127.0.0.1", "--port", port, "--save", ""]
    redis = Server(command, tmp_path / "redis.log", "Ready to accept connections", cwd=tmp_path)
    options = settings.CELERY_BROKER_TRANSPORT_OPTIONS | control
    assert options["socket_timeout"], "Without it, a silent Redis is waited for without end."
    try:
        redis.start()
        with Connection(f"redis://127.0.0.1:{port}/0", transport_options=options) as broker:
            queue = broker.SimpleQueue("tasks")
            queue.consumer.qos(prefetch_count=1)
            queue.put("a task")
            task = queue.get(timeout=30)
            redis.send(signal.SIGSTOP)
            task.ack_log_error(work.logger, broker.connection_errors)
            redis.send(signal.SIGCONT)
            assert queue.channel.qos.can_consume() == goes_on
    finally:
        redis.kill()


def left_import(account, status, minutes_ago):
    return UsageImport.objects.create(
        name="day.csv",
        file=ContentFile(write_csv(Readings(make.series(make.days("2026-07-01", "2026-07-02")))), "day.csv"),
        meter=make.meter_of(account),
        status=status,
        touched_at=timezone.now() - timedelta(minutes=minutes_ago),
    )


@pytest.mark.parametrize(
    ("status", "minutes_ago", "after"),
    [("queued", 0, "done"), ("reading", 4, "reading"), ("reading", 6, "done"), ("done", 0, "done")],
)
def test_the_sweep_finishes_an_import_that_a_worker_left(account, status, minutes_ago, after):
    job = left_import(account, status, minutes_ago)
    tasks.resume_unfinished_work()
    assert UsageImport.objects.get().status == after
    assert job.file.storage.exists(job.file.name) == (after != "done")


@pytest.mark.postgres
def test_the_sweep_leaves_an_import_that_is_still_storing(transactional_db, account, monkeypatch):
    job, queued = left_import(account, "storing", 60), []
    monkeypatch.setattr(tasks.run_usage_import, "delay", queued.append)
    worker = connections.create_connection("default")
    worker.set_autocommit(False)
    worker.cursor().execute("SELECT 1 FROM accounts_usageimport FOR UPDATE")
    tasks.resume_unfinished_work()
    worker.close()
    assert queued == []
    with transaction.atomic():
        UsageImport.objects.select_for_update().get()  # The lock goes a moment after its connection.
    tasks.resume_unfinished_work()
    assert queued == [job.pk]


def test_the_drills_name_a_program_that_they_lack(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(servers.Missing, match=r"need redis-server, .* Install Redis"):
        servers.program("redis-server", "Redis")
