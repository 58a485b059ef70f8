import secrets
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, Self

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.db.models import F, Q
from django.urls import reverse
from django.utils import timezone

from accounts.customers.codes import ALPHABET, code_of, printed
from accounts.customers.matching import is_same_address
from accounts.customers.particulars import Particulars
from accounts.logins.models import User
from accounts.periods import READ_WINDOW, Period, last_read_date, next_read_date
from accounts.weather.models import WeatherArea

# Stands for "no end yet" wherever dates are compared.
FAR_FUTURE = date(2999, 1, 1)
FAR_PAST = date(1971, 1, 1)
CLAIM_CODE_ALPHABET = ALPHABET
FEWEST_DIALS = 4
MOST_DIALS = 9
SMALLEST_MULTIPLIER = Decimal("0.001")

phone_number = RegexValidator(
    r"\A(\+?1[ .-]?)?\(?[2-9][0-9]{2}\)?[ .-]?[0-9]{3}[ .-]?[0-9]{4}\Z",
    "Enter a phone number with its area code, like 918-555-0123.",
)


def new_account_number() -> str:
    while ServiceAccount.objects.filter(number=(number := str(10**9 + secrets.randbelow(9 * 10**9)))).exists():
        pass
    return number


def new_claim_code() -> str:
    return "".join(secrets.choice(CLAIM_CODE_ALPHABET) for _ in range(10))


class Customer(models.Model):
    class Kind(models.TextChoices):
        RESIDENTIAL = "residential"
        BUSINESS = "business"

    name = models.CharField(max_length=120)
    kind = models.CharField(max_length=20, choices=Kind, default=Kind.RESIDENTIAL)
    email = models.EmailField(blank=True, help_text="Notices go here until a login claims the account.")
    is_city = models.BooleanField(
        "a city or town", default=False, help_text="State law gives it longer to pay before a late fee."
    )
    is_demo = models.BooleanField("made up for the demo", default=False, editable=False)

    def __str__(self) -> str:
        return self.name


class TaxJurisdiction(models.Model):
    """Its percentages are the versions, in the tariff book, of the schedule with the same code."""

    code = models.CharField(max_length=30, primary_key=True)
    name = models.CharField(max_length=100)

    def __str__(self) -> str:
        return self.name


class Premises(Particulars):
    class ServiceLevel(models.IntegerChoices):
        TRANSMISSION = 1, "1: transmission"
        SUBSTATION = 2, "2: primary, at a substation"
        PRIMARY = 3, "3: primary"
        SECONDARY_4 = 4, "4: commercial secondary"
        SECONDARY_5 = 5, "5: commercial secondary"
        RESIDENTIAL = 6, "6: residential secondary"

    street = models.CharField(max_length=120)
    city = models.CharField(max_length=60)
    state = models.CharField(max_length=2, default="OK")
    zip_code = models.CharField(
        "ZIP code", max_length=10, validators=[RegexValidator(r"\A[0-9]{5}(-[0-9]{4})?\Z", "Enter a ZIP code.")]
    )
    jurisdiction = models.ForeignKey(TaxJurisdiction, models.PROTECT, verbose_name="tax jurisdiction")
    weather_area = models.ForeignKey(
        WeatherArea,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        db_index=False,
        help_text="Leave it empty to go by the ZIP code.",
    )
    service_level = models.PositiveSmallIntegerField(choices=ServiceLevel, default=ServiceLevel.RESIDENTIAL)
    living_quarters = models.PositiveSmallIntegerField(
        default=1,
        validators=[MinValueValidator(1), MaxValueValidator(999)],
        help_text="How many separate homes the meter serves.",
    )

    class Meta:
        verbose_name_plural = "premises"

    def __str__(self) -> str:
        return f"{self.street}, {self.city}, {self.state} {self.zip_code}"

    def meter_on(self, day: date) -> "Meter | None":
        return next((meter for meter in self.meters.all() if day in meter.in_place and not meter.is_production), None)


