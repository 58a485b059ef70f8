from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.html import format_html_join

from accounts.periods import Month
from accounts.staff.operations import RecordAdmin
from billing.tariffs.forms import AddJurisdiction, PublishDocument, PublishPrices, Withdraw
from billing.tariffs.library import current_book
from billing.tariffs.models import TariffVersion
from billing.tariffs.price_list import listed_prices


@admin.register(TariffVersion)
class TariffVersionAdmin(RecordAdmin[TariffVersion]):
    list_display = ["schedule", "name", "kind", "starts", "effective", "sheet", "headline"]
    list_filter = ["kind"]
    search_fields = ["schedule"]
    list_per_page = 200
    fields = ["schedule", "name", "starts", "effective", "sheet", "prices", "published_by", "published_at"]
    operations = [PublishPrices, PublishDocument, AddJurisdiction, Withdraw]

    def changelist_view(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        if overdue := current_book().overdue_for_review(Month.of(timezone.localdate())):
            names = ", ".join(f"{version.schedule} (due {version.review_month})" for version in overdue)
            messages.warning(request, f"Past their review date, and still being billed: {names}.")
        return super().changelist_view(request, extra_context)

    def name(self, row: TariffVersion) -> str:
        return row.version.name

    @admin.display(description="Billing months", ordering="first_month")
    def starts(self, row: TariffVersion) -> str:
        version = row.version
        assumed = " (assumed)" if version.first_month_assumed else ""
        return f"{version.first_month}{assumed} {f'to {version.last_month}' if version.last_month else 'on'}"

    def effective(self, row: TariffVersion) -> object:
        return row.version.effective_date

    def sheet(self, row: TariffVersion) -> str:
        return row.version.sheet

    @admin.display(description="First price")
    def headline(self, row: TariffVersion) -> str:
        return next((price.spelled for price in listed_prices(row.version)), "By contract")

    def prices(self, row: TariffVersion) -> str:
        listed = listed_prices(row.version)
        rows = ((price.label, f" ({price.season})" if price.season else "", price.spelled) for price in listed)
        return format_html_join("", "<div>{}{}: <b>{}</b></div>", rows)
