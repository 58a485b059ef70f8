from uuid import uuid4

import pytest
from django.db import connection

from pso_portal.celery import app
from rig.processes import celery_worker, drop_queue, with_database


@pytest.fixture
def worker(transactional_db, settings, tmp_path, monkeypatch):
    """A real worker of two processes, on the test database and a queue of its own."""
    queue = f"test-{uuid4().hex}"
    env = {"DATABASE_URL": with_database(settings.DATABASE_URL, connection.settings_dict["NAME"]), "PSO_QUEUE": queue}
    settings.CELERY_TASK_ALWAYS_EAGER = False
    for task in app.tasks.values():
        monkeypatch.setattr(task, "_exec_options", {"queue": queue, "ignore_result": True}, raising=False)
    with celery_worker(env, tmp_path / "worker.log").running() as process:
        yield process
    drop_queue(settings.REDIS_URL, queue)
