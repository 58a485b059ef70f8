from typing import Any

from django import forms
from django.contrib import admin
from django.utils import timezone

from accounts.audit.models import record
from accounts.claims.models import claim_in_doubt
from accounts.customers.admin import ServiceAccountAdmin
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.forms import MoneyField
from accounts.refusals import Refusal
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from billing.ledger.balances import balance_of
from billing.payments import our_faults, outcomes, refunds, remittances, tasks
from billing.payments.division import Division, divide_credit
from billing.payments.held_checks import advice_on, claim_that_stops_a_check
from billing.payments.models import Payment, Refund, Remittance
from billing.payments.uploads.admin import PostFile


@admin.register(Payment)
class PaymentAdmin(RecordAdmin[Payment]):
    list_display = ["__str__", "account", "paid_date", "amount", "how", "progress", "fault"]
    list_select_related = ["account", "saved_method"]
    list_filter = ["status", "channel", ("fault", admin.EmptyFieldListFilter)]
    search_fields = ["account__number__exact", "reference__exact"]
    fields = [
        *("account", "paid_date", "amount", "how", "progress", "problem", "reference", "made_by", "created_at"),
        *("payer", "payer_role"),
        *("fault", "next_attempt_at", "excused_to_date"),
    ]
    account_panel = ("paid_date", "amount", "how", "progress")

    @admin.display(description="How")
    def how(self, payment: Payment) -> str:
        return payment.how_with_label

    @admin.display(description="Status", ordering="status")
    def progress(self, payment: Payment) -> str:
        return "Awaiting verification" if payment.awaits_verification else payment.status_in_words


@PaymentAdmin.offers
class TryHeldOnes(Operation):
    title = "Try the delayed ones now"
    route = "try-the-delayed-ones-now"
    permission = "billing.change_payment"
    explanation = "Once the fault is mended, the payments and refunds that it held up need not wait for their turn."
    on_list = True

    def perform(self) -> str:
        record(None, self.by, "Tried the delayed payments and refunds again")
        return f"{tasks.try_held_ones_now():,} will be tried again."


@PaymentAdmin.offers
class StopTrying(Operation):
    title = "Stop trying"
    route = "stop-trying"
    permission = "billing.change_payment"
    explanation = f"The customer is told, and has {our_faults.AFTER_GIVING_UP.days} days to pay in another way."
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: Payment) -> bool:
        return subject.is_held_up

    def perform(self) -> str:
        our_faults.stop_trying(self.subject, self.by, self.cleaned_data["reason"], self.today)
        return "The payment has failed, at no cost to the customer."


@PaymentAdmin.offers
class MarkReturned(Operation):
    title = "Mark as returned"
    route = "mark-as-returned"
    permission = "billing.change_payment"
    explanation = "What it paid is owed again. Unless it was by card, the returned payment fee is charged."
    reason = forms.CharField(max_length=500, help_text="The bank's reason. The customer reads it.")

    @classmethod
    def applies_to(cls, subject: Payment) -> bool:
        # Stripe reports its own returns.
        return subject.status == Payment.Status.POSTED and subject.processor != "stripe"

    def perform(self) -> str:
        outcomes.returned(self.subject, self.cleaned_data["reason"], self.today, by=self.by)
        return "The payment is returned."


@PaymentAdmin.offers
class UndoReturn(Operation):
    title = "Undo the return"
    route = "undo-the-return"
    permission = "billing.change_payment"
    explanation = "For a payment that was marked by mistake. Every fee, mark and cut-off that it caused is undone."
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: Payment) -> bool:
        return subject.status == Payment.Status.RETURNED and subject.processor != "stripe"

    def perform(self) -> str:
        outcomes.reinstated(self.subject, self.today, by=self.by, reason=self.cleaned_data["reason"])
        return "The payment stands again."


@PaymentAdmin.offers
class CheckToPayer(Operation):
    title = "Send a check to the payer"
    route = "send-a-check-to-the-payer"
    permission = "billing.add_refund"
    name = forms.CharField(label="Pay to", max_length=120)
    address = forms.CharField(label="Mail it to", max_length=200)
    reason = reason_field()

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        advice = f"Get the name and address from {self.subject.payer}, who paid it, and not from the holder."
        vars(self)["explanation"] = f"{_in_words(divide_credit(self.subject.account, self.today))} {advice}"

    @classmethod
    def applies_to(cls, subject: Payment) -> bool:
        share = divide_credit(subject.account, timezone.localdate()).share_of(subject)
        return share is not None and share.is_stuck

    def perform(self) -> Refund:
        return refunds.send_check_to_payer(self.subject, by=self.by, today=self.today, **self.cleaned_data)


