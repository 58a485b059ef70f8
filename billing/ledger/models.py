from django.db import models
from django.db.models import Q
from django.db.models.expressions import RawSQL
from django.utils import timezone

from accounts.append_only import AppendOnly
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.notices.models import Notice
from billing.fields import money_field


class Kind(models.TextChoices):
    BILL = "bill"
    PAYMENT = "payment"
    REVERSAL = "reversal"
    REFUND = "refund"
    ADJUSTMENT = "adjustment"
    FEE = "fee"
    LATE_FEE = "late_fee"
    DEPOSIT = "deposit"
    INTEREST = "interest"
    # A day of prepaid service. Its bill credits the days back, and so trues them up.
    PREPAID = "prepaid"
    # Sets an amount aside under a plan (a credit), or brings it back to be paid (a charge).
    DEFERRAL = "deferral"
    # Money held for work on a line or a temporary service. It is posted only as it is paid, so it is never owed.
    ADVANCE = "advance"


class Purpose(models.TextChoices):
    """What an entry is for, where a rule has to find it again. A program defines its own purposes."""

    # The money of a payment: as it was made, as it was returned, and as it was reinstated.
    PAYMENT = "payment"
    RETURNED_PAYMENT_FEE = "returned_payment_fee"
    RECONNECTION_FEE = "reconnection_fee"
    TAMPERING_FEE = "tampering_fee"
    NO_ACCESS_FEE = "no_access_fee"
    # The debt that an agreement took over, and any of it that proved not to be owed.
    AGREED_DEBT = "agreed_debt"
    DOWN_PAYMENT = "down_payment"
    # The rest of an agreement, which fell due because the agreement was broken.
    CALLED_IN = "called_in"
    # The rest of an agreement, which was billed early because there was credit to cover it.
    PAID_OFF = "paid_off"
    WRITE_OFF = "write_off"
    # The increase on a corrected bill, as it is spread over later months and as its parts come back.
    UNDERCHARGE = "undercharge"
    # What a superseded price changed on a bill that still stands, or on a fee.
    PRICE_DIFFERENCE = "price_difference"


class LedgerEntry(AppendOnly):
    """Charges are positive and credits negative. An account's balance is the sum of its entries."""

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="ledger")
    kind = models.CharField(max_length=20, choices=Kind)
    # What gave rise to the entry, such as "bill:12". Being unique, it lets nothing be posted twice.
    source = models.CharField(max_length=100, unique=True)
    # A label for people and for reports, such as "agreement:3". Rules go by `purpose` and the links below.
    plan = models.CharField(max_length=100, blank=True)
    description = models.CharField(max_length=200)
    # The amounts and dates in the description, as the API gives them.
    figures = models.JSONField(default=list, editable=False)
    amount = money_field()
    entry_date = models.DateField("date")
    due_date = models.DateField(null=True, help_text="A charge without one is due with the next bill.")
    # For a corrected bill, this is the entry of the bill that it replaces.
    against = models.ForeignKey(
        "self", models.PROTECT, null=True, related_name="+", db_index=False, help_text="What it cancels or reduces."
    )
    purpose = models.CharField(max_length=30, blank=True)
    bill = models.ForeignKey("billing.Bill", models.PROTECT, null=True, related_name="entries")
    payment = models.ForeignKey("billing.Payment", models.PROTECT, null=True, related_name="+", db_index=False)
    refund = models.ForeignKey("billing.Refund", models.PROTECT, null=True, related_name="+", db_index=False)
    late_payment = models.ForeignKey("billing.LatePayment", models.PROTECT, null=True, related_name="+", db_index=False)
    agreement = models.ForeignKey("billing.Agreement", models.PROTECT, null=True, related_name="+", db_index=False)
    deposit = models.ForeignKey("billing.Deposit", models.PROTECT, null=True, related_name="+", db_index=False)
    cut_off = models.ForeignKey("billing.CutOff", models.PROTECT, null=True, related_name="+", db_index=False)
    posted_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    posted_at = models.DateTimeField(default=timezone.now)

    class Meta:
        verbose_name_plural = "ledger"
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint(fields=["against"], condition=Q(kind="reversal"), name="reversed_once")]
        indexes = [models.Index(fields=["entry_date"], condition=Q(kind__in=("late_fee", "fee")), name="fees_by_date")]
        permissions = [("charge_fee", "Can charge a fee from the Service Charges sheet")]

    def __str__(self) -> str:
        return self.description

    @property
    def links(self) -> dict[str, object]:
        """What it belongs to, as fields for another entry that belongs to the same things."""
        return {name: getattr(self, name) for name in _LINKS}


