from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from accounts.customers.admin import ServiceAccountAdmin
from accounts.customers.models import ServiceAccount
from accounts.doubts.waiting import doubts_in
from accounts.downloads import pdf
from accounts.figures import count, energy
from accounts.forms import DayField
from accounts.periods import DAY, Period, spell
from accounts.refusals import Refusal
from accounts.staff.operations import Operation, RecordAdmin, links_to, reason_field
from accounts.usage.store import meters_of
from billing.bills import runs, wording
from billing.bills.batches import release_estimate
from billing.bills.charts import doubt_chart, held_bill_charts
from billing.bills.corrections import rebill
from billing.bills.drafting import periods_due
from billing.bills.mailing import record_mailing
from billing.bills.models import Bill, BillingException, BillRun
from billing.bills.pdf import bills_pdf
from billing.bills.plausibility import DOUBTFUL, HeldBill
from billing.bills.tasks import dispatch, retry_correction
from billing.bills.trials import findings_of
from billing.bills.views import pdf_response
from billing.enrollment.admin import rate_choices
from billing.ledger.postponing import date_now
from billing.tariffs.library import current_book

BILLS_IN_A_PRINT_LOT = 200


def _checked_field() -> forms.BooleanField:
    return forms.BooleanField(label="Issue it even if it is implausibly large. I have checked it.", required=False)


class AwaitsMailing(admin.SimpleListFilter):
    title = parameter_name = "paper"

    def lookups(self, request: HttpRequest, model_admin: object) -> list[tuple[str, str]]:
        return [("unmailed", "Not recorded as mailed")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(on_paper=True, mailing=None) if self.value() else queryset


@admin.register(Bill)
class BillAdmin(RecordAdmin[Bill]):
    list_display = ["id", "account", "billing_month", "rate_code", "usage", "total", "due", "state"]
    list_select_related = ["account", "replacement"]
    list_filter = ["is_estimated", AwaitsMailing]
    search_fields = ["account__number__exact", "billing_month__exact"]
    ordering = ["-pk"]
    fields = ["account", "period", "rate_name", "usage", "issue_date", "due", "state", "replaces", "run"]
    account_panel = ("billing_month", "rate_name", "usage", "total", "due", "state")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Bill]:
        return super().get_queryset(request).prefetch_related("account__postponements")

    @admin.display(description="Due date", ordering="due_date")
    def due(self, bill: Bill) -> str:
        return spell(date_now(bill.due_date, bill.issue_date, bill.account.postponements.all()))

    def usage(self, bill: Bill) -> str:
        return energy(bill.delivered_wh)

    def state(self, bill: Bill) -> str:
        marks = {"replaced": bill.replaced_by, "corrected": bill.revision, "estimated": bill.is_estimated}
        return ", ".join(name for name, applies in marks.items() if applies).capitalize() or "Issued"

    def page_context(self, request: HttpRequest, row: Bill) -> dict[str, Any]:
        lines = [(line, wording.working(line)) for line in row.lines]
        return {
            "lines": lines,
            "sums": wording.sums(row),
            "notes": wording.notes(row),
            "meters": wording.meter_rows(row),
        }


@BillAdmin.offers
class OpenPdf(Operation):
    title = "Get the PDF"
    route = "get-the-pdf"
    permission = "billing.view_bill"
    only_looks = True

    def perform(self) -> HttpResponse:
        return pdf_response(self.subject)


@BillAdmin.offers
class Rebill(Operation):
    title = "Cancel and rebill"
    route = "cancel-and-rebill"
    permission = "billing.add_bill"
    explanation = "Prices these periods again from the readings, prices and account details now on file."
    last = forms.ModelChoiceField(Bill.objects.none(), label="Through", empty_label=None)
    rate_code = forms.ChoiceField(label="Rate", required=False, choices=lambda: [("", "As billed"), *rate_choices()])
    reason = forms.CharField(max_length=500, help_text="The customer reads this on the corrected bill.")
    is_checked = _checked_field()

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        later = self.subject.account.bills.standing().filter(start_date__gte=self.subject.start_date)
        self.fields["last"].queryset = later.order_by("start_date")  # type: ignore[attr-defined]

    @classmethod
    def applies_to(cls, subject: Bill) -> bool:
        return not subject.replaced_by

    def perform(self) -> Bill:
        return rebill(self.subject, by=self.by, today=self.today, **self.cleaned_data)[0]