def _in_words(division: Division) -> str:
    said = [f"{dollars(division.holders)} of the credit is the holder's."]
    for share in division.others:
        way = "cannot go back to it, so it needs a check to them" if share.is_stuck else "goes back to it"
        said.append(f"{dollars(share.amount)} is left of {share.payment} by {share.payment.payer}, and {way}.")
    return " ".join(said)


@admin.register(Refund)
class RefundAdmin(RecordAdmin[Refund]):
    list_display = ["__str__", "account", "refund_date", "amount", "status", "payee_name", "reference"]
    list_select_related = ["account"]
    list_filter = ["status"]
    exclude = ["token", "spent_keys"]
    account_panel = ("refund_date", "amount", "status", "reference")


@RefundAdmin.offers
class RecordCheck(Operation):
    title = "Record the check"
    route = "record-the-check"
    permission = "billing.add_refund"
    number = forms.CharField(label="Check number", max_length=40)

    @classmethod
    def applies_to(cls, subject: Refund) -> bool:
        return subject.status == Refund.Status.CHECK_DUE

    def perform(self) -> str:
        refunds.record_check(self.subject, self.cleaned_data["number"], self.by)
        return "The check is recorded."


@ServiceAccountAdmin.offers
class MakeRefund(Operation):
    title = "Refund the credit"
    route = "refund-the-credit"
    permission = "billing.add_refund"
    amount = MoneyField()
    payment = forms.ModelChoiceField(Payment.objects.none(), label="Send it", required=False, empty_label="By check")
    divide = forms.BooleanField(
        label="Divide it among those who paid",
        required=False,
        help_text="Others' money goes back to their payments first, and the holder's goes by check.",
    )
    reason = reason_field()

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        division = divide_credit(self.subject, self.today)
        claim = claim_in_doubt(self.subject, self.today)
        advice = f" {advice_on(claim)}" if claim else ""
        vars(self)["explanation"] = _in_words(division) + advice
        self.initial["amount"] = division.total
        self.initial["divide"] = True
        if not division.others:
            del self.fields["divide"]
        choice: Any = self.fields["payment"]
        choice.queryset = self.subject.payments.filter(status=Payment.Status.POSTED).exclude(processor="")
        choice.label_from_instance = lambda paid: (
            f"Back to {dollars(paid.amount)} of {paid.paid_date}: {paid.how_with_label}"
        )

    @classmethod
    def applies_to(cls, subject: ServiceAccount) -> bool:
        return balance_of(subject) < 0

    def perform(self) -> Refund | str:
        amount = self.cleaned_data["amount"]
        reason = self.cleaned_data["reason"]
        payment = self.cleaned_data["payment"]
        if payment or not self.cleaned_data.get("divide"):
            return refunds.refund(self.subject, amount, self.by, reason, self.today, payment)
        made = refunds.refund_credit(self.subject, amount, self.by, reason, self.today)
        if not made and (claim := claim_that_stops_a_check(self.subject, self.today)):
            raise Refusal("claim_unconfirmed", advice_on(claim))
        if not made:
            raise Refusal("stuck", "It cannot go back to its payment. Open that, and send a check to the payer.")
        return f"{dollars(sum(each.amount for each in made))} of {dollars(amount)} is being refunded."


@admin.register(Remittance)
class RemittanceAdmin(RecordAdmin[Remittance]):
    list_display = ["__str__", "paid_date", "amount", "account_given", "payer", "payment", "set_aside_reason"]
    list_select_related = ["payment"]
    list_filter = [("payment", admin.EmptyFieldListFilter), ("set_aside_reason", admin.EmptyFieldListFilter), "channel"]
    search_fields = ["reference", "account_given", "payer"]


RemittanceAdmin.offers(PostFile)


class OnWaitingRow(Operation):
    permission = "billing.add_remittance"

    @classmethod
    def applies_to(cls, subject: Remittance) -> bool:
        return not (subject.payment_id or subject.set_aside_reason)


@RemittanceAdmin.offers
class Match(OnWaitingRow):
    title = "Match to an account"
    route = "match-to-an-account"
    number = forms.CharField(label="Account number", max_length=10)
    reason = reason_field()

    def perform(self) -> str:
        remittances.match(self.subject, by=self.by, today=self.today, **self.cleaned_data)
        return "It is posted, from the day it was paid."


@RemittanceAdmin.offers
class SetAside(OnWaitingRow):
    title = "Set aside"
    route = "set-aside"
    explanation = "For money that is not ours, and has been sent back."
    reason = reason_field()

    def perform(self) -> str:
        remittances.set_aside(self.subject, self.by, self.cleaned_data["reason"])
        return "It is set aside."