_LINKS = ("plan", "purpose", "payment_id", "refund_id", "late_payment_id", "agreement_id", "deposit_id", "cut_off_id")


class Postponement(AppendOnly):
    """A due date that was put off. It moves what had been posted by then, and nothing posted since."""

    class Reason(models.TextChoices):
        EXTENSION = "extension", "The customer asked for more time"
        MAILING = "mailing", "The bill was not sent in time"
        OUR_FAILURE = "our_failure", "A payment failed on our side"
        DRAFT_STOPPED = "draft_stopped", "Someone else's autopay was stopped just before its draft"
        CLOSING = "closing", "The account closed, so no bill will follow"

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="postponements")
    reason = models.CharField(max_length=20, choices=Reason)
    from_date = models.DateField("was due", null=True, help_text="Empty for charges that were waiting for a bill.")
    to_date = models.DateField("now due")
    made_date = models.DateField("date")
    last_entry = models.ForeignKey(LedgerEntry, models.PROTECT, related_name="+", db_index=False)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Postponement to {self.to_date}"


class PaymentDemand(AppendOnly):
    """What one bill or notice asked the customer to pay, and by when. Whoever does that is safe."""

    class Kind(models.TextChoices):
        BILL = "bill"
        NOTICE = "notice", "Reminder or other notice"
        CUT_OFF_NOTICE = "cut_off_notice", "Cut-off notice"
        FINAL_NOTICE = "final_notice"
        RECONNECTION = "reconnection", "Terms of reconnection"

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="payment_demands")
    kind = models.CharField(max_length=20, choices=Kind)
    made_date = models.DateField("date")
    amount = money_field()
    pay_by_date = models.DateField("pay by", null=True, help_text="The last day that it gave. Empty means at once.")
    # The account's whole statement as the customer was given it. A demand in a cut-off has none.
    statement = models.JSONField(default=dict)
    bill = models.OneToOneField("billing.Bill", models.PROTECT, null=True, related_name="demand")
    notice = models.ForeignKey(Notice, models.PROTECT, null=True, related_name="+", db_index=False)

    cut_off = models.ForeignKey("billing.CutOff", models.PROTECT, null=True, related_name="demands")
    email_copy = models.ForeignKey(Notice, models.PROTECT, null=True, related_name="+", db_index=False)
    down_payment = money_field(null=True, help_text="Paying at least this starts a payment agreement.")
    needs_cleared_money = models.BooleanField(default=False)
    # The amount allowed for every payment up to this one. Later payments count toward it.
    last_payment = models.ForeignKey("billing.Payment", models.PROTECT, null=True, related_name="+", db_index=False)

    class Meta:
        verbose_name = "demand for payment"
        verbose_name_plural = "demands for payment"
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} of {self.made_date}"


class Allocation(AppendOnly):
    """How much of a credit settled a charge. A negative one takes that back."""

    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="allocations")
    credit = models.ForeignKey(LedgerEntry, models.PROTECT, related_name="+", db_index=False)
    charge = models.ForeignKey(LedgerEntry, models.PROTECT, related_name="+")
    amount = money_field()

    def __str__(self) -> str:
        return f"{self.amount} of entry {self.credit_id} to entry {self.charge_id}"


# With the zero in the SQL itself, a prepared query can use the index of unsettled remainders.
SETTLED = Q(amount=RawSQL("0", ()))


class Remainder(models.Model):
    """What is left of an entry after its allocations. It is kept for speed: `replay` derives it."""

    entry = models.OneToOneField(LedgerEntry, models.PROTECT, primary_key=True, related_name="remainder")
    account = models.ForeignKey(ServiceAccount, models.PROTECT, related_name="remainders")
    kind = models.CharField(max_length=20, choices=Kind)
    amount = money_field()
    due_date = models.DateField(null=True)
    # For a charge: nobody has yet looked at whether it was paid by its due date.
    awaits_review = models.BooleanField(default=False)

    class Meta:
        indexes = [
            # An account has a few of these, among years of settled ones.
            models.Index(fields=["account"], condition=~Q(amount=0), name="unsettled"),
            models.Index(fields=["due_date"], condition=Q(amount__gt=0), name="charges_unpaid"),
            models.Index(fields=["due_date"], condition=Q(awaits_review=True), name="bills_awaiting_review"),
        ]

    def __str__(self) -> str:
        return f"{self.amount} left of entry {self.pk}"
