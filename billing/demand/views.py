from django import forms
from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone

from accounts.customers.access import CustomerRequest, account_page
from accounts.customers.models import ServiceAccount
from accounts.figures import number
from accounts.forms import from_query
from billing.demand import report
from billing.rating.demand import half_hour
from billing.tariffs.library import current_book
from billing.usage.history import UsageHistory


class DemandQuery(forms.Form):
    day = forms.DateField(required=False)


@account_page
def demand(request: CustomerRequest, account: ServiceAccount) -> HttpResponse:
    context = {}
    if periods := report.demand_by_period(UsageHistory(current_book(), account, timezone.localdate())):
        shown = report.pick(periods, from_query(DemandQuery, request)["day"])
        context = {
            "shown": shown,
            "peak_kw": number(shown.peak.kw),
            "peak_time": half_hour(shown.peak.at),
            "charged": [(each, number(each.kw)) for each in shown.charged],
            "year_chart": report.year_chart(periods, [f"{request.path}?day={each.period.start}" for each in periods]),
            "day_chart": report.day_chart(shown),
        }
    return render(request, "usage/demand.html", context)
