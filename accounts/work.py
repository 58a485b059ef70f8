"""Handing work to Celery. The database is the record of it; the broker only carries ids."""

import logging
from typing import Any

from celery import Task
from django.db import transaction
from kombu.exceptions import OperationalError

logger = logging.getLogger(__name__)


def enqueue(task: "Task[..., Any]", *args: object) -> None:
    """Queue a task once the transaction commits. If the broker is down, the sweep for unfinished work finds it."""

    def publish() -> None:
        try:
            task.delay(*args)
        except OperationalError as error:
            logger.warning("Could not queue %s: %s", task.name, error)

    transaction.on_commit(publish)
