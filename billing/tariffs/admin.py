from typing import Any

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.html import format_html_join

from accounts.staff.operations import RecordAdmin, links_to
from billing.tariffs.forms import AddJurisdiction, PublishDocument, PublishPrices, Review, ReviewMany, Withdraw
from billing.tariffs.models import TariffVersion
from billing.tariffs.price_list import listed_prices
from billing.tariffs.reviewing import due_for_review, is_urgent


@admin.register(TariffVersion)
class TariffVersionAdmin(RecordAdmin[TariffVersion]):
    list_display = ["schedule", "name", "kind", "starts", "effective", "sheet", "headline", "state"]
    list_filter = ["kind"]
    search_fields = ["schedule"]
    list_per_page = 200
    fields = [
        *("schedule", "name", "starts", "effective", "sheet", "state", "prices", "published_by", "published_at"),
        *("supersedes", "reason", "successors", "next_review", "reviewed_by", "reviewed_date"),
    ]
    operations = [PublishPrices, PublishDocument, AddJurisdiction, Withdraw, Review, ReviewMany]

    def get_queryset(self, request: HttpRequest) -> QuerySet[TariffVersion]:
        return super().get_queryset(request).prefetch_related("superseded_by")

    def changelist_view(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        today = timezone.localdate()
        urgent = [row for row in due_for_review(today) if is_urgent(row, today)]
        if urgent:
            names = ", ".join(f"{row.schedule} (due {row.review_month})" for row in urgent)
            messages.warning(request, f"Past their review date, and still being billed: {names}.")
        return super().changelist_view(request, extra_context)

    def name(self, row: TariffVersion) -> str:
        return row.version.name

    @admin.display(description="Billing months", ordering="first_month")
    def starts(self, row: TariffVersion) -> str:
        version = row.version
        assumed = " (assumed)" if version.first_month_assumed else ""
        return f"{version.first_month}{assumed} {f'to {version.last_month}' if version.last_month else 'on'}"

    def state(self, row: TariffVersion) -> str:
        marks = ["interim"] if row.version.interim else []
        if row.edition:
            marks.append(f"edition {row.edition}")
        months = [later.first_month for later in row.superseded_by.all()]
        if months:
            marks.append(f"superseded from {min(months)}")
        return ", ".join(marks).capitalize() or "As published"

    @admin.display(description="Superseded by")
    def successors(self, row: TariffVersion) -> str:
        return links_to(row.superseded_by.all())

    def next_review(self, row: TariffVersion) -> str:
        return str(row.review_month)

    def effective(self, row: TariffVersion) -> object:
        return row.version.effective_date or "-"

    def sheet(self, row: TariffVersion) -> str:
        return row.version.sheet

    @admin.display(description="First price")
    def headline(self, row: TariffVersion) -> str:
        return next((price.spelled for price in listed_prices(row.version)), "By contract")

    def prices(self, row: TariffVersion) -> str:
        listed = listed_prices(row.version)
        rows = ((price.label, f" ({price.season})" if price.season else "", price.spelled) for price in listed)
        return format_html_join("", "<div>{}{}: <b>{}</b></div>", rows)
