from django.conf import settings
from django.db import Error as DatabaseError
from django.db import connection
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

# Well inside the time that a load balancer allows for its check.
BROKER_SECONDS = 0.5


@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    """Only the database fails it. Every web server shares the broker, and all of them can serve without it."""
    checks = {"database": _database(), "broker": _broker()}
    status = "degraded" if "down" in checks.values() else "ok"
    return JsonResponse({"status": status, **checks}, status=200 if checks["database"] == "ok" else 503)


def _database() -> str:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except DatabaseError:
        return "down"
    return "ok"


def impatient_redis() -> Redis:
    timeouts = {"socket_connect_timeout": BROKER_SECONDS, "socket_timeout": BROKER_SECONDS}
    return Redis.from_url(settings.REDIS_URL, retry=Retry(NoBackoff(), retries=0), **timeouts)


def _broker() -> str:
    if not settings.REDIS_URL:
        return "in-process"
    try:
        with impatient_redis() as broker:
            broker.ping()
    except RedisError:
        return "down"
    return "ok"
