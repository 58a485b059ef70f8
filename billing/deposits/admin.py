from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import HttpRequest

from accounts.customers.admin import ServiceAccountAdmin
from accounts.customers.models import ServiceAccount
from accounts.forms import DayField, MoneyField
from accounts.staff.edits import AuditedAdmin
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from billing.deposits import requiring
from billing.deposits.keeping import return_deposit
from billing.deposits.models import Deposit, DepositInterestRate
from billing.ledger.models import LedgerEntry, Purpose


class _TroubledFilter(admin.SimpleListFilter):
    title = "record"
    parameter_name = "record"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("troubled", "A late or returned payment since: may be inadequate")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Deposit]) -> QuerySet[Deposit]:
        if not self.value():
            return queryset
        since = LedgerEntry.objects.filter(account=OuterRef("account"), entry_date__gt=OuterRef("required_date"))
        trouble = since.filter(Q(late_payment__amount__gt=0) | Q(purpose=Purpose.RETURNED_PAYMENT_FEE))
        return queryset.filter(Exists(trouble), closed_date=None, account__move_out_date=None)


@admin.register(Deposit)
class DepositAdmin(RecordAdmin[Deposit]):
    list_display = [
        "__str__",
        "account",
        "amount",
        "is_supplement",
        "option",
        "paid_date",
        "interest_paid",
        "closed_date",
    ]
    list_select_related = ["account"]
    list_filter = [_TroubledFilter, "is_supplement", "option", ("closed_date", admin.EmptyFieldListFilter)]
    search_fields = ["account__number__exact"]
    account_panel = ("required_date", "amount", "is_supplement", "option", "paid_date", "closed_date")


@admin.register(DepositInterestRate)
class DepositInterestRateAdmin(AuditedAdmin[DepositInterestRate]):
    list_display = ["year", "short_percent", "long_percent", "source"]


@ServiceAccountAdmin.offers
class RequireDeposit(Operation):
    title = "Require a deposit"
    route = "require-a-deposit"
    permission = "billing.add_deposit"
    amount = MoneyField(required=False, help_text="Leave empty for the most allowed, a sixth of the annual bill.")
    estimated_annual_bill = MoneyField(required=False, min_value=0, help_text="Used only with under twelve bills.")
    reason = reason_field(is_shown=True)

    @classmethod
    def applies_to(cls, subject: ServiceAccount) -> bool:
        return not (subject.move_out_date or requiring.open_deposit(subject))

    def perform(self) -> Deposit:
        return requiring.require_deposit(self.subject, self.by, today=self.today, **self.cleaned_data)


@DepositAdmin.offers
class RequireSupplement(Operation):
    title = "Require a supplement"
    route = "require-a-supplement"
    permission = "billing.add_deposit"
    explanation = (
        "For a deposit that is inadequate. A home needs two late payments, two returned ones or a cut-off in 12 "
        "months. A business can be asked unless it has earned a refund. The letter names anything on the record."
    )
    amount = MoneyField(
        label="New total", required=False, help_text="Leave empty for the most allowed, a sixth of the annual bill."
    )
    estimated_annual_bill = MoneyField(
        required=False, min_value=0, help_text="Used only with under twelve bills, or for a change in service."
    )
    is_service_changing = forms.BooleanField(label="The business's service is changing", required=False)
    reason = reason_field(is_shown=True)

    @classmethod
    def applies_to(cls, subject: Deposit) -> bool:
        return not (subject.closed_date or subject.account.move_out_date)

    def perform(self) -> Deposit:
        return requiring.require_deposit(self.subject.account, self.by, today=self.today, **self.cleaned_data)


@DepositAdmin.offers
class AcceptAlternative(Operation):
    title = "Accept an alternative to cash"
    route = "accept-an-alternative-to-cash"
    permission = "billing.change_deposit"
    option = forms.ChoiceField(widget=forms.RadioSelect)
    document = forms.CharField(required=False, max_length=200, help_text="The letter or bond that is on file.")
    guarantor_number = forms.CharField(label="Guarantor's account number", required=False, max_length=10)
    expiry_date = DayField(required=False)
    reason = reason_field()

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        choices = [(option.value, option.label) for option in requiring.alternatives(self.subject.account)]
        self.fields["option"].choices = choices  # type: ignore[attr-defined]

    @classmethod
    def applies_to(cls, subject: Deposit) -> bool:
        return not (subject.closed_date or subject.charged)

    def perform(self) -> str:
        requiring.accept_alternative(
            self.subject.account, by=self.by, today=self.today, deposit_id=self.subject.pk, **self.cleaned_data
        )
        return "The customer need not pay cash."


@DepositAdmin.offers
class ReturnDeposit(Operation):
    title = "Return it now"
    route = "return-it-now"
    permission = "billing.change_deposit"
    explanation = (
        "What was paid comes back as a credit, with interest. What was not is cancelled. "
        "A deposit takes its supplements with it, and a supplement comes back alone."
    )
    reason = reason_field(is_shown=True)

    @classmethod
    def applies_to(cls, subject: Deposit) -> bool:
        return not subject.closed_date

    def perform(self) -> str:
        only = self.subject if self.subject.is_supplement else None
        return_deposit(self.subject.account, self.by, self.cleaned_data["reason"], self.today, only=only)
        return "The deposit is returned."
