import os
from typing import Any

from celery import Celery, Task
from celery.signals import task_prerun, worker_process_init
from django.db import close_old_connections

from pso_portal.garbage import settle_in

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "pso_portal.settings")

app = Celery("pso_portal")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
worker_process_init.connect(lambda **signal: settle_in(), weak=False)


@task_prerun.connect
def check_the_connection(task: "Task[..., Any]", **signal: Any) -> None:
    """As Django does before a request: a connection is kept unless it is old or broken."""
    if not task.request.is_eager:
        close_old_connections()
