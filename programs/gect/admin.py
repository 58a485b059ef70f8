"""The figures that staff enter. They act for a customer through the account's Programs button."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.figures import energy
from accounts.periods import Month
from accounts.refusals import Refusal
from accounts.sentences import say
from accounts.staff.edits import AuditedAdmin
from accounts.staff.operations import Operation, RecordAdmin, reason_field
from billing.tariffs.forms import MonthField
from programs.gect import pools
from programs.gect.attestation import attestation
from programs.gect.dates import next_period_start
from programs.gect.leaving import end
from programs.gect.models import Ending, GreenPlusPrice, GreenPool, GreenShare, GreenSubscription, GreenYear
from programs.gect.telling import tell
from programs.gect.true_up import true_up


@admin.register(GreenPool)
class GreenPoolAdmin(AuditedAdmin[GreenPool]):
    list_display = ["__str__", "size", "unreserved", "waiting"]

    def get_readonly_fields(self, request: HttpRequest, obj: GreenPool | None = None) -> list[str]:
        return ["portfolio"] if obj else []

    def size(self, pool: GreenPool) -> str:
        return energy(pool.size_kwh * 1000)

    def unreserved(self, pool: GreenPool) -> str:
        return energy(pools.unreserved_wh(pool, timezone.localdate()))

    def waiting(self, pool: GreenPool) -> int:
        return GreenSubscription.objects.drawing_on(pool.portfolio).waiting(timezone.localdate()).count()


@GreenPoolAdmin.offers
class TrueUp(Operation):
    title = "True up a year"
    route = "true-up-a-year"
    permission = "programs.add_greenyear"
    explanation = (
        "Do this once the year's certificates are retired. It cannot be undone: "
        "the next daily run refunds any shortfall and tells each subscriber."
    )
    year = forms.IntegerField(min_value=2025, max_value=2999)
    output_kwh = forms.IntegerField(label="Output for the program, in kWh", min_value=0, max_value=10**12)
    reference = forms.CharField(label="Retirement reference", max_length=100, help_text="Printed on attestations.")

    def perform(self) -> GreenYear:
        given = self.cleaned_data
        return true_up(self.subject, given["year"], given["output_kwh"] * 1000, given["reference"], self.by, self.today)


class GreenPlusPriceForm(forms.ModelForm[GreenPlusPrice]):
    first_month = MonthField(label="First billing month")

    def clean_first_month(self) -> str:
        month: Month = self.cleaned_data["first_month"]
        return str(month)


@admin.register(GreenPlusPrice)
class GreenPlusPriceAdmin(AuditedAdmin[GreenPlusPrice]):
    form = GreenPlusPriceForm
    list_display = ["first_month", "service_level", "price", "fuel_credit", "is_illustration"]


class StageFilter(admin.SimpleListFilter):
    title = parameter_name = "stage"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("waiting", "On the waiting list"), ("admitted", "Subscribed")]

    def queryset(self, request: HttpRequest, queryset: Any) -> QuerySet[GreenSubscription] | None:
        stage = {"waiting": queryset.waiting, "admitted": queryset.admitted}.get(self.value() or "")
        return stage(timezone.localdate()) if stage else None


@admin.register(GreenSubscription)
class GreenSubscriptionAdmin(RecordAdmin[GreenSubscription]):
    list_display = ["account", "option", "amount", "requested_date", "start_date", "end_date", "ending"]
    list_select_related = ["account"]
    list_filter = [StageFilter, "option", "ending"]
    search_fields = ["account__number__exact"]
    account_panel = ("option", "amount", "start_date", "end_date", "ending")


@GreenSubscriptionAdmin.offers
class EndAsIneligible(Operation):
    title = "End as no longer eligible"
    route = "end-as-no-longer-eligible"
    permission = "programs.change_greensubscription"
    explanation = "It ends with this billing period. On option A or B the customer then waits a year to join again."
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: GreenSubscription) -> bool:
        return GreenSubscription.objects.held(timezone.localdate()).filter(pk=subject.pk).exists()

    @transaction.atomic
    def perform(self) -> str:
        account = self.subject.account.lock()
        if not (subscription := account.green_subscriptions.held(self.today).filter(pk=self.subject.pk).first()):
            raise Refusal("already_ending", "It has ended or moved since.")
        end_date = next_period_start(account, self.today) if subscription.start_date else self.today
        end(subscription, Ending.INELIGIBLE, end_date, self.today)
        record(account, self.by, f"Found no longer eligible for {subscription}", self.cleaned_data["reason"])
        told = say(
            _("%(subscription)s, ends on %(end_date)s, as the account no longer qualifies for it."),
            subscription=subscription.in_words,
            end_date=end_date,
        )
        tell(account, "your subscription is ending", [told], self.today)
        return f"The customer is told: {told}"


@admin.register(GreenYear)
class GreenYearAdmin(RecordAdmin[GreenYear]):
    list_display = ["__str__", "output", "sold", "reference", "entered_date"]
    list_select_related = ["pool"]

    def output(self, row: GreenYear) -> str:
        return energy(row.output_wh)

    def sold(self, row: GreenYear) -> str:
        return energy(row.sold_wh)


@admin.register(GreenShare)
class GreenShareAdmin(RecordAdmin[GreenShare]):
    list_display = ["true_up", "account", "bought_wh", "retired_wh", "refund", "settled_date"]
    list_select_related = ["true_up__pool", "account"]
    list_filter = ["true_up__year"]
    search_fields = ["account__number__exact"]


@GreenShareAdmin.offers
class OpenAttestation(Operation):
    title = "Attestation"
    route = "attestation"
    permission = "programs.view_greenshare"
    only_looks = True

    def perform(self) -> HttpResponse:
        return attestation(self.subject.account, self.subject.true_up.year)
