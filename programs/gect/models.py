from datetime import date
from typing import Self

from django.core.validators import MinValueValidator
from django.db import models
from django.db.models import Q

from accounts.customers.models import Premises, ServiceAccount
from accounts.sentences import together
from billing.fields import money_field
from programs.gect.options import Option, Portfolio

ILLUSTRATION = "made up, as an illustration"


class GreenPool(models.Model):
    """How much of a portfolio's output can be subscribed to."""

    portfolio = models.CharField(max_length=20, choices=Portfolio, unique=True)
    size_kwh = models.PositiveBigIntegerField("size, in kWh a year")
    plus_start_date = models.DateField(
        "option D's start",
        null=True,
        blank=True,
        help_text="Only for the plants built from 2024: the day that option D's went into commercial operation.",
    )
    is_illustration = models.BooleanField(ILLUSTRATION, default=False)

    class Meta:
        verbose_name = "green energy pool"
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.get_portfolio_display()}{' (illustration)' * self.is_illustration}"


class GreenPlusPrice(models.Model):
    """Option D's figures at one service level. They hold until a later month's replace them."""

    service_level = models.PositiveSmallIntegerField(choices=Premises.ServiceLevel)
    first_month = models.CharField("first billing month", max_length=7)
    price = models.DecimalField(
        max_digits=8,
        decimal_places=6,
        validators=[MinValueValidator(0)],
        help_text="Dollars per kWh, with the level's loss factor applied. Those who joined earlier keep their own.",
    )
    fuel_credit = models.DecimalField(
        max_digits=8,
        decimal_places=6,
        validators=[MinValueValidator(0)],
        help_text="Dollars per kWh: the level's fuel factor less its capacity charges. It applies to everyone.",
    )
    is_illustration = models.BooleanField(ILLUSTRATION, default=False)

    class Meta:
        verbose_name = "green energy option D price"
        ordering = ["-first_month", "service_level"]
        constraints = [models.UniqueConstraint(fields=["service_level", "first_month"], name="one_plus_price_a_month")]

    def __str__(self) -> str:
        return f"Option D at service level {self.service_level} from {self.first_month}"


class Ending(models.TextChoices):
    WITHDRAWN = "withdrawn", "Withdrawn before it began"
    NOTICE = "notice", "Notice was given"
    CANCELLED = "cancelled", "Cancelled during its term"
    DELINQUENT = "delinquent", "A past-due amount was not paid"
    INELIGIBLE = "ineligible", "No longer eligible"
    UNDER_100 = "under_100", "The 100% under the blocks ends"
    CLOSED = "closed", "The account closed"
    MOVED = "moved", "Moved to another account"
    SWITCHED = "switched", "Switched to option D"


class GreenSubscriptionQuerySet(models.QuerySet["GreenSubscription"]):
    def unended(self, today: date) -> Self:
        return self.filter(Q(end_date=None) | Q(end_date__gt=today))

    def held(self, today: date) -> Self:
        """Leaves out those that only run on until their successor starts."""
        return self.unended(today).exclude(ending__in=(Ending.MOVED, Ending.SWITCHED))

    def admitted(self, today: date) -> Self:
        return self.held(today).filter(start_date__isnull=False)

    def waiting(self, today: date) -> Self:
        return self.unended(today).filter(start_date=None)

    def drawing_on(self, portfolio: str) -> Self:
        return self.filter(option__in=[option for option in Option if option.portfolio == portfolio])


