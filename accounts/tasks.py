"""Celery looks for tasks here. Each lives with its subject."""

from accounts.logins.tasks import clear_expired
from accounts.notices.tasks import check_on_texts, deliver_notices
from accounts.usage.tasks import run_usage_import

__all__ = ["check_on_texts", "clear_expired", "deliver_notices", "run_usage_import"]
