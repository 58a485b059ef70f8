from datetime import date, timedelta

from django.db import models

from accounts.customers.models import ServiceAccount
from accounts.notices.models import Notice
from billing.cutoffs.models import CutOff


class SpecialCoding(models.Model):
    """The customer is 65 or older, or disabled. We do not record which."""

    account = models.OneToOneField(ServiceAccount, models.PROTECT, related_name="special_coding")
    since_date = models.DateField()

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Coded since {self.since_date}"


class CommissionNotice(models.Model):
    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="commission_notices")
    cut_off = models.OneToOneField(CutOff, models.PROTECT, related_name="commission_notice")
    letter = models.OneToOneField(Notice, models.PROTECT, related_name="+")
    waiting_days = models.PositiveSmallIntegerField()
    is_extended = models.BooleanField(default=False)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Notice {self.pk} to the Commission"

    @property
    def earliest_date(self) -> date | None:
        """None until it is mailed."""
        mailed = self.letter.sent_date
        return mailed + timedelta(days=self.waiting_days) if mailed else None
