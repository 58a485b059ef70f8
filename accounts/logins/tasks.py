from celery import shared_task
from django.contrib.sessions.backends.db import SessionStore
from django.utils import timezone

from accounts.api.idempotency import forget_old_keys


@shared_task(name="accounts.clear_expired")
def clear_expired() -> None:
    """Delete the sessions and tokens that have ended, and idempotency keys that are too old to be sent again."""
    SessionStore.clear_expired()
    forget_old_keys(timezone.now())