class Meter(models.Model):
    premises = models.ForeignKey(Premises, models.PROTECT, related_name="meters")
    # A meter that is fitted again has a row for each stay, all with one number.
    number = models.CharField(max_length=40, db_index=True)
    is_ami = models.BooleanField("AMI", default=True, help_text="An AMI meter sends its own interval readings.")
    is_production = models.BooleanField("production meter", default=False, help_text="It measures only a generator.")
    amp_rating = models.PositiveSmallIntegerField(default=200)
    capacity_kw = models.PositiveIntegerField(
        "capacity, in kW",
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(10**6)],
        help_text="The most that the service can carry. If it is empty, a home goes by its amps.",
    )
    installed_date = models.DateField(null=True, blank=True, help_text="Leave empty for the first meter here.")
    removed_date = models.DateField(null=True, blank=True, help_text="The first day without it.")
    dials = models.PositiveSmallIntegerField(
        null=True,
        blank=True,
        validators=[MinValueValidator(FEWEST_DIALS), MaxValueValidator(MOST_DIALS)],
        help_text="How many whole digits its register shows. Leave empty if that is not known.",
    )
    multiplier = models.DecimalField(
        max_digits=9,
        decimal_places=3,
        default=Decimal(1),
        db_default=Decimal(1),
        blank=True,
        validators=[MinValueValidator(SMALLEST_MULTIPLIER)],
        help_text="The kWh that one step of its register stands for.",
    )
    # It spares every other meter a search for its tests.
    has_failed_a_test = models.BooleanField(default=False, db_default=False, editable=False)

    class Meta:
        permissions = [("exchange_meter", "Can exchange a meter")]
        constraints = [
            models.UniqueConstraint(
                fields=["number"],
                condition=Q(removed_date=None),
                name="a_meter_is_in_one_place",
                violation_error_message="A meter with this number is in place. Give it a removal date first.",
            ),
            models.UniqueConstraint(
                fields=["premises", "is_production"],
                condition=Q(removed_date=None),
                name="one_meter_in_place",
                violation_error_message="These premises have a meter in place. Give it a removal date first.",
            ),
            models.CheckConstraint(
                condition=Q(removed_date__gt=F("installed_date")),
                name="meter_removed_after_installed",
                violation_error_message="A meter is removed after it is installed.",
            ),
        ]

    def __str__(self) -> str:
        return self.number

    @property
    def in_place(self) -> Period:
        return Period(self.installed_date or FAR_PAST, self.removed_date or FAR_FUTURE)

    def clean(self) -> None:
        self.multiplier = self.multiplier or Decimal(1)
        for other in Meter.objects.filter(premises_id=self.premises_id, is_production=self.is_production).exclude(
            pk=self.pk
        ):
            if both := other.in_place.overlap(self.in_place):
                raise ValidationError(f"Meter {other} would be in place too on {both.start}.")
        for other in Meter.objects.filter(number__iexact=self.number).exclude(pk=self.pk):
            if other.in_place.overlap(self.in_place):
                until = f" until {other.removed_date}" if other.removed_date else ""
                raise ValidationError(f"There is already a meter {other}, at {other.premises}{until}.")


@cache
def _path_pattern(page: str, ids: int) -> str:
    """A page has dozens of links, and `reverse` is slow."""
    blank = "0" * 10
    return reverse(page, args=[blank] * (1 + ids)).replace(blank, "{}")


class ServiceAccountQuerySet(models.QuerySet["ServiceAccount"]):
    def whole(self) -> Self:
        return self.select_related("customer", "premises", "owner")

    def visible_to(self, user: User | int) -> Self:
        # A union, because no index can serve an OR across two tables.
        ids = ServiceAccount.objects.values("pk")
        return self.filter(
            pk__in=ids.filter(owner=user).union(ids.filter(shares__user=user, shares__revoked_date=None), all=True)
        )

    def not_withdrawn(self) -> Self:
        """A start that is called off leaves an account with no days."""
        return self.exclude(move_out_date=F("move_in_date"))

    def open_first(self) -> Self:
        return self.order_by(F("move_out_date").desc(nulls_first=True), "pk")

    def locked(self) -> Self:
        """Every operation on an account takes this lock first, so two never interleave.

        Taking locks in one order keeps batches from deadlocking.
        """
        return self.whole().select_for_update(of=["self"], no_key=True).order_by("pk")


