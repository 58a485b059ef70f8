from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from accounts.forms import posted, refusals_shown_on
from accounts.limits import client_address
from accounts.upload_limits import MB, UPLOAD_BYTES
from billing.quotes.calculator import calculate
from billing.quotes.charts import comparison_chart
from billing.rating.facts import HOME_LEVEL
from billing.tariffs.published import PublishedRate

SERVICES = {
    HOME_LEVEL: "A home",
    5: "A business",
    3: "A business at primary voltage",
    2: "A plant served from a substation",
    1: "A plant on the transmission system",
}


class CalculatorForm(forms.Form):
    file = forms.FileField(
        label="Your usage file",
        help_text=f"Green Button XML, CSV or Excel, or a zip of one, up to {UPLOAD_BYTES // MB} MB. A year is best.",
    )
    read_day = forms.IntegerField(
        label="Day of the month your billing period starts", min_value=1, max_value=31, initial=1
    )
    service_level = forms.TypedChoiceField(
        label="Kind of service", choices=SERVICES, empty_value=str(HOME_LEVEL), required=False
    )
    living_quarters = forms.IntegerField(label="Homes on this meter", min_value=1, max_value=999, initial=1)
    meter = forms.CharField(required=False, max_length=100, help_text="Only if the file holds several meters.")


def calculator(request: HttpRequest) -> HttpResponse:
    form = CalculatorForm(posted(request), request.FILES or None)
    context: dict[str, object] = {"form": form}
    if form.is_valid():
        with refusals_shown_on(form):
            result = calculate(address=client_address(request), now=timezone.now(), **form.cleaned_data)
            priced = [quote for quote in result.quotes if quote.bills]
            context |= {
                "result": result,
                "rates": [(quote, PublishedRate(quote.rate, quote.rate_code)) for quote in result.quotes],
                "chart": comparison_chart(priced) if priced else None,
            }
    return render(request, "quotes/calculator.html", context)
