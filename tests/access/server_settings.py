"""For the servers that tests start: the real settings, but quick to check a password, and with a task that fails."""

from pso_portal.settings import *  # noqa: F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
CELERY_IMPORTS = ["tests.access.failing_task"]
