"""Celery looks for tasks here. Each lives with its subject."""

from accounts.notices.tasks import deliver_notices
from accounts.usage.tasks import run_usage_import

__all__ = ["deliver_notices", "run_usage_import"]
