"""Handing work to Celery. The database is the record of it; the broker only carries ids."""

import logging
from datetime import timedelta
from time import monotonic
from typing import Any

from celery import Task
from django.conf import settings
from django.db import transaction
from kombu.exceptions import OperationalError

logger = logging.getLogger(__name__)

# How often beat sends the sweep for unfinished work.
SWEEP_INTERVAL = timedelta(seconds=settings.SWEEP_SECONDS)
SLOW_FAILURE_SECONDS = 1

_broker_left_alone_until = 0.0


def enqueue(task: "Task[..., Any]", *args: object) -> None:
    """Queue a task once the transaction commits. If the broker is down, the sweep finds it."""
    transaction.on_commit(lambda: _publish(task, *args))


def _publish(task: "Task[..., Any]", *args: object) -> None:
    global _broker_left_alone_until
    if (started := monotonic()) < _broker_left_alone_until:
        return
    try:
        task.delay(*args)
    except OperationalError as error:
        logger.warning("Could not queue %s: %s", task.name, error)
        # A silent broker costs a timeout for each task, and one request can queue thousands.
        if (ended := monotonic()) - started > SLOW_FAILURE_SECONDS:
            _broker_left_alone_until = ended + SWEEP_INTERVAL.total_seconds() / 2