class RecordMailing(Operation):
    title = "Record the mailing"
    permission = "billing.add_billrun"
    explanation = "If a home's bill went out too late to leave its time to pay, its due date moves and it is told."
    mailed_date = DayField(initial=timezone.localdate, help_text="The day that it went into the mail.")

    @classmethod
    def unmailed(cls, subject: Any) -> QuerySet[Bill]:
        raise NotImplementedError

    @classmethod
    def applies_to(cls, subject: Any) -> bool:
        return cls.unmailed(subject).exists()

    def perform(self) -> str:
        bills = self.unmailed(self.subject).only("pk")
        mailed = record_mailing(bills, self.cleaned_data["mailed_date"], self.by, self.today)
        return f"The mailing of {count(mailed, 'bill')} is recorded."


@BillAdmin.offers
class RecordBillMailing(RecordMailing):
    route = "record-the-mailing"

    @classmethod
    def unmailed(cls, subject: Bill) -> QuerySet[Bill]:
        return Bill.objects.filter(pk=subject.pk, on_paper=True, mailing=None)


@admin.register(BillRun)
class BillRunAdmin(RecordAdmin[BillRun]):
    list_display = ["__str__", "started_at", "started_by", "read_day", "state"]
    list_select_related = ["started_by"]
    fields = ["read_date", "read_day", "started_at", "started_by", "is_scheduled"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[BillRun]:
        return super().get_queryset(request).annotate(**runs.progress_columns("batches__")).order_by("-pk")

    def state(self, run: BillRun) -> str:
        return str(runs.progress_from(run, vars(run)))

    def page_context(self, request: HttpRequest, row: BillRun) -> dict[str, Any]:
        return {"progress": runs.progress(row), "findings": findings_of(row) if row.is_trial else None}


@BillRunAdmin.offers
class StartRun(Operation):
    title = "Start a bill run"
    route = "start-a-bill-run"
    permission = "billing.add_billrun"
    explanation = "Bills every period that has ended and has no bill. Running it twice bills nobody twice."
    on_list = True
    read_date = DayField(label="Periods ended by", initial=timezone.localdate)
    read_day = forms.IntegerField(label="Only this cycle", required=False, min_value=1, max_value=28)

    def perform(self) -> BillRun:
        return dispatch(runs.plan_run(by=self.by, today=self.today, **self.cleaned_data))


@BillRunAdmin.offers
class TryRun(StartRun):
    title = "Try a run first"
    route = "try-a-run-first"
    explanation = "Shows what a run would bill, beside last month, and what stands out. It issues nothing."

    def perform(self) -> BillRun:
        return dispatch(runs.plan_run(by=self.by, today=self.today, is_trial=True, **self.cleaned_data))


@BillRunAdmin.offers
class RunAsTried(Operation):
    title = "Run it for real"
    route = "run-it-for-real"
    permission = "billing.add_billrun"
    explanation = "Bills the accounts that were tried, from the readings and prices on file now."

    @classmethod
    def applies_to(cls, subject: BillRun) -> bool:
        return subject.is_trial and runs.progress(subject).is_finished

    def perform(self) -> BillRun:
        return dispatch(runs.plan_run_as_tried(self.subject, self.by, self.today))


@BillRunAdmin.offers
class PrintBills(Operation):
    title = "Print the paper bills"
    route = "print-the-paper-bills"
    permission = "billing.add_billrun"
    explanation = f"For customers who are not paperless, {BILLS_IN_A_PRINT_LOT} bills to a PDF."
    lot = forms.IntegerField(min_value=1, max_value=1_000_000, initial=1)

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.bills = (
            self.subject.bills.filter(on_paper=True).select_related("account", "replacement", "demand").order_by("pk")
        )
        self.fields["lot"].help_text = f"This run has {-(-self.bills.count() // BILLS_IN_A_PRINT_LOT)}."

    @classmethod
    def applies_to(cls, subject: BillRun) -> bool:
        return not subject.is_trial

    def perform(self) -> HttpResponse:
        lot = self.cleaned_data["lot"]
        if not (bills := self.bills[(lot - 1) * BILLS_IN_A_PRINT_LOT : lot * BILLS_IN_A_PRINT_LOT]):
            raise Refusal("no_bills", "That lot has no bills.")
        name = f"run-{self.subject.pk}-lot-{lot}"
        return pdf(bills_pdf(current_book(), bills.prefetch_related("price_differences"), name), name)


@BillRunAdmin.offers
class RecordRunMailing(RecordMailing):
    route = "record-the-mailing"

    @classmethod
    def unmailed(cls, subject: BillRun) -> QuerySet[Bill]:
        return subject.bills.filter(on_paper=True, mailing=None)


@ServiceAccountAdmin.offers
class BillNow(Operation):
    title = "Bill now"
    route = "bill-now"
    permission = "billing.add_billrun"
    explanation = "Bills each period of this account that has ended and has no bill."

    @classmethod
    def applies_to(cls, subject: ServiceAccount) -> bool:
        return bool(periods_due([subject], timezone.localdate()))

    def perform(self) -> BillRun:
        return dispatch(runs.plan_run(self.today, self.by, self.today, only=[self.subject.pk]))


class IsOpen(admin.SimpleListFilter):
    title = parameter_name = "state"

    def lookups(self, request: HttpRequest, model_admin: object) -> list[tuple[str, str]]:
        return [("open", "Open"), ("closed", "Closed")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(closed_date__isnull=self.value() == "open") if self.value() else queryset


@admin.register(BillingException)
class BillingExceptionAdmin(RecordAdmin[BillingException]):
    list_display = ["start_date", "account", "problem", "opened_date", "closed_date"]
    list_select_related = ["account"]
    list_filter = [IsOpen, "code"]
    search_fields = ["account__number__exact"]
    account_panel = ("start_date", "problem", "opened_date", "closed_date")
    fields = ["account", "start_date", "code", "problem", "opened_date", "closed_date"]

    def page_context(self, request: HttpRequest, row: BillingException) -> dict[str, Any]:
        if row.closed_date:
            return {}
        account = row.account
        if row.held_bill:
            held = HeldBill.model_validate(row.held_bill)
            return {"held": held, "charts": held_bill_charts(account, held), "meters": links_to(meters_of(account))}
        if row.code == DOUBTFUL:
            doubt = doubts_in({account: Period(row.start_date, timezone.localdate() + DAY)}).get(account)
            return {"awaits_readings": True, "doubt": doubt, "charts": [doubt_chart(doubt)] if doubt else []}
        return {}


@BillingExceptionAdmin.offers
class TryAgain(Operation):
    title = "Try again"
    route = "try-again"
    permission = "billing.add_billrun"
    explanation = "Bills this account now, from the readings and prices on file."

    @classmethod
    def applies_to(cls, subject: BillingException) -> bool:
        return subject.closed_date is None

    def perform(self) -> BillRun:
        retry_correction(self.subject)
        return dispatch(runs.plan_run(self.today, self.by, self.today, only=[self.subject.account_id]))


@BillingExceptionAdmin.offers
class ReleaseEstimate(Operation):
    title = "Issue the estimate anyway"
    route = "issue-the-estimate-anyway"
    permission = "billing.add_billrun"
    explanation = "The tariff allows two estimated bills in a row. Use this only once the meter has been read."
    reason = reason_field()
    is_checked = _checked_field()

    @classmethod
    def applies_to(cls, subject: BillingException) -> bool:
        return subject.closed_date is None and subject.code == "third_estimate"

    def perform(self) -> Bill:
        return release_estimate(self.subject, by=self.by, today=self.today, **self.cleaned_data)
