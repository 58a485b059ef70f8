from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache

from accounts.files import UnreadableFile
from accounts.forms import posted, refusals_shown_on
from accounts.limits import TooManyAttempts, client_address
from accounts.mappings.forms import MappingForm, mapping_in
from accounts.mappings.kinds import MappingJson
from accounts.refusals import Refusal
from accounts.upload_limits import MB, UPLOAD_BYTES
from accounts.usage.mapping_kind import USAGE
from billing.quotes import carried_files
from billing.quotes.calculator import calculate, first_rows_of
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


class ReadAgainForm(CalculatorForm):
    """Goes with the mapping. It repeats the first form's answers, and has the file unless that was too large."""

    carried_file = forms.CharField(required=False, widget=forms.HiddenInput)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # The first form is on the same page.
        self.auto_id = "again_%s"
        for name in ("read_day", "service_level", "living_quarters"):
            self.fields[name].widget = forms.HiddenInput()
        if self.data.get("carried_file") or self.initial.get("carried_file"):
            del self.fields["file"]
        else:
            self.fields["file"].help_text = _("It is too large for this page to hold, so choose it again.")

    def clean(self) -> None:
        if self.cleaned_data.get("carried_file"):
            with refusals_shown_on(self):
                self.cleaned_data["file"] = carried_files.unpack(self.cleaned_data["carried_file"])


@never_cache
def calculator(request: HttpRequest) -> HttpResponse:
    is_again = "carried_file" in request.POST
    form = (ReadAgainForm if is_again else CalculatorForm)(posted(request), request.FILES or None)
    context = _answer(request, form) if form.is_valid() else {}
    if is_again and not context:
        context["problem"] = " ".join(str(error) for errors in form.errors.values() for error in errors)
    context["form"] = CalculatorForm() if is_again else form
    return render(request, "quotes/calculator.html", context)


def _answer(request: HttpRequest, form: CalculatorForm) -> dict[str, Any]:
    file = form.cleaned_data["file"]
    options = {name: form.cleaned_data[name] for name in ("read_day", "service_level", "living_quarters", "meter")}
    mapping = mapping_in(request.POST, USAGE)
    try:
        result = calculate(file, client_address(request), timezone.now(), mapping=mapping, **options)
    except TooManyAttempts as refusal:
        return {"problem": refusal.message}
    except Refusal as refusal:
        if isinstance(refusal, UnreadableFile) and not first_rows_of(file):
            return {"problem": refusal.message}
        return {"problem": refusal.message, **_to_read_again(file, options, mapping)}
    assert result.file
    priced = [quote for quote in result.quotes if quote.bills]
    return {
        "result": result,
        "rates": [(quote, PublishedRate(quote.rate, quote.rate_code)) for quote in result.quotes],
        "chart": comparison_chart(priced) if priced else None,
        **_to_read_again(file, options, mapping, worked_out=result.file.mapping),
    }


def _to_read_again(
    file: UploadedFile, options: dict[str, Any], mapping: MappingJson, worked_out: MappingJson | None = None
) -> dict[str, Any]:
    return {
        "mapping_form": MappingForm(USAGE, first_rows_of(file), mapping, worked_out),
        "again_form": ReadAgainForm(initial={**options, "carried_file": carried_files.pack(file)}),
    }