class ServiceAccount(models.Model):
    """One customer's service at one premises, between two dates."""

    number = models.CharField(
        max_length=10,
        unique=True,
        default=new_account_number,
        validators=[RegexValidator(r"\A[0-9]{10}\Z", "An account number has ten digits.")],
    )
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="accounts")
    premises = models.ForeignKey(Premises, models.PROTECT, related_name="accounts")
    owner = models.ForeignKey(User, models.SET_NULL, null=True, blank=True, related_name="accounts")
    # Each day's code is made from this one, so replacing it ends them all.
    claim_code = models.CharField(max_length=10, default=new_claim_code, editable=False)
    claim_code_date = models.DateField(default=timezone.localdate, editable=False)
    unconfirmed_to_date = models.DateField(
        "claim unconfirmed through",
        null=True,
        blank=True,
        editable=False,
        help_text="Through this day its login can only read and pay, and notices go to the contacts that were on file.",
    )
    move_in_date = models.DateField()
    move_out_date = models.DateField(null=True, blank=True, help_text="The first day without service.")
    billing_start_date = models.DateField(
        null=True, blank=True, help_text="Only for an account that another system billed: the first day billed here."
    )
    read_day = models.PositiveSmallIntegerField(
        "billing cycle",
        validators=[MinValueValidator(1), MaxValueValidator(28)],
        help_text="The day of the month on which each period starts, 1 to 28.",
    )
    tax_exempt = models.BooleanField("exempt from sales tax", default=False)
    phone = models.CharField(max_length=20, blank=True, validators=[phone_number])
    mailing_address = models.CharField(
        max_length=200, blank=True, help_text="Leave empty to get mail at the service address."
    )
    paperless = models.BooleanField(default=False)
    notices_by = models.CharField(
        max_length=10, choices=[("email", "Email"), ("text", "Text message")], default="email"
    )
    wants_reminders = models.BooleanField(default=True)

    objects = ServiceAccountQuerySet.as_manager()

    class Meta:
        verbose_name = "account"
        constraints = [
            models.UniqueConstraint(
                fields=["premises"],
                condition=Q(move_out_date=None),
                name="one_open_account_at_a_premises",
                violation_error_message="These premises have an open account. Give it a move-out date first.",
            ),
            models.CheckConstraint(
                condition=Q(move_out_date__gte=F("move_in_date")),
                name="move_out_after_move_in",
                violation_error_message="The move-out date cannot be before the move-in date.",
            ),
            models.CheckConstraint(
                condition=Q(billing_start_date__gte=F("move_in_date")),
                name="billing_starts_after_move_in",
                violation_error_message="Billing cannot start before the move-in date.",
            ),
            models.CheckConstraint(condition=Q(read_day__range=(1, 28)), name="read_day_in_every_month"),
        ]

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return self.url("home")

    def url(self, page: str, *args: Any) -> str:
        if not all(isinstance(arg, int) for arg in args):
            return reverse(page, args=[self.number, *args])
        return _path_pattern(page, len(args)).format(self.number, *args)

    def lock(self) -> "ServiceAccount":
        """This account as it stands now, held until the transaction ends."""
        return ServiceAccount.objects.locked().get(pk=self.pk)

    @property
    def service(self) -> Period:
        return Period(self.move_in_date, self.move_out_date or FAR_FUTURE)

    @property
    def email(self) -> str:
        """A claimant does not get the account's notices, which would be to redirect its mail."""
        if self.owner is None or self.has_unconfirmed_claim(timezone.localdate()):
            return self.customer.email
        return self.owner.email

    @property
    def postal_address(self) -> str:
        return self.mailing_address or str(self.premises)

    @property
    def printed_claim_code(self) -> str:
        """Today's code, as a letter gives it."""
        return printed(code_of(self.claim_code, timezone.localdate()))

    def has_service_ahead(self, today: date) -> bool:
        """Whether it has service today, or will have."""
        return self.service.end > max(today, self.move_in_date)

    def has_unconfirmed_claim(self, today: date) -> bool:
        return self.unconfirmed_to_date is not None and today <= self.unconfirmed_to_date

    def is_a_home_left(self, address: str) -> bool:
        """Whether mail to this address may be opened by whoever lives here next."""
        return self.move_out_date is not None and is_same_address(address, self.premises.street, self.premises.zip_code)

    def period_of(self, day: date) -> Period | None:
        """The billing period that holds this day of service."""
        if day not in self.service:
            return None
        return Period(last_read_date(day, self.read_day), next_read_date(day, self.read_day)).overlap(self.service)

    def terms_date(self, period: Period) -> date:
        """The day whose rate and programs a period is billed on.

        That is its first day, unless a dial read opened it just before the read day, on which changes begin.
        """
        read_date = next_read_date(period.start, self.read_day)
        is_opened_early = read_date - period.start <= READ_WINDOW < period.end - read_date
        return read_date if is_opened_early else period.start

    def clean(self) -> None:
        if self.premises_id is None or self.move_in_date is None:
            return
        for other in ServiceAccount.objects.filter(premises_id=self.premises_id).exclude(pk=self.pk):
            if both := other.service.overlap(self.service):
                raise ValidationError(f"Account {other} also has service at these premises on {both.start}.")
