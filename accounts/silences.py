"""Leaving an outside service alone while it does not answer.

Each call to a silent service keeps a worker waiting for the whole time-out, and there can be thousands to make. So
after one such call, all the workers together make only one now and then, until the service answers again.
"""

from datetime import timedelta
from time import monotonic

from django.db import models
from django.utils import timezone

from accounts.work import SLOW_FAILURE_SECONDS, SWEEP_INTERVAL

# No call to any service can take longer than this.
_LONGEST_CALL = timedelta(seconds=30)


class Silence(models.Model):
    service = models.CharField(max_length=40, primary_key=True)
    began_at = models.DateTimeField(default=timezone.now)
    next_call_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.service


class Caller:
    """Ask `may_call` first, and then say how each call went. Use it outside any transaction."""

    def __init__(self, service: str) -> None:
        self._service = service
        self._silence = Silence.objects.filter(service=service)
        self._was_silent = False
        self._started = monotonic()

    def may_call(self) -> bool:
        self._was_silent = self._silence.exists()
        self._started = monotonic()
        if not self._was_silent:
            return True
        now = timezone.now()
        return bool(self._silence.filter(next_call_at__lte=now).update(next_call_at=now + _LONGEST_CALL))

    def answered(self) -> None:
        if self._was_silent:
            self._silence.delete()
            self._was_silent = False
        self._started = monotonic()

    def got_no_answer(self) -> None:
        """A quick failure holds nobody up, so it needs no pause."""
        if monotonic() - self._started > SLOW_FAILURE_SECONDS:
            pause = {"next_call_at": timezone.now() + SWEEP_INTERVAL}
            Silence.objects.update_or_create(service=self._service, defaults=pause)
        else:
            self.answered()


def is_silent(service: str) -> bool:
    return Silence.objects.filter(service=service).exists()
