from datetime import timedelta
from decimal import Decimal
from uuid import uuid4

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Role
from accounts.logins.models import User
from billing.fields import money_field
from billing.rating.lines import ZERO


class Method(models.TextChoices):
    CARD = "card"
    BANK = "bank", "Bank account"
    CASH = "cash"
    CHECK = "check"


ONLINE_METHODS = [(method.value, method.label) for method in (Method.CARD, Method.BANK)]
LONGEST_RETURN_URL = 500
# Our link lasts under a day, and the processor's page a day from when the link was opened.
_PAGE_IS_DEAD_AFTER = timedelta(days=2)


class SavedMethod(models.Model):
    """The processor's handle on a card or bank account. We never see the number itself."""

    class Status(models.TextChoices):
        PENDING = "pending", "Being set up"
        READY = "ready"
        FAILED = "failed", "Could not be set up"
        REMOVING = "removing"
        REMOVED = "removed"

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="saved_methods")
    token = models.UUIDField(default=uuid4, unique=True)
    method = models.CharField(max_length=10, choices=ONLINE_METHODS)
    status = models.CharField(max_length=10, choices=Status, default=Status.PENDING)
    label = models.CharField(max_length=100, blank=True, help_text="Such as 'Visa ending in 4242'.")
    processor = models.CharField(max_length=20)
    customer_reference = models.CharField(max_length=255, blank=True)
    reference = models.CharField(max_length=255, blank=True)
    verification_url = models.TextField(blank=True, help_text="Where the customer confirms its micro-deposits.")
    # With nobody named, it is the holder's.
    saved_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    saver_role = models.CharField("their role then", max_length=10, choices=Role, blank=True)
    app_return_url = models.CharField(max_length=LONGEST_RETURN_URL, blank=True)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        indexes = [models.Index(fields=["reference"], name="methods_by_reference")]

    def __str__(self) -> str:
        return self.label or self.get_method_display()

    @property
    def unlabeled(self) -> str:
        """What anyone but its saver may know of it."""
        return self.get_method_display().lower()

    @property
    def is_final(self) -> bool:
        """Whether there is no more news of its set-up to wait for."""
        if self.status != self.Status.PENDING:
            return True
        return not self.verification_url and timezone.now() > self.created_at + _PAGE_IS_DEAD_AFTER

    @property
    def setup_url(self) -> str | None:
        is_pending = self.status == self.Status.PENDING
        return settings.SITE_URL + reverse("setup_method", args=[self.token]) if is_pending else None

    @property
    def return_url(self) -> str:
        return settings.SITE_URL + reverse("setup_done", args=[self.token])


class Retried(models.Model):
    """A request to the processor that a fault of ours can hold up."""

    fault = models.CharField("our fault", max_length=500, blank=True, help_text="What the processor said of it.")
    faulty_attempts = models.PositiveIntegerField(default=0)
    # The processor repeats its answer to an idempotency key, so each refusal of the request itself spends one.
    spent_keys = models.PositiveIntegerField(default=0)
    next_attempt_at = models.DateTimeField(null=True)

    class Meta:
        abstract = True


