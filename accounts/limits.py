"""Limits on how often something may be tried. They are counted in the database, so every process agrees."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta

from allauth.core.internal.ratelimit import get_ip
from django.db import models, transaction
from django.http import HttpRequest

from accounts.refusals import Refusal


class Tally(models.Model):
    key = models.CharField(max_length=200, primary_key=True)
    count = models.PositiveIntegerField(default=0)
    resets_at = models.DateTimeField(db_index=True)

    def __str__(self) -> str:
        return self.key


class TooManyAttempts(Refusal):
    def __init__(self, wait: timedelta) -> None:
        minutes = math.ceil(wait / timedelta(minutes=1))
        count, unit = (minutes, "minute") if minutes <= 90 else (math.ceil(minutes / 60), "hour")
        super().__init__("too_many_attempts", f"Too many attempts. Try again in {count} {unit}{'s' * (count > 1)}.")
        self.wait = wait


@dataclass(frozen=True)
class Limit:
    name: str
    attempts: int
    per: timedelta

    def spend(self, who: object, now: datetime) -> None:
        """Count one attempt. Call it outside the operation's transaction, or a refusal would undo the count."""
        with transaction.atomic():
            tally, _ = Tally.objects.select_for_update().get_or_create(
                key=f"{self.name}:{who}", defaults={"resets_at": now + self.per}
            )
            if tally.resets_at <= now:
                tally.count, tally.resets_at = 0, now + self.per
            if tally.count >= self.attempts:
                raise TooManyAttempts(tally.resets_at - now)
            tally.count += 1
            tally.save()


def client_address(request: HttpRequest) -> str:
    """As sign-in counts it: what the trusted proxy saw, and for IPv6 the /64 that one subscriber holds."""
    return str(get_ip(request))


def forget_old_attempts(now: datetime) -> None:
    Tally.objects.filter(resets_at__lt=now).delete()
