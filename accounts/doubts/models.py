from datetime import date

import numpy as np
from django.db import models
from django.db.models import Q

from accounts.customers.models import Meter
from accounts.figures import count
from accounts.logins.models import User
from accounts.periods import Period
from accounts.usage.readings import Series

_INT64 = np.dtype("<i8")


class Doubt(models.Model):
    """Readings of one meter that are kept out of its usage, because they are not believed.

    A meter has one that waits at most. Further doubtful readings join it, and good ones for the same times leave it.
    """

    class Status(models.TextChoices):
        WAITING = "waiting"
        ACCEPTED = "accepted"
        DISCARDED = "discarded"
        REPLACED = "replaced", "Replaced by later readings"

    meter = models.ForeignKey(Meter, models.PROTECT, related_name="doubts")
    is_received = models.BooleanField("energy from the customer", default=False)
    # Each reading's start, end, watt-hours and estimate mark.
    packed_readings = models.BinaryField()
    start_date = models.DateField()
    end_date = models.DateField(help_text="The first day after them.")
    readings_count = models.PositiveIntegerField("readings")
    wh = models.PositiveBigIntegerField()
    found_date = models.DateField("since")
    status = models.CharField(max_length=10, choices=Status, default=Status.WAITING)
    decided_date = models.DateField(null=True)
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    reason = models.CharField(max_length=500, blank=True)

    class Meta:
        verbose_name = "doubtful readings"
        verbose_name_plural = "doubtful readings"
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(fields=["meter"], condition=Q(status="waiting"), name="one_doubt_waits_for_a_meter")
        ]

    def __str__(self) -> str:
        return f"{count(self.readings_count, 'reading')} of meter {self.meter}, {self.days}"

    @property
    def days(self) -> Period:
        return Period(self.start_date, self.end_date)

    @property
    def is_waiting(self) -> bool:
        return self.status == self.Status.WAITING

    @property
    def readings(self) -> Series:
        start, end, wh, estimated = np.frombuffer(self.packed_readings, _INT64).reshape(4, -1).astype(np.int64)
        return Series(start, end, wh, estimated.astype(np.bool_))

    def keep(self, readings: Series) -> None:
        """Put these in place of any that it had."""
        columns = (readings.start, readings.end, readings.wh, readings.estimated)
        days = Period.touched_by(readings.start.item(0), readings.end.item(-1))
        self.packed_readings = np.concatenate(columns).astype(_INT64).tobytes()
        self.start_date = days.start
        self.end_date = days.end
        self.readings_count = len(readings)
        self.wh = readings.total_wh

    def decide(self, status: Status, today: date, by: User | None = None, reason: str = "") -> None:
        self.status = status
        self.decided_date = today
        self.decided_by = by
        self.reason = reason
