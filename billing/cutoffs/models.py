from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import models
from django.db.models import F, Q
from django.utils import timezone

from accounts.customers.models import Premises, ServiceAccount
from accounts.logins.models import User
from accounts.notices.models import Notice
from accounts.weather.models import WeatherArea
from billing.business_days import business_day_from
from billing.fields import money_field

HOURS_IN_A_DAY = 24


class CutOff(models.Model):
    """One case, from its notice until the debt is dealt with or service is back on."""

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="cut_offs")
    notice_date = models.DateField()
    amount = money_field(verbose_name="amount in the notice")
    # The notice is for charges that were due by this day, and no later ones.
    due_by_date = models.DateField()
    letter = models.OneToOneField(Notice, models.PROTECT, related_name="+")
    # Then the notice is about a balance that has run out. It is an email or text, unless neither would arrive.
    is_prepaid = models.BooleanField(default=False)
    waiting_days = models.PositiveSmallIntegerField()
    disconnected_date = models.DateField(null=True)
    # It rested on something that proved wrong, or the crew acted on an order that had been withdrawn. It costs the
    # customer nothing, and is not held against them.
    was_in_error = models.BooleanField(default=False)
    was_delayed = models.BooleanField("delayed by a part payment", default=False)
    closed_date = models.DateField(null=True)
    outcome = models.CharField(max_length=200, blank=True)

    class Meta:
        verbose_name = "cut-off"
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint(fields=["account"], condition=Q(closed_date=None), name="one_cut_off")]

    def __str__(self) -> str:
        return f"Cut-off notice of {self.notice_date}"

    @property
    def mailed_date(self) -> date | None:
        return self.letter.sent_date

    def earliest_date(self, today: date) -> date:
        """The end of the first notice's wait. Until the letter is mailed, it is taken to go today."""
        return business_day_from((self.mailed_date or today) + timedelta(days=self.waiting_days))


class SafetyShutoff(models.Model):
    """Sheet 2-7. It needs no notice, belongs to the premises, and lasts until staff clear it."""

    class Cause(models.TextChoices):
        DANGER = "danger", "A dangerous condition"
        TAMPERING = "tampering", "Tampering or unauthorized use"

    premises = models.ForeignKey(Premises, models.PROTECT, related_name="safety_shutoffs")
    # Whose service it cut, if anyone's. Only they can be charged for it.
    account = models.ForeignKey(ServiceAccount, models.PROTECT, null=True, related_name="safety_shutoffs")
    cause = models.CharField(max_length=10, choices=Cause)
    remedy = models.CharField("what must be put right", max_length=500)
    tampered_date = models.DateField("tampering began", null=True)
    off_at = models.DateTimeField()
    recorded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    cleared_date = models.DateField(null=True)
    was_in_error = models.BooleanField(default=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["premises", "cause"], condition=Q(cleared_date=None), name="one_safety_shutoff_for_a_cause"
            )
        ]

    def __str__(self) -> str:
        return f"Safety shutoff {self.pk}"

    @property
    def off_date(self) -> date:
        return timezone.localdate(self.off_at)


class ServiceOrder(models.Model):
    """Work for a metering system or a field crew. The portal switches no meter itself."""

    class Action(models.TextChoices):
        DISCONNECT = "disconnect"
        RECONNECT = "reconnect"

    class Status(models.TextChoices):
        WAITING = "waiting"
        RELEASED = "released"
        DONE = "done"
        WITHDRAWN = "withdrawn"

    OPEN = (Status.WAITING, Status.RELEASED)

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="service_orders")
    # An order that switches on the premises for a new occupant has none.
    cut_off = models.ForeignKey(CutOff, models.PROTECT, null=True, related_name="orders")
    # The shutoff whose clearing led to a reconnection, if it was of this account's own service.
    safety_shutoff = models.ForeignKey(SafetyShutoff, models.PROTECT, null=True, related_name="+", db_index=False)
    action = models.CharField(max_length=10, choices=Action)
    status = models.CharField(max_length=10, choices=Status, default=Status.WAITING)
    created_at = models.DateTimeField(default=timezone.now)
    released_at = models.DateTimeField(null=True)
    ended_date = models.DateField(null=True)
    note = models.CharField(max_length=500, blank=True)

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["account"], condition=Q(status__in=("waiting", "released")), name="one_open_order"
            )
        ]

    def __str__(self) -> str:
        return f"Order {self.pk} to {self.action}"

    @property
    def fee_source(self) -> str:
        return f"reconnection:{self.pk}"


class Forecast(models.Model):
    """The latest sound one for a day and area from one source, or a doubtful one since. `weather` judges by them."""

    class Source(models.TextChoices):
        STAFF = "staff"
        NWS = "nws", "The National Weather Service"

    date = models.DateField()
    area = models.ForeignKey(WeatherArea, models.PROTECT, null=True, related_name="+", db_index=False)
    source = models.CharField(max_length=10, choices=Source, default=Source.STAFF)
    obtained_date = models.DateField("obtained", null=True)
    made_at = models.DateTimeField("made by the service at", null=True)
    low_f = models.DecimalField("lowest in the next 24 hours, °F", max_digits=4, decimal_places=1)
    heat_index_f = models.DecimalField("highest heat index, °F", max_digits=4, decimal_places=1)
    # The service's temperatures from this hour on. They reach 24 hours past the end of the day.
    first_hour_at = models.DateTimeField(null=True)
    hourly_f = models.JSONField(default=list)
    doubt = models.CharField(max_length=500, blank=True, help_text="With one, it can stop a cut-off but not allow one.")

    class Meta:
        ordering = ["-date"]
        constraints = [
            models.UniqueConstraint(
                fields=["date", "area", "source"], condition=Q(doubt=""), name="one_forecast_for_an_area"
            ),
            models.UniqueConstraint(fields=["date"], condition=Q(area=None), name="one_forecast_for_all"),
        ]

    def __str__(self) -> str:
        return f"Forecast for {self.date}"

    @property
    def can_allow_cut_offs(self) -> bool:
        return self.obtained_date == self.date and not self.doubt

    def low_from(self, now: datetime) -> Decimal:
        """Give the lowest in the 24 hours from then, which can be hours after it was obtained."""
        if self.first_hour_at is None:
            return Decimal(self.low_f)
        first = max((now - self.first_hour_at) // timedelta(hours=1), 0)
        ahead = [Decimal(each) for each in self.hourly_f[first : first + HOURS_IN_A_DAY + 1] if each is not None]
        return min(ahead, default=self.low_f)


class Moratorium(models.Model):
    first_date = models.DateField()
    last_date = models.DateField()
    reason = models.CharField(max_length=300)

    class Meta:
        ordering = ["-first_date"]
        constraints = [
            models.CheckConstraint(condition=Q(last_date__gte=F("first_date")), name="a_moratorium_has_days")
        ]

    def __str__(self) -> str:
        return f"Moratorium from {self.first_date} to {self.last_date}"