class Payment(Retried):
    class Channel(models.TextChoices):
        ONLINE = "online"
        AUTOPAY = "autopay"
        PAY_STATION = "pay_station"
        LOCKBOX = "lockbox"

    class Status(models.TextChoices):
        STARTED = "started", "Not completed"
        # To be charged to a saved method, and not yet with the processor.
        QUEUED = "queued", "Being sent"
        PROCESSING = "processing"
        POSTED = "posted", "Paid"
        FAILED = "failed"
        ABANDONED = "abandoned", "Not completed"
        RETURNED = "returned"

    IN_FLIGHT = (Status.QUEUED, Status.PROCESSING)

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="payments")
    # Names the payment to the processor and in links that need no sign-in.
    token = models.UUIDField(default=uuid4, unique=True)
    amount = money_field()
    returned_amount = money_field(default=ZERO)
    channel = models.CharField(max_length=20, choices=Channel)
    method = models.CharField(max_length=10, choices=Method)
    saved_method = models.ForeignKey(SavedMethod, models.PROTECT, null=True, related_name="+", db_index=False)
    status = models.CharField(max_length=20, choices=Status)
    # The day it counts from: when the customer paid, however long the money then took.
    paid_date = models.DateField("date")
    processor = models.CharField(max_length=20, blank=True)
    reference = models.CharField(max_length=255, blank=True)
    checkout_url = models.TextField(blank=True)
    problem = models.CharField(max_length=500, blank=True)
    # A debit from a bank account that the customer has not shown to be theirs. It counts for nothing until they do.
    is_unverified = models.BooleanField(default=False)
    verification_url = models.TextField(blank=True)
    # A charge that the customer has just asked for. Nothing rests on it before the processor's first answer or silence.
    is_untried = models.BooleanField(default=False)
    # It could not be made through a fault of ours, so nobody is chased or cut off through this day.
    excused_to_date = models.DateField("excused through", null=True)
    is_rehearsal = models.BooleanField("made in Stripe's test mode", default=False)
    # Its return was overturned.
    is_reinstated = models.BooleanField(default=False)
    made_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    # Whose card or bank account it came from. With nobody named, it is the customer's own money.
    payer = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    payer_role = models.CharField("their role then", max_length=10, choices=Role, blank=True)
    app_return_url = models.CharField(max_length=LONGEST_RETURN_URL, blank=True)
    created_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-pk"]
        constraints = [models.CheckConstraint(condition=Q(amount__gt=0), name="a_payment_has_an_amount")]
        indexes = [
            models.Index(fields=["reference"], name="payments_by_reference"),
            models.Index(fields=["created_at"], condition=Q(status="queued"), name="payments_queued"),
            models.Index(
                fields=["excused_to_date"], condition=Q(excused_to_date__isnull=False), name="payments_excused"
            ),
        ]

    def __str__(self) -> str:
        return f"Payment {self.pk}"

    def get_absolute_url(self) -> str:
        return self.account.url("receipt", self.pk)

    @property
    def plan(self) -> str:
        return f"payment:{self.pk}"

    @property
    def ledger_effect(self) -> Decimal:
        is_on_ledger = self.status in (self.Status.POSTED, self.Status.RETURNED)
        return Decimal(self.returned_amount - self.amount) if is_on_ledger else ZERO

    @property
    def was_counted(self) -> bool:
        """Whether a payment that failed had been on its way first. One that is declined at once never was."""
        if self.is_untried:
            return False
        return self.saved_method_id is not None or (self.method == Method.BANK and not self.is_unverified)

    @property
    def awaits_verification(self) -> bool:
        return self.is_unverified and self.status == self.Status.STARTED

    @property
    def is_held_up(self) -> bool:
        return bool(self.fault) and self.status == self.Status.QUEUED

    @property
    def status_in_words(self) -> str:
        if self.awaits_verification:
            return _("Waiting for you to verify")
        return _("Delayed on our side") if self.is_held_up else self.get_status_display()

    @property
    def is_simulated(self) -> bool:
        return self.processor == "sandbox" or self.is_rehearsal

    @property
    def is_final(self) -> bool:
        """Whether there is no more news to wait for. A bank can still return one that has posted."""
        if self.status == self.Status.STARTED:
            return not self.is_unverified and timezone.now() > self.created_at + _PAGE_IS_DEAD_AFTER
        return self.status not in self.IN_FLIGHT

    @property
    def how(self) -> str:
        """Everyone on the account reads this, so it does not name the card or bank account."""
        return self._how(self.get_method_display().lower())

    @property
    def how_with_label(self) -> str:
        return self._how(self.saved_method.label) if self.saved_method else self.how

    def _how(self, by: str) -> str:
        where = {"autopay": "Autopay", "pay_station": "Pay station", "lockbox": "Mailed payment"}
        return f"{where.get(self.channel, 'Payment')} by {by}{' (simulated)' * self.is_simulated}"

    @property
    def pay_url(self) -> str | None:
        is_open = self.status == self.Status.STARTED
        return settings.SITE_URL + reverse("checkout", args=[self.token]) if is_open else None

    @property
    def return_url(self) -> str:
        return settings.SITE_URL + reverse("checkout_done", args=[self.token])


class Refund(Retried):
    class Status(models.TextChoices):
        QUEUED = "queued", "Being sent"
        CHECK_DUE = "check_due", "Check to be written"
        SENT = "sent"
        FAILED = "failed"

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="refunds")
    token = models.UUIDField(default=uuid4, unique=True)
    amount = money_field()
    payment = models.ForeignKey(Payment, models.PROTECT, null=True, related_name="refunds", verbose_name="back to")
    status = models.CharField(max_length=20, choices=Status)
    refund_date = models.DateField("date")
    # It failed because the card or bank would not take it, and not because we canceled it.
    is_undeliverable = models.BooleanField("could not be delivered", default=False)
    # A check goes to the holder, unless it stands in for a refund to someone else's payment.
    check_for = models.ForeignKey(
        Payment, models.PROTECT, null=True, related_name="checks", verbose_name="check to the payer of"
    )
    payee_name = models.CharField(max_length=120, blank=True)
    payee_address = models.CharField(max_length=200, blank=True)
    reference = models.CharField(max_length=255, blank=True)
    problem = models.CharField(max_length=500, blank=True)

    class Meta:
        ordering = ["-pk"]
        constraints = [models.CheckConstraint(condition=Q(amount__gt=0), name="a_refund_has_an_amount")]

    def __str__(self) -> str:
        return f"Refund {self.pk}"

    @property
    def plan(self) -> str:
        return f"refund:{self.pk}"

    @property
    def ledger_effect(self) -> Decimal:
        return ZERO if self.status == self.Status.FAILED else Decimal(self.amount)


class Remittance(models.Model):
    """A row of a pay-station or lockbox file. Without a payment, it waits for staff to find its account."""

    channel = models.CharField(max_length=20, choices=Payment.Channel)
    reference = models.CharField(max_length=100)
    account_given = models.CharField(max_length=100, blank=True)
    paid_date = models.DateField("date")
    amount = money_field()
    method = models.CharField(max_length=10, choices=Method)
    payer = models.CharField(max_length=200, blank=True)
    found_in = models.CharField(max_length=300)
    payment = models.OneToOneField(Payment, models.PROTECT, null=True, related_name="+")
    set_aside_reason = models.CharField(max_length=500, blank=True)
    # It tells apart the payments that share a reference, an account and a date.
    item = models.CharField(max_length=100, blank=True, default="", db_default="")

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["reference", "account_given", "paid_date", "item"], name="a_remitted_item_is_posted_once"
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_channel_display()} {self.reference}"