class GreenSubscription(models.Model):
    """One option on one account. It applies to each period that starts from `start_date` and before `end_date`."""

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="green_subscriptions")
    option = models.CharField(max_length=2, choices=Option)
    amount = models.PositiveIntegerField("percent, or blocks", help_text="The latest. Bills go by its levels.")
    reserved_wh = models.BigIntegerField(help_text="What it takes of the pool in a year. Each bill updates it.")
    requested_date = models.DateField()
    start_date = models.DateField(null=True, help_text="Empty while it is on the waiting list.")
    term_start_date = models.DateField(null=True, help_text="Earlier than the start if it was moved or switched.")
    term_end_date = models.DateField("first term ends", null=True)
    locked_price = models.DecimalField(max_digits=12, decimal_places=8, null=True)
    changed_date = models.DateField("last changed", null=True)
    warned_date = models.DateField("given notice for delinquency", null=True)
    end_date = models.DateField(null=True)
    ending = models.CharField("why it ends", max_length=20, choices=Ending, blank=True)
    rejoin_date = models.DateField("may apply again from", null=True)
    moved_from = models.ForeignKey(ServiceAccount, models.PROTECT, null=True, related_name="+")

    objects = GreenSubscriptionQuerySet.as_manager()

    class Meta:
        verbose_name = "green energy subscription"
        # This is also the order of the waiting list.
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(fields=["account", "option"], condition=Q(end_date=None), name="one_of_an_option"),
            models.CheckConstraint(
                condition=Q(amount__gte=1) & (Q(option="B") | Q(amount__lte=100)), name="a_percentage_or_blocks"
            ),
        ]

    def __str__(self) -> str:
        return self.in_words

    @property
    def in_words(self) -> str:
        return together([self.get_option_display(), self.kind.spell(self.amount)], separator=", ")

    @property
    def kind(self) -> Option:
        return Option(self.option)

    def predecessor(self) -> "GreenSubscription | None":
        """The one on another account that this took over from in a move. One that moved while waiting has none."""
        if not self.moved_from:
            return None
        moved = self.moved_from.green_subscriptions.filter(
            ending=Ending.MOVED, option=self.option, requested_date=self.requested_date
        )
        return moved.order_by("pk").last()

    def has_begun(self, today: date) -> bool:
        return self.term_start_date is not None and self.term_start_date <= today

    def is_in_first_term(self, day: date) -> bool:
        return self.term_end_date is not None and day < self.term_end_date


class GreenLevel(models.Model):
    """A subscription's amount from `start_date` until its next level, so that any period can be priced again."""

    subscription = models.ForeignKey(GreenSubscription, models.PROTECT, related_name="levels")
    start_date = models.DateField()
    amount = models.PositiveIntegerField()

    class Meta:
        ordering = ["start_date"]
        constraints = [models.UniqueConstraint(fields=["subscription", "start_date"], name="one_level_at_a_time")]

    def __str__(self) -> str:
        return f"{self.amount} from {self.start_date}"


class GreenLapse(models.Model):
    """What an end for delinquency rested on and what it replaced, so that it can be taken back if it was wrong."""

    subscription = models.OneToOneField(GreenSubscription, models.PROTECT, related_name="lapse")
    warned_date = models.DateField()
    judged_date = models.DateField(help_text="The day that the debt was found to be still unpaid.")
    earlier_ending = models.CharField(max_length=20, choices=Ending, blank=True)
    earlier_end_date = models.DateField(null=True)

    def __str__(self) -> str:
        return f"Ended for delinquency on {self.judged_date}"


class GreenPriceNotice(models.Model):
    """A subscriber to option A or B was told of a new price."""

    subscription = models.ForeignKey(GreenSubscription, models.PROTECT, related_name="price_notices")
    first_month = models.CharField(max_length=7)
    old_price = models.DecimalField(max_digits=12, decimal_places=8)
    # It is empty on a notice from before this was kept.
    new_price = models.DecimalField(max_digits=12, decimal_places=8, null=True)
    sent_date = models.DateField()
    end_date = models.DateField(help_text="Until then the old price holds, and changing or leaving is free.")

    class Meta:
        ordering = ["first_month"]
        constraints = [models.UniqueConstraint(fields=["subscription", "first_month"], name="one_notice_of_a_price")]

    def __str__(self) -> str:
        return f"Notice of the price from {self.first_month}"


class GreenYear(models.Model):
    """A pool's true-up: what was billed in a year's billing months, against what the plants produced."""

    pool = models.ForeignKey(GreenPool, models.PROTECT, related_name="years")
    year = models.PositiveSmallIntegerField()
    output_wh = models.BigIntegerField()
    sold_wh = models.BigIntegerField()
    reference = models.CharField("retirement reference", max_length=100)
    entered_date = models.DateField()
    is_illustration = models.BooleanField(ILLUSTRATION, default=False)

    class Meta:
        verbose_name = "green energy true-up"
        ordering = ["-year", "pool"]
        constraints = [models.UniqueConstraint(fields=["pool", "year"], name="a_year_is_trued_up_once")]

    def __str__(self) -> str:
        return f"{self.pool}, {self.year}"


class GreenShare(models.Model):
    """One account's part in a true-up."""

    true_up = models.ForeignKey(GreenYear, models.PROTECT, related_name="shares")
    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="green_shares")
    bought_wh = models.BigIntegerField()
    retired_wh = models.BigIntegerField()
    refund = money_field(help_text="Negative where option D's fuel credit was more than its price.")
    settled_date = models.DateField(null=True)

    class Meta:
        verbose_name = "green energy share"
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["true_up", "account"], name="one_share_of_a_year")]

    def __str__(self) -> str:
        return f"Share of {self.true_up}"
