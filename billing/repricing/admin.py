from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest, HttpResponseBase

from accounts.periods import Month
from accounts.staff.operations import Operation, RecordAdmin, links_to
from billing.rating.schedules import Schedule
from billing.repricing import operations, reports
from billing.repricing.batches import is_kept_waiting
from billing.repricing.limits import not_repriced
from billing.repricing.models import LONGEST_REASON, PriceDifference, Repricing
from billing.tariffs.admin import TariffVersionAdmin
from billing.tariffs.forms import PublishDocument, PublishPrices, PublishWithPreview
from billing.tariffs.library import current_book
from billing.tariffs.models import TariffVersion
from billing.tariffs.preview import SampleBill, sample_bills
from billing.tariffs.superseding import book_superseding, keeping_assumption, last_month_priced
from billing.tariffs.toml import to_toml


def _reason_field() -> forms.CharField:
    return forms.CharField(
        max_length=LONGEST_REASON,
        widget=forms.Textarea({"rows": 3, "cols": 60}),
        help_text="Customers read this on their bills, so write it as a sentence.",
    )


class Supersede(PublishWithPreview):
    button = "Supersede"

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.fields["reason"] = _reason_field()
        self.last_month_priced = last_month_priced(current_book(), self.subject.version)
        self.not_repriced = not_repriced([self.subject.version])

    @classmethod
    def applies_to(cls, subject: TariffVersion) -> bool:
        return subject.is_standing

    def preview(self, version: Schedule) -> list[SampleBill]:
        after = book_superseding(self.subject, version, self.today)
        this_month = Month.of(self.today)
        return sample_bills(current_book(), after, version, min(self.last_month_priced or this_month, this_month))

    def publish(self, version: Schedule) -> Model:
        repricing = operations.supersede(self.subject, version, self.by, self.cleaned_data["reason"], self.today)
        # A tariff editor sees no accounts.
        return repricing if self.by.has_perm("billing.view_repricing") else repricing.versions.latest("edition")


@TariffVersionAdmin.offers
class SupersedePrices(Supersede, PublishPrices):
    title = "Supersede"
    route = "supersede"
    explanation = (
        "For a price that is wrong, or an interim one that is now final. New bills use your figures at once. Bills "
        "already issued stay as they are until a billing analyst has seen whom it touches, and decided."
    )

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        del self.fields["last_month"]
        old = self.subject.version
        self.initial.update(first_month=str(old.first_month), effective_date=old.effective_date, interim=False)
        if old.interim:
            self.fields["interim"].help_text = "It is interim now. Tick this, unless your figures are the final ones."
        until = f"through {self.last_month_priced}" if self.last_month_priced else "until it is replaced"
        self.fields["first_month"].help_text = f"The first month that was wrong. Your figures hold from then {until}."

    def version(self) -> Schedule:
        return keeping_assumption(self.subject.version, super().version())


@TariffVersionAdmin.offers
class SupersedeDocument(Supersede, PublishDocument):
    title = "Supersede with a changed schedule"
    route = "supersede-with-a-changed-schedule"
    explanation = "For a mistake in more than prices: blocks, hours, seasons. New bills use it at once."

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.initial = {"document": to_toml(self.subject.version)}


@admin.register(Repricing)
class RepricingAdmin(RecordAdmin[Repricing]):
    list_display = ["__str__", "started_at", "reason", "stage", "remedy"]
    list_filter = ["stage"]
    fields = ["new_versions", "reason", "started_at", "remedy", "decided_by", "decided_date"]

    def new_versions(self, repricing: Repricing) -> str:
        return links_to(repricing.versions)

    def page_context(self, request: HttpRequest, row: Repricing) -> dict[str, Any]:
        if row.stage in Repricing.WORKING:
            return {"progress": reports.progress_of(row), "is_kept_waiting": is_kept_waiting(row)}
        if row.stage == Repricing.Stage.TAKEN_OVER:
            return {"latest": Repricing.objects.filter(first_edition=row.first_edition).latest("edition")}
        return {"summary": reports.summary_of(row)}


@RepricingAdmin.offers
class Decide(Operation):
    title = "Decide"
    route = "decide"
    permission = "billing.change_repricing"
    explanation = (
        "Either way each account ends up charged the same. Closed and PowerPay accounts always get corrected bills, "
        "as do an increase on the average payment plan and a change in a program's own charge or credit. A fee is "
        "always put right on the account. This cannot be called off."
    )
    remedy = forms.ChoiceField(choices=Repricing.Remedy, widget=forms.RadioSelect)
    reason = _reason_field()

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.initial = {"reason": self.subject.reason}

    @classmethod
    def applies_to(cls, subject: Repricing) -> bool:
        return subject.stage == Repricing.Stage.UNDECIDED

    def perform(self) -> Repricing:
        return operations.decide(self.subject, by=self.by, today=self.today, **self.cleaned_data)


@RepricingAdmin.offers
class DownloadReport(Operation):
    title = "Download as CSV"
    route = "download-as-csv"
    permission = "billing.view_repricing"
    only_looks = True

    @classmethod
    def applies_to(cls, subject: Repricing) -> bool:
        return subject.has_report

    def perform(self) -> HttpResponseBase:
        return reports.csv_response(self.subject)


@RepricingAdmin.offers
class TryAgain(Operation):
    title = "Try again"
    route = "try-again"
    permission = "billing.change_repricing"
    explanation = "Prices the accounts that failed, from what is on file now."

    @classmethod
    def applies_to(cls, subject: Repricing) -> bool:
        return operations.can_try_again(subject)

    def perform(self) -> Repricing:
        return operations.try_again(self.subject, self.by)


@admin.register(PriceDifference)
class PriceDifferenceAdmin(RecordAdmin[PriceDifference]):
    list_display = ["description", "account", "amount", "forgiven", "posted_date"]
    list_select_related = ["account"]
    search_fields = ["account__number__exact"]
    ordering = ["-pk"]
