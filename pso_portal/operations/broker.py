from datetime import datetime

from django.conf import settings
from redis import RedisError

from pso_portal.health import impatient_redis
from pso_portal.operations.figures import Figure


def queued_tasks(now: datetime) -> Figure:
    key, label = "broker", "Tasks waiting for a worker"
    if not settings.REDIS_URL:
        return Figure(key, label, None, None, note="There is no broker: tasks run in-process, and none is scheduled.")
    try:
        with impatient_redis() as broker:
            return Figure(key, label, broker.llen(settings.CELERY_TASK_DEFAULT_QUEUE), None)
    except RedisError:
        note = "Redis is not answering. The work is kept in the database until it is back."
        return Figure(key, label, None, None, needs_attention=True, note=note)
