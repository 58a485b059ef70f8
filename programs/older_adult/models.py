from datetime import date, timedelta

from django.db import models

from accounts.customers.models import ServiceAccount
from accounts.notices.models import Notice
from accounts.periods import DAY
from billing.business_days import business_day_from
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
    # A notice from before calls were recorded waits only for its letter.
    needs_call = models.BooleanField(default=False)
    called_date = models.DateField("called on", null=True)
    # A notice that is extended but has no `extended_date` has the extension in its `waiting_days`.
    is_extended = models.BooleanField(default=False)
    extended_date = models.DateField("more time asked for on", null=True)
    extension_days = models.PositiveSmallIntegerField("more business days", default=0)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Notice {self.pk} to the Commission"

    @property
    def awaits_call(self) -> bool:
        is_pending = not (self.cut_off.closed_date or self.cut_off.disconnected_date)
        return self.needs_call and not self.called_date and is_pending

    @property
    def earliest_date(self) -> date | None:
        """The first day that the Commission's time allows a cut-off. None until it is both written to and called."""
        mailed_date = self.letter.sent_date
        if not mailed_date or (self.needs_call and not self.called_date):
            return None
        told_date = max(mailed_date, self.called_date or mailed_date)
        earliest = told_date + timedelta(days=self.waiting_days)
        if self.extended_date:
            earliest = business_day_from(max(earliest, self.extended_date))
            for _ in range(self.extension_days):
                earliest = business_day_from(earliest + DAY)
        return earliest
