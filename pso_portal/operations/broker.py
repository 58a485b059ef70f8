from datetime import datetime

from django.conf import settings
from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from pso_portal.operations.figures import Figure

SECONDS_TO_ANSWER = 0.5


def queued_tasks(now: datetime) -> Figure:
    key, label = "broker", "Tasks waiting for a worker"
    if not settings.REDIS_URL:
        return Figure(key, label, None, None, note="There is no broker: tasks run in-process, and none is scheduled.")
    try:
        with Redis.from_url(
            settings.REDIS_URL,
            socket_connect_timeout=SECONDS_TO_ANSWER,
            socket_timeout=SECONDS_TO_ANSWER,
            retry=Retry(NoBackoff(), retries=0),
        ) as broker:
            return Figure(key, label, broker.llen(settings.CELERY_TASK_DEFAULT_QUEUE), None)
    except RedisError:
        note = "Redis is not answering. The work is kept in the database until it is back."
        return Figure(key, label, None, None, needs_attention=True, note=note)
