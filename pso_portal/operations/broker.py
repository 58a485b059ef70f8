from datetime import datetime

from django.conf import settings
from redis import RedisError

from pso_portal.health import impatient_redis
from pso_portal.operations.figures import Figure


def queue_depths() -> dict[str, int] | None:
    """By the kind of work. None if there is no broker, or it is not answering."""
    if not settings.REDIS_URL:
        return None
    try:
        with impatient_redis() as broker:
            return {kind: broker.llen(queue) for kind, queue in settings.QUEUES.items()}
    except RedisError:
        return None


def queued_tasks(now: datetime) -> Figure:
    key, label = "broker", "Tasks waiting for a worker"
    if not settings.REDIS_URL:
        return Figure(key, label, None, None, note="There is no broker: tasks run in-process, and none is scheduled.")
    depths = queue_depths()
    if depths is None:
        note = "Redis is not answering. The work is kept in the database until it is back."
        return Figure(key, label, None, None, needs_attention=True, note=note)
    note = " ".join(f"{kind.title()}: {depth:,}." for kind, depth in depths.items() if depth)
    return Figure(key, label, sum(depths.values()), None, note=note)
