from datetime import date
from urllib.parse import urlencode

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from accounts.customers.access import CustomerRequest, account_page, needs
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power
from accounts.forms import MoneyField, from_query, posted
from accounts.remembering import only_reading
from accounts.usage.store import meters_of
from billing.tariffs.library import current_book
from billing.unmetered.inventory import listed
from billing.usage.alerts import LARGEST_THRESHOLD, set_threshold, threshold_of
from billing.usage.charts import heat_map, usage_chart
from billing.usage.downloads import FORMATS, usage_download
from billing.usage.history import UsageHistory
from billing.usage.selection import ZOOMS, Zoom, select


class UsageQuery(forms.Form):
    zoom = forms.ChoiceField(choices=[(zoom, zoom) for zoom in ZOOMS], required=False)
    day = forms.DateField(required=False)
    unit = forms.ChoiceField(choices=[("kwh", "kWh"), ("dollars", "Dollars")], required=False)


class DownloadQuery(forms.Form):
    kind = forms.ChoiceField(choices=[(kind, kind) for kind in FORMATS])
    first_day = forms.DateField(required=False)
    last_day = forms.DateField(required=False)


def usage_url(account: ServiceAccount, zoom: Zoom, day: date, unit: str = "kwh") -> str:
    return f"{account.url('usage')}?{urlencode({'zoom': zoom, 'day': day, 'unit': unit})}"


@account_page
@only_reading()
def usage(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    query = from_query(UsageQuery, request)
    unit = query["unit"] or "kwh"
    in_dollars = unit == "dollars"
    history = UsageHistory(current_book(), account, timezone.localdate())
    shown = select(history, query["zoom"] or "year", query["day"], with_costs=in_dollars)
    context: dict[str, object] = {"shown": shown, "unit": unit, "history": history}
    context["has_dials"] = any(
        not meter.is_ami and meter.in_place.overlap(account.service) for meter in meters_of(account)
    )
    if shown:
        closer: Zoom = "period" if shown.zoom == "year" else "day"
        links = [
            usage_url(account, closer, bar.days.last_day, unit) if bar.delivered_wh is not None else ""
            for bar in (shown.bars if shown.zoom != "day" else [])
        ]
        has_costs = any(bar.cost for bar in shown.bars if bar.delivered_wh is not None)
        context |= {
            "chart": usage_chart(shown.bars, shown.zoom, in_dollars and has_costs, links),
            "heat_map": heat_map(shown.readings, shown.period, links),
            "cost": shown.cost,
            "bill": history.bill_for(shown.period) if shown.zoom == "period" else None,
        }
    if account.customer.kind != account.customer.Kind.RESIDENTIAL:
        context["equipment"] = listed(account, timezone.localdate())
    is_swap = request.htmx and not request.htmx.history_restore_request
    return render(request, "usage/explorer.html" if is_swap else "usage/page.html", context)


@account_page
def download_usage(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    return usage_download(account, timezone.now(), **from_query(DownloadQuery, request))


class AlertForm(forms.Form):
    threshold = MoneyField(
        label="Tell me past this many dollars",
        min_value=1,
        max_value=LARGEST_THRESHOLD,
        required=False,
        help_text="Leave it empty for no alert.",
    )


@account_page
@needs(Power.MANAGE)
def high_bill_alert(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    form = AlertForm(posted(request), initial={"threshold": threshold_of(account)})
    if form.is_valid():
        set_threshold(account, form.cleaned_data["threshold"], request.user)
        messages.success(request, f"Your high-bill alert is {'on' if form.cleaned_data['threshold'] else 'off'}.")
        return redirect(account)
    return render(request, "usage/alert.html", {"form": form})
